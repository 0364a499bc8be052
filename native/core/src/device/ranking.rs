//! Top-k lists from a device, for every model whose scores are a matrix product.

use super::network::{Batch, Network};
use crate::math::{Csr, Matrix};
use crate::training::Query;

/// The scores of some queries, before they are multiplied out.
pub enum Product<'a> {
    /// `queries·itemsᵀ`. A score below half of `ABSENT` is never chosen.
    Vectors { queries: Matrix, items: &'a Matrix },
    /// Likewise, each query being the network's output at the end of a sequence, and then a 1.
    Sequences { network: &'a Network, batch: Batch, items: &'a Matrix },
    /// `queries·weights`, where `weights` is square.
    Dense { queries: Csr, weights: &'a [f32] },
    /// `queries·weights`. A score of zero is never chosen.
    Sparse { queries: Csr, weights: &'a Csr },
}

/// Which items a list may hold, and how many.
#[derive(Clone, Copy)]
pub struct Cut<'a> {
    pub items: usize,
    pub k: usize,
    pub include_seen: bool,
    pub barred: &'a [u32],
}

impl<'a> Cut<'a> {
    /// Whether the query itself leaves room for this item. `barred` plays no part.
    #[inline]
    pub fn admits(self, query: &Query, item: u32) -> bool {
        let lacks = |items: &[u32]| items.binary_search(&item).is_err();
        (self.include_seen || lacks(query.items)) && lacks(query.refused)
    }

    pub fn ruled_out(self, query: &Query<'a>) -> impl Iterator<Item = u32> + use<'a> {
        let seen = if self.include_seen { &[] } else { query.items };
        seen.iter().chain(query.refused).chain(self.barred).copied()
    }
}

/// Items with their scores, best first.
pub type Ranked = Vec<(u32, f32)>;
