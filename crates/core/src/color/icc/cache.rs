//! The transforms used most recently, so that a profile that comes with every request is worked out once.

use std::collections::VecDeque;
use std::sync::Arc;

use super::{Profile, Rendering};

/// What a transform was built from.
#[derive(PartialEq)]
pub(super) struct Key {
    profiles: [Option<Arc<[u8]>>; 2],
    rendering: Rendering,
}

impl Key {
    pub fn new(profiles: [Option<&Profile>; 2], rendering: Rendering) -> Self {
        Self { profiles: profiles.map(|profile| Some(profile?.shared_bytes())), rendering }
    }

    fn byte_len(&self) -> usize {
        self.profiles.iter().flatten().map(|bytes| bytes.len()).sum()
    }
}

/// Bounded both in entries and in the size of their profiles. The newest entry is first.
pub(super) struct Cache<T>(VecDeque<(Key, T)>);

impl<T: Clone> Cache<T> {
    pub const MAX_ENTRIES: usize = 16;
    const MAX_PROFILE_BYTES: usize = 32 << 20;

    pub const fn new() -> Self {
        Self(VecDeque::new())
    }

    pub fn get(&mut self, key: &Key) -> Option<T> {
        let entry = self.0.remove(self.0.iter().position(|(known, _)| known == key)?)?;
        let value = entry.1.clone();
        self.0.push_front(entry);
        Some(value)
    }

    pub fn insert(&mut self, key: Key, value: T) {
        self.0.retain(|(known, _)| *known != key);
        self.0.push_front((key, value));
        self.0.truncate(Self::MAX_ENTRIES);
        while self.0.iter().map(|(key, _)| key.byte_len()).sum::<usize>() > Self::MAX_PROFILE_BYTES {
            self.0.pop_back();
        }
    }
}
