//! Similarities between the rows of a sparse matrix: items over their users, or the reverse.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::math::Csr;
use crate::math::parallel::map_ranges;
use crate::math::top_k::TopK;
use crate::recommenders::products::{ProductRow, shared_gram};
use crate::training::{BothWays, TrainingData, Weighting};
use crate::{Result, Task};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Measure {
    Bm25,
    Tfidf,
    Cosine,
    Count,
    Jaccard,
    Lift,
}

/// Everything that a list of neighbours depends on, but its length.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Settings {
    pub similarity: Measure,
    pub shrinkage: f32,
    pub asymmetry: f32,
    pub min_cooccurrence: u32,
    pub k1: f32,
    pub b: f32,
    pub weighting: Weighting,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Between {
    Items,
    Users,
}

impl Between {
    /// The matrix whose rows are compared, and its transpose.
    pub fn orient(self, x: &BothWays) -> (&Csr, &Csr) {
        if self == Self::Items { (&x.by_item, &x.by_user) } else { (&x.by_user, &x.by_item) }
    }
}

#[derive(Default)]
pub struct Scratch {
    pub row: ProductRow,
    counts: ProductRow,
    top: TopK,
}

impl Scratch {
    /// Appends the best `k` entries of `self.row` to `lists` as a row, best first.
    pub fn push_best(&mut self, k: usize, lists: &mut Csr) {
        let ProductRow { indices, values, .. } = &self.row;
        self.top
            .select(values, k)
            .for_each(|at| lists.push(indices[at as usize], values[at as usize]));
        lists.end_row();
    }
}

pub struct Similarity {
    settings: Settings,
    between: Between,
    /// The inverse frequency of each column, and the mean sum of a row.
    rarity: Vec<f32>,
    mean_total: f32,
    /// The rows as they enter the dot product, and as ones if co-counts are needed apart from it.
    x: Arc<BothWays>,
    ones: Option<Arc<BothWays>>,
    /// Each row's term in the measure, when it is the neighbour.
    terms: Vec<f32>,
}

impl Similarity {
    /// `weighted` must be binary, but for fading, for the measures that count.
    pub fn new(settings: Settings, between: Between, weighted: Arc<BothWays>) -> Self {
        let (rows, columns) = between.orient(&weighted);
        let present = (0..rows.rows()).filter(|&row| !rows.span(row).is_empty()).count() as f32;
        let rarity = |column| (present / (1 + columns.span(column).len()) as f32).ln().abs();
        let total: f64 = rows.values().iter().map(|&value| f64::from(value)).sum();
        let mut this = Self {
            settings,
            between,
            rarity: (0..columns.rows()).map(rarity).collect(),
            mean_total: (total as f32 / present).max(f32::MIN_POSITIVE),
            x: weighted.clone(),
            ones: None,
            terms: vec![],
        };
        if matches!(settings.similarity, Measure::Bm25 | Measure::Tfidf) {
            let mut rows = rows.clone();
            for row in 0..rows.rows() {
                let (indices, values) = rows.row_mut(row);
                this.weigh(indices, values);
            }
            let columns = rows.transposed();
            let (by_item, by_user) =
                if between == Between::Items { (rows, columns) } else { (columns, rows) };
            this.x = Arc::new(BothWays { by_user, by_item });
        }
        if settings.min_cooccurrence > 1 {
            this.ones = Some(Arc::new(BothWays::new(weighted.by_user.map(|_, _, _| 1.0))));
        }
        let rows = between.orient(&this.x).0;
        let term = |row| this.term(rows.row(row).1, 1.0 - settings.asymmetry);
        this.terms = (0..rows.rows()).map(term).collect();
        this
    }

    /// BM25's saturation of a value in a row with this total.
    fn saturate(&self, value: f32, total: f32) -> f32 {
        let Settings { k1, b, .. } = self.settings;
        let damping = k1 * (1.0 - b + b * total / self.mean_total);
        if value > 0.0 { value * (k1 + 1.0) / (damping + value) } else { 0.0 }
    }

    /// On binary data BM25 saturates a whole row alike, so `k1` and `b` stay out of the products.
    fn saturates_later(&self) -> bool {
        self.settings.weighting == Weighting::Binary
    }

    /// Turns a row's weights into what enters the dot product.
    pub fn weigh(&self, indices: &[u32], values: &mut [f32]) {
        let total = values.iter().sum();
        for (value, &column) in values.iter_mut().zip(indices) {
            let rarity = self.rarity[column as usize];
            *value = match self.settings.similarity {
                Measure::Tfidf => rarity * value.sqrt(),
                Measure::Bm25 if self.saturates_later() => rarity * value.sqrt(),
                Measure::Bm25 => rarity * self.saturate(*value, total),
                _ => *value,
            }
        }
    }

    fn term(&self, values: &[f32], exponent: f32) -> f32 {
        match self.settings.similarity {
            Measure::Cosine | Measure::Tfidf => {
                values.iter().map(|v| v * v).sum::<f32>().powf(exponent)
            }
            Measure::Bm25 if self.saturates_later() => self.saturate(1.0, values.len() as f32),
            Measure::Bm25 | Measure::Count => 1.0,
            // The row's count, faded as its products are.
            Measure::Jaccard | Measure::Lift => values.iter().map(|v| v * v).sum(),
        }
    }

    /// Leaves in `scratch.row` the similarities of a weighed row, which is row `own` if any.
    pub fn compare(
        &self,
        row: (&[u32], &[f32]),
        own: Option<usize>,
        products: Option<&[f32]>,
        scratch: &mut Scratch,
    ) {
        let columns = self.between.orient(&self.x).1;
        match products {
            Some(products) => scratch.row.copy_from(products),
            None => scratch.row.compute(row, columns),
        }
        let Settings { similarity, shrinkage, asymmetry, min_cooccurrence, .. } = self.settings;
        let (term, total) = (self.term(row.1, asymmetry), columns.rows() as f32);
        let ProductRow { indices, values, .. } = &mut scratch.row;
        let entries = values.iter_mut().zip(indices.iter().map(|&i| self.terms[i as usize]));
        match similarity {
            Measure::Cosine | Measure::Tfidf => {
                entries.for_each(|(dot, other)| *dot /= term * other + shrinkage);
            }
            Measure::Jaccard => entries.for_each(|(n, other)| *n /= term + other - *n + shrinkage),
            Measure::Lift => entries.for_each(|(n, other)| *n /= term * other / total + shrinkage),
            Measure::Bm25 | Measure::Count => entries.for_each(|(dot, other)| *dot *= term * other),
        }
        if let Some(at) = own.and_then(|own| indices.binary_search(&(own as u32)).ok()) {
            values[at] = f32::NEG_INFINITY;
        }
        if let Some(ones) = &self.ones {
            scratch.counts.compute((row.0, &vec![1.0; row.0.len()]), self.between.orient(ones).1);
            let mut counts = scratch.counts.indices.iter().zip(&scratch.counts.values);
            for (index, value) in indices.iter().zip(values) {
                let count = counts.find(|(other, _)| *other == index).map_or(0.0, |found| *found.1);
                if count < min_cooccurrence as f32 {
                    *value = f32::NEG_INFINITY;
                }
            }
        }
    }

    /// Every row's `k` nearest others, best first.
    pub fn neighbours(&self, data: &TrainingData, k: usize, task: &Task) -> Result<Csr> {
        let Settings { similarity, weighting, k1, b, .. } = self.settings;
        let side = if self.between == Between::Items { "items" } else { "users" };
        let key = match similarity {
            Measure::Bm25 if !self.saturates_later() => {
                format!("{side}/{weighting:?}/bm25/{k1}/{b}")
            }
            Measure::Bm25 | Measure::Tfidf => format!("{side}/{weighting:?}/rarity"),
            _ => format!("{side}/{weighting:?}"),
        };
        let (rows, columns) = self.between.orient(&self.x);
        let n = rows.rows();
        longest_lists(data, &format!("{side}/{:?}", self.settings), k, || {
            let gram = shared_gram(data, &key, (rows, columns), task)?;
            best_of_each(n, k, task, |row, scratch| {
                let products = gram.as_ref().map(|gram| &gram[row * n..][..n]);
                self.compare(rows.row(row), Some(row), products, scratch);
            })
        })
    }
}

/// The best `k` of each of the `n` rows that `fill` leaves in `scratch.row`.
pub fn best_of_each(
    n: usize,
    k: usize,
    task: &Task,
    fill: impl Fn(usize, &mut Scratch) + Sync,
) -> Result<Csr> {
    let parts = map_ranges(task, (n, 32), Scratch::default, |scratch, rows| {
        let mut lists = Csr::new(n);
        task.report("fit", rows.start, n);
        for row in rows {
            fill(row, scratch);
            scratch.push_best(k, &mut lists);
        }
        Ok(lists)
    })?;
    Ok(Csr::stack(n, parts))
}

/// Lists of length `k`: prefixes of the longest that the cache holds under `key`, or else new ones.
fn longest_lists(
    data: &TrainingData,
    key: &str,
    k: usize,
    build: impl FnOnce() -> Result<Csr>,
) -> Result<Csr> {
    let key = format!("neighbours/{key}");
    let Some(longest) = data.recall::<(usize, Csr)>(&key).filter(|held| held.0 >= k) else {
        let lists = build()?;
        if lists.bytes() <= data.cache_budget() / 32 {
            data.remember(&key, Arc::new((k, lists.clone())), lists.bytes());
        }
        return Ok(lists);
    };
    let mut lists = Csr::new(longest.1.cols());
    for row in 0..longest.1.rows() {
        longest.1.pairs(row).take(k).for_each(|(index, value)| lists.push(index, value));
        lists.end_row();
    }
    Ok(lists)
}
