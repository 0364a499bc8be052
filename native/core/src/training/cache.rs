//! Work that trials share, within a budget of bytes. The least recently used entry goes first.

use std::any::Any;
use std::sync::{Arc, Mutex};

use crate::task::lock;

struct Entry {
    key: String,
    bytes: usize,
    value: Arc<dyn Any + Send + Sync>,
}

#[derive(Default)]
pub struct Cache {
    budget: usize,
    /// Oldest first.
    entries: Mutex<Vec<Entry>>,
}

impl Cache {
    pub fn new(budget: usize) -> Self {
        Self { budget, entries: Mutex::default() }
    }

    pub fn budget(&self) -> usize {
        self.budget
    }

    pub fn bytes(&self) -> usize {
        lock(&self.entries).iter().map(|entry| entry.bytes).sum()
    }

    pub fn get<T: Any + Send + Sync>(&self, key: &str) -> Option<Arc<T>> {
        let mut entries = lock(&self.entries);
        let at = entries.iter().position(|entry| entry.key == key)?;
        entries[at..].rotate_left(1);
        entries.last()?.value.clone().downcast().ok()
    }

    pub fn put<T: Any + Send + Sync>(&self, key: String, value: Arc<T>, bytes: usize) {
        if bytes > self.budget || self.budget == 0 {
            return;
        }
        let mut entries = lock(&self.entries);
        entries.retain(|entry| entry.key != key);
        let mut held: usize = entries.iter().map(|entry| entry.bytes).sum();
        while held + bytes > self.budget {
            held -= entries.remove(0).bytes;
        }
        entries.push(Entry { key, bytes, value });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn evicts_the_least_recently_used() {
        let cache = Cache::new(10);
        cache.put("a".into(), Arc::new(1), 4);
        cache.put("b".into(), Arc::new(2), 4);
        cache.get::<i32>("a");
        cache.put("c".into(), Arc::new(3), 4);
        cache.put("huge".into(), Arc::new(4), 11);
        let held = ["a", "b", "c", "huge"].map(|key| cache.get::<i32>(key).map(|value| *value));
        assert_eq!((held, cache.bytes()), ([Some(1), None, Some(3), None], 8));
    }
}
