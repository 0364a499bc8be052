//! What a mining call found: kept flat, and ordered, filtered, printed or stored on demand.

mod order;
mod store;
mod text;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::itemsets::Algorithm;
use super::patterns::{Patterns, length};
use super::rules::filter::{Constraints, Filter};
use super::rules::measures::Measure;
use crate::strings::Strings;
use crate::{Result, Task};
pub use order::{natural_order, sortable};
pub use text::Format;

#[derive(Clone, Copy, Debug, Deserialize, Serialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum Job {
    Itemsets,
    Rules,
    TopRules,
    Utility,
    Sequences,
    StrictRules,
    AnyOrderRules,
    Communities,
}

impl Job {
    pub fn has_sides(self) -> bool {
        matches!(self, Self::Rules | Self::TopRules | Self::StrictRules | Self::AnyOrderRules)
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Header {
    pub job: Job,
    /// Highest first; then by count, length and items.
    pub sort_by: Measure,
    /// Taken off that measure for each item beyond two.
    pub epsilon: f64,
    /// The level at which χ² is significant.
    pub alpha: f64,
}

/// The findings of one group, or of all the data.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Part {
    pub group: Option<String>,
    /// Baskets or sequences.
    pub total: u32,
    pub min_count: u32,
    pub algorithm: Option<Algorithm>,
    /// The item with the highest count or utility, and that figure.
    pub best_item: Option<(u32, f64)>,
    #[serde(skip)]
    pub(super) patterns: Patterns,
}

impl Part {
    pub(super) fn with(&self, patterns: Patterns) -> Self {
        let Self { total, min_count, algorithm, best_item, .. } = *self;
        Self { group: self.group.clone(), total, min_count, algorithm, best_item, patterns }
    }
}

#[derive(Clone, Debug)]
pub struct Findings {
    pub header: Header,
    pub names: Arc<Strings>,
    pub labels: Option<Arc<Strings>>,
    pub parts: Vec<Part>,
}

impl Findings {
    pub(super) fn new(header: Header, names: Arc<Strings>, labels: Option<Arc<Strings>>) -> Self {
        Self { header, names, labels, parts: vec![] }
    }

    /// Association rules, most confident first.
    pub fn of_rules(rules: Part, names: Arc<Strings>, labels: Option<Arc<Strings>>) -> Self {
        let header =
            Header { job: Job::Rules, sort_by: Measure::Confidence, epsilon: 0.0, alpha: 0.05 };
        Self { parts: vec![rules], ..Self::new(header, names, labels) }
    }

    pub fn count(&self) -> usize {
        self.parts.iter().map(|part| part.patterns.len()).sum()
    }

    /// The same findings with other patterns in each part.
    pub(super) fn map(&self, mut edit: impl FnMut(&Part) -> Result<Patterns>) -> Result<Self> {
        let parts =
            self.parts.iter().map(|part| Ok(part.with(edit(part)?))).collect::<Result<_>>()?;
        Ok(Self { parts, ..Self::new(self.header, self.names.clone(), self.labels.clone()) })
    }

    /// The header and each part's facts, as JSON.
    pub fn summary(&self) -> String {
        let part = |part: &Part| {
            let best = part.best_item.map(|(item, worth)| (self.names.get(item), worth));
            serde_json::json!({
                "group": part.group, "transactions": part.total, "minCount": part.min_count,
                "algorithm": part.algorithm, "bestItem": best, "count": part.patterns.len(),
            })
        };
        let parts: Vec<_> = self.parts.iter().map(part).collect();
        serde_json::json!({ "job": self.header.job, "parts": parts, "columns": self.columns() })
            .to_string()
    }

    pub fn filtered(&self, constraints: &Constraints, task: &Task) -> Result<Self> {
        let filter = Filter::new(constraints, &self.names)?;
        let mut kept = self.map(|part| {
            task.check()?;
            let all = part.patterns.iter();
            Ok(all
                .filter(|(items, stats)| filter.accepts(items, stats, part.total.into()))
                .collect())
        })?;
        if let Some(sort_by) = constraints.sort_by {
            kept.header = Header { sort_by, epsilon: 0.0, ..kept.header };
        }
        match constraints.max_per_size {
            Some(most) => kept.capped_per_size(most, task),
            None => Ok(kept),
        }
    }

    /// The first `most` patterns of each length.
    pub(super) fn capped_per_size(&self, most: usize, task: &Task) -> Result<Self> {
        self.ordered(usize::MAX, task)?.map(|part| {
            let mut seen = FxHashMap::<usize, usize>::default();
            let has_room = |&(items, _): &(&[u32], _)| {
                let seen = seen.entry(length(items)).or_default();
                *seen += 1;
                *seen <= most
            };
            Ok(part.patterns.iter().filter(has_room).collect())
        })
    }
}
