//! Tunery's computations, free of Node: event tables, recommenders, miners, splits and metrics.

pub mod container;
pub mod error;
pub mod events;
pub mod ingest;
pub mod strings;
pub mod task;

pub use error::{Code, Error, Result};
pub use task::Task;
