//! LCM (Uno, Kiyomi and Arimura 2004): prefix-preserving closure extension, occurrence delivery
//! and database reduction. It reaches each closed itemset once and stores none to compare with.

use super::Kind;
use super::emitter::Emitter;
use crate::Result;
use crate::mining::baskets::Ranked;
use crate::mining::lists::{Lists, Tally};

/// The baskets that hold the current closed itemset. Those alike in their candidates are merged.
#[derive(Default)]
struct Database {
    /// The code and count of each item. The first `candidates` of them may extend the itemset.
    items: Vec<(u32, u32)>,
    candidates: usize,
    rows: Lists,
    weights: Vec<u32>,
    /// Each row's other items, with how many of its baskets hold them. They only test closure.
    others: Lists<(u32, u32)>,
}

impl Database {
    fn search(&self, out: &mut Emitter, tally: &mut Tally) -> Result<()> {
        let holders = self.rows.inverted(self.candidates);
        let fresh = || Tally::new(self.items.len());
        out.branches(self.candidates, (tally, fresh), |out, tally, item| {
            out.with(self.items[item].0, |out| {
                self.extend(item as u32, holders.get(item), out, tally)
            })
        })
    }

    /// Visits the items of a row that matter when `item` is added, each with its weight.
    #[inline]
    fn entries(&self, row: u32, item: u32, kind: Kind, mut visit: impl FnMut(u32, u32)) {
        let weight = self.weights[row as usize];
        let candidates = self.rows.get(row as usize).iter().copied();
        if kind == Kind::All {
            return candidates.take_while(|&other| other < item).for_each(|i| visit(i, weight));
        }
        candidates.filter(|&other| other != item).for_each(|other| visit(other, weight));
        self.others.get(row as usize).iter().for_each(|&(other, weight)| visit(other, weight));
    }

    fn extend(&self, item: u32, rows: &[u32], out: &mut Emitter, tally: &mut Tally) -> Result<()> {
        let (settings, count) = (out.settings, self.items[item as usize].1);
        for &row in rows {
            self.entries(row, item, settings.kind, |other, weight| tally.add(other, weight));
        }
        out.sink.tick(rows.len() + tally.touched.len())?;
        let mut found = tally.take(settings.min_count);
        if found.iter().any(|&(other, both)| other > item && both == count) {
            // The closure changes the prefix, so another branch reaches it.
            return Ok(());
        }
        out.split_perfect(&mut found, count, &self.items);
        let length = out.closure_length();
        let wanted = (settings.min_length..=settings.max_length).contains(&length)
            && (settings.kind == Kind::Closed || found.is_empty());
        if settings.kind == Kind::All || wanted {
            out.report(count)?;
        }
        let candidates = found.partition_point(|&(other, _)| other < item);
        let full = if settings.kind == Kind::All {
            out.room() == 0
        } else {
            length >= settings.max_length
        };
        if candidates == 0 || full {
            return Ok(());
        }
        self.reduced(item, rows, (&found, candidates), settings.kind, tally).search(out, tally)
    }

    fn reduced(
        &self,
        item: u32,
        rows: &[u32],
        (found, candidates): (&[(u32, u32)], usize),
        kind: Kind,
        tally: &mut Tally,
    ) -> Self {
        let (mut fronts, mut backs) = (Lists::default(), Lists::default());
        tally.numbering(found, |numbers| {
            for &row in rows {
                self.entries(row, item, kind, |other, weight| {
                    match numbers[other as usize].checked_sub(1) {
                        Some(number) if other < item => fronts.values.push(number),
                        Some(number) => backs.values.push((number, weight)),
                        None => {}
                    }
                });
                fronts.end_list();
                backs.end_list();
            }
        });
        let items = found.iter().map(|&(other, n)| (self.items[other as usize].0, n)).collect();
        let mut reduced = Self { items, candidates, ..Self::default() };
        let front = |&at: &u32| fronts.get(at as usize);
        let order = fronts.sorted_order();
        for alike in order.chunk_by(|a, b| front(a) == front(b)) {
            if front(&alike[0]).is_empty() {
                continue;
            }
            let weight = alike.iter().map(|&at| self.weights[rows[at as usize] as usize]).sum();
            reduced.rows.push(front(&alike[0]).iter().copied());
            reduced.weights.push(weight);
            for &at in alike {
                backs.get(at as usize).iter().for_each(|&(other, n)| tally.add(other, n));
            }
            // An item that some basket of the row lacks cannot be in a closure; but it can still
            // show that an itemset is not maximal.
            let least = if kind == Kind::Closed { weight } else { 1 };
            let Tally { touched, counts } = tally;
            let sums = touched.drain(..).map(|i| (i, std::mem::take(&mut counts[i as usize])));
            reduced.others.push(sums.filter(|&(_, sum)| sum >= least));
        }
        reduced
    }
}

pub fn mine(baskets: &Ranked, out: &mut Emitter) -> Result<()> {
    let (items, rows) = (baskets.items.clone(), baskets.lists.clone());
    let (weights, others) = (vec![1; rows.len()], Lists::grouped(rows.len(), std::iter::empty()));
    Database { candidates: items.len(), items, rows, weights, others }
        .search(out, &mut Tally::new(0))
}
