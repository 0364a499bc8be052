//! LightGCN: propagation, the ranking loss and Adam. The contrastive loss stays on the CPU.

use tunery_core::Result;
use tunery_core::device::{Contrast, Owner, Smoothing};
use tunery_core::learning::{Adam, Rates};
use tunery_core::math::{Csr, Matrix};

use crate::Gpu;
use crate::array::{Array, Dense};
use crate::launch::shader;

pub struct LightGcn {
    gpu: Gpu,
    graph: Array,
    views: Vec<Array>,
    layers: usize,
    rates: Rates,
    steps: i32,
    nodes: Dense,
    /// Adam's two moments of each weight.
    moments: Array,
    /// The gradient by the smoothed nodes, and by the nodes themselves. Both rest at zero.
    gradients: [Dense; 2],
    sums: [Dense; 2],
}

impl LightGcn {
    pub fn new(
        gpu: &Gpu,
        (owner, graph): (&Owner, &Csr),
        layers: usize,
        rates: Rates,
        nodes: &Matrix,
    ) -> Result<Self> {
        let like = || gpu.dense(nodes.rows(), nodes.cols());
        Ok(Self {
            gpu: gpu.clone(),
            graph: gpu.kept(owner, "graph", || gpu.upload_sparse(graph))?,
            views: vec![],
            layers,
            rates,
            steps: 0,
            nodes: gpu.upload_matrix(nodes)?,
            moments: gpu.zeros(2 * nodes.rows() * nodes.cols())?,
            gradients: [like()?, like()?],
            sums: [like()?, like()?],
        })
    }

    /// The mean of the input and of each layer's output, which holds until the next call.
    fn propagate<'a>(&'a self, graph: &Array, input: &'a Dense) -> Result<&'a Dense> {
        // Horner's rule: x + A(x + A(x + …)).
        let mut sum = input;
        for layer in 1..=self.layers {
            let (next, last) = (&self.sums[layer % 2], layer == self.layers);
            let scale = if last { 1.0 / (layer + 1) as f32 } else { 1.0 };
            self.gpu.gather(next, (graph, &sum.array), Some(&input.array), scale)?;
            sum = next;
        }
        Ok(sum)
    }

    /// Carries a gradient by nodes that this graph smoothed back to the nodes themselves.
    fn carry_back(&self, graph: &Array, gradient: &Dense) -> Result<()> {
        shader!(&self.gpu, "accumulate")
            .writes("out", &self.gradients[1].array)
            .reads("added", &self.propagate(graph, gradient)?.array)
            .each(gradient.array.len)
    }
}

impl Smoothing for LightGcn {
    fn set_views(&mut self, views: [&Csr; 2]) -> Result<()> {
        self.views =
            views.iter().map(|view| self.gpu.upload_sparse(view)).collect::<Result<_>>()?;
        Ok(())
    }

    fn step(&mut self, triples: &[[u32; 3]], contrast: Contrast) -> Result<()> {
        self.steps = self.steps.saturating_add(1);
        let (gpu, [smoothed, own]) = (&self.gpu, &self.gradients);
        shader!(gpu, "sum", "triples")
            .adds("by_smoothed", &smoothed.array)
            .adds("by_nodes", &own.array)
            .reads("smoothed", &self.propagate(&self.graph, &self.nodes)?.array)
            .reads("nodes", &self.nodes.array)
            .reads("triples", &gpu.upload(triples)?)
            .ints([("cols", self.nodes.cols)])
            .floats([("share", 1.0 / triples.len() as f32), ("ridge", self.rates.regularization)])
            .groups(triples.len())?;
        self.carry_back(&self.graph, smoothed)?;
        gpu.fill(smoothed.view(), 0.0)?;
        if let [first, second] = &self.views[..] {
            let view = |graph| gpu.download_matrix(self.propagate(graph, &self.nodes)?);
            for (graph, part) in self.views.iter().zip(contrast(&[view(first)?, view(second)?])) {
                self.carry_back(graph, &gpu.upload_matrix(&part)?)?;
            }
        }
        shader!(gpu, "adam")
            .writes("weights", &self.nodes.array)
            .writes("gradient", &own.array)
            .writes("moments", &self.moments)
            .floats([("rate", Adam::corrected(self.rates.learning_rate, self.steps))])
            .each(self.nodes.array.len)
    }

    fn smoothed(&self) -> Result<Matrix> {
        self.gpu.download_matrix(self.propagate(&self.graph, &self.nodes)?)
    }
}
