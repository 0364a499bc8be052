//! Bayesian personalized ranking: matrix factorization that ranks seen items above unseen ones.

use std::sync::Arc;

use serde::Deserialize;

use super::factors::Factors;
use super::{Algorithm, Recommender, Setup, Trainer};
use crate::learning::{Hogwild, Negatives, Rates, epoch, pairwise_step};
use crate::math::simd::blend;
use crate::math::{Matrix, Random};
use crate::training::History;
use crate::{Result, Task, vectorized};

pub const BPR: Algorithm = Algorithm { name: "bpr", start, load: Factors::load };

/// Samples taken for one user at a time, while their vector is in registers and cache.
const RUN: usize = 8;

#[derive(Deserialize)]
struct Params {
    factors: usize,
    #[serde(flatten)]
    rates: Rates,
}

struct Sampler {
    history: Arc<History>,
    /// The user of each run of this pass, in proportion to their number of items.
    owners: Vec<u32>,
    negatives: Negatives,
    rates: Rates,
}

struct Bpr {
    sampler: Sampler,
    users: Matrix,
    items: Matrix,
    biases: Vec<f32>,
    random: Random,
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (Params { factors, rates }, history) = (setup.params()?, &setup.data.history);
    let mut random = Random::new(setup.seed);
    let deviation = 0.1 / (factors as f32).sqrt();
    let negatives = Negatives::new(history);
    Ok(Box::new(Bpr {
        sampler: Sampler { history: history.clone(), owners: vec![], negatives, rates },
        users: Matrix::random(history.users(), factors, deviation, &mut random),
        items: Matrix::random(history.items(), factors, deviation, &mut random),
        biases: vec![0.0; history.items()],
        random,
    }))
}

vectorized! {
    fn train<S>(
        simd,
        sampler: &Sampler,
        owners: &[u32],
        users: Hogwild,
        items: (Hogwild, Hogwild),
        random: &mut Random,
    ) {
        let mut step = vec![0.0; users.row(0).len()];
        let kept = sampler.rates.kept().powi(RUN as i32);
        for &user in owners {
            let own = sampler.history.pairs.row(user as usize).0;
            let (mut better, mut worse) = ([0; RUN], [0; RUN]);
            for (better, worse) in better.iter_mut().zip(&mut worse) {
                (*better, *worse) = (own[random.below(own.len())], sampler.negatives.draw(user, random));
            }
            step.fill(0.0);
            pairwise_step(simd, sampler.rates, items, (better, worse), users.row(user), &mut step);
            blend(users.row(user), kept, 1.0, &step);
        }
    }
}

impl Trainer for Bpr {
    fn step(&mut self, task: &Task) -> Result<()> {
        let (pairs, owners) = (&self.sampler.history.pairs, &mut self.sampler.owners);
        // A new offset each time gives users with few items their fair share of runs.
        let offset = self.random.below(RUN);
        owners.clear();
        for user in 0..pairs.rows() {
            owners.resize((pairs.span(user).end + offset) / RUN, user as u32);
        }
        self.random.shuffle(owners);
        let (sampler, users) = (&self.sampler, Hogwild::new(&mut self.users));
        let items = (Hogwild::new(&mut self.items), Hogwild::scalars(&mut self.biases));
        epoch(task, &mut self.random, (sampler.owners.len(), 1024), |runs, random| {
            train(sampler, &sampler.owners[runs], users, items, random);
        })
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        let (users, items) =
            (self.users.widened(|_| [1.0]), self.items.widened(|i| [self.biases[i]]));
        Ok(Arc::new(Factors::new(users, items, self.items.cols())?))
    }
}
