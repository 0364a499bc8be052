//! LightGCN (He et al. 2020): BPR on vectors that are smoothed over the user-item graph.

mod graph;
mod losses;

use std::sync::Arc;

use serde::Deserialize;

use graph::Graph;

use super::factors::Factors;
use crate::algorithm::{Algorithm, Recommender, Setup, Trainer};
use crate::device::{Device, Owner, Smoothing};
use crate::learning::{Adam, Negatives, Rates};
use crate::math::simd::add_scaled;
use crate::math::{Matrix, Random};
use crate::training::History;
use crate::{Result, Task};

pub const LIGHTGCN: Algorithm = Algorithm { name: "lightgcn", start, load: Factors::load };

/// The most users, and items, that a batch contrasts: the cost grows with its square.
const CONTRASTED: usize = 1024;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    factors: usize,
    layers: usize,
    learning_rate: f32,
    regularization: f32,
    batches: usize,
    contrastive_ratio: f32,
    contrastive_temperature: f32,
    contrastive_weight: f32,
}

struct LightGcn {
    params: Params,
    history: Arc<History>,
    graph: Graph,
    negatives: Negatives,
    /// Users, then items.
    nodes: Matrix,
    adam: Adam,
    random: Random,
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let start = LightGcn::new(setup)?;
    let smoothing = |device: &dyn Device| {
        let Params { layers, learning_rate, regularization, .. } = start.params;
        let (owner, rates) =
            (start.history.clone() as Owner, Rates { learning_rate, regularization });
        device.smoothing((&owner, &start.graph.adjacency), layers, rates, &start.nodes)
    };
    Ok(match setup.task.on_device(smoothing)? {
        Some(fit) => Box::new(OnDevice { start, fit }),
        None => Box::new(start),
    })
}

impl LightGcn {
    fn new(setup: Setup) -> Result<Self> {
        let (params, history): (Params, _) = (setup.params()?, &setup.data.history);
        let mut random = Random::new(setup.seed);
        let nodes =
            Matrix::random(history.users() + history.items(), params.factors, 0.05, &mut random);
        Ok(Self {
            history: history.clone(),
            graph: Graph::new(&history.pairs, params.layers, || true),
            negatives: Negatives::new(history),
            adam: Adam::new(nodes.values().len(), params.learning_rate),
            params,
            nodes,
            random,
        })
    }

    /// Two copies of the graph, each short of a random share of its edges.
    fn views(&mut self) -> Option<[Graph; 2]> {
        let Params { contrastive_ratio: ratio, layers, .. } = self.params;
        let view = |()| Graph::new(&self.history.pairs, layers, || self.random.unit() >= ratio);
        (ratio > 0.0).then(|| [(), ()].map(view))
    }

    /// A triple for each pair, in `count` batches.
    fn batches(&mut self, count: usize) -> Vec<Vec<[u32; 3]>> {
        let (mut batches, users) = (vec![vec![]; count], self.history.users() as u32);
        for user in 0..users {
            for (item, _) in self.history.pairs.pairs(user as usize) {
                let triple =
                    [user, users + item, users + self.negatives.draw(user, &mut self.random)];
                batches[self.random.below(count)].push(triple);
            }
        }
        batches.retain(|batch| !batch.is_empty());
        batches
    }

    /// The contrastive loss, and its gradient for each view.
    fn contrast(&self, triples: &[[u32; 3]], views: &[Matrix; 2]) -> (f32, [Matrix; 2]) {
        let mut parts = [(), ()].map(|()| Matrix::zeros(self.nodes.rows(), self.nodes.cols()));
        let Params { contrastive_temperature: temperature, contrastive_weight: weight, .. } =
            self.params;
        let mut loss = 0.0;
        for side in 0..2 {
            let spaced = triples.iter().step_by(triples.len().div_ceil(CONTRASTED));
            let mut chosen: Vec<u32> = spaced.map(|triple| triple[side]).collect();
            chosen.sort_unstable();
            chosen.dedup();
            loss += losses::contrast(views, &chosen, temperature, weight, &mut parts);
        }
        (loss, parts)
    }

    fn factors(&self, smoothed: &Matrix) -> Result<Arc<dyn Recommender>> {
        let (users, d) = (self.history.users(), smoothed.cols());
        let items = smoothed.part(users..smoothed.rows(), 0..d);
        Ok(Arc::new(Factors::new(smoothed.part(0..users, 0..d), items, d)?))
    }

    fn loss_and_gradient(
        &self,
        triples: &[[u32; 3]],
        views: Option<&[Graph; 2]>,
        task: &Task,
    ) -> Result<(f32, Matrix)> {
        let mut gradient = Matrix::zeros(self.nodes.rows(), self.nodes.cols());
        let mut loss =
            losses::ranking(&self.graph.propagate(&self.nodes, task)?, triples, &mut gradient);
        // The smoothed nodes are SE for a symmetric S, so ∂E = S·∂(SE).
        let mut gradient = self.graph.propagate(&gradient, task)?;
        loss += losses::penalty(&self.nodes, triples, self.params.regularization, &mut gradient);
        let Some(graphs) = views else { return Ok((loss, gradient)) };

        let views =
            [graphs[0].propagate(&self.nodes, task)?, graphs[1].propagate(&self.nodes, task)?];
        let (contrast, parts) = self.contrast(triples, &views);
        loss += contrast;
        for (graph, part) in graphs.iter().zip(&parts) {
            add_scaled(gradient.values_mut(), 1.0, graph.propagate(part, task)?.values());
        }
        Ok((loss, gradient))
    }
}

impl Trainer for LightGcn {
    fn step(&mut self, task: &Task) -> Result<()> {
        let views = self.views();
        for triples in self.batches(self.params.batches) {
            let (_, mut gradient) = self.loss_and_gradient(&triples, views.as_ref(), task)?;
            self.adam.step(self.nodes.values_mut(), gradient.values_mut());
            // Adam nudges even idle weights, and padding that left zero would train as factors.
            self.nodes.clear_padding();
        }
        Ok(())
    }

    fn model(&self, task: &Task) -> Result<Arc<dyn Recommender>> {
        self.factors(&self.graph.propagate(&self.nodes, task)?)
    }
}

struct OnDevice {
    /// Only its sampling and its contrastive loss go on.
    start: LightGcn,
    fit: Box<dyn Smoothing>,
}

impl Trainer for OnDevice {
    fn step(&mut self, task: &Task) -> Result<()> {
        if let Some([first, second]) = self.start.views() {
            self.fit.set_views([&first.adjacency, &second.adjacency])?;
        }
        for triples in self.start.batches(self.start.params.batches) {
            task.check()?;
            self.fit.step(&triples, &|views| self.start.contrast(&triples, views).1)?;
        }
        Ok(())
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        self.start.factors(&self.fit.smoothed()?)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::device::DeviceTask;
    use crate::testing::{assert_gradient, planted, setup};

    #[test]
    fn the_gradient_matches_finite_differences() {
        for ratio in [0.0, 0.2] {
            let params = json!({
                "factors": 6, "layers": 2, "learningRate": 0.1, "regularization": 0.01, "batches": 4,
                "contrastiveRatio": ratio, "contrastiveTemperature": 0.5, "contrastiveWeight": 0.3,
            });
            let task = DeviceTask::default();
            let mut model = LightGcn::new(setup(&planted(), &params, &task)).unwrap();
            (0..2).for_each(|_| model.step(&task).unwrap());
            let (views, triples) = (model.views(), model.batches(4).remove(0));
            let (_, gradient) = model.loss_and_gradient(&triples, views.as_ref(), &task).unwrap();
            assert_gradient("nodes", &model.nodes.to_vec(), &gradient.to_vec(), |moved| {
                model.nodes = Matrix::from_rows(moved, 6);
                model.loss_and_gradient(&triples, views.as_ref(), &task).unwrap().0
            });
        }
    }
}
