//! The weights of the ALS loss.

use serde::{Deserialize, Serialize};

use crate::training::{History, Weigher, Weighting};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Users,
    Items,
}

/// How an item's unseen pairs weigh, by its number of users.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PopularityWeighting {
    #[default]
    None,
    Sqrt,
    Log,
    Linear,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Settings {
    pub regularization: Option<f32>,
    pub frequency_scaling: f32,
    pub alpha: f32,
    #[serde(default)]
    pub alpha_scaling: f32,
    pub weighting: Weighting,
    #[serde(default)]
    pub biases: bool,
    #[serde(default)]
    pub view_alpha: f32,
    #[serde(default)]
    pub view_target: f32,
    #[serde(default)]
    pub popularity_weighting: PopularityWeighting,
}

/// A weight this many times the 99th percentile is a stray, such as one bulk order.
const STRAY: f32 = 100.0;

/// The mean without strays, which would set the penalty for everyone else.
fn usual_mean(weights: Vec<f32>) -> f32 {
    let Some(last) = weights.len().checked_sub(1) else { return 0.0 };
    let high = *weights.clone().select_nth_unstable_by(last * 99 / 100, f32::total_cmp).1;
    let usual = weights.into_iter().filter(|&weight| weight <= STRAY * high || high <= 0.0);
    let (sum, count) =
        usual.fold((0.0, 0usize), |(sum, n), weight| (sum + f64::from(weight), n + 1));
    sum as f32 / count as f32
}

impl Settings {
    /// A penalty that just cancels noise: the largest singular value of a random matrix as dense as
    /// the data, raised by the confidence. The constants fit MovieLens and Online Retail alike.
    fn automatic(&self, history: &History) -> f32 {
        let (weigher, pairs) =
            (Weigher::new(self.weighting, history), history.pairs.entries() as f32);
        let users = 0..history.users() as u32;
        let weights = users.flat_map(|user| weigher.weights(&history.query(user)));
        let mean = usual_mean(weights.collect());
        let noise =
            (pairs / history.users() as f32).sqrt() + (pairs / history.items() as f32).sqrt();
        0.95 * noise * (1.0 + self.alpha * mean).powf(0.55)
    }
}

pub struct Objective {
    pub settings: Settings,
    pub weigher: Weigher,
    /// The weight of each item's unseen pairs, with mean 1; `None` when all are 1.
    pub missing: Option<Vec<f32>>,
    /// λ of the mean row.
    pub mean_ridge: f32,
    users: f32,
    items: f32,
    pairs: f32,
}

impl Objective {
    pub fn new(settings: Settings, history: &History) -> Self {
        let weight = |&users: &u32| match settings.popularity_weighting {
            PopularityWeighting::None => 1.0,
            PopularityWeighting::Sqrt => (users as f32).sqrt(),
            PopularityWeighting::Log => (users as f32).ln_1p(),
            PopularityWeighting::Linear => users as f32,
        };
        let missing = (settings.popularity_weighting != PopularityWeighting::None).then(|| {
            let mean = history.popularity.iter().map(weight).sum::<f32>() / history.items() as f32;
            history.popularity.iter().map(|users| weight(users) / mean).collect()
        });
        Self {
            settings,
            weigher: Weigher::new(settings.weighting, history),
            missing,
            mean_ridge: settings.regularization.map_or_else(
                || settings.automatic(history),
                |given| given * (1.0 + settings.alpha).powf(settings.alpha_scaling),
            ),
            users: history.users() as f32,
            items: history.items() as f32,
            pairs: history.pairs.entries() as f32,
        }
    }

    /// A seen pair's confidence, and that times its target.
    #[inline(always)]
    pub fn confidence(&self, weight: f32) -> (f32, f32) {
        let Settings { alpha, view_alpha, view_target, .. } = self.settings;
        let confidence = 1.0 + if weight < 0.0 { view_alpha } else { alpha * weight };
        (confidence, confidence * if weight < 0.0 { view_target } else { 1.0 })
    }

    /// λ for a row with `seen` pairs: scaled by its total confidence to the power ν (Rendle et al.
    /// 2022), relative to the mean row so that λ keeps its meaning as ν changes.
    pub fn ridge(&self, side: Side, seen: usize) -> f32 {
        let Settings { frequency_scaling, alpha, .. } = self.settings;
        let (rows, cols) =
            if side == Side::Users { (self.users, self.items) } else { (self.items, self.users) };
        let relative = (cols + alpha * seen as f32) / (cols + alpha * self.pairs / rows);
        self.mean_ridge * relative.powf(frequency_scaling)
    }
}
