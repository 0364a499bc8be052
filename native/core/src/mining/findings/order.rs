//! The one order of results, whatever the algorithm and the number of threads.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::{Findings, Header, Part};
use crate::mining::patterns::{Block, NEXT, Patterns, Stats, length};
use crate::mining::rules::measures::Measure;
use crate::{Result, Task};

/// The patterns in a bucket, unless that would make too many buckets.
const BUCKET: usize = 1 << 13;
const MOST_BUCKETS: usize = 1 << 11;
/// Samples per bucket, from which the bounds between buckets are chosen.
const SAMPLES: usize = 8;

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
    /// The rank by the measure, the count and the length. Lower comes first.
    fn head(&self, items: &[u32], stats: &Stats, total: u32) -> u128 {
        let length = length(items);
        let value = self.sort_by.of(stats, length, total.into());
        let best = if self.sort_by == Measure::PValue { -value } else { value };
        let rank = !sortable(best - self.epsilon * (length as f64 - 2.0));
        u128::from(rank) << 64 | u128::from(!stats.count) << 32 | length as u128
    }
}

/// A pattern's place: its rank, count and length, and then its items.
type Key<'a> = (u128, &'a [u32]);

/// `count` items from `first` on, `bits` each. Padding comes before every item, separators after.
#[inline]
fn packed(items: &[u32], bits: usize, first: usize, count: usize) -> u128 {
    let items = items.get(first..items.len().min(first + count)).unwrap_or_default();
    let code = |item: u32| u64::from(item + u32::from(item < NEXT)) & ((1 << bits) - 1);
    let packed = items.iter().fold(0, |all, &item| all << (bits & 63) | u128::from(code(item)));
    packed << (bits * (count - items.len()))
}

/// Sorts a set. A short one is placed by counting, which has no branch to mispredict.
#[inline]
fn sort_set(set: &mut [u32]) {
    const SHORT: usize = 16;
    if !(4..=SHORT).contains(&set.len()) || set.iter().any(|&item| item >= 1 << 27) {
        return set.sort_unstable();
    }
    // The position in the low bits keeps equal items apart.
    let keys: [i32; SHORT] = std::array::from_fn(|at| {
        set.get(at).map_or(i32::MAX, |&item| (item << 4) as i32 | at as i32)
    });
    let mut places = [0i32; SHORT];
    for key in &keys[..set.len()] {
        places.iter_mut().zip(keys).for_each(|(place, own)| *place += i32::from(*key < own));
    }
    (0..set.len()).for_each(|at| set[places[at] as usize] = keys[at] as u32 >> 4);
}

/// The bounds between buckets, each a head and its first items, packed.
struct Bounds {
    heads: Vec<u128>,
    openings: Vec<u128>,
}

impl Bounds {
    fn bucket_of(&self, head: u128, opening: impl FnOnce() -> u128) -> usize {
        let first = self.heads.partition_point(|&bound| bound < head);
        if self.heads.get(first) != Some(&head) {
            return first;
        }
        let (end, opening) = (self.heads.partition_point(|&bound| bound <= head), opening());
        first + self.openings[first..end].partition_point(|&bound| bound <= opening)
    }
}

/// Orders the patterns of one bucket, 96 bits of their keys at a time. Sorting plain integers is
/// several times quicker than comparing lists.
struct Sorter<'a> {
    patterns: Vec<(Key<'a>, Stats)>,
    /// The width of a packed item.
    bits: usize,
}

impl Sorter<'_> {
    /// Each of `order` ends in the 32-bit index of a pattern. They agree in the parts before `part`.
    fn sort(&self, order: &mut [u128], part: usize) {
        let (opening, count) = (64 / self.bits, 96 / self.bits);
        let first = opening + part.saturating_sub(2) * count;
        for entry in order.iter_mut() {
            let (head, items) = self.patterns[*entry as u32 as usize].0;
            let word = match part {
                0 => head >> 32,
                1 => u128::from(head as u32) << 64 | packed(items, self.bits, 0, opening),
                _ => packed(items, self.bits, first, count),
            };
            *entry = word << 32 | u128::from(*entry as u32);
        }
        order.sort_unstable();
        for run in order.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
            if run.len() > 1 && (part < 2 || run[0] >> 32 != 0) {
                self.sort(run, part + 1);
            }
        }
    }
}

impl Findings {
    /// A sample sort: patterns are dealt into buckets, each small enough to be sorted in cache.
    fn first_of(&self, part: &Part, limit: usize, task: &Task) -> Result<Patterns> {
        let head = |items: &[u32], stats: &Stats| self.header.head(items, stats, part.total);
        let (blocks, count) = (&part.patterns.blocks, part.patterns.len());
        let mut worst = u128::MAX;
        if limit < count {
            let rank = |(items, stats)| (head(items, &stats) >> 64) as u64;
            let mut ranks: Vec<u64> = part.patterns.iter().map(rank).collect();
            worst =
                u128::from(*ranks.select_nth_unstable(limit - 1).1) << 64 | u128::from(u64::MAX);
        }
        // The head of a pattern that is wanted, whose sets it leaves sorted in `items`.
        let tidy = |(found, stats): (&[u32], Stats), items: &mut Vec<u32>| {
            Some(head(found, &stats)).filter(|head| *head <= worst).inspect(|_| {
                found.clone_into(items);
                items.split_mut(|&item| item >= NEXT).for_each(sort_set);
            })
        };

        let step = BUCKET.max(count / MOST_BUCKETS) / SAMPLES;
        let spaced = blocks.iter().flat_map(|b| (0..b.len()).step_by(step).map(|at| b.get(at)));
        let bits = (self.names.len() + 2).ilog2() as usize + 1;
        let (mut items, packs) = (vec![], 128 / bits);
        let sample = |found| Some((tidy(found, &mut items)?, packed(&items, bits, 0, packs)));
        let mut samples: Vec<_> = spaced.filter_map(sample).collect();
        samples.sort_unstable();
        let (heads, openings) = samples.into_iter().step_by(SAMPLES).skip(1).unzip();
        let bounds = Bounds { heads, openings };

        let deal = |blocks: &[Block]| {
            let (mut buckets, mut items) = (vec![Block::default(); bounds.heads.len() + 1], vec![]);
            for block in blocks {
                task.check()?;
                for found in block.iter() {
                    let Some(head) = tidy(found, &mut items) else { continue };
                    let at = bounds.bucket_of(head, || packed(&items, bits, 0, packs));
                    buckets[at].push(&items, found.1);
                }
            }
            Ok(buckets)
        };
        let share = blocks.len().div_ceil(rayon::current_num_threads()).max(1);
        let mut dealt: Vec<_> = blocks.par_chunks(share).map(deal).collect::<Result<_>>()?;

        let (mut buckets, mut left) = (vec![], limit);
        for at in 0..=bounds.heads.len() {
            let pieces: Vec<Block> =
                dealt.iter_mut().map(|all| std::mem::take(&mut all[at])).collect();
            let wanted = left.min(pieces.iter().map(Block::len).sum());
            left -= wanted;
            buckets.extend((wanted > 0).then_some((pieces, wanted)));
        }
        let sort = |(pieces, wanted): (Vec<Block>, usize)| {
            task.check()?;
            let all = pieces.iter().flat_map(Block::iter);
            let sorter = Sorter {
                patterns: all.map(|(items, stats)| ((head(items, &stats), items), stats)).collect(),
                bits,
            };
            let mut order: Vec<u128> = (0..sorter.patterns.len() as u128).collect();
            sorter.sort(&mut order, 0);
            let mut block = Block::default();
            block.items.reserve_exact(pieces.iter().map(|piece| piece.items.len()).sum());
            for &entry in &order[..wanted] {
                let ((_, items), stats) = sorter.patterns[entry as u32 as usize];
                block.push(items, stats);
            }
            Ok(block)
        };
        Ok(Patterns { blocks: buckets.into_par_iter().map(sort).collect::<Result<_>>()? })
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

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::math::Random;
    use crate::mining::findings::Job;
    use crate::mining::patterns::THEN;

    #[test]
    fn the_order_is_that_of_a_plain_sort() {
        let mut random = Random::new(1);
        for (names, count, limit) in
            [(2, 500, 500), (5, 30_000, 29_000), (70_000, 30_000, 40), (9, 0, 1)]
        {
            // Long shared openings and few counts make ties that reach far into the items.
            let pattern = |_| {
                let mut items = vec![0; random.below(3) * 20];
                for separator in [NEXT, THEN, NEXT] {
                    items.extend(
                        (0..random.below(3))
                            .map(|_| random.below(names) as u32)
                            .collect::<Vec<_>>(),
                    );
                    items.extend((random.below(2) == 0).then_some(separator));
                }
                (items, 1 + random.below(3) as u32)
            };
            let mut plain: Vec<_> = (0..count).map(pattern).collect();
            let patterns =
                plain.iter().map(|(items, count)| (&items[..], Stats::of(*count))).collect();
            let header = Header {
                job: Job::Sequences,
                sort_by: Measure::Support,
                epsilon: 0.0,
                alpha: 0.05,
            };
            let names = Arc::new((0..names).map(|name| name.to_string()).collect());
            let parts = vec![Part { total: 9, patterns, ..Part::default() }];
            let found = Findings { parts, ..Findings::new(header, names, None) };
            let found = found.ordered(limit, &Task::default()).unwrap();

            for (items, _) in &mut plain {
                items.split_mut(|&item| item >= NEXT).for_each(<[u32]>::sort_unstable);
            }
            plain.sort_by_cached_key(|(items, count)| (!count, length(items), items.clone()));
            plain.truncate(limit);
            let found =
                found.parts[0].patterns.iter().map(|(items, stats)| (items.to_vec(), stats.count));
            assert!(found.eq(plain));
        }
    }
}
