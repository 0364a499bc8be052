//! Arrays that stay on the device between calls, until their owner on the host is gone.

use std::sync::{Arc, Mutex, Weak};

use tunery_core::Result;
use tunery_core::device::Owner;
use tunery_core::task::lock;
use tunery_core::training::BothWays;

use crate::Gpu;
use crate::array::Array;

/// The weak pointer also keeps its address from being given to another owner.
struct Entry {
    owner: Weak<dyn Send + Sync>,
    name: String,
    array: Array,
}

#[derive(Default)]
pub struct Resident(Mutex<Vec<Entry>>);

impl Resident {
    /// Frees the arrays of owners that are gone.
    pub fn sweep(&self) {
        lock(&self.0).retain(|entry| entry.owner.strong_count() > 0);
    }

    /// Gives memory back after the device ran out of it. Work in progress keeps its own arrays.
    pub fn clear(&self) {
        lock(&self.0).clear();
    }
}

impl Gpu {
    /// The owner's array of this name, which `make` supplies the first time. Never write to it.
    pub(crate) fn kept(
        &self,
        owner: &Owner,
        name: &str,
        make: impl FnOnce() -> Result<Array>,
    ) -> Result<Array> {
        let owner = Arc::downgrade(owner);
        let same = |entry: &&Entry| entry.owner.ptr_eq(&owner) && entry.name == name;
        if let Some(entry) = lock(&self.resident.0).iter().find(same) {
            return Ok(entry.array.clone());
        }
        let array = make()?;
        lock(&self.resident.0).push(Entry { owner, name: name.into(), array: array.clone() });
        Ok(array)
    }

    /// By user, then by item.
    pub(crate) fn kept_pairs(&self, pairs: &Arc<BothWays>) -> Result<[Array; 2]> {
        let owner: Owner = pairs.clone();
        Ok([
            self.kept(&owner, "by user", || self.upload_sparse(&pairs.by_user))?,
            self.kept(&owner, "by item", || self.upload_sparse(&pairs.by_item))?,
        ])
    }
}
