//! Adam (Kingma and Ba 2015) for one tensor.

use rayon::prelude::*;

use crate::vectorized;

/// The paper's decay rates of the two moments.
const BETA1: f32 = 0.9;
const BETA2: f32 = 0.999;
/// Weights that a thread takes at a time; a smaller tensor is not worth sharing.
const CHUNK: usize = 1 << 15;

pub struct Adam {
    rate: f32,
    steps: i32,
    first: Vec<f32>,
    second: Vec<f32>,
}

vectorized! {
    fn update<S>(
        _simd,
        weights: &mut [f32],
        gradient: &mut [f32],
        first: &mut [f32],
        second: &mut [f32],
        rate: f32,
    ) {
        for (((weight, g), m), v) in weights.iter_mut().zip(gradient).zip(first).zip(second) {
            // m ← β₁m + (1 − β₁)g,  v ← β₂v + (1 − β₂)g²,  w ← w − η·m / (√v + ε)
            // The tiny terms keep the moments of idle weights from becoming subnormal and slow.
            *m = BETA1 * *m + (1.0 - BETA1) * *g + 1e-30;
            *v = BETA2 * *v + (1.0 - BETA2) * *g * *g + 1e-30;
            *weight -= rate * *m / (v.sqrt() + 1e-9);
            *g = 0.0;
        }
    }
}

impl Adam {
    pub fn new(size: usize, rate: f32) -> Self {
        Self { rate, steps: 0, first: vec![0.0; size], second: vec![0.0; size] }
    }

    /// The rate of a step, corrected for moments that began at zero.
    pub fn corrected(rate: f32, step: i32) -> f32 {
        rate * (1.0 - BETA2.powi(step)).sqrt() / (1.0 - BETA1.powi(step))
    }

    /// Moves the weights, and clears the gradient for the next batch.
    pub fn step(&mut self, weights: &mut [f32], gradient: &mut [f32]) {
        self.steps = self.steps.saturating_add(1);
        let rate = Self::corrected(self.rate, self.steps);
        let moments = self.first.par_chunks_mut(CHUNK).zip(self.second.par_chunks_mut(CHUNK));
        (weights.par_chunks_mut(CHUNK).zip(gradient.par_chunks_mut(CHUNK)).zip(moments)).for_each(
            |((weights, gradient), (first, second))| update(weights, gradient, first, second, rate),
        );
    }
}
