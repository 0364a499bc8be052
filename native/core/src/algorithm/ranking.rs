//! Scoring many queries: in blocks on the CPU, or on a device.

use std::sync::Arc;

use super::{Recommender, Timed};
use crate::Result;
use crate::device::{Cut, DeviceTask, Owner, Ranked};
use crate::math::top_k::TopK;
use crate::math::touched::{Touched, keep_best};
use crate::training::Query;

/// How many queries to score at once: enough to reuse the model while it is in cache, within 16 MB.
pub fn block_size(queries: usize, items: usize) -> usize {
    ((4 << 20) / items.max(1)).min(queries.div_ceil(8).clamp(32, 256)).max(1)
}

/// Calls `each` with the place and the scores of every query, in order. `buffer` is kept between calls.
pub fn score_each(
    model: &dyn Recommender,
    (queries, items): (&[Query], usize),
    buffer: &mut Vec<f32>,
    mut each: impl FnMut(usize, &mut [f32]),
) {
    let batch = if model.gains_from_batches() { queries.len().max(1) } else { 1 };
    buffer.resize(buffer.len().max(batch * items), 0.0);
    for (first, queries) in (0..).step_by(batch).zip(queries.chunks(batch)) {
        let scores = &mut buffer[..queries.len() * items];
        model.score(queries, scores);
        (first..).zip(scores.chunks_mut(items)).for_each(|(at, row)| each(at, row));
    }
}

/// Makes top-k lists on one thread, and keeps its memory between calls.
#[derive(Default)]
pub struct Lister {
    scores: Vec<f32>,
    top: TopK,
    touched: Touched,
    list: Ranked,
}

impl Lister {
    /// The list of a model that need not visit every item for this query. `open` tells which items
    /// a list may hold, apart from what the query itself rules out.
    pub fn short(
        &mut self,
        model: &dyn Recommender,
        query: &Query,
        cut: Cut,
        open: &dyn Fn(u32) -> bool,
    ) -> Option<&Ranked> {
        let open = |item: u32| open(item) && cut.admits(query, item);
        self.touched.reset(cut.items);
        if !model.shortlist(&Query { wanted: cut.k, ..*query }, &open, &mut self.touched) {
            return None;
        }
        self.list.clear();
        self.list
            .extend(self.touched.entries.iter().filter(|entry| entry.1 != 0.0 && open(entry.0)));
        keep_best(&mut self.list, cut.k);
        Some(&self.list)
    }

    /// Calls `each` with the place and the list of every query, in order. `cut.barred` must ascend.
    pub fn each(
        &mut self,
        model: &dyn Recommender,
        queries: &[Query],
        cut: Cut,
        mut each: impl FnMut(usize, &Ranked),
    ) {
        let batch = if model.gains_from_batches() { queries.len().max(1) } else { 1 };
        let open = |item: u32| cut.barred.binary_search(&item).is_err();
        for (first, queries) in (0..).step_by(batch).zip(queries.chunks(batch)) {
            if let [query] = queries
                && let Some(list) = self.short(model, query, cut, &open)
            {
                each(first, list);
                continue;
            }
            let Self { scores, top, list, .. } = self;
            score_each(model, (queries, cut.items), scores, |at, scores| {
                cut.ruled_out(&queries[at])
                    .for_each(|item| scores[item as usize] = f32::NEG_INFINITY);
                list.clear();
                list.extend(top.select(scores, cut.k).map(|item| (item, scores[item as usize])));
                each(first + at, list);
            });
        }
    }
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
    let lift = Timed::of(&**model).and_then(|timed| timed.lift.as_deref());
    task.on_device(|device| {
        let (mut lists, size) = (Vec::with_capacity(count), device.block_size(cut.items));
        for first in (0..count).step_by(size) {
            task.check()?;
            let queries: Vec<_> = (first..count.min(first + size)).map(query).collect();
            let Some(product) = model.product(&queries) else { return Ok(None) };
            lists.extend(device.rank(&owner, (product, lift), &queries, cut)?);
        }
        Ok(Some(lists))
    })
    .map(Option::flatten)
}
