//! Frequent, closed and maximal itemsets. Every algorithm gives the same answer.

mod apriori;
mod bitsets;
mod condense;
mod eclat;
mod emitter;
mod fp_tree;
mod lcm;
mod vertical;

use serde::{Deserialize, Serialize};

use super::baskets::Ranked;
use super::budget::Budget;
use super::patterns::{Patterns, Sink};
use super::shards::Shard;
use crate::Result;
pub use apriori::count_subsets;
use emitter::Emitter;

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Algorithm {
    #[default]
    Auto,
    FpGrowth,
    Eclat,
    Fin,
    Lcm,
    Apriori,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    #[default]
    All,
    Closed,
    Maximal,
}

/// Closed and maximal are judged against itemsets of any length; the lengths only select.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub algorithm: Algorithm,
    pub kind: Kind,
    pub min_count: u32,
    pub min_length: usize,
    pub max_length: usize,
    /// Eclat keeps diffsets, not bitsets.
    pub diffsets: bool,
    /// Apriori counts fewer candidates per pass.
    pub low_memory: bool,
    /// Keeps a depth-first search to the itemsets whose rarest item this shard owns.
    pub shard: Option<Shard>,
}

/// With this many dense baskets, a tree that shares their prefixes beats long bitsets.
const TREE_BASKETS: usize = 50_000;
const TREE_DENSITY: f64 = 0.25;

impl Settings {
    pub fn all(min_count: u32, max_length: usize) -> Self {
        let (algorithm, kind) = Default::default();
        let (diffsets, low_memory, shard) = Default::default();
        Self { algorithm, kind, min_count, min_length: 1, max_length, diffsets, low_memory, shard }
    }

    /// What `auto` stands for on these baskets.
    pub fn resolve(&self, baskets: &Ranked) -> Algorithm {
        let cells = baskets.lists.len() as f64 * baskets.items.len() as f64;
        let dense = baskets.lists.values.len() as f64 > TREE_DENSITY * cells;
        match self.algorithm {
            Algorithm::Auto if self.kind != Kind::All => Algorithm::Lcm,
            Algorithm::Auto if dense && baskets.lists.len() > TREE_BASKETS => Algorithm::FpGrowth,
            Algorithm::Auto => Algorithm::Eclat,
            chosen => chosen,
        }
    }
}

/// Items within a pattern are codes, in no particular order.
pub fn mine(baskets: &Ranked, settings: &Settings, budget: &Budget) -> Result<Patterns> {
    let algorithm = settings.resolve(baskets);
    let search = |settings: &Settings, budget: &Budget| {
        Sink::collect(budget, |sink| {
            let draining = Default::default();
            let out = &mut Emitter::new(sink, settings, &draining);
            match algorithm {
                Algorithm::Eclat if settings.diffsets => vertical::declat(baskets, out),
                Algorithm::Auto | Algorithm::Eclat => eclat::mine(baskets, out),
                Algorithm::FpGrowth => fp_tree::fp_growth(baskets, out),
                Algorithm::Fin => vertical::fin(baskets, out),
                Algorithm::Lcm => lcm::mine(baskets, out),
                Algorithm::Apriori => apriori::mine(baskets, out),
            }
        })
    };
    if settings.kind == Kind::All || algorithm == Algorithm::Lcm {
        return search(settings, budget);
    }
    // One more item is enough to show that an itemset is not closed or maximal.
    let wider = Settings { max_length: settings.max_length.saturating_add(1), ..*settings };
    condense::keep_unsubsumed(&search(&wider, &budget.for_steps())?, baskets, settings, budget)
}
