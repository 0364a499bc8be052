//! Scores items by the rules that a basket or a sequence matches.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::container::{Reader, Writer};
use crate::evaluation::Fold;
use crate::mining::findings::Part;
use crate::mining::lists::Lists;
use crate::mining::patterns::{Block, NEXT, Patterns, Stats, THEN, sides};
use crate::mining::rules::measures::Measure;
use crate::mining::trie::Trie;
use crate::recommenders::{Query, Reason, ReasonKind, Recommender};
use crate::training::History;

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

pub fn load(reader: &Reader, history: &Arc<History>) -> Result<Arc<dyn Recommender>> {
    let rules = Block::read("rules", history.items(), reader)?;
    let sound = |rule: &[u32]| match rule {
        [antecedent @ .., THEN, item] => antecedent.iter().chain([item]).all(|&item| item < NEXT),
        _ => false,
    };
    reader.check(rules.iter().all(|(rule, _)| sound(rule)), "rules")?;
    Ok(Arc::new(RuleModel::indexed(rules, reader.meta("matching")?, history.items())))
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
        // Each item with the number of events after it. With no times, every item is an event.
        let timed = query.gaps.iter().any(|&gap| gap > 0.0);
        let ages = query.sequence.iter().enumerate().rev().scan(1, |age, (at, &item)| {
            let own = *age;
            *age += usize::from(!timed || query.gaps[at] > 0.0);
            Some((item, own))
        });
        let (recent, mut matched) = (ages.collect::<Vec<_>>(), vec![]);
        // A node, the age of its item, and the age of the antecedent's last item.
        let mut level = vec![(0, 0, usize::MAX)];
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
            let factor = self.matching.decay.powi(last as i32 - 1) as f32;
            self.trie.ending_at(node).iter().for_each(|&rule| fire(rule, factor));
        }
    }

    /// Pooled over every match of an antecedent in a whole held-out basket: the matches, those
    /// with the consequent, and the consequents expected from training confidence, from the
    /// item's held-out share and from its training share.
    fn tally(&self, baskets: &Lists) -> [f64; 5] {
        let mut shares = vec![0.0; self.items];
        baskets.values.iter().for_each(|&item| shares[item as usize] += 1.0 / baskets.len() as f64);
        let mut sums = [0.0; 5];
        for basket in baskets.iter() {
            self.trie.for_each_subset(basket, &mut |rule| {
                let (item, stats) =
                    (self.outcomes[rule as usize].0, self.rules.get(rule as usize).1);
                let terms = [
                    1.0,
                    f64::from(basket.binary_search(&item).is_ok()),
                    f64::from(stats.count) / f64::from(stats.left),
                    shares[item as usize],
                    f64::from(stats.right) / f64::from(self.matching.total),
                ];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            });
        }
        sums
    }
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

    fn rules(&self) -> Option<Part> {
        let unweighted = |(rule, stats)| (rule, Stats { score: 0.0, ..stats });
        let part = Part { total: self.matching.total, ..Part::default() };
        (!self.ordered()).then(|| part.with(self.rules.iter().map(unweighted).collect()))
    }

    fn appraise(&self, fold: &Fold) -> Vec<(&'static str, f64)> {
        let suggests = |&&case: &&u32| {
            let (query, mut any) = (fold.query(case), false);
            self.for_each_match(&query, |_, item, _| {
                any = any || query.items.binary_search(&item).is_err()
            });
            any
        };
        let coverage =
            fold.cases.par_iter().filter(suggests).count() as f64 / fold.cases.len() as f64;
        let mut figures = vec![("rules", self.rules.len() as f64), ("basketCoverage", coverage)];
        if let Some(whole) = fold.unseen_cases().filter(|_| !self.ordered()) {
            let mut baskets = Lists::default();
            whole.for_each(|basket| baskets.push(basket));
            let [matches, hits, promised, by_chance, by_training_chance] = self.tally(&baskets);
            figures.extend([
                ("trainConfidence", promised / matches),
                ("heldOutConfidence", hits / matches),
                ("trainLift", promised / by_training_chance),
                ("heldOutLift", hits / by_chance),
            ]);
        }
        figures.retain(|figure| figure.1.is_finite());
        figures
    }
}
