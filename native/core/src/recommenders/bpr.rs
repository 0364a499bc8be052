//! Bayesian personalized ranking: matrix factorization that ranks seen items above unseen ones.

use std::sync::Arc;

use serde::Deserialize;

use super::factors::Factors;
use crate::algorithm::{Algorithm, Recommender, Setup, Trainer};
use crate::device::{Descent, Device, Rule};
use crate::learning::{Hogwild, Negatives, Rates, SharedFloat, draw_epoch, epoch, pairwise_step};
use crate::math::{Matrix, Random};
use crate::training::History;
use crate::{Result, Task, vectorized};

pub const BPR: Algorithm = Algorithm { name: "bpr", start, load: Factors::load };

/// Samples taken for one user at a time, while their vector is in registers and cache.
const RUN: usize = 8;
/// Runs that share a generator: enough work to hide the cost of handing it to a thread.
const PIECE: usize = 1024;

#[derive(Deserialize)]
struct Params {
    factors: usize,
    #[serde(default)]
    sampling: Sampling,
    #[serde(flatten)]
    rates: Rates,
}

/// What is equally likely to be drawn.
#[derive(Clone, Copy, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Sampling {
    #[default]
    Pairs,
    Users,
}

struct Sampler {
    history: Arc<History>,
    /// The user of each run of this pass.
    owners: Vec<u32>,
    sampling: Sampling,
    negatives: Negatives,
    rates: Rates,
}

impl Sampler {
    fn shuffle(&mut self, random: &mut Random) {
        let (pairs, owners) = (&self.history.pairs, &mut self.owners);
        if self.sampling == Sampling::Users {
            let users =
                (0..pairs.rows() as u32).filter(|&user| !pairs.span(user as usize).is_empty());
            let mut users: Vec<u32> = users.collect();
            random.shuffle(&mut users);
            *owners = users.into_iter().cycle().take(pairs.entries().div_ceil(RUN)).collect();
            return;
        }
        // A new offset each time gives users with few items their fair share of runs.
        let offset = random.below(RUN);
        owners.clear();
        for user in 0..pairs.rows() {
            owners.resize((pairs.span(user).end + offset) / RUN, user as u32);
        }
        random.shuffle(owners);
    }

    /// The better and the worse items of a run.
    #[inline(always)]
    fn draw(&self, user: u32, random: &mut Random) -> ([u32; RUN], [u32; RUN]) {
        let own = self.history.pairs.row(user as usize).0;
        let (mut better, mut worse) = ([0; RUN], [0; RUN]);
        for (better, worse) in better.iter_mut().zip(&mut worse) {
            (*better, *worse) = (own[random.below(own.len())], self.negatives.draw(user, random));
        }
        (better, worse)
    }
}

struct Bpr {
    sampler: Sampler,
    users: Matrix,
    items: Matrix,
    biases: Vec<f32>,
    random: Random,
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (Params { factors, sampling, rates }, history) = (setup.params()?, &setup.data.history);
    let mut random = Random::new(setup.seed);
    // Vectors start about 0.1 long at any size, so that every first margin is near 0.
    let deviation = 0.1 / (factors as f32).sqrt();
    let negatives = Negatives::new(history);
    let sampler = Sampler { history: history.clone(), owners: vec![], sampling, negatives, rates };
    let users = Matrix::random(history.users(), factors, deviation, &mut random);
    let items = Matrix::random(history.items(), factors, deviation, &mut random);
    let descent = |device: &dyn Device| {
        let mut table = Matrix::zeros(items.rows() + users.rows(), factors + 1);
        table.place((0, 0), &items);
        table.place((items.rows(), 0), &users);
        device.descent(Rule::Pairwise { parts: 1, pairs: RUN, factors }, rates, &table)
    };
    Ok(match setup.task.on_device(descent)? {
        Some(descent) => Box::new(OnDevice { sampler, descent, random }),
        None => Box::new(Bpr { sampler, users, items, biases: vec![0.0; history.items()], random }),
    })
}

vectorized! {
    fn train<S>(
        simd,
        sampler: &Sampler,
        owners: &[u32],
        users: Hogwild,
        items: (Hogwild, &[SharedFloat]),
        random: &mut Random,
    ) {
        let (mut query, mut step) = (vec![0.0; users.stride()], vec![0.0; users.stride()]);
        let kept = sampler.rates.kept().powi(RUN as i32);
        for &user in owners {
            let (better, worse) = sampler.draw(user, random);
            step.fill(0.0);
            users.row(user).read(simd, &mut query);
            pairwise_step(simd, sampler.rates, items, (better, worse), &query, &mut step);
            // x ← (1 − ηλ)ⁿx + Δx, for the n samples of the run
            users.row(user).blend(simd, kept, 1.0, &step);
        }
    }
}

impl Trainer for Bpr {
    fn step(&mut self, task: &Task) -> Result<()> {
        self.sampler.shuffle(&mut self.random);
        let (sampler, users) = (&self.sampler, Hogwild::new(&mut self.users));
        let items = (Hogwild::new(&mut self.items), SharedFloat::share(&mut self.biases));
        epoch(task, &mut self.random, (sampler.owners.len(), PIECE), |runs, random| {
            train(sampler, &sampler.owners[runs], users, items, random);
        })
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        let (users, items) =
            (self.users.widened(|_| [1.0]), self.items.widened(|i| [self.biases[i]]));
        Ok(Arc::new(Factors::new(users, items, self.items.cols())?))
    }
}

/// The table holds the items, then the users.
struct OnDevice {
    sampler: Sampler,
    descent: Box<dyn Descent>,
    random: Random,
}

impl Trainer for OnDevice {
    fn step(&mut self, task: &Task) -> Result<()> {
        self.sampler.shuffle(&mut self.random);
        let (sampler, items) = (&self.sampler, self.sampler.history.items() as u32);
        let pieces = (sampler.owners.len(), PIECE);
        self.descent.load(&draw_epoch(task, &mut self.random, pieces, |runs, random| {
            let mut samples = vec![];
            for &user in &sampler.owners[runs] {
                let (better, worse) = sampler.draw(user, random);
                samples.extend([items + user].into_iter().chain(better).chain(worse));
            }
            samples
        })?)?;
        self.descent.epoch(task)
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        let (table, items) = (self.descent.table()?, self.sampler.history.items());
        let d = table.cols() - 1;
        let users = table.part(items..table.rows(), 0..d).widened(|_| [1.0]);
        Ok(Arc::new(Factors::new(users, table.part(0..items, 0..d + 1), d)?))
    }
}
