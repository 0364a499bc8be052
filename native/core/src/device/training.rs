//! Fits in progress on a device. Their weights come back only when a model is asked for.

use std::sync::Arc;

use crate::math::{Csr, Matrix};
use crate::training::BothWays;
use crate::{Result, Task};

pub trait Factorization: Send {
    /// Updates the users, then the items.
    fn step(&mut self, task: &Task) -> Result<()>;
    /// The users, then the items.
    fn factors(&self) -> Result<[Matrix; 2]>;
}

/// How alternating least squares solves one row.
#[derive(Clone, Copy)]
pub enum Solver {
    /// Preconditioned by the diagonal; never forms the matrix.
    ConjugateGradient { steps: usize },
    /// Exact Cholesky solves of `size` coordinates at a time (iALS++); one block is plain ALS.
    Blocks { size: usize },
    /// One coordinate at a time (eALS).
    Coordinates { sweeps: usize },
}

/// A seen pair has confidence 1 + `alpha`·weight and target 1. A view, which a negative weight
/// marks, has confidence 1 + `view_alpha` and target `view_target`.
#[derive(Clone, Copy)]
pub struct Confidence {
    pub alpha: f32,
    pub view_alpha: f32,
    pub view_target: f32,
}

pub struct AlternatingProblem<'a> {
    pub pairs: &'a Arc<BothWays>,
    pub confidence: Confidence,
    /// The weight of each item's unseen pairs; `None` when all are 1.
    pub missing: Option<&'a [f32]>,
    /// λ of a user, and of an item, with this many seen pairs.
    pub ridges: [&'a dyn Fn(usize) -> f32; 2],
    /// Users are then [x, bias, 1] and items [y, 1, bias].
    pub biases: bool,
    pub solver: Solver,
}

pub trait Alternating: Factorization {
    fn set_items(&mut self, items: &Matrix) -> Result<()>;
}

/// What a sample of stochastic gradient descent holds, and how it moves the rows that it names.
#[derive(Clone, Copy)]
pub enum Rule {
    /// A sample is a user's row, an item's row and the bits of a rating.
    Rating { mean: f32 },
    /// A sample is `parts` rows that add up to a query, `pairs` better items and as many worse.
    /// The first part trains the first `factors` columns and the others the rest, the third part
    /// at a tenth of the rate.
    Pairwise { parts: usize, pairs: usize, factors: usize },
}

pub trait Descent: Send {
    /// Sets the samples of the epochs that follow, end to end.
    fn load(&mut self, samples: &[u32]) -> Result<()>;
    fn epoch(&mut self, task: &Task) -> Result<()>;
    fn table(&self) -> Result<Matrix>;
}

/// From the nodes as each of two views smooths them, the gradient for each view.
pub type Contrast<'a> = &'a dyn Fn(&[Matrix; 2]) -> [Matrix; 2];

pub trait Smoothing: Send {
    /// Sets the adjacency matrices that the steps which follow contrast.
    fn set_views(&mut self, views: [&Csr; 2]) -> Result<()>;
    /// One step of Adam on (user, seen item, unseen item) nodes.
    fn step(&mut self, triples: &[[u32; 3]], contrast: Contrast) -> Result<()>;
    fn smoothed(&self) -> Result<Matrix>;
}
