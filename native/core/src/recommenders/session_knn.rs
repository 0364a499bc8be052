//! Session kNN with STAN's decays (Garg et al. 2019). Of the newest sessions that share an item with
//! the query, the k most similar vote for the items around the latest one that they share.

use std::cell::RefCell;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::algorithm::{Algorithm, Recommender, Saved, Setup, Trainer, fitted};
use crate::container::Writer;
use crate::math::Csr;
use crate::math::touched::{Touched, keep_best};
use crate::training::{Fading, History, Query, Sequences};

pub const SESSION_KNN: Algorithm = Algorithm { name: "session-knn", start, load };

/// The query's latest events that find neighbours, and a neighbour's events on each side that vote.
const REACH: usize = 30;
/// An event that counts for less than this beside the latest is left out.
const LEAST: f32 = 0.01;

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    k: usize,
    sessions: usize,
    position_decay: f32,
    distance_decay: f32,
    backward: f32,
    rarity: f32,
    half_life_days: Option<f32>,
}

struct SessionKnn {
    params: Params,
    history: Arc<History>,
    /// For each item its newest sessions, each with its weight by age and length.
    index: Csr,
    /// For each entry of `index`, where the session last had the item, among all events.
    places: Vec<u32>,
    rarities: Vec<f32>,
}

thread_local! {
    /// Kept between queries, since they are as long as the users and the items are many.
    static SCRATCH: RefCell<(Touched, Touched)> = RefCell::default();
}

impl SessionKnn {
    /// The index follows from the history, so a model file holds only the parameters.
    fn new(
        params: Params,
        history: &Arc<History>,
        Sequences { items, ages, .. }: &Sequences,
    ) -> Self {
        let mut seen = Touched::default();
        let mut events = vec![vec![]; history.items()];
        for user in 0..items.rows() {
            seen.reset(history.items());
            for at in items.span(user).rev() {
                let item = items.indices()[at];
                if seen.place(item).is_none() {
                    seen.add(item, 0.0);
                    events[item as usize].push((user as u32, at as u32));
                }
            }
        }
        let (fading, mut index, mut places) =
            (Fading::by_age(params.half_life_days), Csr::new(items.rows()), vec![]);
        for mut own in events {
            let age = |event: &(u32, u32)| ages[event.1 as usize];
            own.sort_by(|a, b| age(a).total_cmp(&age(b)).then(b.cmp(a)));
            for event @ &(user, at) in own.iter().take(params.sessions) {
                let length = history.pairs.span(user as usize).len().clamp(1, 2 * REACH);
                index.push(user, fading.weight(age(event), 0) / (length as f32).sqrt());
                places.push(at);
            }
            index.end_row();
        }
        let total = items.rows() as f32;
        let rarity = |&users: &u32| (total / users.max(1) as f32).ln_1p().powf(params.rarity);
        let rarities = history.popularity.iter().map(rarity).collect();
        Self { params, history: history.clone(), index, places, rarities }
    }

    /// The nearest sessions: each with its similarity, and the place of the latest shared item.
    fn nearest(&self, query: &Query, sessions: &mut Touched) -> Vec<(u32, f32, usize)> {
        sessions.reset(self.index.cols());
        let (mut shared, mut weight, mut done) = (vec![], 1.0, vec![]);
        for (back, &item) in query.sequence.iter().enumerate().rev().take(REACH) {
            // The lines of one basket are equally recent.
            let visit = |at: usize| query.later_visits.get(at).map_or(at as u32, |&later| later);
            if back + 1 < query.sequence.len() && visit(back) != visit(back + 1) {
                weight *= self.params.position_decay;
            }
            if weight < LEAST || done.contains(&item) {
                continue;
            }
            done.push(item);
            let (row, scale) = (item as usize, weight * self.rarities[item as usize]);
            for ((user, own), &place) in
                self.index.pairs(row).zip(&self.places[self.index.span(row)])
            {
                if Some(user) != query.learned() {
                    sessions.add(user, scale * own);
                    shared.resize(sessions.entries.len(), place);
                }
            }
        }
        let mut best = sessions.entries.clone();
        keep_best(&mut best, self.params.k);
        let place = |user| sessions.place(user).map_or(0, |at| shared[at] as usize);
        best.into_iter().map(|(user, similarity)| (user, similarity, place(user))).collect()
    }

    fn vote(&self, query: &Query, sessions: &mut Touched, out: &mut Touched) {
        let Some(Sequences { items, later_visits, .. }) = self.history.sequences.get() else {
            return;
        };
        let Params { distance_decay, backward, .. } = self.params;
        let decays: Vec<f32> = (0..=REACH).map(|far| distance_decay.powi(far as i32)).collect();
        for (user, similarity, shared) in self.nearest(query, sessions) {
            let span = items.span(user as usize);
            for at in span.start.max(shared.saturating_sub(REACH))..span.end.min(shared + REACH + 1)
            {
                let (own, theirs) = (later_visits[shared], later_visits[at]);
                let side = if theirs > own { backward } else { 1.0 };
                let weight = side * decays[(own.abs_diff(theirs) as usize).min(REACH)];
                if weight >= LEAST {
                    out.add(items.indices()[at], similarity * weight);
                }
            }
        }
    }
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let timeline = setup.data.timeline()?;
    Ok(fitted(SessionKnn::new(setup.params()?, &setup.data.history, timeline)))
}

fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    let dated = history.sequences.get().filter(|all| all.ages.len() == all.items.entries());
    let timeline = dated.ok_or_else(|| reader.invalid("sequences"))?;
    Ok(Arc::new(SessionKnn::new(reader.meta("sessionKnn")?, history, timeline)))
}

impl Recommender for SessionKnn {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        SCRATCH.with_borrow_mut(|(sessions, votes)| {
            for (query, out) in queries.iter().zip(out.chunks_mut(self.history.items())) {
                votes.reset(out.len());
                self.vote(query, sessions, votes);
                out.fill(f32::NEG_INFINITY);
                let scored = votes.entries.iter().filter(|entry| entry.1 != 0.0);
                scored.for_each(|&(item, score)| out[item as usize] = score);
            }
        });
    }

    fn shortlist(&self, query: &Query, _: &dyn Fn(u32) -> bool, out: &mut Touched) -> bool {
        SCRATCH.with_borrow_mut(|(sessions, _)| self.vote(query, sessions, out));
        true
    }

    fn gains_from_batches(&self) -> bool {
        false
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.meta("sessionKnn", self.params);
    }

    fn ordered(&self) -> bool {
        true
    }
}
