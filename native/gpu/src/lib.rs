//! The `Device` of tunery-core on wgpu: Vulkan, Metal or DirectX 12.

mod adapter;
mod algebra;
mod als;
mod array;
mod descent;
mod ease;
mod launch;
mod lightgcn;
mod nmf;
mod ranking;
mod resident;
mod transformer;

use std::sync::Arc;

use tunery_core::device::{
    Alternating, AlternatingProblem, Cut, Descent, Device, Factorization, Owner, Product, Ranked,
    Rule, Smoothing,
};
use tunery_core::learning::Rates;
use tunery_core::math::{Csr, Matrix};
use tunery_core::training::{BothWays, Lift, Query};
use tunery_core::{Result, Task};

pub use adapter::{Gpu, Limits, find};

impl Device for Gpu {
    fn block_size(&self, items: usize) -> usize {
        (self.scratch_words() / items.max(1)).clamp(1, 4096)
    }

    fn rank(
        &self,
        model: &Owner,
        scores: (Product, Option<&Lift>),
        queries: &[Query],
        cut: Cut,
    ) -> Result<Vec<Ranked>> {
        ranking::rank(self, model, scores, queries, cut)
    }

    fn alternating(
        &self,
        problem: AlternatingProblem,
        start: [&Matrix; 2],
    ) -> Result<Box<dyn Alternating>> {
        Ok(Box::new(als::Als::new(self, problem, start)?))
    }

    fn non_negative(
        &self,
        x: &Arc<BothWays>,
        ridge: f32,
        start: [&Matrix; 2],
    ) -> Result<Box<dyn Factorization>> {
        Ok(Box::new(nmf::Nmf::new(self, x, ridge, start)?))
    }

    fn descent(&self, rule: Rule, rates: Rates, table: &Matrix) -> Result<Box<dyn Descent>> {
        Ok(Box::new(descent::Waves::new(self, rule, rates, table)?))
    }

    fn smoothing(
        &self,
        graph: (&Owner, &Csr),
        layers: usize,
        rates: Rates,
        nodes: &Matrix,
    ) -> Result<Box<dyn Smoothing>> {
        Ok(Box::new(lightgcn::LightGcn::new(self, graph, layers, rates, nodes)?))
    }

    fn ridge_inverse(
        &self,
        x: &Arc<BothWays>,
        ridge: f32,
        task: &Task,
    ) -> Result<Option<Vec<f32>>> {
        ease::ridge_inverse(self, x, ridge, task)
    }
}
