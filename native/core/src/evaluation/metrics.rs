//! What can be measured, and how cases add up to one figure.

use serde::Deserialize;

/// Cases are dealt into this many blocks, so that settings can be compared block by block.
pub const BLOCKS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Kind {
    Ndcg,
    Precision,
    Recall,
    Map,
    Mrr,
    HitRate,
    Utility,
    Novelty,
    Coverage,
    Gini,
    Rmse,
    Mae,
    Auc,
    LogLoss,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Metric {
    pub kind: Kind,
    /// The length of the list; 0 for metrics of single predictions.
    #[serde(default)]
    pub k: usize,
}

impl Metric {
    pub fn ranks(&self) -> bool {
        !matches!(self.kind, Kind::Rmse | Kind::Mae | Kind::Auc | Kind::LogLoss)
    }
}

/// One metric's result on a fold.
#[derive(Clone, Debug)]
pub struct Tally {
    pub value: f64,
    /// NaN for a block with no case.
    pub blocks: [f64; BLOCKS],
    /// Each case's value and weight; `value` is their weighted mean, or for RMSE its root.
    /// Empty for metrics of the whole catalogue.
    pub cases: Vec<(f64, f64)>,
}

impl Tally {
    pub fn of_cases(kind: Kind, cases: Vec<(f64, f64)>) -> Self {
        let mean = |first: usize, step: usize| {
            let part = cases.iter().skip(first).step_by(step);
            let (sum, weight) = part.fold((0.0, 0.0), |(sum, all), (v, w)| (sum + v * w, all + w));
            if kind == Kind::Rmse { f64::sqrt(sum / weight) } else { sum / weight }
        };
        Self { value: mean(0, 1), blocks: std::array::from_fn(|block| mean(block, BLOCKS)), cases }
    }
}
