//! SASRec (Kang and McAuley 2018) predicts each next item; BERT4Rec (Sun et al. 2019) predicts
//! masked ones. They share one network and one softmax loss.

mod loss;
mod model;
mod network;
mod ops;

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use serde::Deserialize;

use loss::Examples;
use ops::Dropout;

use crate::algorithm::{Algorithm, Recommender, Setup, Trainer};
use crate::device::network::{Network, Shape};
use crate::learning::Adam;
use crate::math::simd::add_scaled;
use crate::math::{Csr, Random};
use crate::training::TrainingData;
use crate::{Result, Task, require};

pub const SASREC: Algorithm = Algorithm {
    name: "sasrec",
    start: |setup| Ok(Box::new(Transformer::new(setup, true)?)),
    load: model::load,
};
pub const BERT4REC: Algorithm = Algorithm {
    name: "bert4rec",
    start: |setup| Ok(Box::new(Transformer::new(setup, false)?)),
    load: model::load,
};

/// The share of BERT4Rec's sequences that hide only their last item, as a query does.
const LAST_ONLY: f32 = 0.1;
/// Tokens that go through the network together, so that their activations stay in cache.
const PIECE: usize = 384;
/// Small data gets smaller batches, or a pass would be a single step.
const FEWEST_BATCHES: usize = 8;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    learning_rate: f32,
    dropout: f32,
    batch_size: usize,
    negatives: usize,
    #[serde(default)]
    mask_rate: f32,
    #[serde(flatten)]
    shape: Shape,
}

struct Transformer {
    params: Params,
    data: Arc<TrainingData>,
    /// The items that training has, in the order of the last draw.
    known: Vec<u32>,
    network: Network,
    adam: Vec<Adam>,
    random: Random,
}

impl Transformer {
    fn new(setup: Setup, causal: bool) -> Result<Self> {
        let (params, data): (Params, _) = (setup.params()?, setup.data);
        let sequences = data.sequences()?;
        let any = (0..sequences.rows()).any(|user| sequences.span(user).len() > 1);
        require!(
            any,
            "A sequential model needs users with two or more events, and there are none."
        );
        let mut random = Random::new(setup.seed);
        let mut network = Network::new(Shape { causal, ..params.shape }, data.items(), &mut random);
        let adam = network
            .tensors()
            .iter()
            .map(|tensor| Adam::new(tensor.2.len(), params.learning_rate))
            .collect();
        let known = (0..data.items() as u32)
            .filter(|&item| data.history.popularity[item as usize] > 0)
            .collect();
        Ok(Self { params, data: data.clone(), known, network, adam, random })
    }

    /// Windows that cover every sequence, cut at new places each time, in random order.
    fn windows(&mut self, sequences: &Csr) -> Vec<Range<usize>> {
        let Shape { max_length, causal, .. } = self.network.shape;
        // A causal window holds one more event, its last target, with which the next one begins.
        let overlap = usize::from(causal);
        let mut windows = vec![];
        for span in (0..sequences.rows()).map(|user| sequences.span(user)) {
            let long = span.len() > max_length + overlap;
            let (mut start, mut length) =
                (span.start, if long { 1 + self.random.below(max_length) } else { max_length });
            while start + 1 < span.end {
                windows.push(start..span.end.min(start + length + overlap));
                (start, length) = (start + length, max_length);
            }
        }
        windows.retain(|window| window.len() > 1);
        self.random.shuffle(&mut windows);
        windows
    }

    /// The windows as pieces of about `PIECE` tokens.
    fn examples(&mut self, sequences: &Csr, windows: &[Range<usize>]) -> Vec<Examples> {
        let mut pieces: Vec<Examples> = vec![];
        for window in windows {
            if pieces.last().is_none_or(|piece| piece.batch.tokens.len() >= PIECE) {
                pieces.push(Examples::default());
            }
            let Some(Examples { batch, targets }) = pieces.last_mut() else { continue };
            let (items, gaps) =
                (&sequences.indices()[window.clone()], &sequences.values()[window.clone()]);
            let (first, n) = (batch.tokens.len(), items.len());
            if self.network.shape.causal {
                batch.push(&items[..n - 1], &gaps[..n - 1]);
                targets.extend((first..).zip(items[1..].iter().copied()));
                continue;
            }
            batch.push(items, gaps);
            let rate = if self.random.unit() < LAST_ONLY { 0.0 } else { self.params.mask_rate };
            let mut hidden: Vec<usize> = (0..n).filter(|_| self.random.unit() < rate).collect();
            if hidden.is_empty() {
                hidden.push(n - 1);
            }
            for at in hidden {
                (batch.tokens[first + at], batch.gaps[first + at]) =
                    (self.network.mask_token(), 0.0);
                targets.push((first + at, items[at]));
            }
        }
        pieces
    }

    fn negatives(&mut self) -> Vec<u32> {
        let (all, count) = (self.known.len(), self.params.negatives.min(self.known.len()));
        (0..count).for_each(|at| self.known.swap(at, at + self.random.below(all - at)));
        let mut negatives = self.known[..count].to_vec();
        negatives.sort_unstable();
        negatives
    }
}

impl Trainer for Transformer {
    fn step(&mut self, task: &Task) -> Result<()> {
        let data = self.data.clone();
        let sequences = data.sequences()?;
        let windows = self.windows(sequences);
        let tokens: usize = windows.iter().map(Range::len).sum();
        let batch_size = self.params.batch_size.min(tokens / FEWEST_BATCHES).max(1);
        let per_batch = (batch_size * windows.len()).div_ceil(tokens.max(1)).max(1);
        let threads = rayon::current_num_threads().min(batch_size.div_ceil(PIECE));
        let mut gradients = vec![self.network.zeroed(); threads];
        for windows in windows.chunks(per_batch) {
            let pieces = self.examples(sequences, windows);
            let weight = 1.0 / pieces.iter().map(|piece| piece.targets.len()).sum::<usize>() as f32;
            let pieces: Vec<_> =
                pieces.iter().map(|piece| (piece, self.negatives(), self.random.bits())).collect();
            gradients.par_iter_mut().enumerate().try_for_each(|(thread, gradient)| {
                pieces.iter().skip(thread).step_by(threads).try_for_each(
                    |(piece, negatives, seed)| {
                        let mut dropout =
                            Dropout { rate: self.params.dropout, random: Random::new(*seed) };
                        loss::accumulate(
                            &self.network,
                            piece,
                            (negatives, weight),
                            &mut dropout,
                            gradient,
                        );
                        task.check()
                    },
                )
            })?;
            let (total, others) = gradients.split_at_mut(1);
            let mut total = total[0].tensors();
            for other in others {
                for (total, part) in total.iter_mut().zip(other.tensors()) {
                    add_scaled(total.2, 1.0, part.2);
                    part.2.fill(0.0);
                }
            }
            for ((adam, weights), gradient) in
                self.adam.iter_mut().zip(self.network.tensors()).zip(total)
            {
                adam.step(weights.2, gradient.2);
            }
        }
        Ok(())
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        model::snapshot(&self.network, &self.data.history)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::device::DeviceTask;
    use crate::device::network::Batch;
    use crate::testing::{assert_gradient, planted, setup};

    fn transformer(causal: bool) -> Transformer {
        let params = json!({
            "factors": 12, "layers": 2, "heads": 2, "maxLength": 7, "timeGaps": true, "dropout": 0.2,
            "learningRate": 0.01, "batchSize": 64, "negatives": 20, "maskRate": 0.3,
        });
        Transformer::new(setup(&planted(), &params, &DeviceTask::default()), causal).unwrap()
    }

    #[test]
    fn every_tensor_has_the_gradient_that_finite_differences_give() {
        for causal in [true, false] {
            let (mut trainer, data) = (transformer(causal), planted());
            for (_, _, tensor) in trainer.network.tensors() {
                tensor.iter_mut().for_each(|weight| *weight += 0.25 * trainer.random.normal());
            }
            let windows = trainer.windows(data.sequences().unwrap());
            let examples = trainer.examples(data.sequences().unwrap(), &windows[..5]).remove(0);
            let negatives = trainer.negatives();
            let evaluate = |network: &Network| {
                let (mut dropout, mut gradient) =
                    (Dropout { rate: 0.2, random: Random::new(2) }, network.zeroed());
                (
                    loss::accumulate(
                        network,
                        &examples,
                        (&negatives, 0.1),
                        &mut dropout,
                        &mut gradient,
                    ),
                    gradient,
                )
            };
            for (at, (name, _, gradient)) in
                evaluate(&trainer.network).1.tensors().into_iter().enumerate()
            {
                let mut moved = trainer.network.clone();
                let start = moved.tensors()[at].2.clone();
                assert_gradient(&name, &start, gradient, |values| {
                    moved.tensors()[at].2.copy_from_slice(values);
                    evaluate(&moved).0
                });
            }
        }
    }

    #[test]
    fn only_bert4rec_sees_later_items() {
        for causal in [true, false] {
            let first_output = |tokens: [u32; 3]| {
                let mut batch = Batch::default();
                batch.push(&tokens, &[0.0; 3]);
                let mut dropout = Dropout { rate: 0.0, random: Random::new(0) };
                transformer(causal).network.forward(&batch, &mut dropout).output.y[..24].to_vec()
            };
            assert_eq!(first_output([1, 2, 3]) == first_output([1, 2, 4]), causal);
        }
    }
}
