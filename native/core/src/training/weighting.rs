//! How a pair's summed value becomes its weight.

use serde::{Deserialize, Serialize};

use super::{History, Query};
use crate::math::Csr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Weighting {
    Binary,
    Raw,
    Log,
    Bm25,
}

const K1: f32 = 1.2;
const B: f32 = 0.75;

/// A weighting with the statistics it needs, taken from training data only.
#[derive(Clone)]
pub struct Weigher {
    pub weighting: Weighting,
    rarity: Vec<f32>,
    mean_total: f32,
}

impl Weigher {
    pub fn new(weighting: Weighting, history: &History) -> Self {
        if weighting != Weighting::Bm25 {
            return Self { weighting, rarity: vec![], mean_total: 0.0 };
        }
        let pairs = &history.pairs;
        let users = (0..pairs.rows()).filter(|&user| !pairs.span(user).is_empty()).count() as f32;
        let total: f64 = pairs.values().iter().map(|&value| f64::from(value.max(0.0))).sum();
        let rarity = |&count: &u32| ((users - count as f32 + 0.5) / (count as f32 + 0.5)).ln_1p();
        let mean_total = (total as f32 / users).max(f32::MIN_POSITIVE);
        Self { weighting, rarity: history.popularity.iter().map(rarity).collect(), mean_total }
    }

    /// Turns one user's values into weights. A pair that sums below zero weighs nothing.
    pub fn apply(&self, items: &[u32], values: &mut [f32]) {
        values.iter_mut().for_each(|value| *value = value.max(0.0));
        match self.weighting {
            Weighting::Binary => values.fill(1.0),
            Weighting::Raw => (),
            Weighting::Log => values.iter_mut().for_each(|value| *value = value.ln_1p()),
            Weighting::Bm25 => {
                let damping = K1 * (1.0 - B + B * values.iter().sum::<f32>() / self.mean_total);
                for (value, &item) in values.iter_mut().zip(items) {
                    *value *= self.rarity[item as usize] * (K1 + 1.0) / (damping + *value);
                }
            }
        }
    }

    /// Users × items.
    pub fn matrix(&self, history: &History) -> Csr {
        let mut matrix = history.pairs.clone();
        for user in 0..matrix.rows() {
            let (items, values) = matrix.row_mut(user);
            self.apply(items, values);
            if let Some(by_time) = &history.weights {
                multiply(values, &by_time[history.pairs.span(user)]);
            }
        }
        matrix
    }

    /// Queries × items.
    pub fn rows(&self, queries: &[Query], items: usize) -> Csr {
        let mut rows = Csr::new(items);
        for query in queries {
            let weights = query.items.iter().zip(self.weights(query));
            weights.for_each(|(&item, weight)| rows.push(item, weight));
            rows.end_row();
        }
        rows
    }

    /// The weight of each of a query's items.
    pub fn weights(&self, query: &Query) -> Vec<f32> {
        let mut weights = query.values.to_vec();
        self.apply(query.items, &mut weights);
        multiply(&mut weights, query.weights);
        weights
    }
}

fn multiply(values: &mut [f32], by: &[f32]) {
    values.iter_mut().zip(by).for_each(|(value, factor)| *value *= factor);
}
