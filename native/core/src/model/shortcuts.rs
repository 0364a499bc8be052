//! Lists that are made without scoring every item: from a sparse model's own few, or by pruning.

use std::cell::RefCell;

use super::{Entry, Filter, Model};
use crate::algorithm::{Lister, Recommender, Timed};
use crate::device::{Cut, Product, Ranked};
use crate::math::Matrix;
use crate::math::simd::inner;
use crate::math::touched::keep_best;
use crate::recommenders::encoded::ABSENT;
use crate::training::Query;
use crate::vectors::{Shelves, Table};

/// Fewer floats than this are scanned whole in less time than pruning takes to set up.
const FEWEST_FLOATS: usize = 1 << 19;
/// A pruned product costs about as much as this many in a plain scan, alone and in a batch.
const SLOWER_ALONE: usize = 4;
const SLOWER_IN_BATCH: usize = 24;

thread_local! {
    static LISTER: RefCell<Lister> = RefCell::default();
}

/// The items' vectors and the queries', if the model's scores are their dot products.
pub fn table_of<'a>(model: &'a dyn Recommender, queries: &[Query]) -> Option<(Table<'a>, Matrix)> {
    let Product::Vectors { queries, items } = model.product(queries)? else { return None };
    let lift = Timed::of(model).and_then(|timed| timed.lift.as_deref());
    let (lifts, adds) = (lift.map(|lift| &lift.by_item[..]), lift.is_some_and(|lift| lift.adds));
    Some((Table { vectors: items, lifts, adds }, queries))
}

/// A filter's lists of IDs, as ascending codes.
pub struct Listed {
    allowed: Option<Vec<u32>>,
    blocked: Vec<u32>,
}

impl Model {
    pub(super) fn listed(&self, filter: &Filter) -> Listed {
        let codes = |ids: &[String], more: &[u32]| {
            let mut codes: Vec<u32> = ids.iter().filter_map(|id| self.items.find(id)).collect();
            codes.extend(more);
            codes.sort_unstable();
            codes.dedup();
            codes
        };
        let allowed = filter.allow.as_deref().map(|ids| codes(ids, &[]));
        Listed { allowed, blocked: codes(&filter.block, self.recommender.barred()) }
    }

    fn is_worth_pruning(&self) -> bool {
        let large = |(table, _): (Table, _)| table.vectors.values().len() >= FEWEST_FLOATS;
        self.index.is_some() || table_of(&*self.recommender, &[]).is_some_and(large)
    }

    /// A page of the list, or `None` if every item has to be scored for it. A batch is always exact.
    pub(super) fn short_page(
        &self,
        query: &Query,
        (filter, listed): (&Filter, &Listed),
        in_batch: bool,
    ) -> Option<Vec<Entry>> {
        if filter.new_items().is_some_and(|new| !new.ids.is_empty()) {
            return None;
        }
        let (model, items, selection) = (&*self.recommender, self.items.len(), &filter.selection);
        let open = |item: u32| {
            selection.as_ref().is_none_or(|selection| selection.passes(item as usize))
                && listed.blocked.binary_search(&item).is_err()
                && listed.allowed.as_ref().is_none_or(|all| all.binary_search(&item).is_ok())
        };
        let vectors = self.is_worth_pruning().then(|| table_of(model, &[*query])).flatten();
        let best = |k: usize| -> Option<Ranked> {
            let cut = Cut { items, k, include_seen: filter.include_seen, barred: &[] };
            let Some((table, vector)) = &vectors else {
                return LISTER
                    .with_borrow_mut(|lister| lister.short(model, query, cut, &open).cloned());
            };
            let (vector, open) = (vector.row(0), |item| open(item) && cut.admits(query, item));
            let mut list = vec![];
            if let Some(allowed) = &listed.allowed {
                let score = |&item: &u32| {
                    (item, table.lifted(item, inner(vector, table.vectors.row(item as usize))))
                };
                list.extend(allowed.iter().filter(|&&item| open(item)).map(score));
                keep_best(&mut list, k);
            } else {
                let shelves = match self.index.as_deref().filter(|_| !in_batch) {
                    Some(index) => &index.shelves,
                    None => self.by_length.get_or_init(|| Shelves::exact(*table)),
                };
                let most = items / if in_batch { SLOWER_IN_BATCH } else { SLOWER_ALONE };
                list = shelves.search(*table, vector, (k, most), &open)?.0;
            }
            list.iter().all(|entry| entry.1 > ABSENT / 2.0).then_some(list)
        };
        let entries = |list: Ranked| -> Vec<Entry> {
            list.into_iter().map(|(code, score)| Entry { code, score, reason: None }).collect()
        };
        let mut list = match selection {
            None => entries(best(filter.depth())?),
            Some(selection) => {
                // A list that falls short is filled with popular items, which takes all the scores.
                let mut full = true;
                let list = selection.arrange(filter.depth(), |length| {
                    let list = best(length).filter(|list| list.len() == length);
                    full = list.is_some();
                    entries(list.unwrap_or_default())
                });
                full.then_some(list)?
            }
        };
        list.drain(..filter.offset.min(list.len()));
        Some(list)
    }
}
