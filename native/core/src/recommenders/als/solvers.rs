//! Solvers of one row's normal equations, from the previous x:
//!
//! A x = c + Σ b_k y_k, where A = D + Σ w_k y_k y_kᵀ.
//!
//! The sums run over the row's seen pairs. D is diagonal, and c (`shared_rhs`) is the part of the
//! right-hand side that all rows share. The residual is r = c − Dx + Σ (b_k − w_k x·y_k) y_k.

use tunery_linalg::{View, multiply_add, multiply_add_lower, solve_spd};

use crate::device::Solver;
use crate::math::Matrix;
use crate::math::matrix::LANES;
use crate::math::simd::{Simd, axpy, axpys, dot, dots, sum};

/// Coordinates whose curvature is computed together; they are still updated one by one.
const RUN: usize = LANES;
/// Seen pairs gathered at a time, which bounds the scratch space of a row with very many.
const GATHER: usize = 256;

/// The fixed side's vectors, and which of them this row has seen.
type Seen<'a> = (&'a Matrix, &'a [u32]);

pub struct System {
    /// D.
    pub diagonal: Vec<f32>,
    /// w: each seen pair's confidence beyond what D already counts.
    pub extra: Vec<f32>,
    /// b.
    pub targets: Vec<f32>,
    vectors: Matrix,
    square: Vec<f32>,
    gathered: Vec<f32>,
}

#[inline(always)]
fn gather<'a, const N: usize>(fixed: &'a Matrix, indices: &[u32]) -> [&'a [f32]; N] {
    let mut rows = [&[][..]; N];
    for (row, &index) in rows.iter_mut().zip(&indices[..N]) {
        *row = fixed.row(index as usize);
    }
    rows
}

/// Runs `$body` on the seen pairs in runs of 8, then 2, then 1, with `$at` the run's start.
macro_rules! in_runs {
    ($count:expr, |$N:ident, $at:ident| $body:block) => {
        let mut $at = 0;
        in_runs!(@size 8, $count, $N, $at, $body);
        in_runs!(@size 2, $count, $N, $at, $body);
        in_runs!(@size 1, $count, $N, $at, $body);
    };
    (@size $size:literal, $count:expr, $N:ident, $at:ident, $body:block) => {
        while $count - $at >= $size {
            const $N: usize = $size;
            $body
            $at += $size;
        }
    };
}

/// `out += Σ (b_k − w_k (v·y_k)) y_k`, reading each y once.
#[inline(always)]
fn pass<S: Simd>(simd: S, seen: Seen, w: &[f32], b: Option<&[f32]>, v: &[f32], out: &mut [f32]) {
    in_runs!(seen.1.len(), |N, at| {
        let rows = gather::<N>(seen.0, &seen.1[at..]);
        let mut scales = dots(simd, v, rows);
        let (w, b) = (&w[at..at + N], b.map_or(&[0.0; N][..], |b| &b[at..at + N]));
        for ((scale, w), b) in scales.iter_mut().zip(w).zip(b) {
            *scale = b - w * *scale;
        }
        axpys(simd, out, scales, rows);
    });
}

/// `Σ w_k (v·y_k)²`.
#[inline(always)]
fn seen_curvature<S: Simd>(simd: S, seen: Seen, w: &[f32], v: &[f32]) -> f32 {
    let mut sums = [0.0; 8];
    in_runs!(seen.1.len(), |N, at| {
        let products = dots(simd, v, gather::<N>(seen.0, &seen.1[at..]));
        for ((sum, w), product) in sums.iter_mut().zip(&w[at..at + N]).zip(products) {
            *sum += w * product * product;
        }
    });
    sums.iter().sum()
}

impl System {
    pub fn new(stride: usize) -> Self {
        let (diagonal, vectors) = (vec![0.0; stride], Matrix::zeros(5, stride));
        Self { diagonal, extra: vec![], targets: vec![], vectors, square: vec![], gathered: vec![] }
    }

    #[inline(always)]
    pub fn solve<S: Simd>(
        &mut self,
        simd: S,
        solver: Solver,
        seen: Seen,
        (shared_rhs, mean_squares): (&[f32], &[f32]),
        x: &mut [f32],
    ) {
        let cols = seen.0.cols();
        match solver {
            Solver::ConjugateGradient { steps } => {
                self.conjugate_gradient(simd, steps, seen, (shared_rhs, mean_squares), x);
            }
            Solver::Blocks { size } if size >= cols && 4 * seen.1.len() < 3 * cols => {
                self.through_pairs(simd, seen, shared_rhs, x);
            }
            Solver::Blocks { size } => {
                self.follow(simd, seen, 0, x);
                for first in (0..cols).step_by(size) {
                    self.block(
                        simd,
                        first..cols.min(first.saturating_add(size)),
                        seen,
                        shared_rhs,
                        x,
                    );
                }
            }
            Solver::Coordinates { sweeps } => {
                self.follow(simd, seen, 0, x);
                let runs = cols.div_ceil(RUN);
                for run in 0..sweeps * runs {
                    let first = run % runs * RUN;
                    let step = self.coordinates(simd, first, seen, shared_rhs, x);
                    if run + 1 < sweeps * runs {
                        self.follow(simd, seen, first, &step);
                    }
                }
            }
        }
    }

    /// Keeps `targets` at b_k − w_k (x·y_k), as x moves by `step` from coordinate `first` on.
    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, seen: Seen, first: usize, step: &[f32]) {
        for ((target, w), &other) in self.targets.iter_mut().zip(&self.extra).zip(seen.1) {
            *target -= w * dot(simd, step, &seen.0.row(other as usize)[first..]);
        }
    }

    /// Updates a run of coordinates, each in turn, and returns how they moved.
    #[inline(always)]
    fn coordinates<S: Simd>(
        &self,
        simd: S,
        first: usize,
        (fixed, others): Seen,
        shared_rhs: &[f32],
        x: &mut [f32],
    ) -> [f32; RUN] {
        // The lower triangle of Σ w_k y_k y_kᵀ, in tiles that stay in registers.
        const ROWS: usize = 8;
        let (mut square, mut step) = ([[0.0; RUN]; RUN], [0.0; RUN]);
        let (values, stride) = (&fixed.values()[first..], fixed.stride());
        for top in (0..RUN).step_by(ROWS) {
            for vector in 0..(top + ROWS).div_ceil(S::F32_LANES) {
                let (mut sums, mut slope) = ([simd.splat_f32s(0.0); ROWS], simd.splat_f32s(0.0));
                for ((&other, &w), &target) in others.iter().zip(&self.extra).zip(&self.targets) {
                    let y = &values[other as usize * stride..][..RUN];
                    let part = S::as_simd_f32s(y).0[vector];
                    let weighted = simd.mul_f32s(simd.splat_f32s(w), part);
                    for (sum, &y) in sums.iter_mut().zip(&y[top..top + ROWS]) {
                        *sum = simd.mul_add_e_f32s(simd.splat_f32s(y), weighted, *sum);
                    }
                    slope = simd.mul_add_e_f32s(simd.splat_f32s(target), part, slope);
                }
                for (row, sum) in square[top..].iter_mut().zip(sums) {
                    S::as_mut_simd_f32s(row).0[vector] = sum;
                }
                S::as_mut_simd_f32s(&mut step).0[vector] = slope;
            }
        }
        // δ_j = r_j / A_jj, then r ← r − δ_j A_·j for the rest of the run.
        // Padding has a slope of zero, and so stays zero.
        for (k, j) in (first..first + RUN).enumerate() {
            let moved = (step[k] + shared_rhs[j] - self.diagonal[j] * x[j])
                / (square[k][k] + self.diagonal[j]);
            (k + 1..RUN).for_each(|later| step[later] -= square[later][k] * moved);
            (step[k], x[j]) = (moved, x[j] + moved);
        }
        step
    }

    #[inline(always)]
    fn conjugate_gradient<S: Simd>(
        &mut self,
        simd: S,
        steps: usize,
        seen: Seen,
        (shared_rhs, mean_squares): (&[f32], &[f32]),
        x: &mut [f32],
    ) {
        let n = x.len();
        let (r, rest) = self.vectors.values_mut().split_at_mut(n);
        let (p, rest) = rest.split_at_mut(n);
        let (z, rest) = rest.split_at_mut(n);
        let (image, scale) = rest.split_at_mut(n);
        let (scale, diagonal, shared_rhs, mean_squares) =
            (&mut scale[..n], &self.diagonal[..n], &shared_rhs[..n], &mean_squares[..n]);
        // r = c + Σ b_k y_k − Ax, and the preconditioner M = D + (Σ w_k)·mean(y²) ≈ diag(A)
        let total = sum(simd, &self.extra).max(0.0);
        for j in 0..n {
            r[j] = shared_rhs[j] - diagonal[j] * x[j];
            scale[j] = 1.0 / (diagonal[j] + total * mean_squares[j]);
            p[j] = 0.0;
        }
        pass(simd, seen, &self.extra, Some(&self.targets), x, r);
        let mut before = 1.0;
        for step in 1..=steps {
            // z = M⁻¹r,  ρ = r·z
            for j in 0..n {
                z[j] = scale[j] * r[j];
            }
            let rho = dot(simd, r, z);
            // p ← z + (ρ / ρ_before) p, and `image` = −Ap
            for j in 0..n {
                p[j] = z[j] + rho / before * p[j];
                image[j] = -diagonal[j] * p[j];
            }
            // The curvature is pᵀAp. The last step needs nothing else, which is half a pass.
            let curvature = if step == steps {
                seen_curvature(simd, seen, &self.extra, p) - dot(simd, p, image)
            } else {
                pass(simd, seen, &self.extra, None, p, image);
                -dot(simd, p, image)
            };
            // A residual this small is solved, and dividing by it next would overflow.
            if rho < 1e-20 || curvature <= 0.0 {
                break;
            }
            // α = ρ / pᵀAp,  x ← x + αp,  r ← r − αAp
            axpy(simd, x, rho / curvature, p);
            axpy(simd, r, rho / curvature, image);
            before = rho;
        }
    }

    /// Solves exactly in the space of the seen pairs, which for most rows is far the smaller one.
    /// With Z = W^½ Y D^-½ and s = D^-½ r, Woodbury gives δ = D^-½ (s − Zᵀ(I + ZZᵀ)⁻¹Zs).
    #[inline(always)]
    fn through_pairs<S: Simd>(&mut self, simd: S, seen: Seen, shared_rhs: &[f32], x: &mut [f32]) {
        let (n, m) = (x.len(), seen.1.len());
        let (s, rest) = self.vectors.values_mut().split_at_mut(n);
        let (roots, rest) = rest.split_at_mut(n);
        let (solution, diagonal, shared_rhs) =
            (&mut rest[..m], &self.diagonal[..n], &shared_rhs[..n]);
        for j in 0..n {
            (s[j], roots[j]) = (shared_rhs[j] - diagonal[j] * x[j], 1.0 / diagonal[j].sqrt());
        }
        pass(simd, seen, &self.extra, Some(&self.targets), x, s);
        s.iter_mut().zip(&*roots).for_each(|(s, root)| *s *= root);
        self.gathered.resize(self.gathered.len().max(m * n), 0.0);
        let z = &mut self.gathered[..m * n];
        for (k, row) in z.chunks_exact_mut(n).enumerate() {
            let (y, w) = (seen.0.row(seen.1[k] as usize), self.extra[k].max(0.0).sqrt());
            for ((z, y), root) in row.iter_mut().zip(y).zip(&*roots) {
                *z = w * y * root;
            }
            solution[k] = dot(simd, row, s);
        }
        self.square.clear();
        self.square.resize(m * m, 0.0);
        self.square.iter_mut().step_by(m + 1).for_each(|one| *one = 1.0);
        let add = if m > 32 { multiply_add_lower } else { multiply_add };
        add(&mut self.square, m, View::new(z, n), View::new(z, n).t(), 1.0);
        if solve_spd(&mut self.square, solution) {
            for (row, weight) in z.chunks_exact(n).zip(&*solution) {
                axpy(simd, s, -weight, row);
            }
            x.iter_mut().zip(&*s).zip(&*roots).for_each(|((x, s), root)| *x += s * root);
        }
    }

    /// Solves for the coordinates in `range`, with the others fixed.
    #[inline(always)]
    fn block<S: Simd>(
        &mut self,
        simd: S,
        range: std::ops::Range<usize>,
        (fixed, others): Seen,
        shared_rhs: &[f32],
        x: &mut [f32],
    ) {
        let n = range.len();
        let (square, step) = (&mut self.square, &mut self.vectors.values_mut()[..n]);
        // `square` = A_BB and `step` = r_B, for the block B
        square.clear();
        square.resize(n * n, 0.0);
        for (k, j) in range.clone().enumerate() {
            square[k * n + k] = self.diagonal[j];
            step[k] = shared_rhs[j] - self.diagonal[j] * x[j];
        }
        self.gathered.resize(self.gathered.len().max(2 * GATHER * n), 0.0);
        let (plain, weighted) = self.gathered.split_at_mut(GATHER * n);
        for (chunk, others) in others.chunks(GATHER).enumerate() {
            for (k, &other) in others.iter().enumerate() {
                let (y, at) = (&fixed.row(other as usize)[range.clone()], chunk * GATHER + k);
                let w = self.extra[at];
                for ((a, b), y) in plain[k * n..].iter_mut().zip(&mut weighted[k * n..]).zip(y) {
                    (*a, *b) = (*y, w * y);
                }
                axpy(simd, step, self.targets[at], y);
            }
            let view = |values| View::strided(values, others.len(), n, n);
            // Skipping the upper triangle pays only once the square is several tiles wide.
            let add = if n > 32 { multiply_add_lower } else { multiply_add };
            add(square, n, view(plain).t(), view(weighted), 1.0);
        }
        // δ = A_BB⁻¹ r_B
        if !solve_spd(square, step) {
            // Singular to working precision, which takes λ near 0: the previous values stand.
            return;
        }
        // x_B ← x_B + δ,  b_k ← b_k − w_k δ·y_k
        axpy(simd, &mut x[range.clone()], 1.0, step);
        if n < fixed.cols() {
            for ((target, w), &other) in self.targets.iter_mut().zip(&self.extra).zip(others) {
                *target -= w * dot(simd, step, &fixed.row(other as usize)[range.clone()]);
            }
        }
    }
}
