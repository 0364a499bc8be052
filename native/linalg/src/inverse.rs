//! In-place inversion of a positive definite matrix by the block sweep operator.
//!
//! It costs n³ operations, as a Cholesky inverse does, but needs no second matrix, and nearly all
//! of it is one large product per block. Sweeping block K, with A_KK = LLᵀ and Z = A_·K L⁻ᵀ, does
//! A ← A − ZZᵀ, A_·K ← ZL⁻¹, A_KK ← −A_KK⁻¹. Once every block is swept, A holds −A⁻¹.

use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Mat, Par};
use rayon::prelude::*;

use crate::{View, factorize, multiply, multiply_add, multiply_add_lower};

/// Wide enough for the product to run at full speed, while the serial factorization stays small.
const BLOCK: usize = 128;
/// Rows per parallel task; a multiple of `BLOCK`.
const STRIP: usize = 256;
const TILE: usize = 16;

#[derive(Debug, PartialEq, Eq)]
pub enum Inversion {
    Done,
    Singular,
    Stopped,
}

/// Inverts the n × n matrix given by its lower triangle, on rayon's current pool.
/// `proceed` hears how many rows are done, and may stop the work.
pub fn invert_spd(a: &mut [f32], n: usize, proceed: &dyn Fn(usize) -> bool) -> Inversion {
    let (mut panel, mut z) = (vec![0.0; n * BLOCK], vec![0.0; n * BLOCK]);
    for start in (0..n).step_by(BLOCK) {
        if !proceed(start) {
            return Inversion::Stopped;
        }
        let width = BLOCK.min(n - start);
        let end = start + width;
        let lower = |i: usize, j: usize| a[(start + i.max(j)) * n + start + i.min(j)];
        let mut factor = Mat::from_fn(width, width, lower);
        if !factorize(factor.as_mut()) {
            return Inversion::Singular;
        }
        let mut inverse = Mat::zeros(width, width);
        invert_lower_triangular(inverse.as_mut(), factor.as_ref(), Par::Seq);
        let inverse = View(inverse.as_ref());

        // Z, by strips. Above the block, the column panel is stored as its transpose.
        let (panel, z) = (&mut panel[..n * width], &mut z[..n * width]);
        let strips = panel.par_chunks_mut(BLOCK * width).zip(z.par_chunks_mut(BLOCK * width));
        strips.enumerate().for_each(|(strip, (swept, z))| {
            let (first, rows) = (strip * BLOCK, z.len() / width);
            if first == start {
                z.fill(0.0);
                swept.fill(0.0);
                return multiply_add(swept, width, inverse.t(), inverse, -1.0);
            }
            let column = match first < start {
                true => View::strided(&a[start * n + first..], width, rows, n).t(),
                false => View::strided(&a[first * n + start..], rows, width, n),
            };
            multiply(z, width, column, inverse.t());
            multiply(swept, width, View::new(z, width), inverse);
        });

        // Longest strips first, so that threads finish together.
        a.chunks_mut(STRIP * n).enumerate().rev().par_bridge().for_each(|(strip, a)| {
            let (first, rows) = (strip * STRIP, a.len() / n);
            let own = View::new(&z[first * width..][..rows * width], width);
            multiply_add(a, n, own, View::new(&z[..first * width], width).t(), -1.0);
            multiply_add_lower(&mut a[first..], n, own, own.t(), -1.0);
            for (i, row) in (first..).zip(a.chunks_mut(n)).filter(|(i, _)| *i >= start) {
                row[start..end].copy_from_slice(&panel[i * width..][..width]);
                if i < end {
                    (0..start).for_each(|j| row[j] = panel[j * width + i - start]);
                }
            }
        });
    }
    a.par_chunks_mut(n)
        .enumerate()
        .for_each(|(i, row)| row[..=i].iter_mut().for_each(|x| *x = -*x));
    mirror_lower(a, n);
    Inversion::Done
}

/// Copies the lower triangle of an n × n matrix over the upper one.
pub fn mirror_lower(a: &mut [f32], n: usize) {
    let (lower, mut upper): (Vec<&[f32]>, Vec<&mut [f32]>) = (a.chunks_mut(n).enumerate())
        .map(|(i, row)| row.split_at_mut(i + 1))
        .map(|(lower, upper)| (&*lower, upper))
        .unzip();
    upper.par_chunks_mut(TILE).enumerate().for_each(|(tile, rows)| {
        let first = tile * TILE;
        for (j, source) in lower.iter().enumerate().skip(first + 1) {
            for ((i, row), value) in (first..j).zip(rows.iter_mut()).zip(&source[first..]) {
                row[j - i - 1] = *value;
            }
        }
    });
}
