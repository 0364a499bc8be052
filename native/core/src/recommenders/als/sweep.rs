//! Half an iteration: every row of one side, with the other side fixed.
//!
//! Rotating both sides alike changes no score. In the eigenbasis of the fixed side's Gram matrix,
//! the unseen pairs' part of each row's system is diagonal: no solver pays d² per step for it, and
//! the diagonal is a good preconditioner.

use tunery_linalg::{View, eigen};

use super::objective::{Objective, Side};
use super::solvers::System;
use crate::algorithm::diverged;
use crate::device::Solver;
use crate::math::Matrix;
use crate::math::parallel::share;
use crate::math::simd::add_scaled;
use crate::training::BothWays;
use crate::{Result, Task, vectorized};

/// Rows that a thread takes at a time: few, because rows differ widely in their work.
const ROWS: usize = 16;

pub struct Sweep<'a> {
    pub objective: &'a Objective,
    pub pairs: &'a BothWays,
    pub solver: Solver,
    /// Rotate back afterwards, for callers that compare iterations.
    pub keep_basis: bool,
    pub task: &'a Task,
}

/// What every row's system shares.
struct Shared<'a> {
    side: Side,
    fixed: &'a Matrix,
    eigenvalues: Vec<f32>,
    /// The mean square of each coordinate of the fixed side, over seen pairs.
    mean_squares: Vec<f32>,
    /// The fixed side's biases, if any, and what they add to every right-hand side: −Σ bias·y.
    offsets: Vec<f32>,
    shared_rhs: Vec<f32>,
}

impl Sweep<'_> {
    pub fn solve(&self, side: Side, solved: &mut Matrix, fixed: &mut Matrix) -> Result<()> {
        let (cols, stride) = (solved.cols(), solved.stride());
        // Users are [x, bias, 1] and items [y, 1, bias]. This side's ones are not solved for.
        let ones =
            self.objective.settings.biases.then(|| cols - 1 - usize::from(side == Side::Items));
        let keep_basis = self.keep_basis || ones.is_some();
        let mut copy = keep_basis.then(|| fixed.clone());
        let fixed = copy.as_mut().unwrap_or(fixed);
        let take_column = |matrix: &mut Matrix, column: usize| -> Vec<f32> {
            (0..matrix.rows()).map(|row| std::mem::take(&mut matrix.row_mut(row)[column])).collect()
        };
        let offsets = ones.map_or(vec![], |column| {
            take_column(solved, column);
            take_column(fixed, column)
        });

        // Yᵀ diag(m) Y = QΛQᵀ, where m weighs unseen pairs; then X ← XQ and Y ← YQ
        let missing = self.objective.missing.as_deref().filter(|_| side == Side::Users);
        let (mut eigenvalues, basis) =
            eigen(View::new(&fixed.gram(missing), cols)).ok_or_else(diverged)?;
        let basis = View::new(&basis, cols);
        rayon::join(|| fixed.transform(basis.t()), || solved.transform(basis.t()));
        // The floor keeps the system definite when λ is 0; 1e-7 is an f32's precision.
        let floor = eigenvalues[cols - 1] * 1e-7 + 1e-12;
        eigenvalues.resize(stride, 0.0);
        eigenvalues.iter_mut().for_each(|value| *value = value.max(floor));

        let (mut mean_squares, mut shared_rhs) = (vec![0.0; stride], vec![0.0; stride]);
        let seen = if side == Side::Users { &self.pairs.by_item } else { &self.pairs.by_user };
        for row in 0..fixed.rows() {
            let share = seen.span(row).len() as f32 / seen.entries() as f32;
            mean_squares.iter_mut().zip(fixed.row(row)).for_each(|(sum, y)| *sum += share * y * y);
        }
        offsets
            .iter()
            .enumerate()
            .for_each(|(row, o)| add_scaled(&mut shared_rhs, -o, fixed.row(row)));

        let shared = Shared { side, fixed, eigenvalues, mean_squares, offsets, shared_rhs };
        let blocks = solved.values_mut().chunks_mut(ROWS * stride).enumerate();
        let system = || System::new(stride);
        share(self.task, blocks, system, |system, (block, rows)| {
            solve_rows(self, &shared, block * ROWS, rows, system);
            Ok(())
        })?;

        if keep_basis {
            solved.transform(basis);
        }
        if let Some(column) = ones {
            (0..solved.rows()).for_each(|row| solved.row_mut(row)[column] = 1.0);
        }
        Ok(())
    }
}

vectorized! {
    fn solve_rows<S>(
        simd,
        sweep: &Sweep,
        shared: &Shared,
        first: usize,
        rows: &mut [f32],
        system: &mut System,
    ) {
        let (objective, side) = (sweep.objective, shared.side);
        let pairs = if side == Side::Users { &sweep.pairs.by_user } else { &sweep.pairs.by_item };
        for (row, x) in (first..).zip(rows.chunks_exact_mut(shared.fixed.stride())) {
            let (others, weights) = pairs.row(row);
            if others.is_empty() {
                x.fill(0.0);
                continue;
            }
            let own_missing = match &objective.missing {
                Some(missing) if side == Side::Items => missing[row],
                _ => 1.0,
            };
            // w_k = confidence_k − m_k,  b_k = confidence_k·target_k − w_k·bias_k
            system.extra.resize(others.len(), 0.0);
            system.targets.resize(others.len(), 0.0);
            for ((extra, target), &weight) in system.extra.iter_mut().zip(&mut system.targets).zip(weights) {
                let (confidence, weighted_target) = objective.confidence(weight);
                (*extra, *target) = (confidence - own_missing, weighted_target);
            }
            if let (Some(missing), Side::Users) = (&objective.missing, side) {
                for (extra, &item) in system.extra.iter_mut().zip(others) {
                    *extra += 1.0 - missing[item as usize];
                }
            }
            if !shared.offsets.is_empty() {
                for ((target, extra), &other) in system.targets.iter_mut().zip(&system.extra).zip(others) {
                    *target -= extra * shared.offsets[other as usize];
                }
            }
            // D = mΛ + λI
            let ridge = objective.ridge(side, others.len());
            for (diagonal, eigenvalue) in system.diagonal.iter_mut().zip(&shared.eigenvalues) {
                *diagonal = own_missing * eigenvalue + ridge;
            }
            let common = (&shared.shared_rhs[..], &shared.mean_squares[..]);
            system.solve(simd, sweep.solver, (shared.fixed, others), common, x);
            // Directions that λ suppresses shrink for ever; subnormal floats are slow.
            for value in x {
                *value *= f32::from(value.abs() >= 1e-12);
            }
        }
    }
}
