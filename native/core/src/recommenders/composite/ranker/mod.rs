//! Two stages: members, the trend and the user's own items propose candidates, and boosted trees
//! order them. The trees learn from lessons, for which the members are fitted on less data, so
//! that no feature has seen the events that it is to predict.

mod candidates;
mod features;
mod lessons;

use std::sync::Arc;

use serde::Deserialize;

use super::{Members, NEVER};
use crate::algorithm::{
    Algorithm, HeldOut, Reason, Recommender, Saved, Setup, Trainer, block_size, diverged, fitted,
};
use crate::container::Writer;
use crate::device::Product;
use crate::learning::{Boosting, Forest, Lists};
use crate::math::Random;
use crate::math::parallel::map_ranges;
use crate::training::{Query, window_days};
use crate::{Result, vectorized};
use candidates::{Candidates, Retrieval, Sources};
use features::Facts;
use lessons::{Cutter, Hidden, Lesson};

pub const RANKER: Algorithm = Algorithm { name: "ranker", start, load };

/// Lists with a hit that the trees learn from, over all lessons. More cost time and add little.
const MOST_LISTS: usize = 3000;
/// Users asked between two looks at whether there are lists enough.
const USERS_PER_ROUND: usize = 500;
/// A hit is worth what it adds to the ndcg of a list this long.
const LIST_LENGTH: usize = 10;

#[derive(Deserialize)]
struct Params {
    lessons: usize,
    hide: Hidden,
}

struct Ranker {
    sources: Sources,
    forest: Forest,
    /// For each feature, how much its splits lowered the loss.
    gains: Vec<f32>,
    /// For each item, a figure in (−1, 0] that keeps the order of the trending list.
    fill: Vec<f32>,
}

fn fit_sources(setup: Setup, window: f32) -> Result<Sources> {
    setup.data.sequences()?;
    let members = Members::fit(setup)?;
    let follower = members.0.iter().position(|member| {
        matches!(member.model.product(&[]), Some(Product::Dense { .. } | Product::Sparse { .. }))
    });
    let retrieval = Retrieval { follower, ..setup.params()? };
    Ok(Sources { retrieval, members, facts: Facts::new(&setup.data.history, window) })
}

/// Adds up to `wanted` of a lesson's lists. One without a hit has nothing to teach.
fn add_lists(
    lists: &mut Lists,
    (lesson, wanted): (&Lesson, usize),
    sources: &Sources,
    setup: Setup,
) -> Result<()> {
    let enough = lists.spans.len() + wanted;
    for truths in lesson.truths.chunks(USERS_PER_ROUND) {
        let blocks = (truths.len(), block_size(truths.len(), setup.data.items()));
        let found = map_ranges(
            setup.task,
            blocks,
            || (),
            |(), block| {
                let (truths, mut found) = (&truths[block], vec![]);
                let queries: Vec<_> =
                    truths.iter().map(|t| lesson.past.history.query(t.0)).collect();
                sources.each(&queries, |at, candidates, _| {
                    let truth = &truths[at].1;
                    let places = 0..truth.len().min(LIST_LENGTH);
                    let ideal: f32 = places.map(|place| 1.0 / (place as f32 + 2.0).log2()).sum();
                    let worth = |item| f32::from(truth.binary_search(item).is_ok()) / ideal;
                    let worth: Vec<f32> = candidates.items.iter().map(worth).collect();
                    if worth.iter().any(|&worth| worth > 0.0) {
                        found.push((candidates, worth));
                    }
                });
                Ok(found)
            },
        )?;
        for (Candidates { columns, scores, .. }, worth) in found.into_iter().flatten() {
            lists.spans.push(lists.worth.len()..lists.worth.len() + worth.len());
            let features = lists.columns.iter_mut().zip(columns.chunks(worth.len()));
            features.for_each(|(all, own)| all.extend(own));
            lists.scores.extend(scores);
            lists.worth.extend(worth);
            if lists.spans.len() >= enough {
                return Ok(());
            }
        }
    }
    Ok(())
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (Params { lessons, hide }, data) = (setup.params()?, setup.data);
    data.sequences()?;
    // Without times, every age is 0 and any unit will do.
    let window =
        Some(window_days(&data.history)).filter(|days| (1e-9..1e12).contains(days)).unwrap_or(1.0);
    let sources = fit_sources(setup, window)?;
    let columns = vec![vec![]; sources.feature_names().len()];
    let mut lists = Lists { spans: vec![], columns, scores: vec![], worth: vec![] };
    let cutter =
        Cutter { data, repeats: sources.retrieval.repeats, random: Random::new(setup.seed) };
    for back in 0..lessons {
        // The latest lesson is most like what is to come, so it may use up the room of the others.
        let wanted = MOST_LISTS.saturating_sub(lists.spans.len());
        if wanted == 0 {
            break;
        }
        let lesson = cutter.lesson(hide, back)?;
        if !lesson.truths.is_empty() {
            let earlier = fit_sources(Setup { data: &lesson.past, ..setup }, window)?;
            add_lists(&mut lists, (&lesson, wanted), &earlier, setup)?;
        }
    }
    let (forest, gains) = setup.params::<Boosting>()?.fit(lists, setup.seed, setup.task)?;
    if !forest.leaves.iter().chain(&gains).all(|value| value.abs() < 1e12) {
        return Err(diverged());
    }
    Ok(fitted(Ranker::new(sources, forest, gains)))
}

fn load(saved @ Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    let sources = Sources {
        retrieval: reader.meta("retrieval")?,
        members: Members::read(saved)?,
        facts: Facts::read(history.items(), reader)?,
    };
    reader.check(sources.is_sound(), "retrieval")?;
    let forest = Forest::read(sources.feature_names().len(), reader)?;
    Ok(Arc::new(Ranker::new(sources, forest, reader.vector("gains")?)))
}

impl Ranker {
    fn new(sources: Sources, forest: Forest, gains: Vec<f32>) -> Self {
        let (trending, mut fill) = (&sources.facts.trending, vec![NEVER; sources.facts.items()]);
        for (rank, &item) in trending.iter().enumerate() {
            fill[item as usize] = -(rank as f32) / trending.len() as f32;
        }
        Self { sources, forest, gains, fill }
    }
}

vectorized! {
    /// Squashes `scores` into the two units below `floor`, and puts `fill` below those.
    fn put_below<S>(_simd, out: &mut [f32], scale: (f32, f32), scores: &[f32], fill: &[f32]) {
        let (floor, unit) = scale;
        for ((out, &score), &fill) in out.iter_mut().zip(scores).zip(fill) {
            let squashed = floor - 1.0 + score / (unit + score.abs());
            *out = if score > NEVER { squashed } else { floor - 2.0 + fill };
        }
    }
}

impl Recommender for Ranker {
    /// Below the candidates come the first member's other items, and then the trending list, so
    /// that a long or filtered list is still answered.
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        self.sources.each(queries, |at, Candidates { items, columns, mut scores }, first| {
            self.forest.add_to(&mut scores, &columns);
            let floor = scores.iter().copied().fold(0.0, f32::min);
            let largest = items.iter().map(|&item| first[item as usize]).fold(0.0, f32::max);
            let unit = if largest > 0.0 { largest } else { 1.0 };
            let out = &mut out[at * first.len()..][..first.len()];
            put_below(out, (floor, unit), first, &self.fill);
            items.iter().zip(scores).for_each(|(&item, score)| out[item as usize] = score);
        });
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.meta("retrieval", self.sources.retrieval);
        self.sources.members.write(writer);
        self.sources.facts.write(writer);
        self.forest.write(writer);
        writer.vector("gains", &self.gains);
    }

    /// Likeness does not follow trends, so it is one member's: the item-to-item one, if any.
    fn similar(&self, item: u32, out: &mut [f32]) {
        let Sources { retrieval, members, .. } = &self.sources;
        members.0[retrieval.follower.unwrap_or(0)].model.similar(item, out);
    }

    fn ordered(&self) -> bool {
        true
    }

    fn reason(&self, query: &Query, item: u32) -> Option<Reason> {
        self.sources.members.reason(query, item)
    }

    /// Each source's and each kind of feature's share of what the trees gained.
    fn appraise(&self, _: &dyn HeldOut) -> Vec<(&'static str, f64)> {
        let (total, mut shares) = (f64::from(self.gains.iter().sum::<f32>()), vec![]);
        for (name, &gain) in self.sources.feature_names().into_iter().zip(&self.gains) {
            let share = if total > 0.0 { f64::from(gain) / total } else { 0.0 };
            match shares.iter_mut().find(|(known, _)| *known == name) {
                Some((_, sum)) => *sum += share,
                None => shares.push((name, share)),
            }
        }
        shares
    }
}
