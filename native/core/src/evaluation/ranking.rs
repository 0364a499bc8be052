//! Ranking metrics. A block of cases is scored, masked, cut to its top k and measured while it is
//! still in cache; the full score matrix never exists.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::fold::Fold;
use super::metrics::{BLOCKS, Kind, Metric, Tally};
use crate::Result;
use crate::algorithm::{Lister, Recommender, block_size, rank_on_device};
use crate::device::{Cut, DeviceTask, Ranked};
use crate::math::parallel::map_ranges;
use crate::training::Query;

struct Measurer<'a> {
    fold: &'a Fold,
    /// The ideal DCG of 0, 1, 2… hits.
    ideal: Vec<f64>,
    /// Users with any training item.
    users: f64,
}

impl Measurer<'_> {
    /// A case's value and weight. `hits` holds the rank and utility of each hit, best first.
    fn case(
        &self,
        metric: Metric,
        list: &[u32],
        hits: &[(usize, f32)],
        truth: &[f32],
    ) -> (f64, f64) {
        if truth.is_empty() {
            // It counts for nothing, unless no case has anything to find: then nothing was found.
            return (0.0, f64::from(self.fold.truth.entries() == 0));
        }
        let k = metric.k;
        let (list, hits) =
            (&list[..k.min(list.len())], &hits[..hits.partition_point(|hit| hit.0 < k)]);
        let (found, possible) = (hits.len() as f64, k.min(truth.len()));
        let ranks = hits.iter().map(|hit| hit.0);
        let value = match metric.kind {
            Kind::Ndcg => {
                ranks.map(|r| self.ideal[r + 1] - self.ideal[r]).sum::<f64>() / self.ideal[possible]
            }
            Kind::Precision => found / k as f64,
            Kind::Recall => found / truth.len() as f64,
            Kind::Map => {
                (1..).zip(ranks).map(|(n, r)| f64::from(n) / (r + 1) as f64).sum::<f64>()
                    / possible as f64
            }
            Kind::Mrr => hits.first().map_or(0.0, |hit| 1.0 / (hit.0 + 1) as f64),
            Kind::HitRate => found.min(1.0),
            Kind::Utility => {
                let total: f64 = truth.iter().map(|&utility| f64::from(utility)).sum();
                return (
                    hits.iter().map(|hit| f64::from(hit.1)).sum::<f64>()
                        / total.max(f64::MIN_POSITIVE),
                    total,
                );
            }
            Kind::Novelty => {
                let users =
                    |item: u32| f64::from(self.fold.train.history.popularity[item as usize].max(1));
                let bits: f64 = list.iter().map(|&item| (self.users / users(item)).log2()).sum();
                return (bits / list.len().max(1) as f64, f64::from(!list.is_empty()));
            }
            _ => return (0.0, 0.0),
        };
        // An empty sum is −0.
        (value + 0.0, 1.0)
    }

    /// Coverage or Gini of how often each item of the training catalogue is in these lists.
    fn spread<'l>(&self, metric: Metric, lists: impl Iterator<Item = &'l Vec<u32>>) -> f64 {
        let mut counts = vec![0u32; self.fold.train.items()];
        lists
            .flat_map(|list| list.iter().take(metric.k))
            .for_each(|&item| counts[item as usize] += 1);
        let n = (counts.len() - self.fold.unknown.len()) as f64;
        counts.retain(|&count| count > 0);
        if metric.kind == Kind::Coverage {
            return counts.len() as f64 / n;
        }
        counts.sort_unstable_by(|a, b| b.cmp(a));
        let total: f64 = counts.iter().map(|&count| f64::from(count)).sum();
        let weighted = (0..)
            .zip(&counts)
            .map(|(at, &count)| (n - 1.0 - 2.0 * f64::from(at)) * f64::from(count));
        if total > 0.0 { weighted.sum::<f64>() / (n * total) } else { 1.0 }
    }
}

pub fn measure(
    fold: &Fold,
    model: &Arc<dyn Recommender>,
    metrics: &[Metric],
    task: &DeviceTask,
) -> Result<Vec<Tally>> {
    let (items, cases, history) = (fold.train.items(), fold.cases.len(), &fold.train.history);
    let Some(depth) = metrics.iter().map(|metric| metric.k).max() else { return Ok(vec![]) };
    let mut ideal = vec![0.0];
    (0..depth.min(fold.truth.cols()))
        .for_each(|rank| ideal.push(ideal[rank] + 1.0 / (rank as f64 + 2.0).log2()));
    let users = (0..history.users()).filter(|&user| !history.pairs.span(user).is_empty()).count();
    let measurer = Measurer { fold, ideal, users: users as f64 };
    let of_catalogue = |metric: &Metric| matches!(metric.kind, Kind::Coverage | Kind::Gini);
    let keep_lists = metrics.iter().any(of_catalogue);

    let query = |at: usize| Query { wanted: depth, ..fold.query(fold.cases[at]) };
    let cut = Cut { items, k: depth, include_seen: fold.repeats, barred: &fold.unknown };
    let ranked = rank_on_device(model, (cases, &query), cut, task)?;

    let (size, done) = (block_size(cases, items), AtomicUsize::new(0));
    let blocks = map_ranges(task, (cases, size), Lister::default, |lister, block| {
        let queries: Vec<_> = block.clone().map(query).collect();
        let (mut values, mut lists, mut list, mut hits) = (vec![], vec![], vec![], vec![]);
        let mut measure = |at: usize, ranked: &Ranked| {
            list.clear();
            list.extend(ranked.iter().map(|entry| entry.0));
            let (truth, utilities) = fold.truth.row(at);
            let hit = |(rank, item)| Some((rank, utilities[truth.binary_search(item).ok()?]));
            hits.clear();
            hits.extend(list.iter().enumerate().filter_map(hit));
            values.extend(
                metrics.iter().map(|&metric| measurer.case(metric, &list, &hits, utilities)),
            );
            lists.extend(keep_lists.then(|| list.to_vec()));
        };
        match &ranked {
            Some(ranked) => block.for_each(|at| measure(at, &ranked[at])),
            None => {
                lister.each(&**model, &queries, cut, |at, list| measure(block.start + at, list))
            }
        }
        task.report(
            "score",
            done.fetch_add(queries.len(), Ordering::Relaxed) + queries.len(),
            cases,
        );
        Ok((values, lists))
    })?;

    let lists = || blocks.iter().flat_map(|block| &block.1);
    let tally = |(index, &metric): (usize, &Metric)| {
        if of_catalogue(&metric) {
            let block = |block| measurer.spread(metric, lists().skip(block).step_by(BLOCKS));
            let value = measurer.spread(metric, lists());
            return Tally { value, blocks: std::array::from_fn(block), cases: vec![] };
        }
        let values = blocks.iter().flat_map(|block| &block.0).skip(index).step_by(metrics.len());
        Tally::of_cases(metric.kind, values.copied().collect())
    };
    Ok(metrics.iter().enumerate().map(tally).collect())
}
