//! The one order of results, whatever the algorithm and the number of threads.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::{Findings, Header, Part};
use crate::mining::patterns::{Block, NEXT, Patterns, Stats, length};
use crate::mining::rules::measures::Measure;
use crate::{Result, Task};

/// Results are sorted in runs of about this many, with a look at the cancel flag between runs.
const RUN: usize = 1 << 18;

/// An integer that orders as the number does, with NaN lowest.
pub fn sortable(number: f64) -> u64 {
    let bits = (number + 0.0).to_bits();
    if number.is_nan() {
        0
    } else if bits >> 63 == 1 {
        !bits
    } else {
        bits | 1 << 63
    }
}

/// Whole numbers by value, then other names by their characters.
pub fn natural_order(a: &str, b: &str) -> Ordering {
    let width = |name: &str| name.bytes().all(|byte| byte.is_ascii_digit()).then_some(name.len());
    (width(a).unwrap_or(usize::MAX), a).cmp(&(width(b).unwrap_or(usize::MAX), b))
}

impl Header {
    /// Lower comes first.
    fn rank(&self, items: &[u32], stats: &Stats, total: u32) -> u64 {
        let length = length(items);
        let value = self.sort_by.of(stats, length, total.into());
        let best = if self.sort_by == Measure::PValue { -value } else { value };
        !sortable(best - self.epsilon * (length as f64 - 2.0))
    }
}

#[derive(Clone, Copy)]
struct Key {
    /// The rank; the count and length; the first items. Most comparisons end here.
    head: [u64; 3],
    block: u32,
    at: u32,
}

/// Quicksort's partitions on top, so that a long sort can be cancelled.
fn sort(
    keys: &mut [Key],
    compare: &(impl Fn(&Key, &Key) -> Ordering + Sync),
    task: &Task,
) -> Result<()> {
    task.check()?;
    if keys.len() <= RUN {
        keys.sort_unstable_by(compare);
        return Ok(());
    }
    let (low, _, high) = keys.select_nth_unstable_by(keys.len() / 2, compare);
    let (low, high) = rayon::join(|| sort(low, compare, task), || sort(high, compare, task));
    low.and(high)
}

impl Findings {
    fn first_of(&self, part: &Part, limit: usize, task: &Task) -> Result<Patterns> {
        let rank = |(items, stats): (&[u32], Stats)| self.header.rank(items, &stats, part.total);
        let mut worst = u64::MAX;
        if limit < part.patterns.len() {
            let mut ranks: Vec<u64> = part.patterns.iter().map(rank).collect();
            worst = *ranks.select_nth_unstable(limit - 1).1;
        }
        let tidy = |block: &Block| {
            let (mut tidied, mut items) = (Block::default(), vec![]);
            for (found, stats) in
                block.iter().filter(|&found| worst == u64::MAX || rank(found) <= worst)
            {
                found.clone_into(&mut items);
                items.split_mut(|&item| item >= NEXT).for_each(<[u32]>::sort_unstable);
                tidied.push(&items, stats);
            }
            task.check().map(|()| tidied)
        };
        let blocks: Vec<Block> =
            part.patterns.blocks.par_iter().map(tidy).collect::<Result<_>>()?;

        let bits = (self.names.len() as u64 + 2).ilog2() + 1;
        let key = |block: u32, at: u32| {
            let (items, stats) = blocks[block as usize].get(at as usize);
            let first = items.iter().take(64 / bits as usize);
            // Separators keep their order, above every item.
            let packed =
                first.fold(0, |all, &item| all << bits | u64::from(item) & ((1 << bits) - 1));
            let padded = packed << (bits * (64 / bits).saturating_sub(items.len() as u32));
            let size = u64::from(!stats.count) << 32 | length(items) as u64;
            Key { head: [rank((items, stats)), size, padded], block, at }
        };
        let mut keys = Vec::with_capacity(blocks.iter().map(Block::len).sum());
        for (block, all) in (0..).zip(&blocks) {
            task.check()?;
            keys.extend((0..all.len() as u32).map(|at| key(block, at)));
        }
        let get = |key: &Key| blocks[key.block as usize].get(key.at as usize);
        sort(&mut keys, &|a, b| a.head.cmp(&b.head).then_with(|| get(a).0.cmp(get(b).0)), task)?;
        keys.truncate(limit);
        let gather = |keys: &[Key]| {
            let mut block = Block::default();
            keys.iter().map(get).for_each(|(items, stats)| block.push(items, stats));
            task.check().map(|()| block)
        };
        Ok(Patterns { blocks: keys.par_chunks(1 << 14).map(gather).collect::<Result<_>>()? })
    }

    /// The first `limit` results, group after group, each set's items ascending by code.
    pub fn ordered(&self, mut limit: usize, task: &Task) -> Result<Self> {
        self.map(|part| {
            let first =
                if limit == 0 { Patterns::default() } else { self.first_of(part, limit, task)? };
            limit -= first.len();
            Ok(first)
        })
    }
}
