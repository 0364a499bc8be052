//! The miners as recommenders: each fit ends in weighted rules with one item as their consequent.

mod appraisal;
mod model;

use std::sync::Arc;

use serde::Deserialize;

use super::baskets::{Baskets, Scope, Trim, count_for};
use super::budget::{Budget, Caps};
use super::efim::{self, Transactions};
use super::itemsets::{self, count_subsets};
use super::lists::Lists;
use super::patterns::{NEXT, Patterns, Stats, THEN, length};
use super::rules::filter::{Constraints, Filter};
use super::rules::measures::Measure;
use super::rules::{self, Supports, kord};
use super::sequences::{Sequences, prefixspan};
use crate::Result;
use crate::algorithm::{Algorithm, Setup, Trainer, fitted};
pub use model::association_rules;
use model::{Matching, RuleModel};

pub const RULES: Algorithm = Algorithm { name: "rules", start: fit_rules, load: model::load };
pub const TOP_RULES: Algorithm = Algorithm { name: "top-rules", start: fit_top, load: model::load };
pub const UTILITY: Algorithm = Algorithm { name: "utility", start: fit_utility, load: model::load };
pub const SEQUENCES: Algorithm =
    Algorithm { name: "sequences", start: fit_sequences, load: model::load };

/// Each algorithm's descriptor gives the ones it reads.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Params {
    min_support: f64,
    min_confidence: f64,
    min_utility_share: f64,
    max_length: usize,
    max_gap: usize,
    decay: f64,
    k: usize,
    measure: Option<Measure>,
    rank_by: Option<Measure>,
    combine: String,
    max_patterns: usize,
    timeout: f64,
}

struct Fit<'a> {
    setup: Setup<'a>,
    params: Params,
    budget: Budget<'a>,
    scope: Scope<'a>,
}

/// Patterns that serve any later trial whose threshold is no lower.
struct Mined {
    least: f64,
    patterns: Patterns,
}

impl<'a> Fit<'a> {
    fn new(setup: Setup<'a>, advice: &'static str) -> Result<Self> {
        let params: Params = setup.params()?;
        let caps =
            Caps { max_results: params.max_patterns, max_memory: 1024, timeout: params.timeout };
        let scope = Scope { events: &setup.data.events, rows: Some(&setup.data.rows) };
        Ok(Self { setup, params, budget: Budget::fixed(setup.task, caps, advice), scope })
    }

    fn baskets(&self) -> Result<Arc<Baskets>> {
        self.setup.data.cached("mining/baskets", || {
            let baskets = Baskets::of(self.scope)?;
            let bytes = 4 * (baskets.lists.values.len() + baskets.lists.len());
            Ok((baskets, bytes))
        })
    }

    /// The patterns whose `worth` reaches `least`: filtered from what an earlier trial on this fold
    /// mined at a lower threshold and no shorter length, or else mined now.
    fn mined(
        &self,
        name: &str,
        (least, worth): (f64, fn(&Stats) -> f64),
        mine: impl FnOnce() -> Result<Patterns>,
    ) -> Result<Patterns> {
        let (data, longest) = (self.setup.data, self.params.max_length);
        let key = |length: usize| format!("mining/{name}/{length}");
        let mut earlier =
            (longest..longest + 8).filter_map(|length| data.recall::<Mined>(&key(length)));
        let mined = match earlier.find(|mined| mined.least <= least) {
            Some(mined) => mined,
            None => {
                let mined = Arc::new(Mined { least, patterns: mine()? });
                data.remember(&key(longest), mined.clone(), mined.patterns.bytes());
                mined
            }
        };
        let wanted =
            |(items, stats): &(&[u32], Stats)| worth(stats) >= least && length(items) <= longest;
        let patterns: Patterns = mined.patterns.iter().filter(wanted).collect();
        self.budget.allow_results(patterns.len()).map(|()| patterns)
    }

    fn filter(&self) -> Result<Filter> {
        let constraints = Constraints {
            max_length: Some(self.params.max_length),
            max_consequent: Some(1),
            min: [(Measure::Confidence, self.params.min_confidence)].into(),
            ..Constraints::default()
        };
        Filter::new(&constraints, &self.scope.events.item.names)
    }

    fn by_measure(&self, total: usize) -> impl Fn(&[u32], &Stats) -> f64 {
        let measure = self.params.rank_by.unwrap_or(Measure::Confidence);
        move |_, stats| measure.of(stats, 0, total as f64)
    }

    fn finish(
        &self,
        rules: &Patterns,
        total: usize,
        weight: impl Fn(&[u32], &Stats) -> f64,
    ) -> Result<Box<dyn Trainer>> {
        let Params { max_gap, decay, .. } = self.params;
        let matching =
            Matching { total: total as u32, sum: self.params.combine == "sum", max_gap, decay };
        Ok(fitted(RuleModel::new(rules, weight, matching, self.scope.events.items())))
    }
}

fn fit_rules(setup: Setup) -> Result<Box<dyn Trainer>> {
    let fit = Fit::new(setup, "Raise minSupport or lower maxLength")?;
    let baskets = fit.baskets()?;
    let total = baskets.lists.len();
    let min_count = count_for(fit.params.min_support, total);
    let sets = fit.mined("itemsets", (min_count.into(), |stats| stats.count.into()), || {
        let ranked = Baskets::clone(&baskets).ranked(min_count, &Trim::default());
        itemsets::mine(
            &ranked,
            &itemsets::Settings::all(min_count, fit.params.max_length),
            &fit.budget,
        )
    })?;
    let supports = Supports::new(&sets, baskets.counts.len(), &fit.budget)?;
    let rules = rules::generate(&sets, &supports, &fit.filter()?, total as f64, &fit.budget)?;
    fit.finish(&rules, total, fit.by_measure(total))
}

fn fit_top(setup: Setup) -> Result<Box<dyn Trainer>> {
    let fit = Fit::new(setup, "Raise minSupport, or lower k or maxLength")?;
    let baskets = fit.baskets()?;
    let (Params { k, measure, min_support, .. }, total) = (&fit.params, baskets.lists.len());
    let (measure, min_count) =
        (measure.unwrap_or(Measure::Leverage), count_for(*min_support, total));
    let settings = kord::Settings { k: *k, measure, epsilon: 0.0, min_count, total: total as f64 };
    let ranked = Baskets::clone(&baskets).ranked(min_count, &Trim::default());
    let rules = kord::mine(&ranked, &settings, &fit.filter()?, &fit.budget)?;
    fit.finish(&rules, total, fit.by_measure(total))
}

/// Each item of a high-utility itemset follows from the rest. Its weight is the utility expected
/// of it: the rule's confidence times the item's mean utility.
fn fit_utility(setup: Setup) -> Result<Box<dyn Trainer>> {
    let fit = Fit::new(setup, "Raise minUtilityShare or lower maxLength")?;
    let mut transactions = Transactions::of(fit.scope)?;
    // A return earns nothing.
    transactions.lists.values.iter_mut().for_each(|cell| cell.1 = cell.1.max(0.0));
    let (totals, counts) = (transactions.totals(), transactions.counts.clone());
    let least = (fit.params.min_utility_share * totals.iter().sum::<f64>()).max(f64::MIN_POSITIVE);
    let sets = fit.mined("utility", (least, |stats| stats.score / efim::SLACK), || {
        efim::mine(transactions, least, (2, fit.params.max_length), &Trim::default(), &fit.budget)
    })?;
    let mut baskets = fit.baskets()?.lists.clone();
    baskets.rewrite(|basket| {
        basket.sort_unstable();
        basket.len()
    });
    let (mut antecedents, mut rest) = (Lists::default(), vec![]);
    for (items, stats) in sets.iter() {
        for item in items {
            antecedents.values.extend(items.iter().filter(|&other| other != item));
            antecedents.open().sort_unstable();
            antecedents.end_list();
            rest.push((*item, stats.count));
        }
    }
    let (lefts, mut rules) =
        (count_subsets(&antecedents, &baskets, &fit.budget)?, Patterns::default());
    for ((antecedent, (item, count)), left) in antecedents.iter().zip(rest).zip(lefts) {
        rules.push(
            &[antecedent, &[THEN, item]].concat(),
            Stats::rule(count, left, counts[item as usize]),
        );
    }
    fit.finish(&rules, baskets.len(), |rule, stats| {
        let mean = totals[rule[rule.len() - 1] as usize] / f64::from(stats.right);
        f64::from(stats.count) / f64::from(stats.left) * mean
    })
}

fn fit_sequences(setup: Setup) -> Result<Box<dyn Trainer>> {
    let fit = Fit::new(setup, "Raise minSupport, or lower maxLength or maxGap")?;
    setup.data.sequences()?;
    let sequences = setup.data.cached("mining/sequences", || {
        Ok((Sequences::of(fit.scope, None, true)?, 16 * setup.data.rows.len()))
    })?;
    let Params { min_support, min_confidence, max_length, max_gap, .. } = fit.params;
    let min_count = count_for(min_support, sequences.len());
    let threshold = (f64::from(min_count), (|stats| stats.count.into()) as fn(&Stats) -> f64);
    let patterns = fit.mined(&format!("sequences/{max_gap}"), threshold, || {
        let (lengths, gaps) = ((2, max_length), (0.0, max_gap as f64));
        let settings = prefixspan::Settings { min_count, lengths, event_sizes: (1, 1), gaps };
        prefixspan::mine(&sequences, &settings, &Trim::default(), &fit.budget)
    })?;
    let (mut rules, mut rule) = (Patterns::default(), vec![]);
    for (pattern, stats) in patterns.iter() {
        if Measure::Confidence.of(&stats, 0, 0.0) >= min_confidence {
            rule.clear();
            rule.extend(pattern.iter().filter(|&&item| item != NEXT));
            rule.insert(rule.len() - 1, THEN);
            rules.push(&rule, stats);
        }
    }
    fit.finish(&rules, sequences.len(), fit.by_measure(sequences.len()))
}
