//! Stochastic gradient descent on several threads without locks (Niu et al. 2011).

use std::ops::Range;

use super::shared::{SharedFloat, SharedVector, vectors};
use crate::math::parallel::{map_ranges, share};
use crate::math::simd::Simd;
use crate::math::{Matrix, Random};
use crate::{Result, Task};

/// Rows that every thread may update at once. Now and then two threads update one row together
/// and an update is lost, which the method tolerates.
#[derive(Clone, Copy)]
pub struct Hogwild<'a> {
    floats: &'a [SharedFloat],
    stride: usize,
}

impl<'a> Hogwild<'a> {
    pub fn new(matrix: &'a mut Matrix) -> Self {
        Self { stride: matrix.stride(), floats: SharedFloat::share(matrix.values_mut()) }
    }

    /// The padded length of a row, which is a whole number of vectors.
    #[inline(always)]
    pub fn stride(self) -> usize {
        self.stride
    }

    #[inline(always)]
    pub fn row(self, row: u32) -> Row<'a> {
        Row(&self.floats[row as usize * self.stride..][..self.stride])
    }

    /// `x·row` for N rows at once; they may repeat.
    #[inline(always)]
    pub fn dots<S: Simd, const N: usize>(self, simd: S, x: &[f32], rows: [u32; N]) -> [f32; N] {
        let (x, mut out) = (S::as_simd_f32s(&x[..self.stride]).0, [0.0; N]);
        let (mut found, mut sums) = ([&[][..]; N], [simd.splat_f32s(0.0); N]);
        for k in 0..N {
            found[k] = self.row(rows[k]).0;
        }
        for (at, x) in x.iter().enumerate() {
            for k in 0..N {
                for y in vectors(simd, &found[k][at * S::F32_LANES..][..S::F32_LANES]) {
                    sums[k] = simd.mul_add_e_f32s(*x, y.get(), sums[k]);
                }
            }
        }
        for k in 0..N {
            out[k] = simd.reduce_sum_f32s(sums[k]);
        }
        out
    }
}

/// A shared row. An operation with a shorter slice touches only that many floats.
#[derive(Clone, Copy)]
pub struct Row<'a>(&'a [SharedFloat]);

impl<'a> Row<'a> {
    #[inline(always)]
    pub fn vectors<S: Simd>(self, simd: S) -> impl Iterator<Item = SharedVector<'a, S>> {
        vectors(simd, self.0)
    }

    /// The first `length` floats, as whole vectors and the rest.
    #[inline(always)]
    fn split<S: Simd>(
        self,
        simd: S,
        length: usize,
    ) -> (impl Iterator<Item = SharedVector<'a, S>>, &'a [SharedFloat]) {
        let (whole, rest) = self.0[..length].split_at(length - length % S::F32_LANES);
        (vectors(simd, whole), rest)
    }

    /// `out = row`.
    #[inline(always)]
    pub fn read<S: Simd>(self, simd: S, out: &mut [f32]) {
        let ((row, rest), out) = (self.split(simd, out.len()), S::as_mut_simd_f32s(out));
        for (y, out) in row.zip(out.0) {
            *out = y.get();
        }
        rest.iter().zip(out.1).for_each(|(y, out)| *out = y.get());
    }

    /// `out += scale·row`.
    #[inline(always)]
    pub fn add_to<S: Simd>(self, simd: S, out: &mut [f32], scale: f32) {
        let ((row, rest), out) = (self.split(simd, out.len()), S::as_mut_simd_f32s(out));
        for (y, out) in row.zip(out.0) {
            *out = simd.mul_add_e_f32s(simd.splat_f32s(scale), y.get(), *out);
        }
        rest.iter().zip(out.1).for_each(|(y, out)| *out += scale * y.get());
    }

    /// `row = kept·row + scale·x`.
    #[inline(always)]
    pub fn blend<S: Simd>(self, simd: S, kept: f32, scale: f32, x: &[f32]) {
        let ((row, rest), x) = (self.split(simd, x.len()), S::as_simd_f32s(x));
        let (kepts, scales) = (simd.splat_f32s(kept), simd.splat_f32s(scale));
        for (y, x) in row.zip(x.0) {
            y.set(simd.add_f32s(simd.mul_f32s(kepts, y.get()), simd.mul_f32s(scales, *x)));
        }
        rest.iter().zip(x.1).for_each(|(y, x)| y.set(kept * y.get() + scale * x));
    }

    /// The dot product with the vectors that `read` takes from `other`, summed as `simd::dot` does.
    #[inline(always)]
    pub fn dot<S: Simd, T>(
        self,
        simd: S,
        other: impl Iterator<Item = T>,
        read: impl Fn(T) -> S::f32s,
    ) -> f32 {
        let (mut next, mut last) = (simd.splat_f32s(0.0), simd.splat_f32s(0.0));
        for (y, x) in self.vectors(simd).zip(other) {
            (next, last) = (last, simd.mul_add_e_f32s(y.get(), read(x), next));
        }
        simd.reduce_sum_f32s(simd.add_f32s(next, last))
    }
}

/// Runs `samples` in pieces of `size` on all threads, each piece with a generator of its own.
pub fn epoch(
    task: &Task,
    random: &mut Random,
    (samples, size): (usize, usize),
    piece: impl Fn(Range<usize>, &mut Random) + Sync,
) -> Result<()> {
    let random = Random::new(random.bits());
    share(
        task,
        (0..samples).step_by(size),
        || (),
        |(), start| {
            piece(start..samples.min(start + size), &mut random.fork(start as u64));
            Ok(())
        },
    )
}

/// What `piece` draws for each piece of `epoch`, from the same generators, end to end.
pub fn draw_epoch(
    task: &Task,
    random: &mut Random,
    pieces: (usize, usize),
    piece: impl Fn(Range<usize>, &mut Random) -> Vec<u32> + Sync,
) -> Result<Vec<u32>> {
    let random = Random::new(random.bits());
    let draw = |(): &mut (), range: Range<usize>| {
        Ok(piece(range.clone(), &mut random.fork(range.start as u64)))
    };
    Ok(map_ranges(task, pieces, || (), draw)?.concat())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::simd::dot;

    fn matches_plain_loops<S: Simd>(simd: S) {
        for cols in 1..50 {
            let mut matrix = Matrix::from_fn(3, cols, |i, j| (100 * i + j) as f32);
            let before = matrix.clone();
            let (shared, [a, b]) = (Hogwild::new(&mut matrix), [before.row(0), before.row(1)]);
            let mut out = vec![0.0; cols];
            shared.row(1).read(simd, &mut out);
            assert_eq!(out, b[..cols]);
            shared.row(0).add_to(simd, &mut out, 2.0);
            assert!((0..cols).all(|j| out[j] == b[j] + 2.0 * a[j]));
            let product: f32 = a.iter().zip(b).map(|(a, b)| a * b).sum();
            assert_eq!(shared.dots(simd, a, [1, 0, 1]), [product, dot(simd, a, a), product]);
            let other = shared.row(1).vectors(simd);
            assert_eq!(shared.row(0).dot(simd, other, SharedVector::get), product);
            shared.row(1).blend(simd, 0.5, 3.0, &a[..cols - 1]);
            let blended = |j: usize| if j < cols - 1 { 0.5 * b[j] + 3.0 * a[j] } else { b[j] };
            assert!((0..b.len()).all(|j| matrix.row(1)[j] == blended(j)));
            assert!(matrix.row(0) == a && matrix.row(2) == before.row(2));
        }
    }

    #[test]
    fn every_instruction_set_matches_plain_loops() {
        matches_plain_loops(pulp::Scalar::new());
        #[cfg(target_arch = "x86_64")]
        {
            pulp::x86::V3::try_new().into_iter().for_each(matches_plain_loops);
            pulp::x86::V4::try_new().into_iter().for_each(matches_plain_loops);
        }
        #[cfg(target_arch = "aarch64")]
        pulp::aarch64::Neon::try_new().into_iter().for_each(matches_plain_loops);
    }

    crate::vectorized! {
        fn overwrite<S>(simd, row: Row, own: f32) {
            let mut seen = [0.0; 64];
            for _ in 0..20_000 {
                row.blend(simd, 0.0, 1.0, &[own; 64]);
                row.read(simd, &mut seen);
                assert!(seen.iter().all(|float| [0.1, -7e20].contains(float)));
            }
        }
    }

    #[test]
    fn racing_threads_read_only_what_one_of_them_wrote() {
        let mut matrix = Matrix::zeros(1, 64);
        let row = Hogwild::new(&mut matrix).row(0);
        std::thread::scope(|scope| {
            scope.spawn(|| overwrite(row, 0.1));
            overwrite(row, -7e20);
        });
    }
}
