//! The contract that every algorithm keeps: how it is fitted, loaded and asked for scores.

mod ranking;
mod recommender;
mod timed;

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::Value;

pub use ranking::{Lister, block_size, rank_on_device, score_each};
pub use recommender::{HeldOut, HeldVectors, Reason, ReasonKind, Recommender, Vectors};
pub use timed::Timed;

use crate::container::Reader;
use crate::device::DeviceTask;
use crate::training::{History, TrainingData};
use crate::{Error, Result, Task};

/// Finds an algorithm by name. It is handed down, so that a composite need not know the list.
pub type Lookup = fn(&str) -> Result<&'static Algorithm>;

/// `trainer` and `open` call its two functions with time taken care of.
pub struct Algorithm {
    pub name: &'static str,
    /// Prepares a fit. A method without iterations does all its work here and returns `fitted`.
    pub start: fn(Setup) -> Result<Box<dyn Trainer>>,
    /// Reads what `Recommender::save` wrote.
    pub load: fn(Saved) -> Result<Arc<dyn Recommender>>,
}

/// What a model is loaded from.
#[derive(Clone, Copy)]
pub struct Saved<'a> {
    pub reader: &'a Reader<'a>,
    pub history: &'a Arc<History>,
    pub algorithms: Lookup,
}

/// What a fit starts from.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub data: &'a Arc<TrainingData>,
    /// Checked and complete: the descriptor has filled in the defaults.
    pub params: &'a Value,
    pub seed: u64,
    pub task: &'a DeviceTask,
    pub algorithms: Lookup,
}

impl Setup<'_> {
    pub fn params<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(self.params).map_err(|e| Error::input(format!("Invalid parameters: {e}.")))
    }

    /// How many times to call `Trainer::step`: the `iterations` parameter, if there is one.
    pub fn iterations(&self) -> usize {
        self.params["iterations"].as_u64().unwrap_or(0) as usize
    }

    /// Runs a whole fit.
    pub fn fit(self, algorithm: &Algorithm) -> Result<Arc<dyn Recommender>> {
        let mut trainer = algorithm.trainer(self)?;
        advance(&mut *trainer, 0..self.iterations(), self.task)?;
        trainer.model(self.task)
    }
}

/// Runs these iterations, reporting each.
pub fn advance(
    trainer: &mut dyn Trainer,
    steps: std::ops::Range<usize>,
    task: &Task,
) -> Result<()> {
    for step in steps.clone() {
        task.check()?;
        trainer.step(task)?;
        task.report("fit", step + 1, steps.end);
    }
    Ok(())
}

/// A fit in progress. Taking a model must not change what later steps do.
pub trait Trainer: Send {
    /// One iteration over the data.
    fn step(&mut self, task: &Task) -> Result<()>;
    /// The model as it stands, or `diverged()` unless its weights are finite.
    fn model(&self, task: &Task) -> Result<Arc<dyn Recommender>>;
}

/// The trainer of a model that is already complete.
pub fn fitted(model: impl Recommender + 'static) -> Box<dyn Trainer> {
    Box::new(Fitted(Arc::new(model)))
}

struct Fitted(Arc<dyn Recommender>);

impl Trainer for Fitted {
    fn step(&mut self, _: &Task) -> Result<()> {
        Ok(())
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        Ok(self.0.clone())
    }
}

pub fn diverged() -> Error {
    Error::input("Training diverged. Lower the learning rate or raise the regularization.")
}
