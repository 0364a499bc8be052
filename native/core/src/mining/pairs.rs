//! Counts pairs item by item into dense sums, as a sparse product XᵀX does. A self-join would put
//! every pair of every basket through a hash table, and then sort them all to rank them.

use serde::Deserialize;

use crate::{Result, Task, require};

/// A line per basket and slot, in order of basket. A slot is an item within one part of a report.
pub struct Lines {
    pub basket: Vec<u32>,
    pub slot: Vec<u32>,
    pub quantity: Vec<f64>,
    pub revenue: Vec<f64>,
    /// By slot: the baskets in its part, and 1 if its partners are wanted.
    pub total: Vec<u32>,
    pub wanted: Vec<u32>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Minimums {
    pub min_count: f64,
    pub min_support: f64,
    pub min_confidence: f64,
    pub min_lift: f64,
    pub top: Option<usize>,
    /// The χ² above which a pair is significant.
    pub critical: f64,
}

/// Pairs in order of slot `a`, then from the most attracted to the most avoided by χ², with ties
/// to the lower slot `b`.
#[derive(Default)]
pub struct Pairs {
    /// `a`, `b`, the rank from 1, how many partners `a` does not avoid, and the baskets with both.
    pub whole: [Vec<u32>; 5],
    /// The quantity and revenue of `a` in those baskets, then of `b`.
    pub amounts: [Vec<f64>; 4],
    /// A row per `a` with pairs: `a`, its pairs, the significant ones, and then the least, the sum
    /// and the greatest of support, of lift and of χ².
    pub spans: [Vec<f64>; 12],
}

/// The 2 × 2 table of a pair: the baskets with both, with each, and in all.
struct Table {
    both: f64,
    a: f64,
    b: f64,
    total: f64,
}

impl Table {
    /// Support, lift and χ².
    fn measures(&self) -> [f64; 3] {
        let Self { both, a, b, total } = *self;
        let (excess, spread) = (both * total - a * b, a * b * (total - a) * (total - b));
        let chi_squared = if spread == 0.0 { 0.0 } else { total * excess * excess / spread };
        [both / total, both * total / (a * b), chi_squared]
    }

    /// The two meet less often than by chance.
    fn avoids(&self) -> bool {
        self.both * self.total < self.a * self.b
    }

    /// Every cell expects 5 baskets or more.
    fn allows_test(&self) -> bool {
        let Self { a, b, total, .. } = *self;
        a.min(total - a) * b.min(total - b) >= 5.0 * total
    }
}

#[derive(Clone, Copy, Default)]
struct Shared {
    baskets: u32,
    amounts: [f64; 4],
}

pub struct PairCounter {
    lines: Lines,
    least: Minimums,
    /// Slot s has the entries from `starts[s]`: its line, and where that line's basket starts and ends.
    starts: Vec<usize>,
    entries: Vec<[u32; 3]>,
    /// By slot, what it shares with the one being counted. All zero between slots.
    sums: Vec<Shared>,
    /// The slots counted so far.
    pub done: usize,
}

impl PairCounter {
    pub fn new(lines: Lines, least: Minimums) -> Result<Self> {
        let (slots, size) = (lines.total.len(), lines.slot.len());
        require!(
            [lines.basket.len(), lines.quantity.len(), lines.revenue.len()] == [size; 3]
                && lines.wanted.len() == slots,
            "The columns of the lines differ in length."
        );
        let mut starts = vec![0; slots + 1];
        lines.slot.iter().for_each(|&slot| starts[slot as usize + 1] += 1);
        (0..slots).for_each(|slot| starts[slot + 1] += starts[slot]);
        let (mut next, mut entries, mut first) = (starts.clone(), vec![[0; 3]; size], 0);
        for basket in lines.basket.chunk_by(|a, b| a == b) {
            let end = first + basket.len() as u32;
            for line in first..end {
                let at = &mut next[lines.slot[line as usize] as usize];
                entries[*at] = [line, first, end];
                *at += 1;
            }
            first = end;
        }
        Ok(Self { lines, least, starts, entries, sums: vec![Shared::default(); slots], done: 0 })
    }

    /// The pairs of the next slots: at least `rows`, unless the slots run out.
    pub fn next(&mut self, rows: usize, task: &Task) -> Result<Pairs> {
        let (mut pairs, mut seen) = (Pairs::default(), vec![]);
        while self.done < self.sums.len() && pairs.whole[0].len() < rows {
            task.check()?;
            if self.lines.wanted[self.done] != 0 {
                self.accumulate(self.done, &mut seen);
                self.emit(self.done, &self.ranked(self.done, &seen), &mut pairs);
                seen.drain(..).for_each(|b| self.sums[b] = Shared::default());
            }
            self.done += 1;
        }
        Ok(pairs)
    }

    /// Adds up the lines that share a basket with slot `a`, and lists their slots.
    fn accumulate(&mut self, a: usize, seen: &mut Vec<usize>) {
        let Lines { slot, quantity, revenue, .. } = &self.lines;
        for entry in &self.entries[self.starts[a]..self.starts[a + 1]] {
            let [own, first, end] = entry.map(|line| line as usize);
            let (own_quantity, own_revenue) = (quantity[own], revenue[own]);
            let amounts = quantity[first..end].iter().zip(&revenue[first..end]);
            for (&b, (&quantity, &revenue)) in slot[first..end].iter().zip(amounts) {
                let sum = &mut self.sums[b as usize];
                if sum.baskets == 0 {
                    seen.push(b as usize);
                }
                sum.baskets += 1;
                let terms = [own_quantity, own_revenue, quantity, revenue];
                sum.amounts.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }
    }

    fn table(&self, a: usize, b: usize) -> Table {
        let count = |slot: usize| (self.starts[slot + 1] - self.starts[slot]) as f64;
        let (both, total) = (self.sums[b].baskets.into(), self.lines.total[a].into());
        Table { both, a: count(a), b: count(b), total }
    }

    /// The partners that pass, best first.
    fn ranked(&self, a: usize, seen: &[usize]) -> Vec<u32> {
        const SIGN: u64 = 1 << 63;
        // χ² with the partner in its lowest bits: doubles that are not negative sort as their bits do.
        let (mask, least) = ((self.sums.len() as u64 + 1).next_power_of_two() - 1, &self.least);
        let key = |&b: &usize| {
            let table = self.table(a, b);
            let [support, lift, chi_squared] = table.measures();
            let passes = b != a
                && table.both >= least.min_count
                && support >= least.min_support
                && table.both / table.a >= least.min_confidence
                && lift >= least.min_lift
                && !(least.top.is_some() && table.avoids());
            let bits = chi_squared.to_bits();
            let signed = if table.avoids() { !bits & !SIGN } else { bits | SIGN };
            passes.then(|| (signed | mask) - b as u64)
        };
        let mut keys: Vec<u64> = seen.iter().filter_map(key).collect();
        keys.sort_unstable();
        keys.iter().rev().map(|key| (!key & mask) as u32).collect()
    }

    fn emit(&self, a: usize, partners: &[u32], pairs: &mut Pairs) {
        let kept = &partners[..partners.len().min(self.least.top.unwrap_or(usize::MAX))];
        let attracted = partners.partition_point(|&b| !self.table(a, b as usize).avoids());
        let (mut significant, mut spans) = (0.0, [[f64::INFINITY, 0.0, 0.0]; 3]);
        for (rank, &b) in (1..).zip(kept) {
            let table = self.table(a, b as usize);
            let measures = table.measures();
            significant += f64::from(table.allows_test() && measures[2] > self.least.critical);
            for ([least, sum, most], value) in spans.iter_mut().zip(measures) {
                (*least, *sum, *most) = (value.min(*least), *sum + value, value.max(*most));
            }
            let Shared { baskets, amounts } = self.sums[b as usize];
            let cells = [a as u32, b, rank, attracted as u32, baskets];
            pairs.whole.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
            // Sums of money differ in their last bits with the order of the rows; this hides that.
            let cells = amounts.map(|sum| (sum * 1e6 + 0.5).floor() / 1e6);
            pairs.amounts.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
        }
        if !kept.is_empty() {
            let cells =
                [[a as f64, kept.len() as f64, significant]].into_iter().chain(spans).flatten();
            pairs.spans.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
        }
    }
}
