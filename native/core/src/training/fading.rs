//! How much an event still counts: by its age, and by how many visits have followed it.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{History, Query};

/// No weight falls below this, so that products of weights stay far from f32's denormals.
const LEAST: f32 = 1e-6;

/// weight = 2^(−age ⁄ half-life) × (1 + later visits)^(−recency)
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Fading {
    pub half_life_days: Option<f32>,
    pub recency: f32,
}

impl Fading {
    pub fn by_age(half_life_days: Option<f32>) -> Self {
        Self { half_life_days, recency: 0.0 }
    }

    pub fn is_off(&self) -> bool {
        *self == Self::default()
    }

    pub fn weight(&self, age: f32, later_visits: u32) -> f32 {
        let by_age = self.half_life_days.map_or(0.0, |half_life| age / half_life);
        let by_order = self.recency * (1.0 + later_visits as f32).log2();
        (-(by_age + by_order)).exp2().max(LEAST)
    }

    /// The weight of each of a query's items, as of the user's latest event, with a mean of 1.
    pub fn of_query(&self, query: &Query) -> Vec<f32> {
        let newest = query.ages.last().copied().unwrap_or(0.0);
        let weight = |(age, later)| self.weight(age - newest, later);
        let mut weights: Vec<f32> = query.latest_events().into_iter().map(weight).collect();
        let mean = weights.iter().sum::<f32>() / weights.len() as f32;
        weights.iter_mut().for_each(|weight| *weight /= mean);
        weights
    }

    /// The weight of each entry of `history.pairs`. Its sequences must be filled.
    pub fn of_pairs(&self, history: &History) -> Vec<f32> {
        let (by_age, by_order) =
            (Self::by_age(self.half_life_days), Self { half_life_days: None, ..*self });
        let of_user = |user: u32| {
            let query = history.query(user);
            // Order only shares out a user's weight: a long history is not worth less for it.
            let shares = (self.recency > 0.0).then(|| by_order.of_query(&query));
            query.latest_events().into_iter().enumerate().map(move |(at, (age, _))| {
                by_age.weight(age, 0) * shares.as_ref().map_or(1.0, |shares| shares[at])
            })
        };
        (0..history.users() as u32).into_par_iter().flat_map_iter(of_user).collect()
    }
}

/// Users per item, each counting by the age of their latest event with it.
pub fn faded_popularity(history: &History, half_life_days: Option<f32>) -> Vec<f32> {
    let weights = Fading::by_age(half_life_days).of_pairs(history);
    let mut totals = vec![0f64; history.items()];
    for (&item, weight) in history.pairs.indices().iter().zip(weights) {
        totals[item as usize] += f64::from(weight);
    }
    totals.into_iter().map(|total| total as f32).collect()
}
