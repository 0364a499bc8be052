//! Communities: the strongly connected components of the directed co-occurrence graph.

use super::baskets::Ranked;
use super::budget::Budget;
use super::itemsets::{self, Settings};
use super::lists::{Lists, Tally};
use super::patterns::{Patterns, Stats};
use crate::Result;

const UNSEEN: u32 = u32::MAX;

/// Tarjan's algorithm without recursion. Gives each node's component, and how many there are.
fn components(edges: &Lists) -> (Vec<u32>, usize) {
    let nodes = edges.len();
    let (mut component, mut found) = (vec![UNSEEN; nodes], 0);
    let (mut index, mut low, mut visited) = (vec![UNSEEN; nodes], vec![0; nodes], 0);
    let (mut open, mut path) = (vec![], vec![]);
    for root in 0..nodes {
        path.extend((index[root] == UNSEEN).then_some((root, 0)));
        while let Some((node, edge)) = path.pop() {
            if edge == 0 {
                (index[node], low[node]) = (visited, visited);
                visited += 1;
                open.push(node);
            }
            if let Some(&next) = edges.get(node).get(edge) {
                path.push((node, edge + 1));
                if index[next as usize] == UNSEEN {
                    path.push((next as usize, 0));
                } else if component[next as usize] == UNSEEN {
                    low[node] = low[node].min(index[next as usize]);
                }
                continue;
            }
            if let Some(&(parent, _)) = path.last() {
                low[parent] = low[parent].min(low[node]);
            }
            if low[node] == index[node] {
                let first = open.iter().rposition(|&member| member == node).unwrap_or(0);
                open.drain(first..).for_each(|member| component[member] = found);
                found += 1;
            }
        }
    }
    (component, found as usize)
}

/// An edge a → b needs `min_count` baskets with both, and that share of a's baskets to reach
/// `min_confidence`. In the result, `count` is the baskets with any member, `left` the edges that
/// leave, `right` those inside, and `score` the share of possible inside edges that exist.
pub fn mine(
    baskets: &Ranked,
    (min_count, min_confidence): (u32, f64),
    lengths: (usize, usize),
    budget: &Budget,
) -> Result<Patterns> {
    let pairs = Settings { min_length: 2, ..Settings::all(min_count, 2) };
    let pairs = itemsets::mine(baskets, &pairs, &budget.for_steps())?;
    let items = &baskets.items;
    let mut ranks = vec![0; items.iter().map(|item| item.0 as usize + 1).max().unwrap_or(0)];
    items.iter().zip(0..).for_each(|(item, rank)| ranks[item.0 as usize] = rank);
    let arrows = pairs.iter().flat_map(|(pair, stats)| {
        let (a, b) = (ranks[pair[0] as usize], ranks[pair[1] as usize]);
        [(a, b), (b, a)].into_iter().filter(move |&(from, _)| {
            f64::from(stats.count) / f64::from(items[from as usize].1) >= min_confidence
        })
    });
    let (component, found) = components(&Lists::grouped(items.len(), arrows.clone()));
    let mut stats = vec![Stats::default(); found];
    for (from, to) in arrows {
        let own = &mut stats[component[from as usize] as usize];
        let inside = component[from as usize] == component[to as usize];
        *(if inside { &mut own.right } else { &mut own.left }) += 1;
    }
    let mut tally = Tally::new(found);
    for basket in baskets.lists.iter() {
        basket.iter().for_each(|&rank| tally.add(component[rank as usize], 1));
        tally.take(1).into_iter().for_each(|(touched, _)| stats[touched as usize].count += 1);
    }
    let members = Lists::grouped(found, component.iter().copied().zip(items.iter().map(|i| i.0)));
    let wanted =
        members.iter().zip(stats).filter(|(m, _)| (lengths.0..=lengths.1).contains(&m.len()));
    let with_density = |(members, stats): (_, Stats)| {
        let size = <[u32]>::len(members) as f64;
        (members, Stats { score: f64::from(stats.right) / (size * (size - 1.0)).max(1.0), ..stats })
    };
    Ok(wanted.map(with_density).collect())
}
