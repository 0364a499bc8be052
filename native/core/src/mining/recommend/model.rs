//! Scores items by the rules that a basket or a sequence matches.

use std::any::Any;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::appraisal::held_out_figures;
use crate::Result;
use crate::algorithm::{HeldOut, Reason, ReasonKind, Recommender, Saved};
use crate::container::Writer;
use crate::mining::findings::Part;
use crate::mining::lists::Lists;
use crate::mining::patterns::{Block, NEXT, Patterns, Stats, THEN, sides};
use crate::mining::rules::measures::Measure;
use crate::mining::trie::Trie;
use crate::training::Query;

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Matching {
    /// The baskets or sequences that were mined.
    pub total: u32,
    /// An item gets the sum of its rules' weights, not the greatest.
    pub sum: bool,
    /// The most events from one step of a rule to the next; 0 if antecedents are sets.
    pub max_gap: usize,
    /// Multiplies a weight for each event since the antecedent ended.
    pub decay: f64,
}

pub struct RuleModel {
    /// Sorted by items, so that the model is the same however it was mined. `score` is the weight.
    rules: Block,
    matching: Matching,
    items: usize,
    /// Of the antecedents; ordered ones are reversed, to be matched from the latest event back.
    trie: Trie,
    /// Each rule's consequent and weight.
    outcomes: Vec<(u32, f32)>,
}

pub fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    let rules = Block::read("rules", history.items(), reader)?;
    let sound = |rule: &[u32]| match rule {
        [antecedent @ .., THEN, item] => antecedent.iter().chain([item]).all(|&item| item < NEXT),
        _ => false,
    };
    reader.check(rules.iter().all(|(rule, _)| sound(rule)), "rules")?;
    Ok(Arc::new(RuleModel::indexed(rules, reader.meta("matching")?, history.items())))
}

/// The association rules of a model, if it is made of them.
pub fn association_rules(model: &dyn Recommender) -> Option<Part> {
    let model = (model as &dyn Any).downcast_ref::<RuleModel>().filter(|model| !model.ordered())?;
    let unweighted = |(rule, stats)| (rule, Stats { score: 0.0, ..stats });
    let part = Part { total: model.matching.total, ..Part::default() };
    Some(part.with(model.rules.iter().map(unweighted).collect()))
}

impl RuleModel {
    pub fn new(
        found: &Patterns,
        weight: impl Fn(&[u32], &Stats) -> f64,
        matching: Matching,
        items: usize,
    ) -> Self {
        let (mut lists, mut stats) = (Lists::default(), vec![]);
        for (rule, found) in found.iter() {
            lists.values.extend(rule);
            if matching.max_gap == 0 {
                lists.open()[..rule.len() - 2].sort_unstable();
            }
            lists.end_list();
            stats.push(Stats { score: weight(rule, &found), ..found });
        }
        let mut rules = Block::default();
        for at in lists.sorted_order() {
            rules.push(lists.get(at as usize), stats[at as usize]);
        }
        Self::indexed(rules, matching, items)
    }

    fn indexed(rules: Block, matching: Matching, items: usize) -> Self {
        let (mut antecedents, mut outcomes) = (Lists::default(), vec![]);
        for (rule, stats) in rules.iter() {
            antecedents.values.extend(sides(rule).0);
            if matching.max_gap > 0 {
                antecedents.open().reverse();
            }
            antecedents.end_list();
            outcomes.push((rule[rule.len() - 1], stats.score as f32));
        }
        Self { trie: Trie::new(&antecedents), rules, matching, items, outcomes }
    }

    /// Visits each matching rule once, with its consequent and weight.
    fn for_each_match(&self, query: &Query, mut visit: impl FnMut(usize, u32, f32)) {
        let mut fire = |rule: u32, factor: f32| {
            let (item, weight) = self.outcomes[rule as usize];
            visit(rule as usize, item, weight * factor);
        };
        if self.matching.max_gap == 0 {
            return self.trie.for_each_subset(query.items, &mut |rule| fire(rule, 1.0));
        }
        self.for_each_run(&by_age(query.sequence, query.gaps), 0, |rule, age| {
            fire(rule, self.matching.decay.powi(age as i32 - 1) as f32)
        });
    }

    /// Visits each ordered rule that foretells the event of age `now`, with its antecedent's age.
    fn for_each_run(&self, recent: &[(u32, usize)], now: usize, mut visit: impl FnMut(u32, usize)) {
        let mut matched = vec![];
        // A node, the age of its item, and the age of the antecedent's last item.
        let mut level = vec![(0, now, usize::MAX)];
        while !level.is_empty() {
            let mut next = vec![];
            for &(node, age, last) in &level {
                let earlier = &recent[recent.partition_point(|event| event.1 <= age)..];
                for &(item, older) in
                    earlier.iter().take_while(|e| e.1 - age <= self.matching.max_gap)
                {
                    next.extend(
                        self.trie.child(node, item).map(|child| (child, older, last.min(older))),
                    );
                }
            }
            next.sort_unstable();
            next.dedup_by_key(|state| (state.0, state.1));
            matched.extend(next.iter().map(|&(node, _, last)| (node, last)));
            level = next;
        }
        matched.sort_unstable();
        matched.dedup_by_key(|state| state.0);
        for (node, last) in matched {
            self.trie.ending_at(node).iter().for_each(|&rule| visit(rule, last));
        }
    }

    /// Each rule whose antecedent occurs in a whole case, and whether the whole rule does.
    /// `items` are those of `sequence`, distinct and ascending.
    pub fn verdicts(&self, items: &[u32], sequence: &[u32], gaps: &[f32]) -> Vec<(u32, bool)> {
        let consequent = |rule: u32| self.outcomes[rule as usize].0;
        let mut found = vec![];
        if !self.ordered() {
            self.trie.for_each_subset(items, &mut |rule| {
                found.push((rule, items.binary_search(&consequent(rule)).is_ok()))
            });
            return found;
        }
        let recent = by_age(sequence, gaps);
        // Nothing follows the last event, but an antecedent that ends there has still occurred.
        for event in [&[][..]].into_iter().chain(recent.chunk_by(|a, b| a.1 == b.1)) {
            self.for_each_run(&recent, event.first().map_or(0, |item| item.1), |rule, _| {
                found.push((rule, event.iter().any(|item| item.0 == consequent(rule))))
            });
        }
        found.sort_unstable_by_key(|&(rule, held)| (rule, !held));
        found.dedup_by_key(|verdict| verdict.0);
        found
    }

    /// A rule's consequent, with its confidence and the consequent's support in training.
    pub fn promise(&self, rule: u32) -> (u32, f64, f64) {
        let stats = self.rules.get(rule as usize).1;
        let confidence = f64::from(stats.count) / f64::from(stats.left);
        let support = f64::from(stats.right) / f64::from(self.matching.total);
        (self.outcomes[rule as usize].0, confidence, support)
    }
}

/// Latest first, each item with its event's age, from 1. With no times, every item is an event.
fn by_age(sequence: &[u32], gaps: &[f32]) -> Vec<(u32, usize)> {
    let timed = gaps.iter().any(|&gap| gap > 0.0);
    let ages = sequence.iter().enumerate().rev().scan(1, |age, (at, &item)| {
        let own = *age;
        *age += usize::from(!timed || gaps[at] > 0.0);
        Some((item, own))
    });
    ages.collect()
}

impl Recommender for RuleModel {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        out.fill(f32::NEG_INFINITY);
        for (query, scores) in queries.iter().zip(out.chunks_mut(self.items)) {
            self.for_each_match(query, |_, item, weight| {
                let score = &mut scores[item as usize];
                *score = if self.matching.sum && score.is_finite() {
                    *score + weight
                } else {
                    score.max(weight)
                };
            });
        }
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.rules.write("rules", writer);
        writer.meta("matching", self.matching);
    }

    fn ordered(&self) -> bool {
        self.matching.max_gap > 0
    }

    fn reason(&self, query: &Query, item: u32) -> Option<Reason> {
        let mut best: Option<(f32, usize)> = None;
        self.for_each_match(query, |rule, consequent, weight| {
            if consequent == item && best.is_none_or(|best| weight > best.0) {
                best = Some((weight, rule));
            }
        });
        let (rule, stats) = self.rules.get(best?.1);
        let measure = |m: Measure| (m.name(), m.of(&stats, 0, self.matching.total.into()));
        let measures = [Measure::Count, Measure::Support, Measure::Confidence, Measure::Lift];
        let (items, measures) = (sides(rule).0.to_vec(), measures.map(measure).to_vec());
        Some(Reason { kind: ReasonKind::Rule, items, measures })
    }

    fn appraise(&self, held_out: &dyn HeldOut) -> Vec<(&'static str, f64)> {
        let suggests = |&&case: &&u32| {
            let (query, mut any) = (held_out.query(case), false);
            self.for_each_match(&query, |_, item, _| {
                any = any || query.items.binary_search(&item).is_err()
            });
            any
        };
        let cases = held_out.cases();
        let coverage = cases.par_iter().filter(suggests).count() as f64 / cases.len() as f64;
        let mut figures = vec![("rules", self.rules.len() as f64), ("basketCoverage", coverage)];
        figures
            .extend(held_out.unseen_cases().iter().flat_map(|cases| held_out_figures(self, cases)));
        figures.retain(|figure| figure.1.is_finite());
        figures
    }
}
