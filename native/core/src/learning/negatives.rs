//! Draws items that a user has not had.

use std::sync::Arc;

use crate::math::Random;
use crate::training::History;

/// The largest users × items bitmap, 32 MiB; past it, rows are searched.
const BITMAP_BITS: usize = 256 << 20;
/// Draws before settling for a seen item, which only a user with nearly everything gets.
const DRAWS: usize = 16;

pub struct Negatives {
    history: Arc<History>,
    seen: Vec<u64>,
    /// The items that training has.
    candidates: Vec<u32>,
}

impl Negatives {
    pub fn new(history: &Arc<History>) -> Self {
        let (users, items) = (history.users(), history.items());
        let mut seen = vec![];
        if users * items <= BITMAP_BITS {
            seen.resize((users * items).div_ceil(64), 0);
            for user in 0..users {
                let bits = history.pairs.pairs(user).map(|(item, _)| user * items + item as usize);
                bits.for_each(|bit| seen[bit / 64] |= 1 << (bit % 64));
            }
        }
        let known = (0..items as u32).filter(|&item| history.popularity[item as usize] > 0);
        Self { history: history.clone(), seen, candidates: known.collect() }
    }

    #[inline(always)]
    fn has(&self, user: u32, item: u32) -> bool {
        let bit = user as usize * self.history.items() + item as usize;
        match self.seen.get(bit / 64) {
            Some(word) => word >> (bit % 64) & 1 == 1,
            None => self.history.pairs.row(user as usize).0.binary_search(&item).is_ok(),
        }
    }

    #[inline(always)]
    pub fn draw(&self, user: u32, random: &mut Random) -> u32 {
        let mut item = 0;
        for _ in 0..DRAWS {
            item = self.candidates[random.below(self.candidates.len())];
            if !self.has(user, item) {
                break;
            }
        }
        item
    }
}
