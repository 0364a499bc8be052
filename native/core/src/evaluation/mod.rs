//! Splits, metrics, and runs that train and score a setting on a fold.

mod align;
mod cases;
pub mod filter;
mod fold;
mod hidden_items;
mod metrics;
mod pointwise;
mod ranking;
pub mod resampling;
mod run;
mod splits;
mod stored;
pub mod survey;
mod union;

pub use fold::{Counts, Fold};
pub use metrics::{Kind, Metric, Tally};
pub use run::{Run, Score};
pub use splits::Split;
pub use union::Union;

#[cfg(test)]
mod tests;
