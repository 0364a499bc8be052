//! What the trees know of an item and a user, apart from the members' scores.

use crate::Result;
use crate::container::{Reader, Writer};
use crate::training::{Fading, History, Query, faded_popularity};

/// Popularity is counted at these half-lives, in windows: from the last moments to all time.
const HALF_LIVES: [f32; 4] = [0.1, 0.5, 2.0, f32::INFINITY];
/// The one that the trending list has.
const TRENDING: usize = 1;
/// That of the buy-again list.
const OWN_HALF_LIFE: f32 = 3.0;

/// The name under which each feature's gain is reported.
pub const OF_ITEM: [&str; 7] = [
    "gain.trend",
    "gain.trend",
    "gain.trend",
    "gain.popularity",
    "gain.trend",
    "gain.itemAge",
    "gain.repeatRate",
];
pub const OF_PAIR: [&str; 6] =
    ["gain.repeats", "gain.repeats", "gain.repeats", "gain.recency", "gain.recency", "gain.kind"];
pub const OF_USER: [&str; 3] = ["gain.activity"; 3];

pub struct Facts {
    /// The unit of time, in days.
    window: f32,
    by_item: Vec<[f32; OF_ITEM.len()]>,
    /// The items that anyone took, the most trending first.
    pub trending: Vec<u32>,
}

impl Facts {
    /// The history's sequences must be filled.
    pub fn new(history: &History, window: f32) -> Self {
        let mut by_item = vec![[0.0; OF_ITEM.len()]; history.items()];
        for (at, windows) in HALF_LIVES.into_iter().enumerate() {
            let users = faded_popularity(history, Some(windows * window));
            // Shares, since a lesson has fewer events than the final fit.
            let total = users.iter().map(|&count| f64::from(count)).sum::<f64>() as f32;
            by_item.iter_mut().zip(users).for_each(|(facts, count)| facts[at] = count / total);
        }
        if let Some(all) = history.sequences.get() {
            for (&item, age) in all.items.indices().iter().zip(&all.ages) {
                let [.., oldest, events] = &mut by_item[item as usize];
                (*oldest, *events) = (oldest.max((age / window).min(f32::MAX)), *events + 1.0);
            }
        }
        let one_user = 1.0 / history.pairs.entries() as f32;
        for (facts, &users) in by_item.iter_mut().zip(&history.popularity) {
            let [hot, _, lately, _, rise, _, events_per_user] = facts;
            *rise = *hot / (*lately + one_user);
            // Two more users keep a rare item from looking like a staple.
            *events_per_user = (*events_per_user + 2.0) / (users as f32 + 2.0);
        }
        Self::ordered(window, by_item)
    }

    fn ordered(window: f32, by_item: Vec<[f32; OF_ITEM.len()]>) -> Self {
        let share = |item: &u32| by_item[*item as usize][TRENDING];
        let mut trending: Vec<u32> = (0..by_item.len() as u32).filter(|i| share(i) > 0.0).collect();
        trending.sort_by(|a, b| share(b).total_cmp(&share(a)));
        Self { window, by_item, trending }
    }

    pub fn items(&self) -> usize {
        self.by_item.len()
    }

    pub fn of_item(&self, item: u32) -> [f32; OF_ITEM.len()] {
        self.by_item[item as usize]
    }

    /// For each of a query's items. The first feature is the buy-again list's score.
    pub fn of_pairs(&self, query: &Query) -> Vec<[f32; OF_PAIR.len()]> {
        let fading = Fading::by_age(Some(OWN_HALF_LIFE * self.window));
        let visits = query.later_visits.first().map_or(1.0, |&later| later as f32 + 1.0);
        let mut pairs = vec![NEVER_TAKEN; query.items.len()];
        for ((item, &age), &later) in query.sequence.iter().zip(query.ages).zip(query.later_visits)
        {
            let Ok(at) = query.items.binary_search(item) else { continue };
            let [faded, count, share, last_age, visits_since, _] = &mut pairs[at];
            if *visits_since != later as f32 {
                (*faded, *count) = (*faded + fading.weight(age, 0), *count + 1.0);
            }
            (*share, *last_age, *visits_since) = (*count / visits, age / self.window, later as f32);
        }
        for ([.., kind], stage) in pairs.iter_mut().zip(query.standings()) {
            *kind = f32::from(stage as u8);
        }
        pairs
    }

    pub fn of_user(&self, query: &Query) -> [f32; OF_USER.len()] {
        let visits = query.later_visits.first().map_or(0.0, |&later| later as f32);
        [query.items.len() as f32, visits, query.ages.last().map_or(0.0, |age| age / self.window)]
    }

    pub fn write<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.meta("windowDays", self.window);
        writer.tensor("itemFacts", &[self.items(), OF_ITEM.len()], self.by_item.as_flattened());
    }

    pub fn read(items: usize, reader: &Reader) -> Result<Self> {
        let values: Vec<f32> = reader.vector("itemFacts")?;
        reader.check(values.len() == items * OF_ITEM.len(), "itemFacts")?;
        Ok(Self::ordered(reader.meta("windowDays")?, values.as_chunks().0.to_vec()))
    }
}

pub const NEVER_TAKEN: [f32; OF_PAIR.len()] = [0.0, 0.0, 0.0, f32::MAX, f32::MAX, 0.0];
