//! One setting on one fold, trained a checkpoint at a time.

use std::sync::Arc;
use std::time::Instant;

use serde_json::Value;

use super::stored::Translated;
use super::{Fold, Metric, Tally, pointwise, ranking};
use crate::Result;
use crate::algorithm::{Algorithm, Recommender, Setup, Trainer, advance, fitted};
use crate::catalogue::algorithm;
use crate::device::DeviceTask;
use crate::model::Model;

pub struct Run {
    pub fold: Arc<Fold>,
    algorithm: &'static Algorithm,
    params: Value,
    seed: u64,
    /// The trainer, and how many iterations it has done.
    state: Option<(Box<dyn Trainer>, usize)>,
}

pub struct Score {
    pub tallies: Vec<Tally>,
    /// See `Recommender::appraise`.
    pub figures: Vec<(&'static str, f64)>,
    pub fit_seconds: f64,
    pub score_seconds: f64,
}

impl Run {
    /// A run that scores a model as it is.
    pub fn of_model(fold: Arc<Fold>, model: &Arc<Model>) -> Result<Self> {
        let state = Some((fitted(Translated::new(model.clone(), &fold)?), 0));
        Ok(Self { state, ..Self::new(fold, &model.algorithm, Value::Null, 0)? })
    }

    pub fn new(fold: Arc<Fold>, name: &str, params: Value, seed: u64) -> Result<Self> {
        Ok(Self { fold, algorithm: algorithm(name)?, params, seed, state: None })
    }

    /// Trains to `steps` iterations in all, and measures. Going back starts again, as does the
    /// call after a failed one, which may have stopped in the middle of an iteration.
    pub fn score(
        &mut self,
        steps: Option<usize>,
        metrics: &[Metric],
        task: &DeviceTask,
    ) -> Result<Score> {
        let (fold, start) = (&*self.fold, Instant::now());
        let setup = Setup {
            data: &fold.train,
            params: &self.params,
            seed: self.seed,
            task,
            algorithms: algorithm,
        };
        let steps = steps.unwrap_or(setup.iterations());
        let (mut trainer, done) = match self.state.take().filter(|state| state.1 <= steps) {
            Some(state) => state,
            None => (self.algorithm.trainer(setup)?, 0),
        };
        advance(&mut *trainer, done..steps, task)?;
        let model = trainer.model(task)?;
        self.state = Some((trainer, steps));
        let fit_seconds = start.elapsed().as_secs_f64();

        let tallies = measure(fold, &fold.asked(&model), metrics, task)?;
        Ok(Score {
            tallies,
            figures: model.appraise(fold),
            fit_seconds,
            score_seconds: start.elapsed().as_secs_f64() - fit_seconds,
        })
    }
}

/// A tally for each metric, in order.
fn measure(
    fold: &Fold,
    model: &Arc<dyn Recommender>,
    metrics: &[Metric],
    task: &DeviceTask,
) -> Result<Vec<Tally>> {
    if model.ordered() {
        fold.prepare_sequences();
    }
    let of_lists: Vec<Metric> = metrics.iter().copied().filter(Metric::ranks).collect();
    let mut ranked = ranking::measure(fold, model, &of_lists, task)?.into_iter();
    let tally = |metric: &Metric| match metric.ranks().then(|| ranked.next()).flatten() {
        Some(tally) => Ok(tally),
        None => pointwise::measure(fold, &**model, *metric, task),
    };
    metrics.iter().map(tally).collect()
}
