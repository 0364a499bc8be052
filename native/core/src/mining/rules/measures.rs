//! The measures of a rule A → C, from its three counts and the number of baskets.

use serde::{Deserialize, Serialize};

use crate::mining::patterns::Stats;

macro_rules! measures {
    ($($variant:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, Deserialize, Serialize, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Measure { $(#[serde(rename = $name)] $variant,)* }

        impl Measure {
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }
        }
    };
}

measures! {
    Count "count",
    Support "support",
    Confidence "confidence",
    Lift "lift",
    Leverage "leverage",
    Conviction "conviction",
    AntecedentCount "antecedentCount",
    ConsequentCount "consequentCount",
    Coverage "coverage",
    ConsequentSupport "consequentSupport",
    ReverseConfidence "reverseConfidence",
    Zhang "zhang",
    Jaccard "jaccard",
    Certainty "certainty",
    Kulczynski "kulczynski",
    Representativity "representativity",
    Z "z",
    ChiSquared "chiSquared",
    PValue "pValue",
    Utility "utility",
    Density "density",
    OrderingProbability "orderingProbability",
    Expected "expected",
    OrderedLift "orderedLift",
    Length "length",
}

/// 0 where the measure has no value because one side is in every basket.
fn or_zero(numerator: f64, denominator: f64) -> f64 {
    if denominator == 0.0 { 0.0 } else { numerator / denominator }
}

impl Measure {
    /// Each is one division of whole numbers, so equal ratios tie exactly.
    #[inline]
    pub fn of(self, stats: &Stats, length: usize, n: f64) -> f64 {
        let (s, a, c) = (f64::from(stats.count), f64::from(stats.left), f64::from(stats.right));
        let excess = s * n - a * c;
        match self {
            Self::Count => s,
            Self::Support => s / n,
            Self::Confidence => s / a,
            Self::Lift => s * n / (a * c),
            Self::Leverage => excess / (n * n),
            Self::Conviction if s == a => f64::INFINITY,
            Self::Conviction => a * (n - c) / (n * (a - s)),
            Self::AntecedentCount => a,
            Self::ConsequentCount => c,
            Self::Coverage => a / n,
            Self::ConsequentSupport => c / n,
            Self::ReverseConfidence => s / c,
            Self::Zhang => or_zero(excess, (s * (n - a)).max(a * (c - s))),
            Self::Jaccard => s / (a + c - s),
            Self::Certainty => or_zero(excess, a * (n - c)),
            Self::Kulczynski => s * (a + c) / (2.0 * a * c),
            Self::Representativity => (n - stats.score) / n,
            Self::Z => or_zero(excess, (a * c * (n - a * c / n)).sqrt()),
            Self::ChiSquared => or_zero(n * excess * excess, a * c * (n - a) * (n - c)),
            Self::PValue => libm::erfc((Self::ChiSquared.of(stats, length, n) / 2.0).sqrt()),
            Self::Utility | Self::Density | Self::OrderingProbability => stats.score,
            Self::Expected => a * c / n * stats.score,
            Self::OrderedLift => s * n / (a * c * stats.score),
            Self::Length => length as f64,
        }
    }
}

/// Whether χ² applies: every cell of the 2 × 2 table expects 5 baskets or more.
pub fn chi_squared_valid(stats: &Stats, n: f64) -> bool {
    let rarer = |count: u32| f64::from(count).min(n - f64::from(count));
    rarer(stats.left) * rarer(stats.right) >= 5.0 * n
}
