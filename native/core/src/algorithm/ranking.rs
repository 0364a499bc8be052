//! Scoring many queries: in blocks on the CPU, or on a device.

use std::sync::Arc;

use super::Recommender;
use crate::Result;
use crate::device::{Cut, DeviceTask, Owner, Ranked};
use crate::training::Query;

/// How many queries to score at once: enough to reuse the model while it is in cache, within 16 MB.
pub fn block_size(queries: usize, items: usize) -> usize {
    ((4 << 20) / items.max(1)).min(queries.div_ceil(8).clamp(32, 256)).max(1)
}

/// A list for each of `count` queries, or `None` if that is left to the CPU.
pub fn rank_on_device<'q>(
    model: &Arc<dyn Recommender>,
    (count, query): (usize, &dyn Fn(usize) -> Query<'q>),
    cut: Cut,
    task: &DeviceTask,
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
