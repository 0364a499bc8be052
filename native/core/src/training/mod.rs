//! The training part of a dataset, in the forms that recommenders read.

mod cache;
mod history;
mod query;
mod weighting;

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

pub use cache::Cache;
pub use history::{Groups, History, chronological};
pub use query::Query;
pub use weighting::{Weigher, Weighting};

use crate::events::Events;
use crate::math::Csr;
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
    /// The training rows, in file order. Some may lack a user.
    pub rows: Vec<u32>,
    pub history: Arc<History>,
    cache: Arc<Cache>,
    /// Keeps folds apart in a shared cache.
    id: usize,
}

impl TrainingData {
    /// `by_user` holds the same rows as `rows`, as `Groups::by_user` orders them.
    pub fn new(events: Arc<Events>, rows: Vec<u32>, by_user: &Groups, cache: Arc<Cache>) -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let history = Arc::new(History::new(&events, by_user));
        Self { events, rows, history, cache, id: NEXT.fetch_add(1, Ordering::Relaxed) }
    }

    /// Every row of the table.
    pub fn whole(events: Arc<Events>, cache: Arc<Cache>) -> Result<Self> {
        let rows = 0..events.rows() as u32;
        let by_user = Groups::by_user(&events, rows.clone())?;
        require!(!by_user.rows.is_empty(), "No row has both a user and an item to learn from.");
        Ok(Self::new(events, rows.collect(), &by_user, cache))
    }

    pub fn users(&self) -> usize {
        self.history.users()
    }

    pub fn items(&self) -> usize {
        self.history.items()
    }

    pub fn bytes(&self) -> usize {
        4 * self.rows.len() + self.history.bytes()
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

    /// Each user's items from oldest to newest; in file order when there is no time.
    pub fn sequences(&self) -> Result<&Csr> {
        let users = self.events.users()?;
        Ok(self.history.sequences.get_or_init(|| {
            let groups = Groups::new(&users.codes, users.names.len(), self.rows.iter().copied());
            groups.sequences(&self.events)
        }))
    }
}
