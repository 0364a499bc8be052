//! Gives each distinct ID a code, in order of first appearance.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::short_ids::{Key, ShortIds};
use crate::events::MISSING;
use crate::strings::Strings;

/// The array for numeric IDs may always grow this far, and further while it stays 1/8 full.
const FREE_SLOTS: usize = 1 << 22;

/// Most IDs are smallish whole numbers. Those index an array; the rest are hashed.
#[derive(Default)]
pub struct Interner {
    names: Strings,
    by_number: Vec<u32>,
    short: ShortIds,
    by_hash: HashTable<(u32, u32)>,
    /// The least number that was hashed because the array was too short at the time.
    least_hashed: Option<usize>,
}

/// The number that `text` is the one plain spelling of.
#[inline]
fn plain_number(text: &[u8]) -> Option<usize> {
    if text.is_empty() || text.len() > 9 || (text[0] == b'0' && text.len() > 1) {
        return None;
    }
    text.iter().try_fold(0, |number, byte| {
        let digit = byte.wrapping_sub(b'0');
        (digit < 10).then(|| number * 10 + digit as usize)
    })
}

/// Spreads a stored 32-bit hash over the 64 bits that the table reads.
fn widen(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(5)
}

impl Interner {
    #[inline]
    pub fn text(&mut self, text: &[u8]) -> u32 {
        match plain_number(text) {
            Some(number) => match self.by_number.get(number) {
                Some(&code) if code != MISSING => code,
                _ => self.new_number(number, text),
            },
            None => self.hashed(text),
        }
    }

    #[inline]
    pub fn integer(&mut self, number: i64) -> u32 {
        match self.by_number.get(number as usize) {
            Some(&code) if code != MISSING => code,
            _ => self.text(itoa::Buffer::new().format(number).as_bytes()),
        }
    }

    fn new_number(&mut self, number: usize, text: &[u8]) -> u32 {
        if number >= self.by_number.len() {
            if number >= FREE_SLOTS + 8 * self.names.len() {
                self.least_hashed = Some(self.least_hashed.map_or(number, |n| n.min(number)));
                return self.hashed(text);
            }
            self.by_number.resize(number + 1024, MISSING);
        }
        let maybe_hashed = self.least_hashed.is_some_and(|least| number >= least);
        let code = if maybe_hashed { self.hashed(text) } else { self.append(text) };
        self.by_number[number] = code;
        code
    }

    /// Call it on a batch of texts, just before asking for their codes.
    pub fn warm<'a>(&self, texts: impl Iterator<Item = &'a [u8]>) {
        self.short.warm(texts);
    }

    #[inline]
    fn hashed(&mut self, text: &[u8]) -> u32 {
        let Some(key) = Key::of(text) else { return self.long(text) };
        if let Some(code) = self.short.get(&key) {
            return code;
        }
        let code = self.append(text);
        self.short.insert(key, code);
        code
    }

    fn long(&mut self, text: &[u8]) -> u32 {
        let hash = FxBuildHasher.hash_one(text) as u32;
        let same = |&(h, code): &(u32, u32)| h == hash && self.names.get(code).as_bytes() == text;
        if let Some(&(_, code)) = self.by_hash.find(widen(hash), same) {
            return code;
        }
        let code = self.append(text);
        self.by_hash.insert_unique(widen(hash), (hash, code), |&(hash, _)| widen(hash));
        code
    }

    fn append(&mut self, text: &[u8]) -> u32 {
        match std::str::from_utf8(text) {
            Ok(text) => self.names.push(text),
            Err(_) => self.names.push(&String::from_utf8_lossy(text)),
        }
        self.names.len() as u32 - 1
    }

    pub fn names(&self) -> &Strings {
        &self.names
    }

    pub fn into_names(self) -> Strings {
        self.names
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_keeps_its_code_when_the_array_grows_past_it() {
        let mut ids = Interner::default();
        let far = FREE_SLOTS as i64 + 5000;
        let code = ids.integer(far);
        (0..1000).for_each(|number| assert_ne!(ids.integer(number), code));
        ids.integer(far + 1);
        assert_eq!((ids.integer(far), ids.text(far.to_string().as_bytes())), (code, code));
    }

    #[test]
    fn spellings_stay_apart() {
        let mut ids = Interner::default();
        let codes = ["7", "007", "-7", "7", "9007199254740993"].map(|id| ids.text(id.as_bytes()));
        assert_eq!(codes, [0, 1, 2, 0, 3]);
        assert_eq!([7, -7, 9007199254740993].map(|id| ids.integer(id)), [0, 2, 3]);
    }
}
