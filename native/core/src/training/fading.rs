//! How much an event still counts: by its age, by how many visits have followed it, and by its kind.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{History, Query};
use crate::events::Stage;

/// No weight falls below this, so that products of weights stay far from f32's denormals.
const LEAST: f32 = 1e-6;

/// weight = 2^(−age ⁄ half-life) × (1 + later visits)^(−recency)
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Fading {
    pub half_life_days: Option<f32>,
    pub recency: f32,
    /// What a view and a cart count for beside a purchase; without a figure, the same.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub view_weight: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cart_weight: Option<f32>,
}

impl Fading {
    pub fn by_age(half_life_days: Option<f32>) -> Self {
        Self { half_life_days, ..Self::default() }
    }

    pub fn of_stage(&self, stage: Stage) -> f32 {
        let weight = match stage {
            Stage::View => self.view_weight,
            Stage::Cart => self.cart_weight,
            _ => None,
        };
        weight.unwrap_or(1.0).max(LEAST)
    }

    pub fn heaviest(&self) -> f32 {
        self.of_stage(Stage::View).max(self.of_stage(Stage::Cart)).max(1.0)
    }

    /// Multiplies a figure for each of a query's items by the weight of its kind.
    pub fn weigh_kinds<'a>(&self, query: &Query, figures: impl Iterator<Item = &'a mut f32>) {
        if !query.stages.is_empty() && self.view_weight.or(self.cart_weight).is_some() {
            figures
                .zip(query.standings())
                .for_each(|(figure, stage)| *figure *= self.of_stage(stage));
        }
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
        self.weigh_kinds(query, weights.iter_mut());
        let mean = weights.iter().sum::<f32>() / weights.len() as f32;
        weights.iter_mut().for_each(|weight| *weight /= mean);
        weights
    }

    /// The weight of each entry of `history.pairs`. Its sequences must be filled.
    pub fn of_pairs(&self, history: &History) -> Vec<f32> {
        let (by_age, by_order) =
            (Self::by_age(self.half_life_days), Self { recency: self.recency, ..Self::default() });
        let of_user = |user: u32| {
            let query = history.query(user);
            // Order only shares out a user's weight: a long history is not worth less for it.
            let shares = (self.recency > 0.0).then(|| by_order.of_query(&query));
            let weights = query.latest_events().into_iter().enumerate().map(|(at, (age, _))| {
                by_age.weight(age, 0) * shares.as_ref().map_or(1.0, |shares| shares[at])
            });
            let mut weights: Vec<f32> = weights.collect();
            self.weigh_kinds(&query, weights.iter_mut());
            weights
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
