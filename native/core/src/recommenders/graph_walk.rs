//! Walks of a few steps over the graph of items that share a basket.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::drop_zeros;
use super::knn::best_of_each;
use crate::Result;
use crate::algorithm::{Algorithm, Reason, ReasonKind, Recommender, Saved, Setup, Trainer, fitted};
use crate::container::Writer;
use crate::math::Csr;
use crate::math::simd::add_scaled;
use crate::training::{BothWays, Groups, History, Query};

/// The descriptor's bound. A damaged file with more would score for ever.
const MOST_STEPS: usize = 10;

pub const GRAPH_WALK: Algorithm = Algorithm {
    name: "graph-walk",
    start,
    load: |Saved { reader, history, .. }| {
        let edges = Csr::read("edges", (history.items(), history.items()), reader)?;
        let walk: Walk = reader.meta("walk")?;
        reader.check(walk.steps <= MOST_STEPS, "walk")?;
        Ok(Arc::new(GraphWalk { edges, walk }))
    },
};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    k: usize,
    alpha: f32,
    min_cooccurrence: f32,
    scoring: String,
    #[serde(flatten)]
    walk: Walk,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Walk {
    steps: usize,
    decay: f32,
}

/// An item's score sums, over all paths to it, the product of their edges times decay^(hops − 1).
struct GraphWalk {
    edges: Csr,
    walk: Walk,
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (params, data): (Params, _) = (setup.params()?, setup.data);
    let x = data.cached("baskets", || {
        let baskets = data.events.baskets()?;
        let groups = Groups::new(&baskets.codes, baskets.names.len(), data.rows.iter().copied());
        let x = BothWays::new(
            History::new(&data.events, &groups.sorted_by_item(&data.events))
                .pairs
                .map(|_, _, _| 1.0),
        );
        let bytes = x.bytes();
        Ok((x, bytes))
    })?;
    let counts = best_of_each(data.items(), params.k, setup.task, |item, scratch| {
        scratch.row.compute(x.by_item.row(item), &x.by_user);
        for (count, &other) in scratch.row.values.iter_mut().zip(&scratch.row.indices) {
            let edge = other as usize != item && *count >= params.min_cooccurrence;
            *count += if edge { params.alpha } else { f32::NEG_INFINITY };
        }
    })?;
    let totals: Vec<f32> = (0..counts.rows()).map(|item| counts.row(item).1.iter().sum()).collect();
    // Frequencies keep their proportions across items; one common divisor stops them growing.
    let common =
        (params.scoring == "frequency").then(|| totals.iter().copied().fold(0.0, f32::max));
    let edges = counts.map(|item, _, count| count / common.unwrap_or(totals[item]));
    Ok(fitted(GraphWalk { edges, walk: params.walk }))
}

impl Recommender for GraphWalk {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        let items = self.edges.cols();
        let (mut here, mut next) = (vec![0.0; items], vec![0.0; items]);
        for (query, out) in queries.iter().zip(out.chunks_mut(items)) {
            out.fill(0.0);
            here.fill(0.0);
            let count = query.items.len() as f32;
            query.weighted_items().for_each(|(item, weight)| here[item as usize] = weight / count);
            for step in 0..self.walk.steps {
                next.fill(0.0);
                for (item, &mass) in here.iter().enumerate().filter(|(_, mass)| **mass > 0.0) {
                    self.edges.scatter(item, mass, &mut next);
                }
                add_scaled(out, self.walk.decay.powi(step as i32), &next);
                std::mem::swap(&mut here, &mut next);
            }
            drop_zeros(out);
        }
    }

    fn gains_from_batches(&self) -> bool {
        false
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.edges.write("edges", writer);
        writer.meta("walk", self.walk);
    }

    /// The single path that adds most.
    fn reason(&self, query: &Query, item: u32) -> Option<Reason> {
        // For each number of hops: the best weight of reaching each item, and from where.
        let mut layers = vec![vec![(0f32, 0u32); self.edges.cols()]];
        query.items.iter().for_each(|&own| layers[0][own as usize].0 = 1.0);
        for step in 0..self.walk.steps {
            let mut next = vec![(0.0, 0); self.edges.cols()];
            let decay = if step == 0 { 1.0 } else { self.walk.decay };
            for (from, &(weight, _)) in layers[step].iter().enumerate().filter(|(_, at)| at.0 > 0.0)
            {
                for (to, edge) in self.edges.pairs(from) {
                    if weight * edge * decay > next[to as usize].0 {
                        next[to as usize] = (weight * edge * decay, from as u32);
                    }
                }
            }
            layers.push(next);
        }
        let weight = |hops: usize| layers[hops][item as usize].0;
        let hops = (1..layers.len()).rev().max_by(|&a, &b| weight(a).total_cmp(&weight(b)))?;
        let mut path = vec![item];
        (1..=hops).rev().for_each(|hop| path.insert(0, layers[hop][path[0] as usize].1));
        let measures = vec![("weight", weight(hops).into())];
        (weight(hops) > 0.0).then_some(Reason { kind: ReasonKind::Path, items: path, measures })
    }
}
