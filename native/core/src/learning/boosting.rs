//! Gradient boosting with a ranking loss: the cross-entropy between a list's hits and the softmax
//! of its scores, which bounds the list's ndcg (Bruch et al. 2019).

use std::ops::Range;

use rayon::prelude::*;
use serde::Deserialize;

use super::forest::{Forest, descend};
use crate::math::Random;
use crate::math::simd::exp;
use crate::{Result, Task};

/// Thresholds finer than this do not change which split is best.
const BINS: usize = 64;
/// Rows that a tree is grown on. Most rows are clear misses, with next to no gradient.
const SAMPLED_ROWS: f32 = 20_000.0;
/// The share of the features that a tree may ask about, so that trees differ.
const FEATURE_SHARE: f32 = 0.7;
/// Lists that a thread takes at once. It is fixed, so that threads do not change the model.
const LISTS_PER_PIECE: usize = 128;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Boosting {
    pub trees: usize,
    pub depth: usize,
    pub learning_rate: f32,
    pub regularization: f32,
}

/// Lists of rows, each to be put in order.
pub struct Lists {
    pub spans: Vec<Range<usize>>,
    /// For each feature, its value in every row.
    pub columns: Vec<Vec<f32>>,
    /// The scores that the trees correct.
    pub scores: Vec<f32>,
    /// What it is worth to put a row first; 0 for a miss.
    pub worth: Vec<f32>,
}

/// A sampled row, with the loss's derivatives scaled up by its chance of being drawn.
#[derive(Clone, Copy)]
struct Drawn {
    row: u32,
    gradient: f32,
    hessian: f32,
}

/// Draws rows in proportion to their derivatives (minimal variance sampling).
fn draw(lists: &Lists, per_derivative: f32, random: &Random) -> Vec<Drawn> {
    let of_piece = |(piece, spans): (usize, &[Range<usize>])| {
        let (mut random, mut drawn, mut shares) = (random.fork(piece as u64), vec![], vec![]);
        for span in spans {
            let (scores, worth) = (&lists.scores[span.clone()], &lists.worth[span.clone()]);
            let best = scores.iter().copied().fold(f32::MIN, f32::max);
            shares.clear();
            shares.extend(scores.iter().map(|score| exp(score - best)));
            let (sum, total) = (shares.iter().sum::<f32>(), worth.iter().sum::<f32>());
            for ((row, share), worth) in span.clone().zip(&shares).zip(worth) {
                // With p = softmax(scores): g = total·p − worth, and h = total·p·(1 − p).
                let p = share / sum;
                let (gradient, hessian) = (total * p - worth, total * p * (1.0 - p));
                let chance = (per_derivative * (gradient.abs() + hessian)).min(1.0);
                if random.unit() < chance {
                    let (gradient, hessian) = (gradient / chance, hessian / chance);
                    drawn.push(Drawn { row: row as u32, gradient, hessian });
                }
            }
        }
        drawn
    };
    lists.spans.par_chunks(LISTS_PER_PIECE).enumerate().flat_map_iter(of_piece).collect()
}

/// A feature's values as ranks among its thresholds: value > thresholds[b] exactly when bin > b.
struct Binned {
    thresholds: Vec<f32>,
    bins: Vec<u8>,
}

impl Binned {
    /// The thresholds are quantiles of the sample, so they are finest where the loss is decided.
    fn new(column: &[f32], sample: &[Drawn]) -> Self {
        let mut values: Vec<f32> = sample.iter().map(|drawn| column[drawn.row as usize]).collect();
        values.sort_unstable_by(f32::total_cmp);
        let mut thresholds: Vec<f32> =
            (1..BINS).map(|bin| values[bin * values.len() / BINS]).collect();
        thresholds.dedup();
        let bin = |value: &f32| thresholds.partition_point(|threshold| threshold < value) as u8;
        Self { bins: column.iter().map(bin).collect(), thresholds }
    }
}

/// The bin to split every leaf above, and the sum of G² ⁄ (H + λ) over the new leaves.
fn best_split(
    (sample, reached, leaves): (&[Drawn], &[u8], usize),
    (bins, thresholds): (&[u8], usize),
    ridge: f32,
) -> (u8, f32) {
    let mut sums = vec![[(0f32, 0f32); BINS]; leaves];
    for ((drawn, &leaf), &bin) in sample.iter().zip(reached).zip(bins) {
        let sum = &mut sums[usize::from(leaf)][usize::from(bin) % BINS];
        *sum = (sum.0 + drawn.gradient, sum.1 + drawn.hessian);
    }
    let mut merits = [0f32; BINS];
    for leaf in &sums {
        let all = leaf.iter().fold((0.0, 0.0), |all, sum| (all.0 + sum.0, all.1 + sum.1));
        let (mut g, mut h) = (0.0, 0.0);
        for (merit, sum) in merits.iter_mut().zip(leaf) {
            (g, h) = (g + sum.0, h + sum.1);
            *merit += g * g / (h + ridge) + (all.0 - g).powi(2) / (all.1 - h + ridge);
        }
    }
    let merits = (0..).zip(merits).take(thresholds);
    merits.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.0))
}

/// The summed gradient and hessian of each leaf.
fn leaf_sums(sample: &[Drawn], reached: &[u8], leaves: usize) -> Vec<(f32, f32)> {
    let mut sums = vec![(0.0, 0.0); leaves];
    for (drawn, &leaf) in sample.iter().zip(reached) {
        let sum = &mut sums[usize::from(leaf)];
        *sum = (sum.0 + drawn.gradient, sum.1 + drawn.hessian);
    }
    sums
}

impl Boosting {
    /// The trees, and how much the splits on each feature lowered the loss.
    pub fn fit(self, mut lists: Lists, seed: u64, task: &Task) -> Result<(Forest, Vec<f32>)> {
        let Self { trees, depth, learning_rate, regularization } = self;
        // A list's worth is about 1, so this is negligible unless there is no penalty at all.
        let ridge = regularization + 0.01;
        let (mut forest, mut gains) =
            (Forest { depth, ..Forest::default() }, vec![0.0; lists.columns.len()]);
        // |g| + h sums to about three times the worth of a list.
        let per_derivative = SAMPLED_ROWS / (3.0 * lists.worth.iter().sum::<f32>());
        let mut random = Random::new(seed);
        let first = draw(&lists, per_derivative, &random);
        if first.is_empty() {
            return Ok((forest, gains));
        }
        let columns = std::mem::take(&mut lists.columns);
        let binned: Vec<_> = columns.into_par_iter().map(|all| Binned::new(&all, &first)).collect();
        let mut order: Vec<usize> = (0..binned.len()).collect();
        let asked = (FEATURE_SHARE * order.len() as f32).ceil() as usize;
        for tree in 0..trees {
            task.check()?;
            let sample = draw(&lists, per_derivative, &random.fork(tree as u64));
            random.shuffle(&mut order);
            let of_sample = |&feature: &usize| -> (usize, Vec<u8>) {
                let bins = &binned[feature].bins;
                (feature, sample.iter().map(|drawn| bins[drawn.row as usize]).collect())
            };
            let sampled: Vec<_> = order[..asked].par_iter().map(of_sample).collect();
            let (mut reached, mut everywhere) =
                (vec![0; sample.len()], vec![0; lists.scores.len()]);
            let mut before = 0.0;
            for level in 0..depth {
                let split = |(feature, bins): &(usize, Vec<u8>)| {
                    let bins = (&bins[..], binned[*feature].thresholds.len());
                    best_split((&sample, &reached, 1 << level), bins, ridge)
                };
                let splits: Vec<_> = sampled.par_iter().map(split).collect();
                let best = sampled.iter().zip(splits).max_by(|a, b| a.1.1.total_cmp(&b.1.1));
                let (&(feature, ref bins), (bin, merit)) = best.expect("there are features");
                descend(&mut reached, bins, bin);
                descend(&mut everywhere, &binned[feature].bins, bin);
                forest.features.push(feature as u32);
                forest.thresholds.push(binned[feature].thresholds[usize::from(bin)]);
                gains[feature] += (merit - before).max(0.0);
                before = merit;
            }
            // A Newton step in each leaf: −G ⁄ (H + λ).
            let sums = leaf_sums(&sample, &reached, 1 << depth);
            let values: Vec<_> =
                sums.iter().map(|(g, h)| -learning_rate * g / (h + ridge)).collect();
            let rows = lists.scores.iter_mut().zip(everywhere);
            rows.for_each(|(score, leaf)| *score += values[usize::from(leaf)]);
            forest.leaves.extend(values);
        }
        Ok((forest, gains))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LENGTH: usize = 20;

    /// The odds of a hit: the first two features must agree, and the third is noise.
    fn odds(row: [f32; 3]) -> f32 {
        (if row[0] > 0.3 { 2.0 } else { 1.0 })
            * if row[0] > 0.3 && row[1] > 0.6 { 4.0 } else { 1.0 }
    }

    fn lists(count: usize) -> Lists {
        let mut random = Random::new(3);
        let rows: Vec<[f32; 3]> =
            (0..count * LENGTH).map(|_| [0; 3].map(|_| random.unit())).collect();
        Lists {
            spans: (0..count).map(|list| list * LENGTH..(list + 1) * LENGTH).collect(),
            columns: (0..3).map(|at| rows.iter().map(|row| row[at]).collect()).collect(),
            scores: vec![0.0; rows.len()],
            worth: rows.iter().map(|&row| f32::from(random.unit() < odds(row) / 30.0)).collect(),
        }
    }

    const SETTINGS: Boosting =
        Boosting { trees: 60, depth: 2, learning_rate: 0.2, regularization: 10.0 };

    #[test]
    fn scores_become_the_planted_log_odds() {
        let (forest, gains) = SETTINGS.fit(lists(8000), 1, &Task::default()).unwrap();
        let rows = [[0.1, 0.8, 0.5], [0.7, 0.2, 0.5], [0.7, 0.8, 0.5]];
        let columns: Vec<f32> = (0..3).flat_map(|at| rows.map(|row| row[at])).collect();
        let mut scores = [0.0; 3];
        forest.add_to(&mut scores, &columns);
        for (row, score) in rows.into_iter().zip(scores) {
            let (learned, planted) = (score - scores[0], odds(row).ln());
            assert!((learned - planted).abs() < 0.25, "{learned} against {planted}");
        }
        assert!(gains[2] < 0.1 * gains[0].min(gains[1]), "{gains:?}");
    }

    #[test]
    fn threads_do_not_change_the_trees() {
        let on = |threads| {
            let fit = || SETTINGS.fit(lists(500), 1, &Task::default()).unwrap().0.leaves;
            crate::task::pool(threads).unwrap().install(fit)
        };
        assert_eq!(on(1), on(3));
    }
}
