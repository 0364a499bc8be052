//! The step of Bayesian personalized ranking (Rendle et al. 2009): ascend ln σ(x·y⁺ − x·y⁻).

use serde::Deserialize;

use super::{Hogwild, SharedFloat};
use crate::math::simd::{Simd, sigmoid};

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Rates {
    pub learning_rate: f32,
    pub regularization: f32,
}

impl Rates {
    /// What one step's penalty leaves of a weight.
    #[inline(always)]
    pub fn kept(&self) -> f32 {
        1.0 - self.learning_rate * self.regularization
    }
}

/// Updates N pairs of items against one query vector, and adds the query's own step to `step`.
#[inline(always)]
pub fn pairwise_step<S: Simd, const N: usize>(
    simd: S,
    rates: Rates,
    (items, biases): (Hogwild, &[SharedFloat]),
    (better, worse): ([u32; N], [u32; N]),
    query: &[f32],
    step: &mut [f32],
) {
    let (high, low) = (items.dots(simd, query, better), items.dots(simd, query, worse));
    let bias = |item: u32| &biases[item as usize];
    // g = η·σ(x·y⁻ + b⁻ − x·y⁺ − b⁺)
    let mut gradients = [0.0; N];
    for k in 0..N {
        gradients[k] = low[k] + bias(worse[k]).get() - high[k] - bias(better[k]).get();
    }
    for gradient in &mut gradients {
        *gradient = rates.learning_rate * sigmoid(*gradient);
    }
    let (query, step) = (S::as_simd_f32s(query).0, S::as_mut_simd_f32s(step).0);
    let kept = simd.splat_f32s(rates.kept());
    for k in (0..N).filter(|&k| better[k] != worse[k]) {
        let rows = items.row(better[k]).vectors(simd).zip(items.row(worse[k]).vectors(simd));
        let gradient = simd.splat_f32s(gradients[k]);
        // Δx += g(y⁺ − y⁻),  y⁺ ← (1 − ηλ)y⁺ + gx,  y⁻ ← (1 − ηλ)y⁻ − gx
        for (((up, down), x), step) in rows.zip(query).zip(step.iter_mut()) {
            let (high, low, moved) = (up.get(), down.get(), simd.mul_f32s(gradient, *x));
            *step = simd.mul_add_e_f32s(gradient, simd.sub_f32s(high, low), *step);
            up.set(simd.mul_add_e_f32s(kept, high, moved));
            down.set(simd.sub_f32s(simd.mul_f32s(kept, low), moved));
        }
        // b⁺ ← (1 − ηλ)b⁺ + g,  b⁻ ← (1 − ηλ)b⁻ − g
        for (bias, gradient) in [(bias(better[k]), gradients[k]), (bias(worse[k]), -gradients[k])] {
            bias.set(bias.get() * rates.kept() + gradient);
        }
    }
}
