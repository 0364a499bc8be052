//! Apriori (Agrawal and Srikant 1994): level by level, join, prune, and count in a prefix tree.

use rayon::prelude::*;

use super::Kind;
use super::emitter::Emitter;
use crate::Result;
use crate::mining::baskets::Ranked;
use crate::mining::budget::Budget;
use crate::mining::lists::Lists;
use crate::mining::patterns::Stats;
use crate::mining::trie::Trie;

/// Candidates counted in one pass over the baskets, normally and with low memory.
const BATCH: [usize; 2] = [1 << 21, 1 << 16];

/// How many baskets hold each of `sets`. Items ascend in both.
pub fn count_subsets(sets: &Lists, baskets: &Lists, budget: &Budget) -> Result<Vec<u32>> {
    let (trie, threads) = (Trie::new(sets), rayon::current_num_threads());
    let count_share = |thread: usize| {
        let mut counts = vec![0; sets.len()];
        for (at, basket) in baskets.iter().skip(thread).step_by(threads).enumerate() {
            if at % 16 == 0 {
                budget.check()?;
            }
            trie.for_each_subset(basket, &mut |set| counts[set as usize] += 1);
        }
        Ok(counts)
    };
    let add = |a: Vec<u32>, b: Vec<u32>| Ok(a.iter().zip(b).map(|(a, b)| a + b).collect());
    (0..threads).into_par_iter().map(count_share).try_reduce_with(add).unwrap_or(Ok(vec![]))
}

/// The frequent itemsets of one length, in dictionary order.
#[derive(Default)]
struct Level {
    sets: Lists,
    counts: Vec<u32>,
}

fn next_level(sets: &Lists, baskets: &Lists, out: &mut Emitter) -> Result<Level> {
    let (budget, settings) = (out.sink.budget, out.settings);
    let (known, mut level) = (Trie::new(sets), Level::default());
    let mut count = |candidates: &mut Lists| {
        let candidates = std::mem::take(candidates);
        for (set, count) in candidates.iter().zip(count_subsets(&candidates, baskets, budget)?) {
            if count >= settings.min_count {
                level.sets.push(set.iter().copied());
                level.counts.push(count);
            }
        }
        budget.allow_results(level.counts.len())?;
        budget.allow_bytes(4 * level.sets.values.len())
    };
    let mut candidates = Lists::default();
    for (at, first) in sets.iter().enumerate() {
        let stem = first.len() - 1;
        for second in sets.iter().skip(at + 1).take_while(|set| set[..stem] == first[..stem]) {
            out.sink.tick(stem * stem)?;
            let joined = || first.iter().chain(&second[stem..]).copied();
            if first[..stem]
                .iter()
                .all(|&left_out| known.contains(joined().filter(|&i| i != left_out)))
            {
                candidates.push(joined());
            }
            if candidates.len() == BATCH[usize::from(settings.low_memory)] {
                count(&mut candidates)?;
            }
        }
    }
    count(&mut candidates)?;
    Ok(level)
}

pub fn mine(baskets: &Ranked, out: &mut Emitter) -> Result<()> {
    let (mut level, settings) = (Level::default(), out.settings);
    for (rank, &(_, count)) in (0..).zip(&baskets.items) {
        level.sets.push([rank]);
        level.counts.push(count);
    }
    let mut codes = vec![];
    for length in 1..=settings.max_length {
        if length >= settings.min_length || settings.kind != Kind::All {
            for (set, &count) in level.sets.iter().zip(&level.counts) {
                codes.clear();
                codes.extend(set.iter().map(|&rank| baskets.items[rank as usize].0));
                out.sink.push(&codes, Stats::of(count))?;
            }
        }
        if level.counts.len() < 2 || length == settings.max_length {
            break;
        }
        level = next_level(&level.sets, &baskets.lists, out)?;
    }
    Ok(())
}
