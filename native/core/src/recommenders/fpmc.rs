//! Factorized personalized Markov chains (Rendle et al. 2010): an item scores by the user's taste
//! plus a transition from their last basket. The query is [user, mean of the basket + time gap].

use std::ops::Range;
use std::sync::Arc;

use serde::Deserialize;

use super::encoded::{Encoder, encoded, load_encoded};
use super::factors::{lean, mean_of};
use crate::algorithm::{Algorithm, Recommender, Saved, Setup, Trainer, diverged};
use crate::container::Writer;
use crate::device::{Descent, Device, Rule};
use crate::learning::{Hogwild, Negatives, Rates, SharedFloat, draw_epoch, epoch, pairwise_step};
use crate::math::simd::{add_scaled, axpy};
use crate::math::{Csr, Matrix, Random};
use crate::training::{Query, Sequences, TrainingData};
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
    /// Whether a step is a visit. Otherwise it is one event, as in every model file of version 1.
    baskets: bool,
}

/// One step of a user's: the places in their sequence of a basket, and of the basket after it.
#[derive(Clone)]
struct Transition {
    user: u32,
    from: Range<u32>,
    to: Range<u32>,
}

/// Each user's steps, as ranges of places.
fn steps(timeline: &Sequences, user: usize, baskets: bool) -> impl Iterator<Item = Range<u32>> {
    let span = timeline.items.span(user);
    let mut end = span.start as u32;
    timeline.later_visits[span].chunk_by(move |a, b| baskets && a == b).map(move |step| {
        end += step.len() as u32;
        end - step.len() as u32..end
    })
}

/// Visits are the steps, unless that would leave no transition or would change nothing.
fn has_baskets(timeline: &Sequences) -> bool {
    let users = || 0..timeline.items.rows();
    users().any(|user| steps(timeline, user, true).nth(1).is_some())
        && users().any(|user| steps(timeline, user, true).any(|step| step.len() > 1))
}

/// A first basket follows an empty one, so that a user with only one still learns a taste.
fn transitions(timeline: &Sequences, baskets: bool) -> Vec<Transition> {
    let of_user = |user: usize| {
        let mut last = 0..0;
        let all = steps(timeline, user, baskets).map(move |to| Transition {
            user: user as u32,
            from: std::mem::replace(&mut last, to.clone()),
            to,
        });
        all.skip(usize::from(!baskets))
    };
    (0..timeline.items.rows()).flat_map(of_user).collect()
}

struct Fpmc {
    data: Arc<TrainingData>,
    transitions: Vec<Transition>,
    negatives: Negatives,
    rates: Rates,
    chain: Chain,
    items: Matrix,
    biases: Vec<f32>,
    random: Random,
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (Params { factors, time_gaps, time_buckets, rates }, data) = (setup.params()?, setup.data);
    let baskets = has_baskets(data.timeline()?);
    let transitions = transitions(data.timeline()?, baskets);
    require!(
        !transitions.is_empty(),
        "fpmc needs users with two or more events, and there are none."
    );
    let (mut random, deviation) = (Random::new(setup.seed), 0.1 / (factors as f32).sqrt());
    let chain = Chain {
        users: Matrix::random(data.users(), factors, deviation, &mut random),
        last: Matrix::random(data.items(), factors, deviation, &mut random),
        gaps: Matrix::zeros(if time_gaps { time_buckets } else { 0 }, factors),
        baskets,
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
    // A device's sample names a fixed number of rows, which a basket is not.
    if baskets {
        return Ok(Box::new(start));
    }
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
    fn train<S>(simd, pass: &Pass, transitions: &[Transition], random: &mut Random) {
        let (d, [users, last, gaps]) = (pass.factors, pass.chain);
        let (items, mut query) = (pass.sequences.indices(), vec![0.0; pass.items.0.stride()]);
        let (mut step, kept) = (query.clone(), pass.rates.kept().powi(NEGATIVES as i32));
        let mut total = vec![0.0; d];
        for &Transition { user, ref from, ref to } in transitions {
            let basket = &items[from.start as usize..from.end as usize];
            let share = 1.0 / basket.len().max(1) as f32;
            let gap = pass.sequences.values()[from.start as usize];
            let bucket = (pass.buckets > 0).then(|| gap_bucket(gap, pass.buckets) as u32);
            // x = [user, (1 ⁄ |B|) Σ_{l ∈ B} last_l + gap]
            query[d..2 * d].fill(0.0);
            for &item in basket {
                last.row(item).add_to(simd, &mut query[d..2 * d], share);
            }
            if let Some(bucket) = bucket {
                gaps.row(bucket).add_to(simd, &mut query[d..2 * d], 1.0);
            }
            total.fill(0.0);
            for &next in &items[to.start as usize..to.end as usize] {
                users.row(user).read(simd, &mut query[..d]);
                let mut worse = [0; NEGATIVES];
                for worse in &mut worse {
                    *worse = pass.negatives.draw(user, random);
                }
                step.fill(0.0);
                pairwise_step(simd, pass.rates, pass.items, ([next; NEGATIVES], worse), &query, &mut step);
                // user ← (1 − ηλ)ⁿ·user + its half of Δx, for n negatives
                users.row(user).blend(simd, kept, 1.0, &step[..d]);
                // The basket's rows move once, after the loop; x follows them meanwhile.
                axpy(simd, &mut total, 1.0, &step[d..2 * d]);
                axpy(simd, &mut query[d..2 * d], share * f32::from(!basket.is_empty()), &step[d..2 * d]);
            }
            // last_l ← (1 − ηλ)ⁿ·last_l + ΣΔx ⁄ |B|
            for &item in basket {
                last.row(item).blend(simd, kept, share, &total);
            }
            if let Some(bucket) = bucket {
                // Few buckets share all the transitions, so they take smaller steps.
                gaps.row(bucket).blend(simd, 1.0 - 0.1 * (1.0 - kept), 0.1 / to.len() as f32, &total);
            }
        }
    }
}

impl Trainer for Fpmc {
    fn step(&mut self, task: &Task) -> Result<()> {
        self.random.shuffle(&mut self.transitions);
        let Chain { users, last, gaps, .. } = &mut self.chain;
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
        self.chain.clone().into_model(items)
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
                for &Transition { user, from: Range { start: at, .. }, .. } in &transitions[piece] {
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
            baskets: false,
        };
        chain.into_model(table.part(0..users, 0..2 * d + 1))
    }
}

impl Chain {
    fn into_model(self, items: Matrix) -> Result<Arc<dyn Recommender>> {
        match self.users.is_finite() && self.last.is_finite() && self.gaps.is_finite() {
            true => encoded(self, items),
            false => Err(diverged()),
        }
    }
}

fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    let chain = Chain {
        users: Matrix::read("userFactors", history.users(), reader)?,
        last: Matrix::read("lastFactors", history.items(), reader)?,
        gaps: Matrix::read("gapFactors", reader.meta("timeBuckets")?, reader)?,
        baskets: reader.meta::<Option<bool>>("baskets")? == Some(true),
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
            match query.learned() {
                Some(user) => add_scaled(taste, 1.0, self.users.row(user as usize)),
                None => mean_of(items, query.items, taste),
            }
            query.extends.iter().for_each(|_| lean(taste, items, query));
            let last_visit = query.later_visits.iter().rev().take_while(|&&later| later == 0);
            let size = if self.baskets { last_visit.count().max(1) } else { 1 };
            let first = query.sequence.len().saturating_sub(size);
            mean_of(&self.last, &query.sequence[first..], transition);
            if let Some(&gap) = query.gaps.get(first).filter(|_| self.gaps.rows() > 0) {
                add_scaled(transition, 1.0, self.gaps.row(gap_bucket(gap, self.gaps.rows())));
            }
        }
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.users.write("userFactors", writer);
        self.last.write("lastFactors", writer);
        self.gaps.write("gapFactors", writer);
        writer.meta("timeBuckets", self.gaps.rows());
        writer.meta("baskets", self.baskets);
    }

    fn ordered(&self) -> bool {
        true
    }
}
