//! Applies rules or itemsets to new baskets.

use rayon::prelude::*;
use serde::Deserialize;

use crate::events::Events;
use crate::mining::baskets::{Baskets, Scope};
use crate::mining::findings::{Findings, Job, Part};
use crate::mining::lists::Lists;
use crate::mining::patterns::{Block, Patterns, sides};
use crate::mining::trie::Trie;
use crate::{Error, Result, Task, require};

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Application {
    /// Give each item that the basket lacks once, with its best rule; or else every match.
    pub complete: bool,
    /// Per basket.
    pub limit: Option<usize>,
}

/// Ordered findings, indexed by antecedent.
pub struct Matcher {
    findings: Findings,
    patterns: Block,
    trie: Trie,
}

impl Matcher {
    pub fn new(findings: &Findings, group: Option<&str>, task: &Task) -> Result<Self> {
        require!(
            !matches!(findings.header.job, Job::Sequences | Job::StrictRules),
            "Ordered patterns do not apply to baskets. Train the `sequences` recommender instead."
        );
        let mut findings = findings.ordered(usize::MAX, task)?;
        findings.parts.retain(|part| part.group.as_deref() == group);
        let part = findings.parts.first_mut().ok_or_else(|| {
            Error::input("Name one of the groups that these patterns were mined for, if any.")
        })?;
        let patterns = Block::of(&std::mem::take(&mut part.patterns));
        let mut antecedents = Lists::default();
        patterns.iter().for_each(|(items, _)| antecedents.push(sides(items).0.iter().copied()));
        Ok(Self { findings, patterns, trie: Trie::new(&antecedents) })
    }

    fn matches(&self, basket: &[u32], how: &Application) -> Patterns {
        let (mut matched, limit) = (vec![], how.limit.unwrap_or(usize::MAX));
        self.trie.for_each_subset(basket, &mut |pattern| matched.push(pattern as usize));
        matched.sort_unstable();
        let matched = matched.into_iter().map(|pattern| self.patterns.get(pattern));
        if !how.complete {
            return matched.take(limit).collect();
        }
        let (mut held, mut best) = (basket.to_vec(), Patterns::default());
        for (items, stats) in matched {
            let known = held.len();
            for item in sides(items).1 {
                if !held.contains(item) {
                    held.push(*item);
                }
            }
            if held.len() > known && best.len() < limit {
                best.push(items, stats);
            }
        }
        best
    }

    /// A part per basket, named after it. Items that the findings do not know are ignored.
    pub fn apply(
        &self,
        baskets: Vec<(&str, Vec<&str>)>,
        how: &Application,
        task: &Task,
    ) -> Result<Findings> {
        let one = |(name, items): (&str, Vec<&str>)| {
            let mut codes: Vec<u32> =
                items.iter().filter_map(|item| self.findings.names.find(item)).collect();
            codes.sort_unstable();
            codes.dedup();
            let part = self.findings.parts[0].with(self.matches(&codes, how));
            task.check().map(|()| Part { group: Some(name.into()), ..part })
        };
        let parts = baskets.into_par_iter().map(one).collect::<Result<_>>()?;
        Ok(Findings { parts, ..self.findings.clone() })
    }

    pub fn apply_to_table(
        &self,
        events: &Events,
        how: &Application,
        task: &Task,
    ) -> Result<Findings> {
        let lists = Baskets::of(Scope { events, rows: None })?.lists;
        let named =
            lists.iter().map(|list| list.iter().map(|&i| events.item.names.get(i)).collect());
        self.apply(events.baskets()?.names.iter().zip(named).collect(), how, task)
    }
}
