//! Top-k lists from a device, for every model whose scores are a matrix product.

use std::sync::Arc;

use super::Owner;
use crate::math::{Csr, Matrix};
use crate::recommenders::transformer::network::{Batch, Network};
use crate::recommenders::{Query, Recommender};
use crate::{Result, Task};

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
    pub fn ruled_out(self, query: &Query<'a>) -> impl Iterator<Item = u32> + use<'a> {
        let seen = if self.include_seen { &[] } else { query.items };
        seen.iter().chain(self.barred).copied()
    }
}

/// Items with their scores, best first.
pub type Ranked = Vec<(u32, f32)>;

/// A list for each of `count` queries, or `None` if that is left to the CPU.
pub fn rank<'q>(
    model: &Arc<dyn Recommender>,
    (count, query): (usize, &dyn Fn(usize) -> Query<'q>),
    cut: Cut,
    task: &Task,
) -> Result<Option<Vec<Ranked>>> {
    if model.product(&[]).is_none() {
        return Ok(None);
    }
    let owner: Owner = model.clone();
    task.on_device(|device| {
        let (mut lists, size) = (Vec::with_capacity(count), device.block_size(cut.items));
        for first in (0..count).step_by(size) {
            task.check()?;
            let queries: Vec<_> = (first..count.min(first + size)).map(query).collect();
            let Some(product) = model.product(&queries) else { return Ok(None) };
            lists.extend(device.rank(&owner, product, &queries, cut)?);
        }
        Ok(Some(lists))
    })
    .map(Option::flatten)
}
