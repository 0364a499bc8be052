//! Eclat (Zaki 2000). While the baskets under a prefix are sparse, its extensions get lists of
//! occurrences, all filled in one pass. Once they are dense, they get bitsets over those baskets.

use std::cmp::Reverse;

use super::bitsets::{self, Class};
use super::emitter::Emitter;
use crate::Result;
use crate::mining::baskets::Ranked;
use crate::mining::lists::{Lists, Tally};

const END: u32 = u32::MAX;
/// How far ahead baskets are fetched into cache.
const LOOKAHEAD: usize = 12;

struct Projection {
    /// Each basket's items from last to first, then `END`: what follows a cell may extend it.
    cells: Vec<u32>,
    /// For each item, where the rest of each of its baskets starts.
    tails: Lists,
    /// The code and count of each item.
    items: Vec<(u32, u32)>,
}

struct Scratch {
    tally: Tally,
    classes: Vec<Class>,
}

impl Scratch {
    fn new(items: usize) -> Self {
        Self { tally: Tally::new(items), classes: vec![] }
    }
}

impl Projection {
    fn new(cells: Vec<u32>, items: Vec<(u32, u32)>) -> Self {
        let pairs = cells.windows(2).zip(1..).filter(|(pair, _)| pair[0] != END && pair[1] != END);
        let tails = Lists::grouped(items.len(), pairs.map(|(pair, next)| (pair[0], next)));
        Self { cells, tails, items }
    }

    #[inline(always)]
    fn tail(&self, tails: &[u32], at: usize) -> impl Iterator<Item = u32> {
        #[cfg(target_arch = "x86_64")]
        if let Some(&ahead) = tails.get(at + LOOKAHEAD) {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            // SAFETY: a prefetch reads nothing, and SSE is part of x86-64.
            unsafe { _mm_prefetch::<_MM_HINT_T0>((&raw const self.cells[ahead as usize]).cast()) };
        }
        self.cells[tails[at] as usize..].iter().copied().take_while(|&item| item != END)
    }

    fn search(&self, out: &mut Emitter, scratch: &mut Scratch) -> Result<()> {
        let fresh = || Scratch::new(self.items.len());
        out.branches(self.items.len(), (scratch, fresh), |out, scratch, item| {
            out.with(self.items[item].0, |out| self.extend(item, out, scratch))
        })
    }

    fn extend(&self, item: usize, out: &mut Emitter, scratch: &mut Scratch) -> Result<()> {
        let (tails, count) = (self.tails.get(item), self.items[item].1);
        if out.room() == 0 || tails.len() < out.settings.min_count as usize {
            return out.report(count);
        }
        for at in 0..tails.len() {
            self.tail(tails, at).for_each(|other| scratch.tally.add(other, 1));
        }
        out.sink.tick(tails.len() + scratch.tally.touched.len())?;
        let mut found = scratch.tally.take(out.settings.min_count);
        out.split_perfect(&mut found, count, &self.items);
        out.report(count)?;
        let coded = |&(other, count): &(u32, u32)| (self.items[other as usize].0, count);
        if found.len() < 2 || out.room() == 1 {
            return out.report_leaves(found.iter().map(coded));
        }

        let cells: usize = found.iter().map(|found| found.1 as usize).sum();
        let words = tails.len().div_ceil(64);
        let by_bitsets = (found.len() * found.len() * (words + 2)) as f64;
        let by_lists = cells as f64 * (cells as f64 / tails.len() as f64 + 8.0) * 8.0;
        if by_bitsets < by_lists {
            found.sort_unstable_by_key(|&(other, count)| (Reverse(count), other));
            // Row 0 takes the bits of items that are not frequent, which saves a branch.
            let mut bits = vec![0u64; (found.len() + 1) * words];
            scratch.tally.numbering(&found, |numbers| {
                for at in 0..tails.len() {
                    for other in self.tail(tails, at) {
                        bits[numbers[other as usize] as usize * words + at / 64] |= 1 << (at % 64);
                    }
                }
            });
            let items: Vec<_> = found.iter().map(coded).collect();
            return bitsets::search(&items, &bits[words..], out, &mut scratch.classes);
        }
        let mut cells = Vec::with_capacity(cells + tails.len());
        scratch.tally.numbering(&found, |numbers| {
            for at in 0..tails.len() {
                let start = cells.len();
                cells.extend(
                    self.tail(tails, at).filter_map(|i| numbers[i as usize].checked_sub(1)),
                );
                if cells.len() < start + 2 { cells.truncate(start) } else { cells.push(END) }
            }
        });
        Self::new(cells, found.iter().map(coded).collect()).search(out, scratch)
    }
}

pub fn mine(baskets: &Ranked, out: &mut Emitter) -> Result<()> {
    let mut cells = Vec::with_capacity(baskets.lists.values.len() + baskets.lists.len());
    for basket in baskets.lists.iter().filter(|basket| basket.len() > 1) {
        cells.extend(basket.iter().rev());
        cells.push(END);
    }
    out.sink.budget.check()?;
    Projection::new(cells, baskets.items.clone()).search(out, &mut Scratch::new(0))
}
