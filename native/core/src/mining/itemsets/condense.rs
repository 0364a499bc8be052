//! Picks the closed or maximal itemsets from candidates that include them all.

use super::{Kind, Settings};
use crate::Result;
use crate::math::parallel::share;
use crate::mining::baskets::Ranked;
use crate::mining::budget::Budget;
use crate::mining::lists::Lists;
use crate::mining::patterns::{Patterns, Sink, Stats};
use crate::mining::trie::Trie;

struct Repository {
    trie: Trie,
    /// For each node: the highest count at or under it, and a bit for each item there, modulo 64.
    below: Vec<(u32, u64)>,
    /// The nodes of each item.
    nodes: Lists,
}

fn signature(items: &[u32]) -> u64 {
    items.iter().fold(0, |bits, item| bits | 1 << (item % 64))
}

impl Repository {
    fn new(sets: &Lists, counts: &[u32], items: usize) -> Self {
        let trie = Trie::new(sets);
        let mut below = vec![(0, 0); trie.items.len()];
        for node in (0..below.len()).rev() {
            let own = trie.ending_at(node).first().map_or(0, |&set| counts[set as usize]);
            let start = (own, signature(&trie.items[node..=node]));
            let children = below[trie.children(node)].iter();
            below[node] = children.fold(start, |all, child| (all.0.max(child.0), all.1 | child.1));
        }
        let nodes = Lists::grouped(items, trie.items.iter().copied().zip(0..).skip(1));
        Self { trie, below, nodes }
    }

    /// Whether a larger set has these items and a count of `least`.
    fn subsumes(&self, set: &[u32], least: u32) -> bool {
        let (bits, top) = (signature(set), self.trie.children(0));
        self.nodes.get(set[0] as usize).iter().map(|&node| node as usize).any(|node| {
            let (most, held) = self.below[node];
            most >= least
                && held & bits == bits
                && self.has_superset(node, &set[1..], least, !top.contains(&node))
        })
    }

    /// Whether a set under `node` has the `wanted` items, a count of `least`, and one item more
    /// (which it has already if `larger`).
    fn has_superset(&self, node: usize, wanted: &[u32], least: u32, larger: bool) -> bool {
        let children = self.trie.children(node);
        let Some((&next, rest)) = wanted.split_first() else {
            return larger || self.below[children].iter().any(|child| child.0 >= least);
        };
        let bits = signature(wanted);
        children.take_while(|&child| self.trie.items[child] <= next).any(|child| {
            let (most, held) = self.below[child];
            let (wanted, larger) =
                if self.trie.items[child] == next { (rest, larger) } else { (wanted, true) };
            most >= least && held & bits == bits && self.has_superset(child, wanted, least, larger)
        })
    }
}

pub fn keep_unsubsumed(
    candidates: &Patterns,
    baskets: &Ranked,
    settings: &Settings,
    budget: &Budget,
) -> Result<Patterns> {
    budget.allow_bytes(4 * candidates.bytes())?;
    // Rarest first: few sets hold a rare item, so most searches start from few nodes.
    let codes: Vec<u32> = baskets.items.iter().rev().map(|item| item.0).collect();
    let mut rarity = vec![0; codes.iter().max().map_or(0, |&code| code as usize + 1)];
    codes.iter().zip(0..).for_each(|(&code, rank)| rarity[code as usize] = rank);
    let (mut sets, mut counts) = (Lists::default(), vec![]);
    for (items, stats) in candidates.iter() {
        sets.values.extend(items.iter().map(|&code| rarity[code as usize]));
        sets.open().sort_unstable();
        sets.end_list();
        counts.push(stats.count);
    }
    budget.check()?;
    let repository = Repository::new(&sets, &counts, codes.len());
    Sink::collect(budget, |sink| {
        share(
            budget.task,
            candidates.blocks.iter(),
            || sink.fork(),
            |sink, block| {
                let mut set = vec![];
                for (items, Stats { count, .. }) in block.iter() {
                    sink.tick(1000)?;
                    set.clear();
                    set.extend(items.iter().map(|&code| rarity[code as usize]));
                    set.sort_unstable();
                    let least = if settings.kind == Kind::Closed { count } else { 1 };
                    if (settings.min_length..=settings.max_length).contains(&set.len())
                        && !repository.subsumes(&set, least)
                    {
                        sink.push(items, Stats::of(count))?;
                    }
                }
                Ok(())
            },
        )
    })
}
