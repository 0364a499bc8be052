//! item2vec (Barkan and Koenigstein 2016): word2vec with negative sampling, on baskets or sessions.

use std::sync::Arc;

use serde::Deserialize;

use super::encoded::{ABSENT, Encoder, encoded, load_encoded};
use super::factors::mean_of;
use crate::algorithm::{Algorithm, Recommender, Saved, Setup, Trainer, diverged};
use crate::container::Writer;
use crate::learning::{Hogwild, epoch};
use crate::math::simd::{Simd, sigmoid};
use crate::math::{Csr, Matrix, Random};
use crate::training::{Groups, Query};
use crate::{Result, Task, require, vectorized};

pub const ITEM2VEC: Algorithm = Algorithm { name: "item2vec", start, load };

/// Negatives are drawn in proportion to this power of an item's count, as in word2vec.
const NOISE_POWER: f32 = 0.75;
/// Targets scored at once, their sums staying in registers.
const RUN: usize = 8;

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    factors: usize,
    architecture: String,
    negative: usize,
    learning_rate: f32,
    /// 0 for the whole basket.
    window: usize,
    min_count: u32,
    subsampling: f32,
    iterations: usize,
    scoring: String,
    recent: usize,
}

struct Corpus {
    params: Params,
    sentences: Csr,
    /// The order within a sentence means nothing, so each pass draws a new one.
    shuffle: bool,
    counts: Vec<u32>,
    /// Each item's chance to survive subsampling; 0 below the minimum count.
    keep: Vec<f32>,
    noise: Vec<u32>,
}

struct Item2vec {
    corpus: Corpus,
    order: Vec<u32>,
    done: usize,
    inputs: Matrix,
    outputs: Matrix,
    random: Random,
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (params, data): (Params, _) = (setup.params()?, setup.data);
    let (events, baskets) = (&data.events, data.events.baskets()?);
    let sentences = Groups::new(&baskets.codes, baskets.names.len(), data.rows.iter().copied())
        .sequences(events);
    let mut counts = sentences.column_counts();
    counts.iter_mut().for_each(|count| *count *= u32::from(*count >= params.min_count));
    let total: f32 = counts.iter().map(|&count| count as f32).sum();
    require!(
        total > 0.0,
        "No item occurs {} times. Lower the minCount of item2vec.",
        params.min_count
    );
    // In a small catalogue every item has a large share; only those above the mean are thinned.
    let mean = total / counts.iter().filter(|&&count| count > 0).count() as f32;
    let keep = |&count: &u32| match (params.subsampling * total).max(mean) / count as f32 {
        _ if count == 0 => 0.0,
        _ if params.subsampling == 0.0 => 1.0,
        ratio => ratio.sqrt() + ratio,
    };
    let weight = |count: u32| f64::from((count as f32).powf(NOISE_POWER));
    // A slot is one chance to be drawn. 16 an item keep rounding small and the table in cache.
    let slots = (16 * counts.len()).max(1 << 14) as f64
        / counts.iter().map(|&count| weight(count)).sum::<f64>();
    let noise = (0..)
        .zip(&counts)
        .flat_map(|(item, &n)| std::iter::repeat_n(item, (weight(n) * slots).round() as usize));
    if params.recent > 0 && events.time.is_some() {
        data.sequences()?;
    }
    let params = Params { recent: if events.time.is_some() { params.recent } else { 0 }, ..params };
    let (mut random, d) = (Random::new(setup.seed), params.factors);
    Ok(Box::new(Item2vec {
        order: (0..sentences.rows() as u32).collect(),
        done: 0,
        inputs: Matrix::from_fn(data.items(), d, |_, _| (2.0 * random.unit() - 1.0) / d as f32),
        outputs: Matrix::zeros(data.items(), d),
        random,
        corpus: Corpus {
            shuffle: events.basket.is_some() || events.time.is_none(),
            keep: counts.iter().map(keep).collect(),
            noise: noise.collect(),
            params,
            sentences,
            counts,
        },
    }))
}

/// Raises the score of the first target against `hidden` and lowers the others', adding the step
/// for `hidden` to `step`. `labels` is 1 for the first, 0 for negatives and NaN for padding.
#[inline(always)]
fn contrast<S: Simd>(
    simd: S,
    outputs: Hogwild,
    (targets, labels): (&[u32], &[f32]),
    rate: f32,
    hidden: &[f32],
    step: &mut [f32],
) {
    for (targets, labels) in targets.as_chunks::<RUN>().0.iter().zip(labels.as_chunks::<RUN>().0) {
        // g = η(label − σ(h·o))
        let mut gradients = outputs.dots(simd, hidden, *targets);
        for (gradient, label) in gradients.iter_mut().zip(labels) {
            *gradient = rate * (label - sigmoid(*gradient));
        }
        // Δh += g·o,  o ← o + g·h
        for ((&target, gradient), _) in
            targets.iter().zip(gradients).zip(labels).filter(|(_, label)| !label.is_nan())
        {
            let gradient = simd.splat_f32s(gradient);
            let own = S::as_mut_simd_f32s(step).0.iter_mut().zip(S::as_simd_f32s(hidden).0);
            for (shared, (step, hidden)) in outputs.row(target).vectors(simd).zip(own) {
                let output = shared.get();
                *step = simd.mul_add_e_f32s(gradient, output, *step);
                shared.set(simd.mul_add_e_f32s(gradient, *hidden, output));
            }
        }
    }
}

vectorized! {
    fn train<S>(
        simd,
        corpus: &Corpus,
        sentences: &[u32],
        rate: f32,
        inputs: Hogwild,
        outputs: Hogwild,
        random: &mut Random,
    ) {
        let Params { window, negative, .. } = corpus.params;
        let cbow = corpus.params.architecture == "cbow";
        let mut hidden = vec![0.0; inputs.stride()];
        let (mut step, mut words) = (hidden.clone(), vec![]);
        let mut targets = vec![0; (negative + 1).next_multiple_of(RUN)];
        let mut labels = vec![f32::NAN; targets.len()];
        for &sentence in sentences {
            words.clear();
            let all = corpus.sentences.row(sentence as usize).0.iter();
            words.extend(all.filter(|&&item| random.unit() < corpus.keep[item as usize]));
            if corpus.shuffle {
                random.shuffle::<u32>(&mut words);
            }
            for (at, &centre) in words.iter().enumerate().filter(|_| words.len() > 1) {
                // A window's words share their negatives, which then stay in cache (Ji et al. 2016).
                (targets[0], labels[0]) = (centre, 1.0);
                for k in 1..=negative {
                    targets[k] = corpus.noise[random.below(corpus.noise.len())];
                    labels[k] = if targets[k] == centre { f32::NAN } else { 0.0 };
                }
                let reach = if window == 0 { words.len() } else { 1 + random.below(window) };
                let (before, after) = (&words[at.saturating_sub(reach)..at], &words[at + 1..]);
                let after = &after[..reach.min(after.len())];
                if cbow {
                    hidden.fill(0.0);
                    for &word in before.iter().chain(after) {
                        inputs.row(word).add_to(simd, &mut hidden, 1.0 / (before.len() + after.len()) as f32);
                    }
                    step.fill(0.0);
                    contrast(simd, outputs, (&targets, &labels), rate, &hidden, &mut step);
                }
                for &word in before.iter().chain(after) {
                    if !cbow {
                        step.fill(0.0);
                        inputs.row(word).read(simd, &mut hidden);
                        contrast(simd, outputs, (&targets, &labels), rate, &hidden, &mut step);
                    }
                    // v ← v + Δh
                    inputs.row(word).blend(simd, 1.0, 1.0, &step);
                }
            }
        }
    }
}

impl Trainer for Item2vec {
    fn step(&mut self, task: &Task) -> Result<()> {
        self.random.shuffle(&mut self.order);
        let (corpus, order, done) = (&self.corpus, &self.order, self.done);
        let (inputs, outputs) = (Hogwild::new(&mut self.inputs), Hogwild::new(&mut self.outputs));
        let size = (2048 * order.len()).div_ceil(corpus.sentences.entries());
        self.done += 1;
        epoch(task, &mut self.random, (order.len(), size), |piece, random| {
            let progress = (done as f32 + piece.start as f32 / order.len() as f32)
                / corpus.params.iterations as f32;
            // The rate falls in a line, to a floor that keeps the last pieces learning.
            let rate = corpus.params.learning_rate * (1.0 - progress).max(0.004);
            train(corpus, &order[piece], rate, inputs, outputs, random);
        })
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        let Corpus { params, counts, .. } = &self.corpus;
        let mut inputs = self.inputs.clone();
        (0..inputs.rows())
            .filter(|&item| counts[item] == 0)
            .for_each(|item| inputs.row_mut(item).fill(0.0));
        if !inputs.is_finite() {
            return Err(diverged());
        }
        let cosine = params.scoring == "cosine";
        let inputs = if cosine { inputs.normalized() } else { inputs };
        // Negative sampling learns ln P(item | context) less the log of the noise; add that back.
        let items =
            (if cosine { &inputs } else { &self.outputs }).widened(|item| match counts[item] {
                0 => [ABSENT],
                _ if cosine => [0.0],
                count => [NOISE_POWER * (count as f32).ln()],
            });
        encoded(Mean { inputs, recent: params.recent }, items)
    }
}

/// A session's vector: the mean over its items, or over the last `recent` of them.
struct Mean {
    inputs: Matrix,
    recent: usize,
}

fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    let inputs = Matrix::read("inputFactors", history.items(), reader)?;
    let cols = inputs.cols();
    load_encoded(Mean { inputs, recent: reader.meta("recent")? }, cols, reader, history)
}

impl Encoder for Mean {
    fn encode(&self, queries: &[Query], _: &Matrix, out: &mut Matrix) {
        for (row, query) in queries.iter().enumerate() {
            let recent = &query.sequence[query.sequence.len().saturating_sub(self.recent)..];
            let items = if self.ordered() { recent } else { query.items };
            mean_of(&self.inputs, items, &mut out.row_mut(row)[..self.inputs.cols()]);
        }
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.inputs.write("inputFactors", writer);
        writer.meta("recent", self.recent);
    }

    fn ordered(&self) -> bool {
        self.recent > 0
    }

    fn likeness(&self) -> Option<&Matrix> {
        Some(&self.inputs)
    }
}
