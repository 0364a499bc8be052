//! The recommenders, each of which keeps the contract in `algorithm`.

pub mod als;
pub mod bpr;
pub mod composite;
pub mod content;
pub mod encoded;
pub mod fm;
pub mod fpmc;
pub mod graph_walk;
pub mod item2vec;
pub mod lightgcn;
pub mod nmf;
pub mod repurchase;
pub mod svd;
pub mod tifu_knn;
pub mod transformer;

pub mod ease;
pub mod factors;
pub mod item_item;
pub mod knn;
pub mod popularity;
pub mod products;

use crate::algorithm::{Reason, ReasonKind};

/// Marks items that nothing in the query points to, so that lists are not padded with them.
pub fn drop_zeros(scores: &mut [f32]) {
    scores.iter_mut().for_each(|s| *s += if *s == 0.0 { f32::NEG_INFINITY } else { 0.0 });
}

/// The query's items that add most to a score, given what each adds.
pub fn strongest(contributions: impl Iterator<Item = (u32, f32)>) -> Option<Reason> {
    let mut all: Vec<_> = contributions.filter(|(_, added)| *added > 0.0).collect();
    all.sort_by(|a, b| b.1.total_cmp(&a.1));
    let items: Vec<u32> = all.iter().take(3).map(|entry| entry.0).collect();
    (!items.is_empty()).then_some(Reason { kind: ReasonKind::Similar, items, measures: vec![] })
}
