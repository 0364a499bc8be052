//! The step of Bayesian personalized ranking (Rendle et al. 2009): ascend ln σ(x·y⁺ − x·y⁻).

use serde::Deserialize;

use super::Hogwild;
use crate::math::simd::{Simd, dots, sigmoid};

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
    (items, biases): (Hogwild, Hogwild),
    (better, worse): ([u32; N], [u32; N]),
    query: &[f32],
    step: &mut [f32],
) {
    let (high, low) = (dots(simd, query, items.rows(better)), dots(simd, query, items.rows(worse)));
    let mut pulls = [0.0; N];
    for k in 0..N {
        pulls[k] = low[k] + biases.row(worse[k])[0] - high[k] - biases.row(better[k])[0];
    }
    for pull in &mut pulls {
        *pull = rates.learning_rate * sigmoid(*pull);
    }
    let (query, step) = (S::as_simd_f32s(query).0, S::as_mut_simd_f32s(step).0);
    let kept = simd.splat_f32s(rates.kept());
    for k in (0..N).filter(|&k| better[k] != worse[k]) {
        let (up, down) = (items.row(better[k]), items.row(worse[k]));
        let rows = S::as_mut_simd_f32s(up).0.iter_mut().zip(S::as_mut_simd_f32s(down).0);
        let pull = simd.splat_f32s(pulls[k]);
        for (((up, down), x), step) in rows.zip(query).zip(step.iter_mut()) {
            *step = simd.mul_add_e_f32s(pull, simd.sub_f32s(*up, *down), *step);
            let moved = simd.mul_f32s(pull, *x);
            *up = simd.mul_add_e_f32s(kept, *up, moved);
            *down = simd.sub_f32s(simd.mul_f32s(kept, *down), moved);
        }
        for (item, pull) in [(better[k], pulls[k]), (worse[k], -pulls[k])] {
            let bias = &mut biases.row(item)[0];
            *bias = *bias * rates.kept() + pull;
        }
    }
}
