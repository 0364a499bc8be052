//! The same list for everyone: items by their number of users, lately or ever.

use std::sync::Arc;

use serde::Deserialize;

use super::drop_zeros;
use crate::Result;
use crate::algorithm::{Algorithm, Recommender, Saved, Setup, Trainer, fitted};
use crate::container::Writer;
use crate::math::touched::{Touched, keep_best};
use crate::training::{DAY, Groups, Query};

pub const POPULARITY: Algorithm = Algorithm {
    name: "popularity",
    start,
    load: |Saved { reader, history, .. }| {
        let scores = reader.vector("scores")?;
        reader.check(scores.len() == history.items(), "scores")?;
        Ok(Arc::new(Popularity::new(scores)))
    },
};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    window_days: Option<f64>,
    half_life_days: Option<f64>,
}

struct Popularity {
    scores: Vec<f32>,
    /// The items with a score, best first.
    ranked: Vec<(u32, f32)>,
}

impl Popularity {
    fn new(scores: Vec<f32>) -> Self {
        let mut ranked = (0..).zip(scores.iter().copied()).filter(|entry| entry.1 != 0.0).collect();
        keep_best(&mut ranked, usize::MAX);
        Self { scores, ranked }
    }
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (Params { window_days, half_life_days }, data) = (setup.params()?, setup.data);
    let timed = window_days.or(half_life_days).is_some();
    let Some(time) = data.events.time.as_ref().filter(|_| timed) else {
        return Ok(fitted(Popularity::new(
            data.history.popularity.iter().map(|&n| n as f32).collect(),
        )));
    };
    let latest = |rows: &[u32]| rows.iter().fold(f64::MIN, |t, &row| t.max(time[row as usize]));
    let now = data.now();
    let item = |row: u32| data.events.item.codes[row as usize];
    let mut scores = vec![0f64; data.items()];
    for rows in Groups::by_user(&data.events, data.rows.iter().copied())?.iter() {
        // A user counts once per item, as of their latest event with it.
        for pair in rows.chunk_by(|&a, &b| item(a) == item(b)) {
            let age = (now - latest(pair)).max(0.0) / DAY;
            if window_days.is_none_or(|window| age <= window) {
                scores[item(pair[0]) as usize] += half_life_days.map_or(1.0, |h| (-age / h).exp2());
            }
        }
    }
    Ok(fitted(Popularity::new(scores.into_iter().map(|score| score as f32).collect())))
}

impl Recommender for Popularity {
    fn score(&self, _: &[Query], out: &mut [f32]) {
        out.chunks_mut(self.scores.len()).for_each(|row| row.copy_from_slice(&self.scores));
        drop_zeros(out);
    }

    fn shortlist(&self, query: &Query, open: &dyn Fn(u32) -> bool, out: &mut Touched) -> bool {
        let best = self.ranked.iter().filter(|entry| open(entry.0)).take(query.wanted);
        best.for_each(|&(item, score)| out.add(item, score));
        true
    }

    fn gains_from_batches(&self) -> bool {
        false
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.vector("scores", &self.scores);
    }
}
