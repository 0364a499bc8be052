//! Counts items within any set of baskets: by walking them, or by bitsets where that is quicker.

use crate::mining::baskets::Ranked;
use crate::mining::lists::{Lists, Tally};

/// The bitsets of all items may take 64 MiB.
const MAX_WORDS: usize = 8 << 20;

pub struct Index<'a> {
    baskets: &'a Lists,
    /// The baskets of each item.
    pub holders: Lists,
    /// The same as a row of `words` per item; empty if that would be too large.
    bits: Vec<u64>,
    words: usize,
}

fn set_bits(row: &mut [u64], baskets: &[u32]) {
    baskets.iter().for_each(|&basket| row[basket as usize / 64] |= 1 << (basket % 64));
}

crate::vectorized! {
    fn count_within<S>(_simd, rows: &[u64], mask: &[u64], least: u32) -> Vec<(u32, u32)> {
        let mut found = vec![];
        for (item, row) in rows.chunks_exact(mask.len()).enumerate() {
            let mut count = 0;
            for (a, b) in row.iter().zip(mask) {
                count += u64::from((a & b).count_ones());
            }
            if count as u32 >= least {
                found.push((item as u32, count as u32));
            }
        }
        found
    }
}

impl<'a> Index<'a> {
    pub fn new(Ranked { lists, items }: &'a Ranked) -> Self {
        let (holders, words) = (lists.inverted(items.len()), lists.len().div_ceil(64).max(1));
        let mut bits =
            vec![0; Some(words * items.len()).filter(|&all| all <= MAX_WORDS).unwrap_or(0)];
        bits.chunks_mut(words)
            .zip(holders.iter())
            .for_each(|(row, baskets)| set_bits(row, baskets));
        Self { baskets: lists, holders, bits, words }
    }

    /// The baskets of `cover` that hold `item`.
    pub fn narrowed(&self, cover: &[u32], item: u32) -> Vec<u32> {
        let row = self.bits.chunks(self.words).nth(item as usize);
        let holds = |&basket: &u32| match row {
            Some(row) => row[basket as usize / 64] >> (basket % 64) & 1 == 1,
            None => self.baskets.get(basket as usize).binary_search(&item).is_ok(),
        };
        cover.iter().copied().filter(holds).collect()
    }

    /// The items below `below` that at least `least` baskets of `cover` hold, with their counts.
    pub fn count(
        &self,
        cover: &[u32],
        below: u32,
        least: u32,
        tally: &mut Tally,
    ) -> Vec<(u32, u32)> {
        let by_walking = 4 * cover.len() * self.baskets.values.len() / self.baskets.len();
        if let Some(rows) =
            self.bits.get(..below as usize * self.words).filter(|r| r.len() < by_walking)
        {
            let mut mask = vec![0; self.words];
            set_bits(&mut mask, cover);
            return count_within(rows, &mask, least);
        }
        for &basket in cover {
            let items = self.baskets.get(basket as usize).iter();
            items.take_while(|&&item| item < below).for_each(|&item| tally.add(item, 1));
        }
        tally.take(least)
    }
}
