//! What was worked out most recently, for tables that many requests have in common.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use crate::Result;

const MAX_ENTRIES: usize = 16;

struct Entry<K, V> {
    key: K,
    value: Arc<V>,
    bytes: usize,
}

/// Forgets what was used longest ago. It is bounded in entries and in bytes, since no job is charged for it.
pub(crate) struct Cache<K, V> {
    newest_first: Mutex<VecDeque<Entry<K, V>>>,
    max_bytes: usize,
}

impl<K: PartialEq, V> Cache<K, V> {
    pub const fn new(max_bytes: usize) -> Self {
        Self { newest_first: Mutex::new(VecDeque::new()), max_bytes }
    }

    /// `make` gives the value and the bytes that its entry takes. It runs unlocked, so that no job waits for another.
    pub fn get_or_make(&self, key: K, make: impl FnOnce() -> Result<(V, usize)>) -> Result<Arc<V>> {
        let lock = || self.newest_first.lock().unwrap_or_else(PoisonError::into_inner);
        let known = lock().iter().find(|entry| entry.key == key).map(|entry| (entry.value.clone(), entry.bytes));
        let (value, bytes) = match known {
            Some(known) => known,
            None => make().map(|(value, bytes)| (Arc::new(value), bytes))?,
        };
        let mut entries = lock();
        entries.retain(|entry| entry.key != key);
        entries.push_front(Entry { key, value: value.clone(), bytes });
        while entries.len() > MAX_ENTRIES || entries.iter().map(|entry| entry.bytes).sum::<usize>() > self.max_bytes {
            entries.pop_back();
        }
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_forgets_what_was_used_longest_ago() {
        for (bytes, room) in [(0, MAX_ENTRIES), (30, 3)] {
            let cache = Cache::new(100);
            let get = |key: usize, fresh: &'static str| *cache.get_or_make(key, || Ok((fresh, bytes))).unwrap();
            for key in (0..room).chain([0, room]) {
                get(key, "kept");
            }
            assert_eq!([0, 2, room, 1].map(|key| get(key, "new")), ["kept", "kept", "kept", "new"]);
        }
    }
}
