//! Itemsets and rules of data too large for memory, in two passes over its chunks (Savasere,
//! Omiecinski and Navathe 1995): what is frequent overall is frequent in at least one chunk.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Request;
use super::baskets::{Baskets, Scope, Trim};
use super::findings::{Findings, Job, Part};
use super::itemsets::{self, Settings, count_subsets};
use super::lists::{Lists, compact};
use super::patterns::{Patterns, Stats};
use super::rules::filter::{Constraints, Filter};
use super::rules::{self, Supports};
use crate::events::Events;
use crate::strings::Strings;
use crate::{Result, Task, require};

/// Call `propose` with every chunk, then `count` with every chunk, then `finish`.
pub struct Accumulator {
    request: Request,
    names: Strings,
    codes: FxHashMap<String, u32>,
    proposed: FxHashSet<Vec<u32>>,
    candidates: Lists,
    counts: Vec<u32>,
    /// The baskets seen in each pass.
    totals: [usize; 2],
}

impl Accumulator {
    pub fn new(request: Request) -> Self {
        let (names, codes, proposed, candidates, counts, totals) = Default::default();
        Self { request, names, codes, proposed, candidates, counts, totals }
    }

    pub fn propose(&mut self, chunk: &Events, task: &Task) -> Result<()> {
        let budget = self.request.budget(task).for_steps();
        let baskets = Baskets::of(Scope { events: chunk, rows: None })?;
        let Constraints { max_length, max_antecedent, max_consequent, .. } =
            self.request.constraints;
        let longest = max_length.or(max_antecedent.zip(max_consequent).map(|(a, c)| a + c));
        let share = Request { min_count: None, ..self.request.clone() };
        let mut settings =
            Settings::all(share.min_count(baskets.lists.len()), longest.unwrap_or(usize::MAX));
        settings.algorithm = self.request.algorithm.unwrap_or_default();
        self.totals[0] += baskets.lists.len();
        let found = itemsets::mine(
            &baskets.ranked(settings.min_count, &Trim::default()),
            &settings,
            &budget,
        )?;
        let mut code = |name: &str| {
            *self.codes.entry(name.into()).or_insert_with(|| {
                self.names.push(name);
                self.names.len() as u32 - 1
            })
        };
        let codes: Vec<u32> = chunk.item.names.iter().map(&mut code).collect();
        for block in &found.blocks {
            budget.allow_bytes(96 * self.proposed.len())?;
            for (items, _) in block.iter() {
                let mut set: Vec<u32> = items.iter().map(|&item| codes[item as usize]).collect();
                set.sort_unstable();
                self.proposed.insert(set);
            }
        }
        Ok(())
    }

    pub fn count(&mut self, chunk: &Events, task: &Task) -> Result<()> {
        std::mem::take(&mut self.proposed).into_iter().for_each(|set| self.candidates.push(set));
        self.counts.resize(self.candidates.len(), 0);
        let codes: Vec<_> =
            chunk.item.names.iter().map(|name| self.codes.get(name).copied()).collect();
        let mut baskets = Baskets::of(Scope { events: chunk, rows: None })?.lists;
        baskets.rewrite(|basket| {
            let known = compact(basket, |item| codes[item as usize]);
            basket[..known].sort_unstable();
            known
        });
        self.totals[1] += baskets.len();
        let counts = count_subsets(&self.candidates, &baskets, &self.request.budget(task))?;
        self.counts.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        Ok(())
    }

    pub fn finish(&mut self, task: &Task) -> Result<Findings> {
        let (request, [total, again]) = (&self.request, self.totals);
        require!(
            total == again,
            "The chunks had {total} baskets, then {again}: they must not change."
        );
        let (budget, min_count) = (request.budget(task), request.min_count(total));
        let counted = self.candidates.iter().zip(self.counts.iter().map(|&count| Stats::of(count)));
        let mut patterns: Patterns =
            counted.filter(|(_, stats)| stats.count >= min_count).collect();
        if request.job == Job::Rules {
            let supports = Supports::new(&patterns, self.names.len(), &budget)?;
            let filter = Filter::new(&request.constraints, &self.names)?;
            patterns = rules::generate(&patterns, &supports, &filter, total as f64, &budget)?;
        }
        let mut findings = Findings::new(request.header(), Arc::new(self.names.clone()), None);
        findings.parts.push(Part { total: total as u32, min_count, patterns, ..Part::default() });
        let findings = findings.filtered(&request.constraints, task)?;
        budget.allow_results(findings.count()).map(|()| findings)
    }
}
