//! Results as flat arrays, and the sinks through which threads add to them.

use std::sync::Mutex;

use super::budget::Budget;
use crate::Result;
use crate::task::lock;

/// Among a pattern's items, separates a rule's antecedent from its consequent.
pub const THEN: u32 = u32::MAX;
/// Among a pattern's items, separates two events.
pub const NEXT: u32 = u32::MAX - 1;

/// Sized to stay in cache while it is filled.
const BLOCK_ITEMS: usize = 1 << 16;
/// Steps of work between looks at the clock and the cancel flag.
const CHECK_EVERY: usize = 1 << 16;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stats {
    /// Baskets or sequences that hold the whole pattern.
    pub count: u32,
    /// Those that hold the antecedent, or all but the last event.
    pub left: u32,
    /// Those that hold the consequent, or the last event.
    pub right: u32,
    /// A utility, a cohesion, an ordering probability, or baskets with unknown cells.
    pub score: f64,
}

impl Stats {
    pub fn of(count: u32) -> Self {
        Self { count, ..Self::default() }
    }

    pub fn rule(count: u32, left: u32, right: u32) -> Self {
        Self { count, left, right, score: 0.0 }
    }
}

/// The three last columns stay empty until a pattern needs them.
#[derive(Clone, Debug, Default)]
pub struct Block {
    pub items: Vec<u32>,
    pub ends: Vec<u32>,
    pub counts: Vec<u32>,
    pub lefts: Vec<u32>,
    pub rights: Vec<u32>,
    pub scores: Vec<f64>,
}

impl Block {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    fn bytes(&self) -> usize {
        4 * self.items.len() + 8 * (self.len() + self.lefts.len() + self.scores.len())
    }

    #[inline]
    pub fn push(&mut self, items: &[u32], stats: Stats) {
        if stats.left != 0 || stats.right != 0 {
            self.lefts.resize(self.len(), 0);
            self.rights.resize(self.len(), 0);
            self.lefts.push(stats.left);
            self.rights.push(stats.right);
        }
        if stats.score != 0.0 {
            self.scores.resize(self.len(), 0.0);
            self.scores.push(stats.score);
        }
        self.items.extend_from_slice(items);
        self.ends.push(self.items.len() as u32);
        self.counts.push(stats.count);
    }

    #[inline]
    pub fn get(&self, at: usize) -> (&[u32], Stats) {
        let start = at.checked_sub(1).map_or(0, |before| self.ends[before]);
        let stats = Stats {
            count: self.counts[at],
            left: self.lefts.get(at).copied().unwrap_or(0),
            right: self.rights.get(at).copied().unwrap_or(0),
            score: self.scores.get(at).copied().unwrap_or(0.0),
        };
        (&self.items[start as usize..self.ends[at] as usize], stats)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[u32], Stats)> + Clone {
        (0..self.len()).map(|at| self.get(at))
    }
}

/// A pattern's items before and after `THEN`; without one, all are before.
pub fn sides(items: &[u32]) -> (&[u32], &[u32]) {
    match items.iter().position(|&item| item == THEN) {
        Some(at) => (&items[..at], &items[at + 1..]),
        None => (items, &[]),
    }
}

/// The number of items, without separators.
pub fn length(items: &[u32]) -> usize {
    items.iter().filter(|&&item| item < NEXT).count()
}

#[derive(Clone, Debug, Default)]
pub struct Patterns {
    pub blocks: Vec<Block>,
}

impl Patterns {
    pub fn len(&self) -> usize {
        self.blocks.iter().map(Block::len).sum()
    }

    pub fn bytes(&self) -> usize {
        self.blocks.iter().map(Block::bytes).sum()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[u32], Stats)> + Clone {
        self.blocks.iter().flat_map(Block::iter)
    }

    pub fn push(&mut self, items: &[u32], stats: Stats) {
        if self.blocks.last().is_none_or(|block| block.items.len() >= BLOCK_ITEMS) {
            self.blocks.push(Block::default());
        }
        self.blocks.last_mut().expect("just added").push(items, stats);
    }
}

impl<'a> FromIterator<(&'a [u32], Stats)> for Patterns {
    fn from_iter<I: IntoIterator<Item = (&'a [u32], Stats)>>(all: I) -> Self {
        let mut patterns = Self::default();
        all.into_iter().for_each(|(items, stats)| patterns.push(items, stats));
        patterns
    }
}

#[derive(Default)]
struct Collected {
    patterns: Patterns,
    results: usize,
    bytes: usize,
}

/// One thread's way into the results. It also keeps that thread within the budget.
pub struct Sink<'a> {
    pub budget: &'a Budget<'a>,
    shared: &'a Mutex<Collected>,
    block: Block,
    work: usize,
}

impl<'a> Sink<'a> {
    /// Returns all that `search` and its forks push.
    pub fn collect(budget: &Budget, search: impl FnOnce(Sink) -> Result<()>) -> Result<Patterns> {
        let shared = Mutex::default();
        search(Sink { budget, shared: &shared, block: Block::default(), work: 0 })?;
        let Collected { patterns, results, bytes } = std::mem::take(&mut *lock(&shared));
        budget.allow_results(results)?;
        budget.allow_bytes(bytes)?;
        Ok(patterns)
    }

    pub fn fork(&self) -> Self {
        Self { budget: self.budget, shared: self.shared, block: Block::default(), work: 0 }
    }

    #[inline]
    pub fn push(&mut self, items: &[u32], stats: Stats) -> Result<()> {
        self.block.push(items, stats);
        if self.block.items.len() < BLOCK_ITEMS {
            return Ok(());
        }
        let (patterns, (results, bytes)) = (self.block.len(), self.flush());
        self.block.items.reserve_exact(BLOCK_ITEMS + 64);
        self.block.ends.reserve_exact(patterns + patterns / 8);
        self.block.counts.reserve_exact(patterns + patterns / 8);
        self.budget.allow_results(results)?;
        self.budget.allow_bytes(bytes)
    }

    /// Counts steps of work, and now and then checks the budget.
    #[inline]
    pub fn tick(&mut self, steps: usize) -> Result<()> {
        self.work += steps + 16;
        if self.work < CHECK_EVERY {
            return Ok(());
        }
        self.work = 0;
        self.budget.check()
    }

    fn flush(&mut self) -> (usize, usize) {
        let block = std::mem::take(&mut self.block);
        let mut shared = lock(self.shared);
        shared.results += block.len();
        shared.bytes += block.bytes();
        shared.patterns.blocks.push(block);
        (shared.results, shared.bytes)
    }
}

impl Drop for Sink<'_> {
    fn drop(&mut self) {
        if self.block.len() > 0 {
            self.flush();
        }
    }
}
