//! What a catalog makes of a ranking: which items pass, how far each is pushed, and how many may
//! share a value. It is compiled once, by item code, and then shared by requests.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Entry, NewItems};
use crate::training::Groups;

#[derive(Default)]
pub struct Selection {
    pub new_items: Option<Arc<NewItems>>,
    pub mask: Option<Mask>,
    pub boosts: Option<Boosts>,
    pub caps: Vec<Cap>,
}

pub struct Mask {
    /// For each item, the new ones included.
    pub passes: Vec<bool>,
    /// How many pass.
    pub count: usize,
}

impl Mask {
    pub fn new(passes: Vec<bool>) -> Self {
        Self { count: passes.iter().filter(|&&passes| passes).count(), passes }
    }
}

/// An item's place in the ranking, counted from 1, is divided by its factor. Scores play no part.
pub struct Boosts {
    factors: Vec<f32>,
    largest: f32,
}

impl Boosts {
    pub fn new(factors: Vec<f32>) -> Self {
        Self { largest: factors.iter().copied().fold(0.0, f32::max), factors }
    }
}

pub struct Cap {
    /// The values that each item has.
    pub values: Groups,
    pub most: usize,
}

impl Selection {
    pub fn passes(&self, item: usize) -> bool {
        self.mask.as_ref().is_none_or(|mask| mask.passes[item])
    }

    /// Sets the scores of the items that do not pass to −∞.
    pub fn rule_out(&self, scores: &mut [f32]) {
        let Some(mask) = &self.mask else { return };
        for (score, &passes) in scores.iter_mut().zip(&mask.passes) {
            *score = if passes { *score } else { f32::NEG_INFINITY };
        }
    }

    /// The first `count` entries once boosts and caps have acted. `ranked(length)` gives the best
    /// items that pass, fewer only if there are no more; it is asked again until the list is settled.
    pub fn arrange(&self, count: usize, mut ranked: impl FnMut(usize) -> Vec<Entry>) -> Vec<Entry> {
        if self.boosts.is_none() && self.caps.is_empty() {
            return ranked(count);
        }
        let mut length = count.saturating_mul(4);
        loop {
            let list = ranked(length);
            let whole = list.len() < length;
            let arranged = self.capped(self.boosted(list, whole), count);
            if whole || arranged.len() == count {
                return arranged;
            }
            length = length.saturating_mul(4);
        }
    }

    /// Of a list that is not `whole`, only the part that no item beyond it could enter.
    fn boosted(&self, list: Vec<Entry>, whole: bool) -> Vec<Entry> {
        let Some(Boosts { factors, largest }) = &self.boosts else { return list };
        let place = |at: usize, factor: f32| (at + 1) as f64 / f64::from(factor);
        let horizon = if whole { f64::INFINITY } else { place(list.len(), *largest) };
        let placed = list.into_iter().enumerate();
        let mut placed: Vec<_> = (placed
            .map(|(at, e)| (place(at, factors[e.code as usize]), at, e)))
        .filter(|placed| placed.0 < horizon)
        .collect();
        // In a tie the item from further down has the larger factor, and takes the place.
        placed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        placed.into_iter().map(|placed| placed.2).collect()
    }

    fn capped(&self, list: Vec<Entry>, count: usize) -> Vec<Entry> {
        let mut taken: FxHashMap<(usize, u32), usize> = FxHashMap::default();
        let admit = |entry: &Entry| {
            let item = entry.code as usize;
            let keys = || {
                let caps = self.caps.iter().enumerate();
                caps.flat_map(|(at, cap)| cap.values.get(item).iter().map(move |&v| (at, v)))
            };
            let room = keys().all(|key| taken.get(&key).is_none_or(|&n| n < self.caps[key.0].most));
            if room {
                keys().for_each(|key| *taken.entry(key).or_default() += 1);
            }
            room
        };
        list.into_iter().filter(admit).take(count).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Random;

    #[test]
    fn a_lengthened_list_ends_as_the_whole_ranking_would() {
        let mut random = Random::new(3);
        let first = |n: usize| -> Vec<Entry> {
            (0..n.min(300) as u32).map(|code| Entry { code, score: 0.0, reason: None }).collect()
        };
        let codes = |list: Vec<Entry>| list.iter().map(|entry| entry.code).collect::<Vec<_>>();
        for _ in 0..200 {
            let factors = (0..300).map(|_| [1.0, 1.0, 0.1, 2.0, 30.0][random.below(5)]).collect();
            let mut values = Groups::default();
            (0..300).for_each(|_| values.push((0..8).filter(|_| random.below(6) == 0)));
            let caps = vec![Cap { values, most: 1 + random.below(4) }];
            let all = Selection { boosts: Some(Boosts::new(factors)), caps, ..Default::default() };
            let count = 1 + random.below(30);
            let plain = all.capped(all.boosted(first(300), true), count);
            assert_eq!(codes(all.arrange(count, first)), codes(plain));
        }
    }
}
