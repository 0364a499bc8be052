//! ALS and eALS, with the CPU's solvers and in the same eigenbasis. A workgroup solves a row.

use std::ops::Range;

use tunery_core::algorithm::diverged;
use tunery_core::device::{Alternating, AlternatingProblem, Confidence, Factorization, Solver};
use tunery_core::math::{Csr, Matrix};
use tunery_core::{Result, Task};
use tunery_linalg::{View, eigen};

use crate::Gpu;
use crate::array::{Array, Dense};
use crate::launch::shader;

/// Coordinates whose curvature eALS computes together.
const COORDINATE_RUN: usize = 32;

/// The users, or the items.
struct Half {
    factors: Dense,
    /// The factors in the basis of the current sweep.
    rotated: Dense,
    pairs: Array,
    /// Each row's share of all seen pairs.
    shares: Array,
    /// The weight of each row's unseen pairs.
    missing: Array,
    ridges: Array,
}

pub struct Als {
    gpu: Gpu,
    confidence: Confidence,
    biases: bool,
    solver: Solver,
    halves: [Half; 2],
    /// Two numbers for each seen pair.
    terms: Array,
    /// A block's system for each of the rows that are solved together.
    squares: Dense,
}

impl Als {
    pub fn new(gpu: &Gpu, problem: AlternatingProblem, start: [&Matrix; 2]) -> Result<Self> {
        let AlternatingProblem { pairs, confidence, missing, ridges, biases, solver } = problem;
        let [by_user, by_item] = gpu.kept_pairs(pairs)?;
        let terms = gpu.zeros(by_user.len.max(by_item.len))?;
        let half = |side: usize,
                    start: &Matrix,
                    rows: &Csr,
                    pairs,
                    missing: Option<&[f32]>|
         -> Result<_> {
            let per_row = |of: &dyn Fn(usize) -> f32| {
                gpu.upload(
                    &(0..rows.rows()).map(|row| of(rows.span(row).len())).collect::<Vec<_>>(),
                )
            };
            Ok(Half {
                factors: gpu.upload_matrix(start)?,
                rotated: gpu.dense(start.rows(), start.cols())?,
                pairs,
                shares: per_row(&|seen| seen as f32 / rows.entries() as f32)?,
                missing: missing.map_or_else(|| per_row(&|_| 1.0), |all| gpu.upload(all))?,
                ridges: per_row(ridges[side])?,
            })
        };
        let halves = [
            half(0, start[0], &pairs.by_user, by_user, None)?,
            half(1, start[1], &pairs.by_item, by_item, missing)?,
        ];
        let square = block_size(solver, start[0].cols()).pow(2);
        let together =
            (gpu.scratch_words() / square).clamp(1, start[0].rows().max(start[1].rows()));
        let squares = gpu.dense(together, square)?;
        let als = Self { gpu: gpu.clone(), confidence, biases, solver, halves, terms, squares };
        // A shader that the device refuses must show now, while the CPU can still take over.
        let common = gpu.zeros(1)?;
        (0..2).try_for_each(|side| als.solve(side, &common, 0..0))?;
        Ok(als)
    }

    /// Users are [x, bias, 1] and items [y, 1, bias]. This side's ones are not solved for.
    fn ones(&self, side: usize) -> Option<usize> {
        self.biases.then(|| self.halves[side].factors.cols - 1 - side)
    }

    fn sweep(&self, side: usize, task: &Task) -> Result<()> {
        let (gpu, solved, fixed) = (&self.gpu, &self.halves[side], &self.halves[1 - side]);
        let (cols, ones) = (solved.factors.cols, self.ones(side));
        let (plain, rotated) = (fixed.factors.view(), fixed.rotated.view());
        // Yᵀ diag(m) Y = QΛQᵀ, where m weighs unseen pairs; then X ← XQ and Y ← YQ
        let mut gram = gpu.inner(plain, Some(&fixed.missing), plain)?;
        if let Some(column) = ones {
            (0..cols).for_each(|j| (gram[column * cols + j], gram[j * cols + column]) = (0.0, 0.0));
        }
        let (mut common, mut basis) = eigen(View::new(&gram, cols)).ok_or_else(diverged)?;
        // The floor keeps the system definite when λ is 0.
        let floor = common[cols - 1] * 1e-7 + 1e-12;
        common.iter_mut().for_each(|value| *value = value.max(floor));
        if let Some(column) = ones {
            basis[column..].iter_mut().step_by(cols).for_each(|entry| *entry = 0.0);
        }
        let basis = gpu.upload_rows(&basis, cols)?;
        for half in &self.halves {
            gpu.multiply(half.rotated.view(), half.factors.view(), basis.view().t())?;
        }
        common.extend(match ones {
            Some(column) => gpu.inner(plain.columns(column..column + 1), None, rotated)?,
            None => vec![0.0; cols],
        });
        if let Solver::ConjugateGradient { .. } = self.solver {
            common
                .extend(gpu.inner(rotated, Some(&fixed.shares), rotated)?.iter().step_by(cols + 1));
        }

        let (common, rows) = (gpu.upload(&common)?, solved.factors.rows);
        for first in (0..rows).step_by(self.squares.rows) {
            task.check()?;
            self.solve(side, &common, first..rows.min(first + self.squares.rows))?;
        }
        gpu.multiply(solved.factors.view(), solved.rotated.view(), basis.view())?;
        ones.map_or(Ok(()), |column| {
            gpu.fill(solved.factors.view().columns(column..column + 1), 1.0)
        })
    }

    fn solve(&self, side: usize, common: &Array, rows: Range<usize>) -> Result<()> {
        let (solved, fixed) = (&self.halves[side], &self.halves[1 - side]);
        let (cols, Confidence { alpha, view_alpha, view_target }) =
            (solved.factors.cols, self.confidence);
        let blocks = |sweeps, exact: bool| {
            shader!(&self.gpu, "als", "als_blocks").writes("squares", &self.squares.array).ints([
                ("size", block_size(self.solver, cols)),
                ("sweeps", sweeps),
                ("exact", exact.into()),
            ])
        };
        let launch = match self.solver {
            Solver::ConjugateGradient { steps } => {
                shader!(&self.gpu, "sum", "als", "als_cg").ints([("steps", steps)])
            }
            Solver::Blocks { .. } => blocks(1, true),
            Solver::Coordinates { sweeps } => blocks(sweeps, false),
        };
        launch
            .writes("solved", &solved.rotated.array)
            .writes("terms", &self.terms)
            .reads("pairs", &solved.pairs)
            .reads("others", &fixed.rotated.array)
            .reads("plain", &fixed.factors.array)
            .reads("missing", &self.halves[1].missing)
            .reads("ridges", &solved.ridges)
            .reads("basics", common)
            .constant("WIDTH", cols.next_multiple_of(256))
            .ints([
                ("first", rows.start),
                ("d", cols),
                ("side", side),
                ("ones", self.ones(side).unwrap_or(cols)),
            ])
            .floats([("alpha", alpha), ("view_alpha", view_alpha), ("view_target", view_target)])
            .groups(rows.len())
    }
}

fn block_size(solver: Solver, cols: usize) -> usize {
    match solver {
        Solver::ConjugateGradient { .. } => 1,
        Solver::Blocks { size } => size.min(cols),
        Solver::Coordinates { .. } => COORDINATE_RUN.min(cols),
    }
}

impl Factorization for Als {
    fn step(&mut self, task: &Task) -> Result<()> {
        (0..2).try_for_each(|side| self.sweep(side, task))
    }

    fn factors(&self) -> Result<[Matrix; 2]> {
        let [users, items] = &self.halves;
        Ok([self.gpu.download_matrix(&users.factors)?, self.gpu.download_matrix(&items.factors)?])
    }
}

impl Alternating for Als {
    fn set_items(&mut self, items: &Matrix) -> Result<()> {
        self.halves[1].factors = self.gpu.upload_matrix(items)?;
        Ok(())
    }
}
