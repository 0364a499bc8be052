//! What a GPU does for the algorithms. The CPU code decides everything that is random, and states
//! each problem; a device holds the weights and does the arithmetic.

mod choice;
pub mod network;
mod ranking;
mod training;

use std::sync::Arc;

pub use choice::{Choice, DeviceTask, Finder};
pub use ranking::{Cut, Product, Ranked};
pub use training::{
    Alternating, AlternatingProblem, Confidence, Contrast, Descent, Factorization, Rule, Smoothing,
    Solver,
};

use crate::learning::Rates;
use crate::math::{Csr, Matrix};
use crate::training::{BothWays, Lift, Query};
use crate::{Result, Task};

/// A device may keep its copy of some data for as long as the data's owner lives.
pub type Owner = Arc<dyn Send + Sync>;

/// Work that does not fit fails with `Limit`, and a device that stops working with `Unavailable`.
pub trait Device: Send + Sync {
    /// How many queries to rank at once among this many items.
    fn block_size(&self, items: usize) -> usize;

    /// The best items of each query, as `TopK` would choose them. `model` owns the item side.
    fn rank(
        &self,
        model: &Owner,
        scores: (Product, Option<&Lift>),
        queries: &[Query],
        cut: Cut,
    ) -> Result<Vec<Ranked>>;

    /// `start` holds the users, then the items.
    fn alternating(
        &self,
        problem: AlternatingProblem,
        start: [&Matrix; 2],
    ) -> Result<Box<dyn Alternating>>;

    /// Multiplicative updates of non-negative factors.
    fn non_negative(
        &self,
        x: &Arc<BothWays>,
        ridge: f32,
        start: [&Matrix; 2],
    ) -> Result<Box<dyn Factorization>>;

    /// The last column of `table` holds each row's bias.
    fn descent(&self, rule: Rule, rates: Rates, table: &Matrix) -> Result<Box<dyn Descent>>;

    /// LightGCN over a normalized adjacency matrix, which must be the same for the same owner.
    fn smoothing(
        &self,
        graph: (&Owner, &Csr),
        layers: usize,
        rates: Rates,
        nodes: &Matrix,
    ) -> Result<Box<dyn Smoothing>>;

    /// (XᵀX + λI)⁻¹, where an empty column of X has 1 on the diagonal. `None` if it is singular.
    fn ridge_inverse(&self, x: &Arc<BothWays>, ridge: f32, task: &Task)
    -> Result<Option<Vec<f32>>>;
}
