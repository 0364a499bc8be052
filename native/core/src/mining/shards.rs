//! One mining call as several that need nothing from each other, and that sum to it exactly.
//!
//! With groups, a shard takes whole groups. Otherwise it takes a group of items, and finds the
//! itemsets whose rarest item is one of them (parallel FP-Growth: Li et al. 2008).

use std::cmp::Reverse;

use serde::Deserialize;

use super::baskets::Ranked;
use super::findings::Findings;
use super::patterns::Patterns;

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

/// How much of a request one call answers.
#[derive(Clone, Copy)]
pub enum Share<'a> {
    Whole,
    /// For rules, a shard finds the itemsets behind them: a rule needs counts from other shards.
    Shard(Shard),
    /// The rest, given what every shard found.
    Gather(&'a [Findings]),
}

impl Shard {
    /// Items are dealt back and forth by rank, since the cost of a branch drifts with its rank.
    #[inline]
    pub fn owns(self, rank: usize) -> bool {
        let (round, seat) = (rank / self.count, rank % self.count);
        self.index == if round % 2 == 0 { seat } else { self.count - 1 - seat }
    }

    /// Cuts each basket after the last item that this shard owns. Its itemsets keep their counts.
    pub fn cut(self, baskets: &mut Ranked) {
        baskets.lists.rewrite(|list| {
            list.iter().rposition(|&rank| self.owns(rank as usize)).map_or(0, |last| last + 1)
        });
    }

    /// Which of the groups of these sizes it takes: each, largest first, goes to the lightest shard.
    pub fn groups(self, sizes: &[usize]) -> Vec<bool> {
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order.sort_by_key(|&group| Reverse(sizes[group]));
        let (mut loads, mut taken) = (vec![0; self.count], vec![false; sizes.len()]);
        for group in order {
            let lightest = (0..self.count).min_by_key(|&shard| loads[shard]).unwrap_or(0);
            loads[lightest] += sizes[group];
            taken[group] = lightest == self.index;
        }
        taken
    }
}

pub fn patterns_of(shards: &[Findings]) -> Patterns {
    let parts = shards.iter().flat_map(|shard| &shard.parts);
    Patterns { blocks: parts.flat_map(|part| part.patterns.blocks.clone()).collect() }
}
