//! Anderson acceleration of a fixed-point iteration x ← g(x) (Walker and Ni 2011).

use std::collections::VecDeque;

use tunery_linalg::solve_spd;

use crate::math::simd::{add_scaled, inner};

pub struct Anderson {
    window: usize,
    /// What the last iteration started from.
    input: Vec<f32>,
    /// g(x) and g(x) − x of recent iterations, oldest first.
    past: VecDeque<(Vec<f32>, Vec<f32>)>,
}

impl Anderson {
    pub fn new(window: usize) -> Self {
        Self { window, input: vec![], past: VecDeque::new() }
    }

    /// Replaces the latest output by the mix of recent ones whose residuals cancel best.
    pub fn extrapolate(&mut self, x: &mut [f32]) {
        if !self.input.is_empty() {
            let residual: Vec<f32> = x.iter().zip(&self.input).map(|(g, x)| g - x).collect();
            let size = inner(&residual, &residual);
            // A residual that grows means that the history misleads.
            if self.past.back().is_some_and(|(_, last)| size > inner(last, last)) {
                self.past.clear();
            }
            if self.past.len() > self.window {
                self.past.pop_front();
            }
            self.past.push_back((x.to_vec(), residual));
            // x ← Σ w_i g(x_i)
            if let Some(weights) = self.weights() {
                x.fill(0.0);
                self.past.iter().zip(weights).for_each(|((g, _), weight)| add_scaled(x, weight, g));
            }
        }
        self.input = x.to_vec();
    }

    /// Minimises |Σ w_i r_i| with Σ w_i = 1: w ∝ (RᵀR)⁻¹1.
    fn weights(&self) -> Option<Vec<f32>> {
        let n = self.past.len();
        let product = |at: usize| inner(&self.past[at / n].1, &self.past[at % n].1);
        let mut gram: Vec<f32> = (0..n * n).map(product).collect();
        // Residuals become nearly parallel; a slight ridge keeps RᵀR invertible in f32.
        gram.iter_mut().step_by(n + 1).for_each(|diagonal| *diagonal *= 1.001);
        let mut weights = vec![1.0; n];
        let solved = n > 1 && solve_spd(&mut gram, &mut weights);
        let total: f32 = weights.iter().sum();
        (solved && total.is_normal()).then(|| weights.iter().map(|weight| weight / total).collect())
    }
}
