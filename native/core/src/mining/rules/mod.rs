//! Association rules from frequent itemsets.

pub mod apply;
pub mod filter;
mod index;
pub mod kord;
pub mod measures;

use rustc_hash::FxHashMap;

use super::budget::Budget;
use super::patterns::{Patterns, Sink, Stats, THEN};
use crate::Result;
use crate::math::parallel::share;
use crate::math::random::Random;
use filter::Filter;
use measures::Measure;

/// The counts of a family of itemsets that includes all their subsets.
///
/// A set's key is the XOR of a random word per item, so adding or removing an item takes one step.
/// Building proves the keys distinct and only members are looked up, so answers are exact.
pub struct Supports {
    words: Vec<u64>,
    counts: FxHashMap<u64, u32>,
}

impl Supports {
    pub fn new(itemsets: &Patterns, items: usize, budget: &Budget) -> Result<Self> {
        let size = itemsets.len();
        budget.allow_bytes(itemsets.bytes() + 32 * size)?;
        let mut random = Random::new(0);
        loop {
            let words = (0..items).map(|_| random.bits()).collect();
            let counts = FxHashMap::with_capacity_and_hasher(size, Default::default());
            let mut supports = Self { words, counts };
            for block in &itemsets.blocks {
                budget.check()?;
                for (set, stats) in block.iter() {
                    supports.counts.insert(supports.key(set), stats.count);
                }
            }
            if supports.counts.len() == size {
                return Ok(supports);
            }
        }
    }

    fn key(&self, items: &[u32]) -> u64 {
        items.iter().fold(0, |key, &item| key ^ self.words[item as usize])
    }

    pub fn count(&self, items: &[u32]) -> u32 {
        self.counts[&self.key(items)]
    }
}

struct Splitter<'a> {
    sink: Sink<'a>,
    supports: &'a Supports,
    filter: &'a Filter,
    total: f64,
    min_confidence: f64,
    consequent: Vec<u32>,
    rule: Vec<u32>,
}

impl Splitter<'_> {
    /// Moves each item from `from` on to the consequent. Confidence only falls as it grows.
    fn split(&mut self, set: &[u32], count: u32, from: usize, keys: (u64, u64)) -> Result<()> {
        if self.consequent.len() >= self.filter.sizes[1].1.min(set.len() - 1) {
            return Ok(());
        }
        self.sink.tick(set.len())?;
        for (at, &item) in set.iter().enumerate().skip(from) {
            let word = self.supports.words[item as usize];
            let keys = (keys.0 ^ word, keys.1 ^ word);
            let left = self.supports.counts[&keys.0];
            let confident = f64::from(count) / f64::from(left) >= self.min_confidence;
            if confident && !self.filter.barred[1][item as usize] {
                self.consequent.push(item);
                self.rule.clear();
                self.rule.extend(set.iter().filter(|item| !self.consequent.contains(item)));
                self.rule.push(THEN);
                self.rule.extend(&self.consequent);
                let stats = Stats::rule(count, left, self.supports.counts[&keys.1]);
                if self.filter.accepts(&self.rule, &stats, self.total) {
                    self.sink.push(&self.rule, stats)?;
                }
                self.split(set, count, at + 1, keys)?;
                self.consequent.pop();
            }
            if self.filter.barred[0][item as usize] {
                // Going on would leave this item in the antecedent.
                break;
            }
        }
        Ok(())
    }
}

/// Every rule that `filter` accepts and whose items are one of `itemsets`.
pub fn generate(
    itemsets: &Patterns,
    supports: &Supports,
    filter: &Filter,
    total: f64,
    budget: &Budget,
) -> Result<Patterns> {
    let (min_confidence, min_count) =
        (filter.least(Measure::Confidence), filter.least(Measure::Count));
    let lengths = filter.lengths.0.max(2)..=filter.longest_rule();
    Sink::collect(budget, |sink| {
        let splitter = || {
            let (consequent, rule) = Default::default();
            Splitter {
                sink: sink.fork(),
                supports,
                filter,
                total,
                min_confidence,
                consequent,
                rule,
            }
        };
        share(budget.task, itemsets.blocks.iter(), splitter, |splitter, block| {
            for (set, Stats { count, .. }) in block.iter() {
                if lengths.contains(&set.len()) && f64::from(count) >= min_count {
                    splitter.split(set, count, 0, (supports.key(set), 0))?;
                }
            }
            Ok(())
        })
    })
}
