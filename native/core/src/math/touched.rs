//! Sums over a few of many indices, at a cost that follows the few.

use super::Csr;

#[derive(Default)]
pub struct Touched {
    /// For each index, one more than its place in `entries`, or 0.
    places: Vec<u32>,
    /// Indices with their sums, in the order in which they were first added to.
    pub entries: Vec<(u32, f32)>,
}

impl Touched {
    /// Empties it, for indices below `size`. `entries` must still hold the indices that were added.
    pub fn reset(&mut self, size: usize) {
        self.entries.drain(..).for_each(|(index, _)| self.places[index as usize] = 0);
        self.places.resize(self.places.len().max(size), 0);
    }

    #[inline]
    pub fn add(&mut self, index: u32, value: f32) {
        match &mut self.places[index as usize] {
            place @ 0 => {
                self.entries.push((index, value));
                *place = self.entries.len() as u32;
            }
            place => self.entries[*place as usize - 1].1 += value,
        }
    }

    pub fn add_row(&mut self, matrix: &Csr, row: usize, scale: f32) {
        matrix.pairs(row).for_each(|(index, value)| self.add(index, scale * value));
    }

    /// Where `index` is in `entries`.
    #[inline]
    pub fn place(&self, index: u32) -> Option<usize> {
        (self.places[index as usize] as usize).checked_sub(1)
    }
}

/// Keeps the `k` highest, best first, as `TopK` would: ties go to the lower index.
pub fn keep_best(entries: &mut Vec<(u32, f32)>, k: usize) {
    let order = |a: &(u32, f32), b: &(u32, f32)| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0));
    entries.retain(|entry| entry.1 > f32::NEG_INFINITY);
    if entries.len() > k {
        entries.select_nth_unstable_by(k, order);
        entries.truncate(k);
    }
    entries.sort_unstable_by(order);
}
