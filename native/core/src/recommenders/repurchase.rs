//! Buy it again: a user's own items by how often and how lately they took them, and by whether
//! each is due. Popular items follow.
//!
//! score = visits with the item, faded × repeatRate^loyalty × due^dueWeight × p^popularityWeight
//!       + prior × p,   where p is the item's recent users over the best seller's

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::drop_zeros;
use crate::Result;
use crate::algorithm::{Algorithm, Recommender, Saved, Setup, Trainer, fitted};
use crate::container::Writer;
use crate::training::{Fading, History, Query, faded_popularity};

pub const REPURCHASE: Algorithm = Algorithm { name: "repurchase", start, load };

/// An item's repeat rate and interval start as the shop's, backed by this many observations.
const PRIOR_OBSERVATIONS: f64 = 5.0;
/// A list is used for a while, so even what was just taken is this share of its interval along.
const HEAD_START: f32 = 0.1;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    loyalty: f32,
    popularity_weight: f32,
    prior: f32,
    trend_days: Option<f32>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Settings {
    #[serde(flatten)]
    fading: Fading,
    due_weight: f32,
}

struct Repurchase {
    settings: Settings,
    /// For each item: what multiplies a user's own count.
    factors: Vec<f32>,
    /// Its usual days from one purchase to the next; 0 where the data cannot tell.
    intervals: Vec<f32>,
    /// Its score for someone who never took it.
    fill: Vec<f32>,
}

/// Calls `each` with the index in `query.items` and the place in `query.sequence` of every
/// purchase, oldest first. An item counts once in a visit.
fn purchases(query: &Query, mut each: impl FnMut(usize, usize)) {
    let mut last_visit = vec![None; query.items.len()];
    for (place, (item, &visit)) in query.sequence.iter().zip(query.later_visits).enumerate() {
        if let Ok(at) = query.items.binary_search(item)
            && last_visit[at].replace(visit) != Some(visit)
        {
            each(at, place);
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Habit {
    purchases: f64,
    repeats: f64,
    /// Of the repeats that took any time: how many, and the sum of the logarithms of their days.
    timed: f64,
    log_days: f64,
}

fn habits(history: &History) -> Vec<Habit> {
    let mut habits = vec![Habit::default(); history.items()];
    for query in (0..history.users() as u32).map(|user| history.query(user)) {
        let mut last_age = vec![None; query.items.len()];
        purchases(&query, |at, place| {
            let (habit, age) = (&mut habits[query.items[at] as usize], query.ages[place]);
            habit.purchases += 1.0;
            let Some(before) = last_age[at].replace(age) else { return };
            habit.repeats += 1.0;
            if before > age && before < f32::MAX {
                habit.timed += 1.0;
                habit.log_days += f64::from(before - age).ln();
            }
        });
    }
    habits
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (params, data): (Params, _) = (setup.params()?, setup.data);
    data.sequences()?;
    let habits = habits(&data.history);
    let total = |part: fn(&Habit) -> f64| habits.iter().map(part).sum::<f64>();
    let shrunk = |sum: f64, count: f64, mean: f64| {
        (sum + PRIOR_OBSERVATIONS * mean) / (count + PRIOR_OBSERVATIONS)
    };
    // The one repeat that is added keeps the rate above 0 in data that has none.
    let usual_rate = (total(|h| h.repeats) + 1.0) / total(|h| h.purchases);
    let usual_log_days = total(|h| h.log_days) / total(|h| h.timed);
    let mut popular = faded_popularity(&data.history, params.trend_days);
    let most = popular.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
    popular.iter_mut().for_each(|users| *users /= most);
    let factor = |(habit, popular): (&Habit, &f32)| {
        let rate = shrunk(habit.repeats, habit.purchases, usual_rate) / usual_rate;
        (rate as f32).powf(params.loyalty) * popular.powf(params.popularity_weight)
    };
    let interval = |habit: &Habit| match usual_log_days.is_finite() {
        true => shrunk(habit.log_days, habit.timed, usual_log_days).exp() as f32,
        false => 0.0,
    };
    Ok(fitted(Repurchase {
        settings: setup.params()?,
        factors: habits.iter().zip(&popular).map(factor).collect(),
        intervals: habits.iter().map(interval).collect(),
        fill: popular.iter().map(|share| params.prior * share).collect(),
    }))
}

fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    let by_item = |name: &str| {
        let values: Vec<f32> = reader.vector(name)?;
        reader.check(values.len() == history.items(), name).map(|()| values)
    };
    Ok(Arc::new(Repurchase {
        settings: reader.meta("repurchase")?,
        factors: by_item("itemWeights")?,
        intervals: by_item("intervals")?,
        fill: by_item("fill")?,
    }))
}

impl Recommender for Repurchase {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        let Settings { fading, due_weight } = self.settings;
        for (query, out) in queries.iter().zip(out.chunks_mut(self.fill.len())) {
            out.copy_from_slice(&self.fill);
            let newest = query.ages.last().copied().unwrap_or(0.0);
            let mut own = vec![(0.0, 0.0); query.items.len()];
            purchases(query, |at, place| {
                let age = query.ages[place];
                own[at] = (own[at].0 + fading.weight(age - newest, query.later_visits[place]), age);
            });
            fading.weigh_kinds(query, own.iter_mut().map(|(count, _)| count));
            for (item, (count, elapsed)) in query.items.iter().map(|&item| item as usize).zip(own) {
                // due = 1 − 2^(−elapsed ⁄ interval): the chance that the last one is used up.
                let due = match self.intervals[item] {
                    days if days > 0.0 => 1.0 - (-HEAD_START - elapsed / days).exp2(),
                    _ => 1.0,
                };
                out[item] += count * self.factors[item] * due.powf(due_weight);
            }
            drop_zeros(out);
        }
    }

    fn gains_from_batches(&self) -> bool {
        false
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.meta("repurchase", self.settings);
        writer.vector("itemWeights", &self.factors);
        writer.vector("intervals", &self.intervals);
        writer.vector("fill", &self.fill);
    }

    fn ordered(&self) -> bool {
        true
    }
}
