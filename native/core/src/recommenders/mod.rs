//! The recommenders, each of which keeps the contract in `algorithm`.

pub mod als;
pub mod bpr;
pub mod composite;
pub mod content;
pub mod encoded;
pub mod fm;
pub mod fpmc;
pub mod graph_filter;
pub mod graph_walk;
pub mod item2vec;
pub mod lightgcn;
pub mod nmf;
pub mod repurchase;
pub mod session_knn;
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
use crate::math::Csr;
use crate::math::touched::Touched;

/// Marks items that nothing in the query points to, so that lists are not padded with them.
pub fn drop_zeros(scores: &mut [f32]) {
    scores.iter_mut().for_each(|s| *s += if *s == 0.0 { f32::NEG_INFINITY } else { 0.0 });
}

/// Adds up these rows, unless they hold so many entries that a pass over every item is faster.
pub fn shortlist_rows(matrix: &Csr, rows: (&[u32], &[f32]), out: &mut Touched) -> bool {
    /// An entry costs about this many times as much here as an item does in a dense row.
    const SLOWER: usize = 12;
    let entries: usize = rows.0.iter().map(|&row| matrix.span(row as usize).len()).sum();
    let few = entries * SLOWER < matrix.cols();
    for (&row, &weight) in rows.0.iter().zip(rows.1).filter(|_| few) {
        out.add_row(matrix, row as usize, weight);
    }
    few
}

/// The query's items that add most to a score, given what each adds.
pub fn strongest(contributions: impl Iterator<Item = (u32, f32)>) -> Option<Reason> {
    let mut all: Vec<_> = contributions.filter(|(_, added)| *added > 0.0).collect();
    all.sort_by(|a, b| b.1.total_cmp(&a.1));
    let items: Vec<u32> = all.iter().take(3).map(|entry| entry.0).collect();
    (!items.is_empty()).then_some(Reason { kind: ReasonKind::Similar, items, measures: vec![] })
}
