//! The training part of a dataset, in the forms that recommenders read.

mod cache;
mod fading;
mod history;
mod interest;
mod newer;
mod query;
mod sequences;
mod trend;
mod weighting;

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

pub use cache::Cache;
pub use fading::{Fading, faded_popularity};
pub use history::{Groups, History, chronological};
pub use newer::Event;
pub use query::{OwnedQuery, Query};
pub use sequences::{DAY, Sequences, present, same_visit};
pub use trend::{Lift, window_days};
pub use weighting::{Weigher, Weighting};

use crate::events::{Events, MISSING};
use crate::math::{Csr, Random};
use crate::{Result, require};

/// A sparse matrix beside its transpose.
pub struct BothWays {
    pub by_user: Csr,
    pub by_item: Csr,
}

impl BothWays {
    pub fn new(by_user: Csr) -> Self {
        Self { by_item: by_user.transposed(), by_user }
    }

    pub fn bytes(&self) -> usize {
        self.by_user.bytes() + self.by_item.bytes()
    }
}

pub struct TrainingData {
    /// The whole table, held-out rows included: read only the rows in `rows`.
    pub events: Arc<Events>,
    /// The training rows that show interest, in file order. Some may lack a user.
    pub rows: Vec<u32>,
    /// The others, which only models of ratings and probabilities read.
    uninterested: Vec<u32>,
    pub history: Arc<History>,
    cache: Arc<Cache>,
    /// Keeps folds, and the ways that time weighs each, apart in a shared cache.
    id: String,
}

impl TrainingData {
    /// `by_user` holds the same rows as `rows`, as `Groups::by_user` orders them.
    pub fn new(events: Arc<Events>, rows: Vec<u32>, by_user: &Groups, cache: Arc<Cache>) -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let history = Arc::new(History::new(&events, by_user));
        let (rows, uninterested) = if events.signals.is_some() {
            let mut shows: Vec<bool> =
                (0..events.rows() as u32).map(|row| events.signal(row).shows_interest()).collect();
            by_user.rows.iter().for_each(|&row| shows[row as usize] = false);
            by_user
                .showing_interest(&events)
                .rows
                .iter()
                .for_each(|&row| shows[row as usize] = true);
            rows.into_iter().partition(|&row| shows[row as usize])
        } else {
            (rows, vec![])
        };
        Self {
            events,
            rows,
            uninterested,
            history,
            cache,
            id: NEXT.fetch_add(1, Ordering::Relaxed).to_string(),
        }
    }

    /// Every row of the table.
    pub fn whole(events: Arc<Events>, cache: Arc<Cache>) -> Result<Self> {
        let rows = 0..events.rows() as u32;
        let by_user = Groups::by_user(&events, rows.clone())?;
        require!(!by_user.rows.is_empty(), "No row has both a user and an item to learn from.");
        let data = Self::new(events, rows.collect(), &by_user, cache);
        require!(
            data.history.pairs.entries() > 0,
            "No row shows interest: all are dislikes, removals or returned sales."
        );
        Ok(data)
    }

    /// Every training row, in file order, whether it shows interest or not.
    pub fn all_rows(&self) -> Vec<u32> {
        let mut rows = [&self.rows[..], &self.uninterested].concat();
        rows.sort();
        rows
    }

    pub fn users(&self) -> usize {
        self.history.users()
    }

    pub fn items(&self) -> usize {
        self.history.items()
    }

    pub fn bytes(&self) -> usize {
        4 * (self.rows.len() + self.uninterested.len()) + self.history.bytes()
    }

    pub fn cache_budget(&self) -> usize {
        self.cache.budget()
    }

    /// What an earlier trial on this fold stored under `key`.
    pub fn recall<T: Any + Send + Sync>(&self, key: &str) -> Option<Arc<T>> {
        self.cache.get(&format!("{}/{key}", self.id))
    }

    pub fn remember<T: Any + Send + Sync>(&self, key: &str, value: Arc<T>, bytes: usize) {
        self.cache.put(format!("{}/{key}", self.id), value, bytes);
    }

    /// The value under `key`, or else what `build` returns with its size in bytes.
    /// The key must name everything that the value depends on, apart from the fold.
    pub fn cached<T: Any + Send + Sync>(
        &self,
        key: &str,
        build: impl FnOnce() -> Result<(T, usize)>,
    ) -> Result<Arc<T>> {
        if let Some(value) = self.recall(key) {
            return Ok(value);
        }
        let (value, bytes) = build()?;
        let value = Arc::new(value);
        self.remember(key, value.clone(), bytes);
        Ok(value)
    }

    pub fn weighted(&self, weigher: &Weigher) -> Result<Arc<BothWays>> {
        self.cached(&format!("weighted/{:?}", weigher.weighting), || {
            let both = BothWays::new(weigher.matrix(&self.history));
            let bytes = both.bytes();
            Ok((both, bytes))
        })
    }

    /// Every distinct pair as 1.
    pub fn binary(&self) -> Result<Arc<BothWays>> {
        self.weighted(&Weigher::new(Weighting::Binary, &self.history))
    }

    /// When the training data ends. Ages count back from here.
    pub fn now(&self) -> f64 {
        let times = self.events.time.as_ref();
        times.map_or(f64::NAN, |time| present(self.rows.iter().map(|&row| time[row as usize])))
    }

    fn rows_in_order(&self) -> Result<Groups> {
        let users = self.events.users()?;
        let groups = Groups::new(&users.codes, users.names.len(), self.rows.iter().copied());
        Ok(groups.chronological(&self.events))
    }

    /// Each user's events from oldest to newest; in file order when there is no time.
    pub fn timeline(&self) -> Result<&Sequences> {
        if let Some(sequences) = self.history.sequences.get() {
            return Ok(sequences);
        }
        // Built outside the lock, which must not be held across rayon calls.
        let built = Sequences::new(&self.events, &self.rows_in_order()?, self.now());
        Ok(self.history.sequences.get_or_init(|| built))
    }

    /// The items of `timeline`.
    pub fn sequences(&self) -> Result<&Csr> {
        Ok(&self.timeline()?.items)
    }

    /// Some of the rows, in file order, as data of their own that shares no cache.
    pub fn part(&self, rows: Vec<u32>) -> Result<Self> {
        let by_user = Groups::by_user(&self.events, rows.iter().copied())?;
        Ok(Self::new(self.events.clone(), rows, &by_user, Arc::default()))
    }

    /// The same data, with each pair weighted by time and by kind. Call `sequences` first.
    pub fn faded(&self, fading: Fading) -> Self {
        Self {
            events: self.events.clone(),
            rows: self.rows.clone(),
            uninterested: self.uninterested.clone(),
            history: Arc::new(self.history.faded(fading)),
            cache: self.cache.clone(),
            id: format!("{}/{fading:?}", self.id),
        }
    }

    /// The data with each event kept by the chance of its weight, for algorithms that cannot weigh.
    /// One draw decides for a whole user, who so keeps an unbroken run of their latest visits.
    pub fn thinned(&self, fading: Fading, keep_every_user: bool, seed: u64) -> Result<Self> {
        let (events, timeline, random) = (&self.events, self.timeline()?, Random::new(seed));
        let mut kept = vec![false; events.rows()];
        for (user, rows) in self.rows_in_order()?.iter().enumerate() {
            let draw = random.fork(user as u64).unit();
            for (&row, at) in rows.iter().zip(timeline.items.span(user)) {
                let later = timeline.later_visits[at];
                let by_kind = fading.of_stage(events.signal(row).stage()) / fading.heaviest();
                kept[row as usize] = (keep_every_user && later == 0)
                    || by_kind * fading.weight(timeline.ages[at], later) > draw;
            }
        }
        let (users, baskets, now) = (&events.users()?.codes, &events.baskets()?.codes, self.now());
        let guest_stays = |row: usize| {
            let age = events.time.as_ref().map_or(0.0, |time| (now - time[row]).max(0.0) / DAY);
            fading.weight(age as f32, 0) > random.fork(!u64::from(baskets[row])).unit()
        };
        let stays = |row: usize| kept[row] || (users[row] == MISSING && guest_stays(row));
        let rows: Vec<u32> = self.rows.iter().copied().filter(|&row| stays(row as usize)).collect();
        let by_user = Groups::by_user(events, rows.iter().copied())?;
        let id = format!("{}/{fading:?}/{keep_every_user}/{seed}", self.id);
        let uninterested = self.uninterested.clone();
        Ok(Self {
            id,
            uninterested,
            ..Self::new(events.clone(), rows, &by_user, self.cache.clone())
        })
    }
}
