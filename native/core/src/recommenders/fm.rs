//! A factorization machine (Rendle 2010) on user, item and context, with the logistic loss.
//!
//! A row whose value is 0 or less is a negative. Data with none gets sampled ones, beside
//! its removals and returns.

use std::sync::Arc;

use serde::Deserialize;

use super::encoded::{Encoder, encoded, load_encoded};
use super::factors::{lean, mean_of};
use crate::algorithm::{Algorithm, Recommender, Saved, Setup, Trainer, diverged};
use crate::container::Writer;
use crate::events::MISSING;
use crate::learning::{Hogwild, Negatives, Rates, SharedFloat, epoch};
use crate::math::simd::{add_scaled, inner, sigmoid};
use crate::math::{Matrix, Random};
use crate::strings::Strings;
use crate::training::{Query, TrainingData};
use crate::{Result, Task, vectorized};

pub const FM: Algorithm = Algorithm { name: "fm", start, load };

/// How often training hides a context value, so that queries without one are familiar too.
const HIDE_CONTEXT: f32 = 0.1;

#[derive(Deserialize)]
struct Params {
    factors: usize,
    negatives: usize,
    #[serde(flatten)]
    rates: Rates,
}

/// The features other than items: users, then the values of each context column.
#[derive(Clone)]
struct Features {
    vectors: Matrix,
    /// A weight per feature, and last the global bias.
    weights: Vec<f32>,
    users: usize,
    context: Vec<(String, Arc<Strings>)>,
}

struct Examples {
    data: Arc<TrainingData>,
    rows: Vec<u32>,
    negatives: Negatives,
    per_positive: usize,
    rates: Rates,
}

struct Fm {
    examples: Examples,
    features: Features,
    items: Matrix,
    biases: Vec<f32>,
    random: Random,
}

fn positive(data: &TrainingData, row: usize) -> bool {
    data.events.signal(row as u32).shows_interest() && !data.events.is_labelled_negative(row as u32)
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (Params { factors, negatives, rates }, data) = (setup.params()?, setup.data);
    let users = &data.events.users()?.codes;
    let rows: Vec<u32> =
        data.all_rows().into_iter().filter(|&row| users[row as usize] != MISSING).collect();
    let labelled = rows.iter().any(|&row| data.events.is_labelled_negative(row));
    let context: Vec<_> =
        data.events.context.iter().map(|(name, c)| (name.clone(), c.names.clone())).collect();
    let count = data.users() + context.iter().map(|column| column.1.len()).sum::<usize>();
    let mut random = Random::new(setup.seed);
    let vectors = Matrix::random(count, factors, 0.05, &mut random);
    Ok(Box::new(Fm {
        examples: Examples {
            data: data.clone(),
            rows,
            negatives: Negatives::new(&data.history),
            per_positive: if labelled { 0 } else { negatives },
            rates,
        },
        features: Features { vectors, weights: vec![0.0; count + 1], users: data.users(), context },
        items: Matrix::random(data.items(), factors, 0.05, &mut random),
        biases: vec![0.0; data.items()],
        random,
    }))
}

vectorized! {
    /// `vectors` and `weights` are those of the features, then of the items.
    fn train<S>(
        simd,
        examples: &Examples,
        rows: &[u32],
        users: &[u32],
        vectors: [Hogwild; 2],
        weights: [&[SharedFloat]; 2],
        random: &mut Random,
    ) {
        let (data, rates) = (&examples.data, examples.rates);
        let (mut active, mut total) = (vec![], vec![0.0; vectors[1].stride()]);
        for &row in rows {
            let (row, user) = (row as usize, users[row as usize]);
            active.clear();
            active.extend([(1, data.events.item.codes[row]), (0, user)]);
            let mut offset = data.users() as u32;
            for (_, column) in &data.events.context {
                if column.codes[row] != MISSING && random.unit() >= HIDE_CONTEXT {
                    active.push((0, offset + column.codes[row]));
                }
                offset += column.names.len() as u32;
            }
            for sample in 0..=examples.per_positive {
                if sample > 0 {
                    active[0].1 = examples.negatives.draw(user, random);
                }
                total.fill(0.0);
                // logit = w₀ + Σ w_f + Σ_{f<h} v_f·v_h, with `total` the running Σ v_f
                let global = &weights[0][offset as usize];
                let mut logit = global.get();
                for &(side, feature) in &active {
                    let vector = vectors[side].row(feature);
                    let product = vector.dot(simd, S::as_simd_f32s(&total).0.iter(), |total| *total);
                    logit += weights[side][feature as usize].get() + product;
                    vector.add_to(simd, &mut total, 1.0);
                }
                // g = η(label − σ(logit))
                let label = f32::from(sample == 0 && positive(data, row));
                let gradient = rates.learning_rate * (label - sigmoid(logit));
                // Every example moves the global bias, so it takes smaller steps.
                global.set(global.get() + 0.01 * gradient);
                // w_f ← (1 − ηλ)w_f + g,  v_f ← (1 − ηλ)v_f + g(Σ v_h − v_f)
                let (kept, gradients) = (simd.splat_f32s(rates.kept()), simd.splat_f32s(gradient));
                for &(side, feature) in &active {
                    let weight = &weights[side][feature as usize];
                    weight.set(rates.kept() * weight.get() + gradient);
                    let vector = vectors[side].row(feature).vectors(simd);
                    for (shared, total) in vector.zip(S::as_simd_f32s(&total).0) {
                        let v = shared.get();
                        let step = simd.mul_f32s(gradients, simd.sub_f32s(*total, v));
                        shared.set(simd.add_f32s(simd.mul_f32s(kept, v), step));
                    }
                }
            }
        }
    }
}

impl Trainer for Fm {
    fn step(&mut self, task: &Task) -> Result<()> {
        self.random.shuffle(&mut self.examples.rows);
        let (examples, users) = (&self.examples, self.examples.data.events.users()?);
        let vectors = [Hogwild::new(&mut self.features.vectors), Hogwild::new(&mut self.items)];
        let weights =
            [SharedFloat::share(&mut self.features.weights), SharedFloat::share(&mut self.biases)];
        epoch(task, &mut self.random, (examples.rows.len(), 8192), |piece, random| {
            train(examples, &examples.rows[piece], &users.codes, vectors, weights, random);
        })
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        if !self.features.vectors.is_finite() {
            return Err(diverged());
        }
        let items = self.items.widened(|item| [1.0, self.biases[item]]);
        encoded(self.features.clone(), items)
    }
}

fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    let names = reader.meta::<Vec<String>>("context")?.into_iter().enumerate();
    let column =
        |(at, name)| Ok((name, Arc::new(Strings::read(&format!("context.{at}"), reader)?)));
    let context: Vec<(String, Arc<Strings>)> = names.map(column).collect::<Result<_>>()?;
    let count = history.users() + context.iter().map(|column| column.1.len()).sum::<usize>();
    let (vectors, weights) =
        (Matrix::read("featureFactors", count, reader)?, reader.vector("featureWeights")?);
    reader.check(weights.len() == count + 1, "featureWeights")?;
    let cols = vectors.cols() + 1;
    load_encoded(
        Features { vectors, weights, users: history.users(), context },
        cols,
        reader,
        history,
    )
}

impl Encoder for Features {
    /// The sum of the features' vectors, then every term of the logit that has no item in it.
    fn encode(&self, queries: &[Query], items: &Matrix, out: &mut Matrix) {
        let cols = self.vectors.cols();
        for (row, query) in queries.iter().enumerate() {
            let (total, rest) = out.row_mut(row).split_at_mut(cols);
            let mut active: Vec<usize> =
                query.learned().iter().map(|&user| user as usize).collect();
            if active.is_empty() {
                mean_of(items, query.items, total);
            }
            let mut offset = self.users;
            for (&code, (_, values)) in query.context.iter().zip(&self.context) {
                active.extend(((code as usize) < values.len()).then_some(offset + code as usize));
                offset += values.len();
            }
            rest[0] = self.weights[self.vectors.rows()];
            for feature in active {
                rest[0] += self.weights[feature] + inner(total, self.vectors.row(feature));
                add_scaled(total, 1.0, self.vectors.row(feature));
                if query.extends.is_some() && feature < self.users {
                    lean(total, items, query);
                }
            }
        }
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.vectors.write("featureFactors", writer);
        writer.vector("featureWeights", &self.weights);
        writer.meta("context", self.context.iter().map(|column| &column.0).collect::<Vec<_>>());
        for (at, (_, values)) in self.context.iter().enumerate() {
            values.write(&format!("context.{at}"), writer);
        }
    }

    fn link(&self, score: f32) -> Option<f32> {
        Some(sigmoid(score))
    }

    fn context(&self) -> &[(String, Arc<Strings>)] {
        &self.context
    }
}
