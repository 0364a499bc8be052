//! Dense algebra on row-major slices: the one place where faer's generics are compiled.
//!
//! Everything but `invert_spd` runs on the calling thread. Callers split work into fixed blocks,
//! so results do not depend on the number of threads.

mod inverse;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Accum, ColMut, MatMut, MatRef, Par};

pub use inverse::{Inversion, invert_spd, mirror_lower};

/// A borrowed matrix.
#[derive(Clone, Copy)]
pub struct View<'a>(MatRef<'a, f32>);

impl<'a> View<'a> {
    /// Row-major, with rows end to end.
    pub fn new(data: &'a [f32], cols: usize) -> Self {
        Self::strided(data, data.len() / cols.max(1), cols, cols)
    }

    pub fn strided(data: &'a [f32], rows: usize, cols: usize, stride: usize) -> Self {
        Self(MatRef::from_row_major_slice_with_stride(data, rows, cols, stride))
    }

    pub fn t(self) -> Self {
        Self(self.0.transpose())
    }
}

fn target(data: &mut [f32], rows: usize, cols: usize, stride: usize) -> MatMut<'_, f32> {
    MatMut::from_column_major_slice_with_stride_mut(data, cols, rows, stride).transpose_mut()
}

/// `out = a·b`, where the rows of `out` are `stride` apart.
pub fn multiply(out: &mut [f32], stride: usize, a: View, b: View) {
    let out = target(out, a.0.nrows(), b.0.ncols(), stride);
    matmul(out, Accum::Replace, a.0, b.0, 1.0, Par::Seq);
}

/// `out += scale·a·b`.
pub fn multiply_add(out: &mut [f32], stride: usize, a: View, b: View, scale: f32) {
    let out = target(out, a.0.nrows(), b.0.ncols(), stride);
    matmul(out, Accum::Add, a.0, b.0, scale, Par::Seq);
}

/// Adds the lower triangle of `scale·a·b` to the square `out`.
pub fn multiply_add_lower(out: &mut [f32], stride: usize, a: View, b: View, scale: f32) {
    let out = target(out, a.0.nrows(), b.0.ncols(), stride);
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(out, lower, Accum::Add, a.0, full, b.0, full, scale, Par::Seq);
}

/// Replaces the lower triangle of `a` with its Cholesky factor; false unless positive definite.
fn factorize(a: MatMut<'_, f32>) -> bool {
    let scratch = cholesky_in_place_scratch::<f32>(a.nrows(), Par::Seq, Default::default());
    let mut scratch = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut scratch);
    cholesky_in_place(a, Default::default(), Par::Seq, stack, Default::default()).is_ok()
}

/// Solves `a·x = b` into `b`, from the lower triangle of `a`, which it overwrites.
/// False unless `a` is positive definite.
pub fn solve_spd(a: &mut [f32], b: &mut [f32]) -> bool {
    let n = b.len();
    // faer factorizes columns fastest, and the mirrored matrix reads the same either way.
    (0..n).for_each(|i| (0..i).for_each(|j| a[j * n + i] = a[i * n + j]));
    if !factorize(MatMut::from_column_major_slice_mut(&mut a[..n * n], n, n)) {
        return false;
    }
    for j in 0..n {
        let column = &a[j * n..][..n];
        b[j] /= column[j];
        let solved = b[j];
        b[j + 1..].iter_mut().zip(&column[j + 1..]).for_each(|(b, l)| *b -= solved * l);
    }
    for j in (0..n).rev() {
        let column = &a[j * n..][..n];
        let known: f32 = b[j + 1..].iter().zip(&column[j + 1..]).map(|(b, l)| b * l).sum();
        b[j] = (b[j] - known) / column[j];
    }
    true
}

/// The last `count` columns of the inverse of the symmetric n × n matrix `a`, one after another.
/// It overwrites `a`, and gives `None` unless that is positive definite.
pub fn last_inverse_columns(a: &mut [f32], n: usize, count: usize) -> Option<Vec<f32>> {
    let mut factor = MatMut::from_column_major_slice_mut(&mut a[..n * n], n, n);
    if !factorize(factor.as_mut()) {
        return None;
    }
    let mut values = vec![0.0; n * count];
    let mut columns = MatMut::from_column_major_slice_mut(&mut values, n, count);
    // Above the last rows these columns of L⁻¹ are zero, and then L⁻ᵀ fills them.
    let corner = factor.as_ref().submatrix(n - count, n - count, count, count);
    invert_lower_triangular(columns.as_mut().subrows_mut(n - count, count), corner, Par::Seq);
    solve_upper_triangular_in_place(factor.as_ref().transpose(), columns, Par::Seq);
    Some(values)
}

/// Eigenvalues, ascending, and the eigenvectors as rows, from the lower triangle of a square `a`.
pub fn eigen(a: View) -> Option<(Vec<f32>, Vec<f32>)> {
    let n = a.0.nrows();
    if !a.0.is_all_finite() {
        return None;
    }
    let (mut values, mut vectors) = (vec![0.0; n], vec![0.0; n * n]);
    let scratch =
        self_adjoint_evd_scratch::<f32>(n, ComputeEigenvectors::Yes, Par::Seq, Default::default());
    self_adjoint_evd(
        a.0,
        ColMut::from_slice_mut(&mut values).as_diagonal_mut(),
        Some(MatMut::from_column_major_slice_mut(&mut vectors, n, n)),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .ok()?;
    Some((values, vectors))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spd(n: usize) -> Vec<f32> {
        let entry = |i: usize, j: usize| 0.9f32.powi(i.abs_diff(j) as i32) + f32::from(i == j);
        (0..n * n).map(|at| entry(at / n, at % n)).collect()
    }

    fn times(a: &[f32], x: &[f32]) -> Vec<f32> {
        a.chunks(x.len()).map(|row| row.iter().zip(x).map(|(a, x)| a * x).sum()).collect()
    }

    #[test]
    fn the_inverse_times_the_matrix_is_the_identity() {
        for n in [1, 7, 300, 530] {
            let (a, mut inverse) = (spd(n), spd(n));
            assert_eq!(invert_spd(&mut inverse, n, &|_| true), Inversion::Done);
            for (i, row) in inverse.chunks(n).enumerate().step_by(13) {
                let product = times(&a, row).into_iter().enumerate();
                product.for_each(|(j, value)| assert!((value - f32::from(i == j)).abs() < 1e-4));
            }
        }
        assert_eq!(invert_spd(&mut [1.0; 4], 2, &|_| true), Inversion::Singular);
    }

    #[test]
    fn solves_and_diagonalizes() {
        let (a, mut x) = (spd(20), vec![1.0; 20]);
        assert!(solve_spd(&mut a.clone(), &mut x));
        assert!(times(&a, &x).iter().all(|value| (value - 1.0).abs() < 1e-4));
        let (values, vectors) = eigen(View::new(&a, 20)).unwrap();
        for (value, vector) in values.iter().zip(vectors.chunks(20)) {
            let image = times(&a, vector);
            assert!(image.iter().zip(vector).all(|(av, v)| (av - value * v).abs() < 1e-4));
        }
    }
}
