//! Tunery's computations, free of Node: event tables, recommenders, miners, splits and metrics.

pub mod algorithm;
pub mod catalogue;
pub mod container;
pub mod device;
pub mod error;
pub mod evaluation;
pub mod events;
pub mod ingest;
pub mod learning;
pub mod math;
pub mod mining;
pub mod model;
pub mod recommenders;
pub mod strings;
pub mod task;
#[cfg(test)]
mod testing;
pub mod training;
pub mod vectors;

pub use error::{Code, Error, Result};
pub use task::Task;
