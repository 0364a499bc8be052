//! Biased matrix factorization of ratings (Koren et al. 2009): μ + b_u + b_i + p·q, by SGD.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::factors::{Factors, mean_of, score_vectors};
use crate::algorithm::{Algorithm, HeldVectors, Recommender, Saved, Setup, Trainer};
use crate::container::Writer;
use crate::device::{Descent, Device, Product, Rule};
use crate::events::MISSING;
use crate::learning::{Hogwild, Rates, SharedFloat, SharedVector, epoch};
use crate::math::simd::inner;
use crate::math::{Matrix, Random};
use crate::training::Query;
use crate::{Result, Task, require, vectorized};

pub const SVD: Algorithm = Algorithm { name: "svd", start, load };

#[derive(Deserialize)]
struct Params {
    factors: usize,
    #[serde(flatten)]
    rates: Rates,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Scale {
    mean: f32,
    lowest: f32,
    highest: f32,
}

impl Scale {
    /// What ratings are divided by during training. The learning rate suits stars, so ratings that
    /// span more or less than stars do are brought to the span of one to five.
    fn unit(self) -> f32 {
        let span = f64::from(self.highest) - f64::from(self.lowest);
        if span == 0.0 || (1.0..=10.0).contains(&span) { 1.0 } else { (span / 4.0) as f32 }
    }
}

struct Svd {
    /// In units of `Scale::unit`.
    ratings: Vec<(u32, u32, f32)>,
    scale: Scale,
    rates: Rates,
    /// Users, then items.
    vectors: [Matrix; 2],
    biases: [Vec<f32>; 2],
    random: Random,
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (Params { factors, rates }, data) = (setup.params()?, setup.data);
    let (events, users) = (&data.events, data.events.users()?);
    let value = |row: usize| events.value.as_ref().map_or(f32::NAN, |values| values[row]);
    let rating = |row: usize| (users.codes[row], events.item.codes[row], value(row));
    let mut ratings: Vec<_> = data.all_rows().into_iter().map(|row| rating(row as usize)).collect();
    ratings.retain(|rating| rating.0 != MISSING && rating.2.is_finite());
    require!(!ratings.is_empty(), "svd needs ratings, and the value column has none.");
    let values = || ratings.iter().map(|rating| rating.2);
    let scale = Scale {
        mean: (values().map(f64::from).sum::<f64>() / ratings.len() as f64) as f32,
        lowest: values().fold(f32::MAX, f32::min),
        highest: values().fold(f32::MIN, f32::max),
    };
    let unit = scale.unit();
    ratings.iter_mut().for_each(|rating| rating.2 /= unit);
    let mut random = Random::new(setup.seed);
    random.shuffle(&mut ratings);
    let counts = [data.users(), data.items()];
    // Vectors start small, so that the first predictions are all near the mean.
    let vectors = counts.map(|rows| Matrix::random(rows, factors, 0.05, &mut random));
    let descent = |device: &dyn Device| {
        let mut table = Matrix::zeros(counts[0] + counts[1], factors + 1);
        table.place((0, 0), &vectors[0]);
        table.place((counts[0], 0), &vectors[1]);
        let mut descent =
            device.descent(Rule::Rating { mean: scale.mean / unit }, rates, &table)?;
        let sample = |r: &(u32, u32, f32)| [r.0, counts[0] as u32 + r.1, r.2.to_bits()];
        descent.load(&ratings.iter().flat_map(sample).collect::<Vec<_>>())?;
        Ok(OnDevice { descent, users: counts[0], scale })
    };
    if let Some(trainer) = setup.task.on_device(descent)? {
        return Ok(Box::new(trainer));
    }
    Ok(Box::new(Svd {
        ratings,
        scale,
        rates,
        vectors,
        biases: counts.map(|n| vec![0.0; n]),
        random,
    }))
}

vectorized! {
    fn train<S>(
        simd,
        ratings: &[(u32, u32, f32)],
        mean: f32,
        rates: Rates,
        vectors: [Hogwild; 2],
        biases: [&[SharedFloat]; 2],
    ) {
        let (kept, kepts) = (rates.kept(), simd.splat_f32s(rates.kept()));
        for &(user, item, rating) in ratings {
            let (p, q) = (vectors[0].row(user), vectors[1].row(item));
            let (own, other) = (&biases[0][user as usize], &biases[1][item as usize]);
            let (b_u, b_i) = (own.get(), other.get());
            // g = η(r − μ − b_u − b_i − p·q)
            let product = p.dot(simd, q.vectors(simd), SharedVector::get);
            let gradient = rates.learning_rate * (rating - mean - b_u - b_i - product);
            // b ← (1 − ηλ)b + g
            own.set(kept * b_u + gradient);
            other.set(kept * b_i + gradient);
            // p ← (1 − ηλ)p + gq,  q ← (1 − ηλ)q + gp
            let gradient = simd.splat_f32s(gradient);
            for (p, q) in p.vectors(simd).zip(q.vectors(simd)) {
                let (x, y) = (p.get(), q.get());
                p.set(simd.add_f32s(simd.mul_f32s(kepts, x), simd.mul_f32s(gradient, y)));
                q.set(simd.add_f32s(simd.mul_f32s(kepts, y), simd.mul_f32s(gradient, x)));
            }
        }
    }
}

impl Trainer for Svd {
    fn step(&mut self, task: &Task) -> Result<()> {
        let vectors = self.vectors.each_mut().map(Hogwild::new);
        let biases = self.biases.each_mut().map(|biases| SharedFloat::share(biases));
        let mean = self.scale.mean / self.scale.unit();
        epoch(task, &mut self.random, (self.ratings.len(), 8192), |piece, _| {
            train(&self.ratings[piece], mean, self.rates, vectors, biases);
        })
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        ratings(&self.vectors, &self.biases, self.scale)
    }
}

/// The table holds the users, then the items.
struct OnDevice {
    descent: Box<dyn Descent>,
    users: usize,
    scale: Scale,
}

impl Trainer for OnDevice {
    fn step(&mut self, task: &Task) -> Result<()> {
        self.descent.epoch(task)
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        let table = self.descent.table()?;
        let (d, sides) = (table.cols() - 1, [0..self.users, self.users..table.rows()]);
        let biases = sides.clone().map(|rows| table.part(rows, d..d + 1).to_vec());
        ratings(&sides.map(|rows| table.part(rows, 0..d)), &biases, self.scale)
    }
}

fn ratings(
    vectors: &[Matrix; 2],
    biases: &[Vec<f32>; 2],
    scale: Scale,
) -> Result<Arc<dyn Recommender>> {
    // A prediction is in the ratings' own units: each side's vectors carry the root of the unit.
    let unit = scale.unit();
    let scaled = |side: &Matrix| {
        Matrix::from_fn(side.rows(), side.cols(), |i, j| side.row(i)[j] * unit.sqrt())
    };
    let users = scaled(&vectors[0]).widened(|user| [scale.mean + unit * biases[0][user], 1.0]);
    let items = scaled(&vectors[1]).widened(|item| [1.0, unit * biases[1][item]]);
    Ok(Arc::new(Ratings { factors: Factors::new(users, items, vectors[0].cols())?, scale }))
}

/// Users are [p, μ + b_u, 1] and items [q, 1, b_i].
struct Ratings {
    factors: Factors,
    scale: Scale,
}

fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    let factors = Factors::read(reader, history)?;
    reader.check(factors.items.cols() == factors.latent + 2, "latent")?;
    Ok(Arc::new(Ratings { factors, scale: reader.meta("scale")? }))
}

impl Ratings {
    /// A list of items stands for an average rater whose taste is the mean of their vectors.
    fn encode(&self, queries: &[Query]) -> Matrix {
        let Factors { items, latent, .. } = &self.factors;
        self.factors.encode_with(queries, |query, vector| {
            if self.factors.extend(query, vector) {
                return;
            }
            mean_of(items, query.items, &mut vector[..*latent]);
            vector[*latent..][..2].copy_from_slice(&[self.scale.mean, 1.0]);
        })
    }
}

impl Recommender for Ratings {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        score_vectors(&self.encode(queries), &self.factors.items, out);
    }

    fn product(&self, queries: &[Query]) -> Option<Product<'_>> {
        Some(Product::Vectors { queries: self.encode(queries), items: &self.factors.items })
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.factors.save(writer);
        writer.meta("scale", self.scale);
    }

    fn similar(&self, item: u32, out: &mut [f32]) {
        self.factors.similar(item, out);
    }

    /// Of an unknown user or item, only the other's bias counts.
    fn predict(&self, query: &Query, item: Option<u32>) -> Option<f32> {
        let Factors { users, items, latent } = &self.factors;
        let rating = match (
            query.user.map(|u| users.row(u as usize)),
            item.map(|i| items.row(i as usize)),
        ) {
            (Some(user), Some(item)) => inner(user, item),
            (Some(user), None) => user[*latent],
            (None, item) => self.scale.mean + item.map_or(0.0, |item| item[latent + 1]),
        };
        Some(rating.max(self.scale.lowest).min(self.scale.highest))
    }

    fn held_vectors(&self) -> Option<HeldVectors<'_>> {
        self.factors.held_vectors()
    }
}
