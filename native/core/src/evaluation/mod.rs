//! Splits, metrics, and runs that train and score a setting on a fold.

mod align;
pub mod filter;
mod fold;
mod metrics;
mod pointwise;
mod ranking;
pub mod resampling;
mod run;
mod splits;
mod stored;

pub use fold::{Counts, Fold};
pub use metrics::{Kind, Metric, Tally};
pub use run::{Run, Score};
pub use splits::Split;

#[cfg(test)]
mod tests;
