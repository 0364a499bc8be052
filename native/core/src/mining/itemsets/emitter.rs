//! The state that every depth-first itemset search shares.

use std::sync::atomic::{AtomicBool, Ordering};

use super::{Kind, Settings};
use crate::Result;
use crate::math::parallel::share;
use crate::mining::patterns::{Sink, Stats};

/// Levels of the search whose branches other threads may take.
const SHARED_LEVELS: usize = 4;
/// A level with fewer branches is not worth sharing.
const SHARED_BRANCHES: usize = 16;

pub struct Emitter<'a> {
    pub sink: Sink<'a>,
    pub settings: Settings,
    prefix: Vec<u32>,
    /// Items in every basket that holds the prefix. Any subset of them leaves its count the same,
    /// so they stay out of the search.
    perfect: Vec<u32>,
    /// Set once the last branch of the root is taken, so that threads will soon be idle.
    draining: &'a AtomicBool,
}

impl<'a> Emitter<'a> {
    pub fn new(sink: Sink<'a>, settings: &Settings, draining: &'a AtomicBool) -> Self {
        Self { sink, settings: *settings, prefix: vec![], perfect: vec![], draining }
    }

    /// How many more items the prefix may take.
    #[inline]
    pub fn room(&self) -> usize {
        self.settings.max_length.saturating_sub(self.prefix.len())
    }

    /// The length of the prefix with all its perfect extensions.
    pub fn closure_length(&self) -> usize {
        self.prefix.len() + self.perfect.len()
    }

    /// Runs `search` with `item` added to the prefix.
    #[inline(always)]
    pub fn with(&mut self, item: u32, search: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let perfect = self.perfect.len();
        self.prefix.push(item);
        search(self)?;
        self.prefix.pop();
        self.perfect.truncate(perfect);
        Ok(())
    }

    #[inline]
    pub fn add_perfect(&mut self, item: u32) {
        self.perfect.push(item);
    }

    /// Takes the perfect extensions of a prefix with this `count` out of `found`.
    pub fn split_perfect(&mut self, found: &mut Vec<(u32, u32)>, count: u32, items: &[(u32, u32)]) {
        let perfect = found.iter().filter(|found| found.1 == count);
        self.perfect.extend(perfect.map(|found| items[found.0 as usize].0));
        found.retain(|found| found.1 < count);
    }

    /// Emits the prefix with every subset of its perfect extensions; or, when only closed or
    /// maximal itemsets are wanted, with all of them.
    #[inline]
    pub fn report(&mut self, count: u32) -> Result<()> {
        if self.settings.kind == Kind::All {
            return self.report_subsets(0, count);
        }
        let length = self.prefix.len();
        self.prefix.extend(&self.perfect);
        self.sink.push(&self.prefix, Stats::of(count))?;
        self.prefix.truncate(length);
        Ok(())
    }

    fn report_subsets(&mut self, from: usize, count: u32) -> Result<()> {
        let short = self.settings.min_length.saturating_sub(self.prefix.len());
        if short == 0 {
            self.sink.push(&self.prefix, Stats::of(count))?;
        }
        if self.room() > 0 {
            for at in from..self.perfect.len().saturating_sub(short.saturating_sub(1)) {
                self.prefix.push(self.perfect[at]);
                self.report_subsets(at + 1, count)?;
                self.prefix.pop();
            }
        }
        Ok(())
    }

    /// Reports the prefix with each of these items and counts, and goes no deeper.
    pub fn report_leaves(&mut self, mut leaves: impl Iterator<Item = (u32, u32)>) -> Result<()> {
        leaves.try_for_each(|(item, count)| self.with(item, |out| out.report(count)))
    }

    /// Runs `branch` for each of `0..count`. Near the root, idle threads take some of them, each
    /// with scratch space of its own from `fresh`.
    #[inline(always)]
    pub fn branches<S>(
        &mut self,
        count: usize,
        (scratch, fresh): (&mut S, impl Fn() -> S + Sync),
        branch: impl Fn(&mut Self, &mut S, usize) -> Result<()> + Sync,
    ) -> Result<()> {
        let root = self.prefix.is_empty();
        let wide = self.prefix.len() < SHARED_LEVELS && count >= SHARED_BRANCHES;
        let shared = root || (wide && self.draining.load(Ordering::Relaxed));
        if !shared {
            return (0..count).try_for_each(|at| branch(self, scratch, at));
        }
        let task = self.sink.budget.task;
        let fork = || {
            let (prefix, perfect) = (self.prefix.clone(), self.perfect.clone());
            (Self { sink: self.sink.fork(), prefix, perfect, ..*self }, fresh())
        };
        let shard = self.settings.shard.filter(|_| root);
        share(task, (0..count).rev(), fork, |(out, scratch), at| {
            if root && at % count.div_ceil(100) == 0 {
                task.report("mine", count - at, count);
            }
            if root && at == 0 && rayon::current_num_threads() > 1 {
                out.draining.store(true, Ordering::Relaxed);
            }
            if shard.is_some_and(|shard| !shard.owns(at)) {
                return Ok(());
            }
            branch(out, scratch, at)
        })
    }
}
