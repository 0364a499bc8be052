//! Resampling of per-user results.

use crate::math::Random;

/// The weighted mean of each resample, drawn with replacement.
pub fn bootstrap_means(values: &[f64], weights: &[f64], resamples: usize, seed: u64) -> Vec<f64> {
    let terms: Vec<_> = values.iter().zip(weights).map(|(v, w)| (v * w, *w)).collect();
    let mut random = Random::new(seed);
    let resample = |_| {
        let draws = (0..terms.len()).map(|_| terms[random.below(terms.len())]);
        let (sum, weight) = draws.fold((0.0, 0.0), |all, term| (all.0 + term.0, all.1 + term.1));
        sum / weight
    };
    (0..resamples).map(resample).collect()
}

/// How often random signs give paired differences a sum at least as far from 0 as theirs.
pub fn sign_flip_p_value(differences: &[f64], resamples: usize, seed: u64) -> f64 {
    let observed = differences.iter().sum::<f64>().abs() * (1.0 - 1e-9);
    let mut random = Random::new(seed);
    let mut flipped = |d: &f64| f64::from_bits(d.to_bits() ^ (random.bits() & 1 << 63));
    let extreme = (0..resamples)
        .filter(|_| differences.iter().map(&mut flipped).sum::<f64>().abs() >= observed);
    // The observed signs are one of the draws, so the value is never 0.
    (extreme.count() + 1) as f64 / (resamples + 1) as f64
}
