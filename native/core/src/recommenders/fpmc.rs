//! Factorized personalized Markov chains (Rendle et al. 2010): an item scores by the user's taste
//! plus a transition from their last item. The query is [user, last item + time gap].

use std::sync::Arc;

use serde::Deserialize;

use super::encoded::{Encoder, encoded, load_encoded};
use super::factors::mean_of;
use crate::algorithm::{Algorithm, Recommender, Saved, Setup, Trainer, diverged};
use crate::container::Writer;
use crate::device::{Descent, Device, Rule};
use crate::learning::{Hogwild, Negatives, Rates, SharedFloat, draw_epoch, epoch, pairwise_step};
use crate::math::simd::add_scaled;
use crate::math::{Csr, Matrix, Random};
use crate::training::{History, Query, TrainingData};
use crate::{Result, Task, require, vectorized};

pub const FPMC: Algorithm = Algorithm { name: "fpmc", start, load };

/// Negatives per transition.
const NEGATIVES: usize = 4;
/// Transitions that share a generator.
const PIECE: usize = 4096;

/// A time gap's bucket, on a log scale from a second to about ten years (e^19.6 seconds).
#[inline(always)]
pub fn gap_bucket(gap: f32, buckets: usize) -> usize {
    ((gap.max(0.0).ln_1p() / 19.6 * buckets as f32) as usize).min(buckets - 1)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    factors: usize,
    time_gaps: bool,
    time_buckets: usize,
    #[serde(flatten)]
    rates: Rates,
}

#[derive(Clone)]
struct Chain {
    users: Matrix,
    last: Matrix,
    /// By the gap before the last event; no rows when time is not used.
    gaps: Matrix,
}

struct Fpmc {
    data: Arc<TrainingData>,
    /// Each user, with the position of an event that has a successor.
    transitions: Vec<(u32, u32)>,
    negatives: Negatives,
    rates: Rates,
    chain: Chain,
    items: Matrix,
    biases: Vec<f32>,
    random: Random,
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (Params { factors, time_gaps, time_buckets, rates }, data) = (setup.params()?, setup.data);
    let sequences = data.sequences()?;
    let of_user =
        |user: usize| sequences.span(user).skip(1).map(move |at| (user as u32, at as u32 - 1));
    let transitions: Vec<_> = (0..sequences.rows()).flat_map(of_user).collect();
    require!(
        !transitions.is_empty(),
        "fpmc needs users with two or more events, and there are none."
    );
    let (mut random, deviation) = (Random::new(setup.seed), 0.1 / (factors as f32).sqrt());
    let chain = Chain {
        users: Matrix::random(data.users(), factors, deviation, &mut random),
        last: Matrix::random(data.items(), factors, deviation, &mut random),
        gaps: Matrix::zeros(if time_gaps { time_buckets } else { 0 }, factors),
    };
    let start = Fpmc {
        data: data.clone(),
        transitions,
        negatives: Negatives::new(&data.history),
        rates,
        chain,
        items: Matrix::random(data.items(), 2 * factors, deviation, &mut random),
        biases: vec![0.0; data.items()],
        random,
    };
    let descent = |device: &dyn Device| {
        let ([users, last, gaps, end], chain) = (start.offsets(), &start.chain);
        let mut table = Matrix::zeros(end, 2 * factors + 1);
        table.place((0, 0), &start.items);
        table.place((users, 0), &chain.users);
        table.place((last, factors), &chain.last);
        let parts = 2 + usize::from(gaps < end);
        device.descent(Rule::Pairwise { parts, pairs: NEGATIVES, factors }, rates, &table)
    };
    Ok(match setup.task.on_device(descent)? {
        Some(descent) => Box::new(OnDevice { start, descent }),
        None => Box::new(start),
    })
}

impl Fpmc {
    /// A device's table holds the items and then the chain: where each part starts, and the end.
    fn offsets(&self) -> [usize; 4] {
        let (users, items) = (self.data.users(), self.data.items());
        [0, users, users + items, users + items + self.chain.gaps.rows()].map(|rows| items + rows)
    }
}

struct Pass<'a> {
    sequences: &'a Csr,
    negatives: &'a Negatives,
    rates: Rates,
    factors: usize,
    buckets: usize,
    /// As in `Chain`.
    chain: [Hogwild<'a>; 3],
    items: (Hogwild<'a>, &'a [SharedFloat]),
}

vectorized! {
    fn train<S>(simd, pass: &Pass, transitions: &[(u32, u32)], random: &mut Random) {
        let (d, [users, last, gaps]) = (pass.factors, pass.chain);
        let mut query = vec![0.0; pass.items.0.stride()];
        let (mut step, kept) = (query.clone(), pass.rates.kept().powi(NEGATIVES as i32));
        for &(user, at) in transitions {
            let (before, next) = (pass.sequences.indices()[at as usize], pass.sequences.indices()[at as usize + 1]);
            let gap = pass.sequences.values()[at as usize];
            let bucket = (pass.buckets > 0).then(|| gap_bucket(gap, pass.buckets) as u32);
            // x = [user, last item + gap]
            users.row(user).read(simd, &mut query[..d]);
            last.row(before).read(simd, &mut query[d..2 * d]);
            if let Some(bucket) = bucket {
                gaps.row(bucket).add_to(simd, &mut query[d..2 * d], 1.0);
            }
            let mut worse = [0; NEGATIVES];
            for worse in &mut worse {
                *worse = pass.negatives.draw(user, random);
            }
            step.fill(0.0);
            pairwise_step(simd, pass.rates, pass.items, ([next; NEGATIVES], worse), &query, &mut step);
            // Each part of x ← (1 − ηλ)ⁿ·itself + its half of Δx, for n negatives
            users.row(user).blend(simd, kept, 1.0, &step[..d]);
            last.row(before).blend(simd, kept, 1.0, &step[d..2 * d]);
            if let Some(bucket) = bucket {
                // Few buckets share all the transitions, so they take smaller steps.
                gaps.row(bucket).blend(simd, 1.0 - 0.1 * (1.0 - kept), 0.1, &step[d..2 * d]);
            }
        }
    }
}

impl Trainer for Fpmc {
    fn step(&mut self, task: &Task) -> Result<()> {
        self.random.shuffle(&mut self.transitions);
        let Chain { users, last, gaps } = &mut self.chain;
        let pass = Pass {
            sequences: self.data.sequences()?,
            negatives: &self.negatives,
            rates: self.rates,
            factors: users.cols(),
            buckets: gaps.rows(),
            chain: [users, last, gaps].map(Hogwild::new),
            items: (Hogwild::new(&mut self.items), SharedFloat::share(&mut self.biases)),
        };
        epoch(task, &mut self.random, (self.transitions.len(), PIECE), |piece, random| {
            train(&pass, &self.transitions[piece], random);
        })
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        let items = self.items.widened(|item| [self.biases[item]]);
        self.chain.clone().into_model(items, &self.data.history)
    }
}

struct OnDevice {
    /// Only its sampling goes on.
    start: Fpmc,
    descent: Box<dyn Descent>,
}

impl Trainer for OnDevice {
    fn step(&mut self, task: &Task) -> Result<()> {
        let [users, last, gaps, end] = self.start.offsets();
        let Fpmc { data, transitions, negatives, random, .. } = &mut self.start;
        random.shuffle(transitions);
        let sequences = data.sequences()?;
        self.descent.load(&draw_epoch(
            task,
            random,
            (transitions.len(), PIECE),
            |piece, random| {
                let mut samples = vec![];
                for &(user, at) in &transitions[piece] {
                    let (items, gap) =
                        (&sequences.indices()[at as usize..], sequences.values()[at as usize]);
                    samples.extend([users as u32 + user, last as u32 + items[0]]);
                    samples
                        .extend((gaps < end).then(|| (gaps + gap_bucket(gap, end - gaps)) as u32));
                    samples.extend([items[1]; NEGATIVES]);
                    samples.extend((0..NEGATIVES).map(|_| negatives.draw(user, random)));
                }
                samples
            },
        )?)?;
        self.descent.epoch(task)
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        let (table, d) = (self.descent.table()?, self.start.chain.users.cols());
        let [users, last, gaps, end] = self.start.offsets();
        let chain = Chain {
            users: table.part(users..last, 0..d),
            last: table.part(last..gaps, d..2 * d),
            gaps: table.part(gaps..end, d..2 * d),
        };
        chain.into_model(table.part(0..users, 0..2 * d + 1), &self.start.data.history)
    }
}

impl Chain {
    fn into_model(self, items: Matrix, history: &Arc<History>) -> Result<Arc<dyn Recommender>> {
        match self.users.is_finite() && self.last.is_finite() && self.gaps.is_finite() {
            true => encoded(self, items, history),
            false => Err(diverged()),
        }
    }
}

fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    let chain = Chain {
        users: Matrix::read("userFactors", history.users(), reader)?,
        last: Matrix::read("lastFactors", history.items(), reader)?,
        gaps: Matrix::read("gapFactors", reader.meta("timeBuckets")?, reader)?,
    };
    let d = chain.users.cols();
    reader.check(chain.last.cols() == d && chain.gaps.cols() == d, "lastFactors")?;
    load_encoded(chain, 2 * d, reader, history)
}

impl Encoder for Chain {
    fn encode(&self, queries: &[Query], items: &Matrix, out: &mut Matrix) {
        let d = self.users.cols();
        for (row, query) in queries.iter().enumerate() {
            let (taste, transition) = out.row_mut(row)[..2 * d].split_at_mut(d);
            match query.user {
                Some(user) => add_scaled(taste, 1.0, self.users.row(user as usize)),
                None => mean_of(items, query.items, taste),
            }
            if let Some(&last) = query.sequence.last() {
                add_scaled(transition, 1.0, self.last.row(last as usize));
            }
            if let Some(&gap) = query.gaps.last().filter(|_| self.gaps.rows() > 0) {
                add_scaled(transition, 1.0, self.gaps.row(gap_bucket(gap, self.gaps.rows())));
            }
        }
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.users.write("userFactors", writer);
        self.last.write("lastFactors", writer);
        self.gaps.write("gapFactors", writer);
        writer.meta("timeBuckets", self.gaps.rows());
    }

    fn ordered(&self) -> bool {
        true
    }
}
