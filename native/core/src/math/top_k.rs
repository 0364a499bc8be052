//! The k highest scores of a row. Ties go to the lower index; −∞ and NaN are never chosen.

use crate::vectorized;

#[derive(Default)]
pub struct TopK {
    maxima: Vec<f32>,
    ranks: Vec<u32>,
    keys: Vec<u64>,
}

/// An integer that falls as the score rises.
#[inline(always)]
fn rank(score: f32) -> u32 {
    let bits = (score + 0.0).to_bits();
    bits ^ (!((bits as i32) >> 31) as u32 >> 1)
}

vectorized! {
    /// `maxima` is a whole number of vectors long.
    fn fold_maxima<S>(simd, maxima: &mut [f32], scores: &[f32]) {
        let mut chunks = scores.chunks_exact(maxima.len());
        for chunk in &mut chunks {
            for (max, &score) in S::as_mut_simd_f32s(maxima).0.iter_mut().zip(S::as_simd_f32s(chunk).0) {
                *max = simd.select_f32s(simd.greater_than_f32s(score, *max), score, *max);
            }
        }
        for (max, &score) in maxima.iter_mut().zip(chunks.remainder()) {
            *max = max.max(score);
        }
    }
}

impl TopK {
    /// The indices of the best `k` scores, best first.
    ///
    /// Scores fall into groups by index modulo the group count. The k-th highest group maximum is
    /// a floor for the answer, so one vector pass leaves only about k groups to look into.
    pub fn select(&mut self, scores: &[f32], k: usize) -> impl ExactSizeIterator<Item = u32> {
        let k = k.min(scores.len());
        self.keys.clear();
        if k > 0 {
            let groups = ((scores.len() * k).isqrt() / 2).max(2 * k).next_multiple_of(32);
            self.maxima.clear();
            self.maxima.resize(groups, f32::NEG_INFINITY);
            fold_maxima(&mut self.maxima, scores);
            self.ranks.clear();
            self.ranks.extend(self.maxima.iter().map(|&maximum| rank(maximum)));
            let kth = *self.ranks.select_nth_unstable(k - 1).1;
            // `rank` is its own inverse on the bits.
            let floor = f32::from_bits(kth ^ (!((kth as i32) >> 31) as u32 >> 1)).max(f32::MIN);
            for (group, _) in self.maxima.iter().enumerate().filter(|(_, max)| **max >= floor) {
                for index in (group..scores.len()).step_by(groups) {
                    if scores[index] >= floor {
                        self.keys.push(u64::from(rank(scores[index])) << 32 | index as u64);
                    }
                }
            }
            if self.keys.len() > 2 * k {
                self.keys.select_nth_unstable(k);
                self.keys.truncate(k);
            }
            self.keys.sort_unstable();
            self.keys.truncate(k);
        }
        self.keys.iter().map(|&key| key as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Random;

    #[test]
    fn matches_a_stable_sort() {
        let (mut random, mut top) = (Random::new(1), TopK::default());
        for _ in 0..500 {
            let levels = 1 + random.below(200);
            let mut draw = |_| match random.below(levels + 3) {
                0 => f32::NEG_INFINITY,
                1 => f32::NAN,
                2 => -0.0,
                level => level as f32 - 20.0,
            };
            let scores: Vec<f32> = (0..levels * 3).map(&mut draw).collect();
            let k = random.below(60);
            let mut plain: Vec<u32> = (0..scores.len() as u32).collect();
            plain.retain(|&i| scores[i as usize].is_finite());
            plain.sort_by(|&a, &b| scores[b as usize].partial_cmp(&scores[a as usize]).unwrap());
            plain.truncate(k);
            assert_eq!(top.select(&scores, k).collect::<Vec<_>>(), plain);
        }
    }
}
