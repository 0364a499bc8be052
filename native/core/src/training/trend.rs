//! How far each item is above or below its usual share of users, lately.

use super::History;
use super::fading::faded_popularity;

/// Users added to both sides of the ratio, so that one sale of a rare item is not a trend.
const PRIOR_USERS: f32 = 1.0;

/// What a trend does to each item's score.
pub struct Lift {
    pub by_item: Vec<f32>,
    /// Added to scores that are logarithms, and otherwise multiplied in.
    pub adds: bool,
}

impl Lift {
    /// lift = ((recent users + 1) ⁄ (expected recent users + 1))^strength, where the expectation
    /// is the item's share of the data as the model saw it, faded by `model_days`.
    pub fn new(
        history: &History,
        strength: f32,
        (recent_days, model_days): (Option<f32>, Option<f32>),
        adds: bool,
    ) -> Self {
        let recent_days =
            recent_days.unwrap_or_else(|| (window_days(history) / 2.0).max(f32::MIN_POSITIVE));
        let recent = faded_popularity(history, Some(recent_days));
        let usual = faded_popularity(history, model_days);
        let total = |counts: &[f32]| counts.iter().map(|&count| f64::from(count)).sum::<f64>();
        let scale = (total(&recent) / total(&usual)) as f32;
        let lift = |(recent, usual): (&f32, &f32)| {
            let ratio = (recent + PRIOR_USERS) / (scale * usual + PRIOR_USERS);
            if adds { strength * ratio.ln() } else { ratio.powf(strength) }
        };
        Self { by_item: recent.iter().zip(&usual).map(lift).collect(), adds }
    }

    pub fn of(&self, item: u32, score: f32) -> f32 {
        let lift = self.by_item[item as usize];
        if self.adds { score + lift } else { score * lift }
    }

    /// `scores` holds whole rows of items. −∞ stays.
    pub fn apply(&self, scores: &mut [f32]) {
        for row in scores.chunks_mut(self.by_item.len()) {
            let pairs = row.iter_mut().zip(&self.by_item);
            match self.adds {
                true => pairs.for_each(|(score, lift)| *score += lift),
                false => pairs.for_each(|(score, lift)| *score *= lift),
            }
        }
    }
}

/// How long the latest tenth of the events took.
pub fn window_days(history: &History) -> f32 {
    let mut ages = history.sequences.get().map_or(vec![], |all| all.ages.clone());
    let tenth = ages.len() / 10;
    let days = (!ages.is_empty()).then(|| *ages.select_nth_unstable_by(tenth, f32::total_cmp).1);
    days.unwrap_or(0.0)
}
