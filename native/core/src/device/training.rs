//! Fits in progress on a device. Their weights come back only when a model is asked for.

use std::sync::Arc;

use crate::math::{Csr, Matrix};
use crate::recommenders::als::{Objective, Solver};
use crate::training::BothWays;
use crate::{Result, Task};

pub trait Factorization: Send {
    /// Updates the users, then the items.
    fn step(&mut self, task: &Task) -> Result<()>;
    /// The users, then the items.
    fn factors(&self) -> Result<[Matrix; 2]>;
}

pub struct AlternatingProblem<'a> {
    pub objective: &'a Objective,
    pub pairs: &'a Arc<BothWays>,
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
