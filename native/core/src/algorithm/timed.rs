//! Time, for every algorithm: old events fade, a user's latest count for more, and a trend lifts
//! an item. Kinds of events are weighed along with it.
//! Algorithms see only the effects: weighted or thinned training data, and weighted queries.

use std::any::Any;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Algorithm, HeldOut, HeldVectors, Reason, Recommender, Saved, Setup, Trainer, Vectors};
use crate::container::Writer;
use crate::device::Product;
use crate::math::Matrix;
use crate::math::touched::Touched;
use crate::strings::Strings;
use crate::training::{Fading, Lift, Query};
use crate::{Result, Task};

/// The parameter `timing`, which is absent when time plays no part.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Timing {
    #[serde(flatten)]
    fading: Fading,
    trend: f32,
    trend_days: Option<f32>,
    /// The algorithm draws or counts events and cannot weigh them.
    samples: bool,
    /// It learns a row for each user, so a known user's query is settled in training.
    learns_users: bool,
    /// Its scores are logarithms of odds.
    logits: bool,
}

impl Timing {
    fn in_training(&self) -> Fading {
        if self.learns_users { self.fading } else { Fading { recency: 0.0, ..self.fading } }
    }
}

/// A model under its time settings.
pub struct Timed {
    pub model: Arc<dyn Recommender>,
    pub lift: Option<Arc<Lift>>,
    timing: Timing,
}

struct TimedTrainer {
    trainer: Box<dyn Trainer>,
    lift: Option<Arc<Lift>>,
    timing: Timing,
}

impl Algorithm {
    /// Prepares a fit, under the time settings among its parameters.
    pub fn trainer(&self, setup: Setup) -> Result<Box<dyn Trainer>> {
        let Some(params) = setup.params.get("timing") else { return (self.start)(setup) };
        let timing: Timing = Setup { params, ..setup }.params()?;
        let (whole, fading) = (setup.data, timing.in_training());
        whole.sequences()?;
        let data = match timing.samples {
            _ if fading.is_off() => whole.clone(),
            true => Arc::new(whole.thinned(fading, timing.learns_users, setup.seed)?),
            false => Arc::new(whole.faded(fading)),
        };
        let half_lives = (timing.trend_days, fading.half_life_days);
        let lift = (timing.trend > 0.0)
            .then(|| Arc::new(Lift::new(&whole.history, timing.trend, half_lives, timing.logits)));
        let trainer = (self.start)(Setup { data: &data, ..setup })?;
        Ok(Box::new(TimedTrainer { trainer, lift, timing }))
    }

    /// Reads a model with its time settings.
    pub fn open(
        &self,
        saved @ Saved { reader, history, .. }: Saved,
    ) -> Result<Arc<dyn Recommender>> {
        let Some(timing) = reader.meta::<Option<Timing>>("timing")? else {
            return (self.load)(saved);
        };
        let dated =
            history.sequences.get().is_some_and(|all| all.ages.len() == all.items.entries());
        let Fading { half_life_days, recency, .. } = timing.fading;
        reader
            .check(dated && recency >= 0.0 && half_life_days.is_none_or(|h| h > 0.0), "timing")?;
        let lift = reader.optional::<f32>("lift")?;
        let sound =
            |all: &Vec<f32>| all.len() == history.items() && all.iter().all(|x| x.is_finite());
        reader.check(lift.iter().all(sound), "lift")?;
        // Only a model that keeps users' weighted rows needs their weights again.
        let weighs_users = timing.learns_users && !timing.samples && !timing.fading.is_off();
        let faded = weighs_users.then(|| Arc::new(history.faded(timing.fading)));
        let model = (self.load)(Saved { history: faded.as_ref().unwrap_or(history), ..saved })?;
        let lift = lift.map(|by_item| Arc::new(Lift { by_item, adds: timing.logits }));
        Ok(Arc::new(Timed { model, lift, timing }))
    }
}

impl Trainer for TimedTrainer {
    fn step(&mut self, task: &Task) -> Result<()> {
        self.trainer.step(task)
    }

    fn model(&self, task: &Task) -> Result<Arc<dyn Recommender>> {
        let model = self.trainer.model(task)?;
        Ok(Arc::new(Timed { model, lift: self.lift.clone(), timing: self.timing }))
    }
}

impl Timed {
    pub fn of(model: &dyn Recommender) -> Option<&Self> {
        (model as &dyn Any).downcast_ref()
    }

    /// As in `Query::weights`.
    pub fn weights(&self, query: &Query) -> Vec<f32> {
        let Timing { fading, learns_users, .. } = self.timing;
        let settled = fading.is_off() || (learns_users && query.user.is_some());
        if settled { vec![] } else { fading.of_query(query) }
    }

    fn weighted<T>(&self, queries: &[Query], ask: impl FnOnce(&[Query]) -> T) -> T {
        let weights: Vec<_> = queries.iter().map(|query| self.weights(query)).collect();
        let weighted =
            queries.iter().zip(&weights).map(|(query, weights)| Query { weights, ..*query });
        ask(&weighted.collect::<Vec<_>>())
    }
}

impl Recommender for Timed {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        self.weighted(queries, |queries| self.model.score(queries, out));
        self.lift.iter().for_each(|lift| lift.apply(out));
    }

    fn shortlist(&self, query: &Query, open: &dyn Fn(u32) -> bool, out: &mut Touched) -> bool {
        // A lift reorders the items, so the model must give all that it has.
        let wanted = if self.lift.is_some() { usize::MAX } else { query.wanted };
        let listed = self.lift.as_ref().is_none_or(|lift| !lift.adds)
            && self.weighted(&[Query { wanted, ..*query }], |q| {
                self.model.shortlist(&q[0], open, out)
            });
        for lift in self.lift.iter().filter(|_| listed) {
            out.entries.iter_mut().for_each(|(item, score)| *score *= lift.by_item[*item as usize]);
        }
        listed
    }

    fn gains_from_batches(&self) -> bool {
        self.model.gains_from_batches()
    }

    /// Without the lift, which the device applies to the product.
    fn product(&self, queries: &[Query]) -> Option<Product<'_>> {
        self.weighted(queries, |queries| self.model.product(queries))
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.model.save(writer);
        writer.meta("timing", self.timing);
        self.lift.iter().for_each(|lift| writer.vector("lift", &lift.by_item));
    }

    /// Likeness does not follow trends.
    fn similar(&self, item: u32, out: &mut [f32]) {
        self.model.similar(item, out);
    }

    fn barred(&self) -> &[u32] {
        self.model.barred()
    }

    fn ordered(&self) -> bool {
        true
    }

    fn reason(&self, query: &Query, item: u32) -> Option<Reason> {
        self.weighted(&[*query], |queries| self.model.reason(&queries[0], item))
    }

    fn predict(&self, query: &Query, item: Option<u32>) -> Option<f32> {
        self.model.predict(query, item)
    }

    fn context(&self) -> &[(String, Arc<Strings>)] {
        self.model.context()
    }

    fn vectors(&self, users: &[Query]) -> Option<Vectors> {
        let Vectors { users, items } = self.weighted(users, |users| self.model.vectors(users))?;
        Some(match self.lift.as_deref() {
            None => Vectors { users, items },
            Some(Lift { by_item, adds: true }) => Vectors {
                users: users.widened(|_| [1.0]),
                items: items.widened(|item| [by_item[item]]),
            },
            Some(Lift { by_item, adds: false }) => {
                let lifted = |item: usize, j: usize| by_item[item] * items.row(item)[j];
                Vectors { users, items: Matrix::from_fn(items.rows(), items.cols(), lifted) }
            }
        })
    }

    fn held_vectors(&self) -> Option<HeldVectors<'_>> {
        self.model.held_vectors().filter(|_| self.lift.is_none())
    }

    fn appraise(&self, held_out: &dyn HeldOut) -> Vec<(&'static str, f64)> {
        self.model.appraise(held_out)
    }
}
