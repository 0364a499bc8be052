//! A table of IDs of up to 16 bytes, each held in its slot, so that a look-up reads one cache line.

use crate::events::MISSING;

/// With the length, the first and last bytes of a short text are all of it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Key {
    words: [u32; 4],
    length: u32,
}

impl Key {
    #[inline]
    pub fn of(text: &[u8]) -> Option<Self> {
        let length = text.len();
        let word = |at: usize| u32::from_le_bytes(text[at..at + 4].try_into().expect("four bytes"));
        let words = match length {
            0 | 17.. => return None,
            1..=3 => [text[0].into(), text[length / 2].into(), text[length - 1].into(), 0],
            4..=7 => [word(0), word(length - 4), 0, 0],
            8..=16 => [word(0), word(4), word(length - 8), word(length - 4)],
        };
        Some(Self { words, length: length as u32 })
    }

    #[inline]
    fn spread(&self) -> usize {
        let pair = |at: usize| u64::from(self.words[at]) | (u64::from(self.words[at + 1]) << 32);
        let fold = |a: u64| {
            let product = u128::from(a) * 0x9e37_79b9_7f4a_7c15;
            (product >> 64) as u64 ^ product as u64
        };
        fold(fold(pair(0)) ^ pair(2) ^ (u64::from(self.length) << 56)) as usize
    }
}

/// Open addressing, at most half full.
#[derive(Default)]
pub struct ShortIds {
    slots: Vec<(Key, u32)>,
    used: usize,
}

impl ShortIds {
    /// How many texts `warm` takes at a time.
    pub const BATCH: usize = 64;

    /// The slot that holds `key`, or the free one where it belongs.
    #[inline]
    fn place(&self, key: &Key) -> usize {
        let mask = self.slots.len() - 1;
        let mut at = key.spread() & mask;
        while self.slots[at].1 != MISSING && self.slots[at].0 != *key {
            at = (at + 1) & mask;
        }
        at
    }

    #[inline]
    pub fn get(&self, key: &Key) -> Option<u32> {
        if self.used == 0 {
            return None;
        }
        Some(self.slots[self.place(key)].1).filter(|&code| code != MISSING)
    }

    /// The key must be new.
    pub fn insert(&mut self, key: Key, code: u32) {
        if 2 * self.used >= self.slots.len() {
            let larger = vec![(Key::default(), MISSING); (2 * self.slots.len()).max(64)];
            let old = std::mem::replace(&mut self.slots, larger);
            for slot in old.into_iter().filter(|slot| slot.1 != MISSING) {
                let at = self.place(&slot.0);
                self.slots[at] = slot;
            }
        }
        let at = self.place(&key);
        self.slots[at] = (key, code);
        self.used += 1;
    }

    /// Reads the slots of these texts back to back, so that their cache misses overlap.
    pub fn warm<'a>(&self, texts: impl Iterator<Item = &'a [u8]>) {
        if self.used < 4096 {
            return;
        }
        let mut places = [0; Self::BATCH];
        for (place, key) in places.iter_mut().zip(texts.filter_map(Key::of)) {
            *place = key.spread() & (self.slots.len() - 1);
        }
        let touch = |&at: &usize| self.slots[at].0.words[0] ^ self.slots[at].1;
        std::hint::black_box(places.iter().map(touch).fold(0, |all, one| all ^ one));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_that_differ_anywhere_stay_apart() {
        let mut texts = vec![];
        for length in 1..=16 {
            texts.push(vec![b'a'; length]);
            for at in 0..length {
                let mut text = vec![b'a'; length];
                text[at] = b'b';
                texts.push(text);
            }
        }
        let keys: Vec<Key> = texts.iter().filter_map(|text| Key::of(text)).collect();
        let mut ids = ShortIds::default();
        for (code, key) in keys.iter().enumerate() {
            assert_eq!(ids.get(key), None);
            ids.insert(*key, code as u32);
        }
        assert_eq!(keys.len(), texts.len());
        assert!(keys.iter().enumerate().all(|(code, key)| ids.get(key) == Some(code as u32)));
    }
}
