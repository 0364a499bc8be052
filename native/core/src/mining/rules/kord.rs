//! K-optimal rule discovery (Webb and Zhang 2005): branch and bound over antecedents, with no
//! pass for frequent itemsets. The k-th best rule so far is the bar that a branch must reach.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::filter::Filter;
use super::index::Index;
use super::measures::Measure;
use crate::Result;
use crate::math::parallel::share;
use crate::mining::baskets::Ranked;
use crate::mining::budget::Budget;
use crate::mining::findings::sortable;
use crate::mining::lists::Tally;
use crate::mining::patterns::{Patterns, Stats, THEN};
use crate::task::lock;

pub struct Settings {
    pub k: usize,
    /// Leverage, lift, coverage or confidence.
    pub measure: Measure,
    /// Taken off the measure for each item beyond two.
    pub epsilon: f64,
    pub min_count: u32,
    pub total: f64,
}

/// Greater is better: the measure, then the count, then brevity.
type Merit = (u64, u32, Reverse<usize>);
/// The worst rule is on top. Rules of equal merit are ordered by their items.
type Best = BinaryHeap<(Reverse<Merit>, Vec<u32>, [u32; 3])>;

struct Search<'a> {
    baskets: &'a Ranked,
    index: &'a Index<'a>,
    settings: &'a Settings,
    filter: &'a Filter,
    budget: &'a Budget<'a>,
    best: &'a Mutex<Best>,
    /// This thread's copy of the k-th best merit, which can only be too low.
    bar: Option<Merit>,
    /// The filter's lower bounds on the measure, coverage and confidence.
    least: [f64; 3],
    tally: Tally,
    consequent_counts: FxHashMap<Vec<u32>, u32>,
    antecedent: Vec<u32>,
    consequent: Vec<u32>,
}

impl Search<'_> {
    fn merit(&self, stats: Stats, length: usize) -> (f64, Merit) {
        let Settings { measure, epsilon, total, .. } = *self.settings;
        let value = measure.of(&stats, length, total);
        (value, (sortable(value - epsilon * (length - 2) as f64), stats.count, Reverse(length)))
    }

    /// Whether a rule of `length` or more could be kept, if at most `count` baskets hold it, at most
    /// `cover` its antecedent, and `right` its consequent (`None` if that may still grow).
    fn promising(&self, count: u32, cover: u32, right: Option<u32>, length: usize) -> bool {
        let half = (self.settings.total / 2.0).ceil() as u32;
        let (ideal, least) = (|n| Stats::rule(n, n, n), self.settings.min_count);
        let stats = match (self.settings.measure, right) {
            (Measure::Coverage, _) => Stats::rule(count, cover, count),
            (_, Some(right)) => Stats::rule(count, count, right),
            (Measure::Lift, None) => ideal(least),
            (_, None) => ideal(count.min(half)),
        };
        self.reaches(stats, count, length)
    }

    /// Whether a rule of `length` with the measure of `ideal` and this count would be kept.
    fn reaches(&self, ideal: Stats, count: u32, length: usize) -> bool {
        let (value, (merit, _, brevity)) = self.merit(ideal, length);
        length <= self.filter.lengths.1
            && value >= self.least[0]
            && self.bar.is_none_or(|bar| (merit, count, brevity) >= bar)
    }

    fn offer(&mut self, stats: Stats) {
        let (_, merit) = self.merit(stats, self.antecedent.len() + self.consequent.len());
        if self.bar.is_some_and(|bar| merit < bar) {
            return;
        }
        let code = |&rank: &u32| self.baskets.items[rank as usize].0;
        let mut rule: Vec<u32> = self.antecedent.iter().map(code).chain([THEN]).collect();
        rule.extend(self.consequent.iter().map(code));
        rule.split_mut(|&item| item == THEN).for_each(<[u32]>::sort_unstable);
        if self.filter.accepts(&rule, &stats, self.settings.total) {
            let mut best = lock(self.best);
            best.push((Reverse(merit), rule, [stats.count, stats.left, stats.right]));
            if best.len() > self.settings.k {
                best.pop();
            }
            self.bar = best.peek().filter(|_| best.len() == self.settings.k).map(|worst| worst.0.0);
        }
    }

    /// The items below `below` in enough of these baskets, apart from the antecedent's.
    fn companions(&mut self, cover: &[u32], below: u32) -> Result<Vec<(u32, u32)>> {
        self.budget.check()?;
        let mut found = self.index.count(cover, below, self.settings.min_count, &mut self.tally);
        found.retain(|(item, _)| !self.antecedent.contains(item));
        Ok(found)
    }

    fn allowed(&self, side: usize, rank: u32) -> bool {
        !self.filter.barred[side][self.baskets.items[rank as usize].0 as usize]
    }

    /// The baskets that hold the consequent, whose first item is its rarest.
    fn consequent_count(&mut self) -> u32 {
        let (first, rest) = (self.consequent[0], &self.consequent[1..]);
        if rest.is_empty() {
            return self.baskets.items[first as usize].1;
        }
        if let Some(&count) = self.consequent_counts.get(&self.consequent) {
            return count;
        }
        let all = self.index.holders.get(first as usize).to_vec();
        let count =
            rest.iter().fold(all, |cover, &item| self.index.narrowed(&cover, item)).len() as u32;
        if self.consequent_counts.len() < 1 << 20 {
            self.consequent_counts.insert(self.consequent.clone(), count);
        }
        count
    }

    /// Offers the rules that add one of `found` to the consequent, and then their extensions.
    fn try_consequents(&mut self, found: &[(u32, u32)], cover: &[u32], left: u32) -> Result<()> {
        let length = self.antecedent.len() + self.consequent.len() + 1;
        for &(item, count) in found {
            // At best, the consequent never occurs without the antecedent.
            let ideal = Stats::rule(count, left, count);
            let confident = f64::from(count) / f64::from(left) >= self.least[2];
            if !confident || !self.allowed(1, item) || !self.reaches(ideal, count, length) {
                continue;
            }
            self.consequent.push(item);
            let right = self.consequent_count();
            self.offer(Stats::rule(count, left, right));
            if self.consequent.len() < self.filter.sizes[1].1
                && self.reaches(ideal, count, length + 1)
            {
                let cover = self.index.narrowed(cover, item);
                let found = self.companions(&cover, item)?;
                self.try_consequents(&found, &cover, left)?;
            }
            self.consequent.pop();
        }
        Ok(())
    }

    /// Searches the antecedents of `sizes` that add `item`, then more frequent items, to this one.
    fn visit(&mut self, item: u32, cover: &[u32], sizes: (usize, usize)) -> Result<()> {
        self.antecedent.push(item);
        let (found, size) =
            (self.companions(cover, self.baskets.items.len() as u32)?, self.antecedent.len());
        if size >= sizes.0 {
            self.try_consequents(&found, cover, cover.len() as u32)?;
        }
        if size < sizes.1 {
            let single = self.filter.sizes[1].1 == 1;
            let hopeful = |search: &Self, &(target, count): &(u32, u32), most: u32| {
                let right = single.then_some(search.baskets.items[target as usize].1);
                search.allowed(1, target)
                    && search.promising(count.min(most), most, right, size + 2)
            };
            let mut targets = found.clone();
            targets.retain(|target| hopeful(self, target, cover.len() as u32));
            for &(next, count) in found.iter().take_while(|&&(next, _)| next < item) {
                if self.admits(next, count)
                    && targets.iter().any(|target| target.0 != next && hopeful(self, target, count))
                {
                    self.visit(next, &self.index.narrowed(cover, next), sizes)?;
                }
            }
        }
        self.antecedent.pop();
        Ok(())
    }

    /// Whether `item` may join the antecedent, which `count` baskets would then hold.
    fn admits(&self, item: u32, count: u32) -> bool {
        self.allowed(0, item)
            && f64::from(count) / self.settings.total >= self.least[1]
            && self.promising(count, count, None, self.antecedent.len() + 2)
    }
}

pub fn mine(
    baskets: &Ranked,
    settings: &Settings,
    filter: &Filter,
    budget: &Budget,
) -> Result<Patterns> {
    budget.allow_results(settings.k)?;
    let (index, best) = (&Index::new(baskets), &Mutex::default());
    let search = || Search {
        baskets,
        index,
        settings,
        filter,
        budget,
        best,
        bar: None,
        least: [settings.measure, Measure::Coverage, Measure::Confidence].map(|m| filter.least(m)),
        tally: Tally::new(baskets.items.len()),
        consequent_counts: FxHashMap::default(),
        antecedent: vec![],
        consequent: vec![],
    };
    // Short antecedents go first: they are cheap, and raise the bar for the long ones.
    let (least, most) = filter.sizes[0];
    for sizes in [(least, most.min(1)), (least.max(2), most.min(2)), (least.max(3), most)] {
        let items = (0..).zip(&baskets.items).filter(|_| sizes.0 <= sizes.1);
        share(budget.task, items, search, |search, (item, &(_, count))| {
            let best = lock(best);
            search.bar = best.peek().filter(|_| best.len() == settings.k).map(|worst| worst.0.0);
            drop(best);
            match search.admits(item, count) {
                true => search.visit(item, index.holders.get(item as usize), sizes),
                false => Ok(()),
            }
        })?;
    }
    let best = lock(best);
    Ok(best.iter().map(|(_, rule, [s, a, c])| (&rule[..], Stats::rule(*s, *a, *c))).collect())
}
