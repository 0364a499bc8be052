//! The algorithm contract, and the list of algorithms. Parameters are described in TypeScript.

pub mod als;
pub mod bpr;
pub mod composite;
pub mod content;
pub mod encoded;
pub mod fm;
pub mod fpmc;
pub mod graph_walk;
pub mod item2vec;
pub mod lightgcn;
pub mod nmf;
pub mod svd;
pub mod transformer;

pub mod ease;
pub mod factors;
pub mod item_item;
pub mod knn;
pub mod popularity;
pub mod products;

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::container::{Reader, Writer};
use crate::device::Product;
use crate::math::Matrix;
use crate::mining::recommend as mined;
use crate::training::{History, TrainingData};
use crate::{Error, Result, Task};

const ALGORITHMS: &[Algorithm] = &[
    popularity::POPULARITY,
    als::ALS,
    als::EALS,
    ease::EASE,
    knn::ITEM_KNN,
    knn::USER_KNN,
    knn::RP3BETA,
    graph_walk::GRAPH_WALK,
    bpr::BPR,
    svd::SVD,
    nmf::NMF,
    lightgcn::LIGHTGCN,
    fm::FM,
    fpmc::FPMC,
    transformer::SASREC,
    transformer::BERT4REC,
    item2vec::ITEM2VEC,
    content::CONTENT,
    composite::ENSEMBLE,
    composite::PIPELINE,
    composite::HYBRID,
    composite::FUSION,
    mined::RULES,
    mined::TOP_RULES,
    mined::UTILITY,
    mined::SEQUENCES,
];

pub type Loader = fn(&Reader, &Arc<History>) -> Result<Arc<dyn Recommender>>;

pub struct Algorithm {
    pub name: &'static str,
    /// Prepares a fit. A method without iterations does all its work here and returns `fitted`.
    pub start: fn(Setup) -> Result<Box<dyn Trainer>>,
    /// Reads what `Recommender::save` wrote.
    pub load: Loader,
}

pub fn algorithm(name: &str) -> Result<&'static Algorithm> {
    ALGORITHMS.iter().find(|algorithm| algorithm.name == name).ok_or_else(|| {
        Error::input(format!("This release has no algorithm named \"{name}\". Upgrade Tunery."))
    })
}

#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub data: &'a Arc<TrainingData>,
    /// Checked and complete: the descriptor has filled in the defaults.
    pub params: &'a Value,
    pub seed: u64,
    pub task: &'a Task,
}

impl Setup<'_> {
    pub fn params<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(self.params).map_err(|e| Error::input(format!("Invalid parameters: {e}.")))
    }

    /// How many times to call `Trainer::step`: the `iterations` parameter, if there is one.
    pub fn iterations(&self) -> usize {
        self.params["iterations"].as_u64().unwrap_or(0) as usize
    }

    /// Runs a whole fit.
    pub fn fit(self, algorithm: &Algorithm) -> Result<Arc<dyn Recommender>> {
        let mut trainer = (algorithm.start)(self)?;
        advance(&mut *trainer, 0..self.iterations(), self.task)?;
        trainer.model(self.task)
    }
}

/// Runs these iterations, reporting each.
pub fn advance(
    trainer: &mut dyn Trainer,
    steps: std::ops::Range<usize>,
    task: &Task,
) -> Result<()> {
    for step in steps.clone() {
        task.check()?;
        trainer.step(task)?;
        task.report("fit", step + 1, steps.end);
    }
    Ok(())
}

/// A fit in progress. Taking a model must not change what later steps do.
pub trait Trainer: Send {
    /// One iteration over the data.
    fn step(&mut self, task: &Task) -> Result<()>;
    /// The model as it stands, or `diverged()` unless its weights are finite.
    fn model(&self, task: &Task) -> Result<Arc<dyn Recommender>>;
}

/// The trainer of a model that is already complete.
pub fn fitted(model: impl Recommender + 'static) -> Box<dyn Trainer> {
    Box::new(Fitted(Arc::new(model)))
}

pub struct Fitted(pub Arc<dyn Recommender>);

impl Trainer for Fitted {
    fn step(&mut self, _: &Task) -> Result<()> {
        Ok(())
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        Ok(self.0.clone())
    }
}

pub fn diverged() -> Error {
    Error::input("Training diverged. Lower the learning rate or raise the regularization.")
}

/// Whom to recommend for: a user of the training data, or anyone with these items.
#[derive(Clone, Copy, Debug, Default)]
pub struct Query<'a> {
    pub user: Option<u32>,
    /// Distinct and ascending.
    pub items: &'a [u32],
    /// The summed value of each of `items`.
    pub values: &'a [f32],
    /// Oldest first, repeats included. Only `ordered` recommenders can count on it.
    pub sequence: &'a [u32],
    /// The time between each event of `sequence` and the one before.
    pub gaps: &'a [f32],
    /// A code per context column, or empty when the context is unknown.
    pub context: &'a [u32],
    /// The length of the list that is wanted; 0 if it is not known.
    pub wanted: usize,
    /// An item to lean toward, for models that blend in similarity to one.
    pub toward: Option<u32>,
}

/// Why an item was recommended.
#[derive(Clone, Debug, PartialEq)]
pub struct Reason {
    pub kind: ReasonKind,
    pub items: Vec<u32>,
    /// Named figures, such as a rule's confidence.
    pub measures: Vec<(&'static str, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ReasonKind {
    /// `items` added the most to the score.
    Similar,
    /// `items` lead from one of the query's to the recommended one.
    Path,
    /// `items` are the antecedent of a rule, or the rest of a pattern.
    Rule,
}

/// Vectors whose dot products rank as the model does.
pub struct Vectors {
    pub users: Matrix,
    pub items: Matrix,
}

pub trait Recommender: Send + Sync {
    /// Fills `out`, queries × items, on the calling thread. −∞ means never to be recommended.
    /// The caller masks seen items.
    fn score(&self, queries: &[Query], out: &mut [f32]);

    /// The same scores as a product for a device to multiply out, if they are one.
    fn product(&self, _queries: &[Query]) -> Option<Product<'_>> {
        None
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>);

    /// How alike every item is to `item`. By default, the scores of a basket that holds only it.
    fn similar(&self, item: u32, out: &mut [f32]) {
        let items = &[item];
        let query =
            Query { items, values: &[1.0], sequence: items, gaps: &[0.0], ..Query::default() };
        self.score(&[query], out);
    }

    /// Items that are never to be shown, not even among the popular ones of a fallback.
    fn barred(&self) -> &[u32] {
        &[]
    }

    /// True if it reads `Query::sequence`. Its fit must then call `TrainingData::sequences`.
    fn ordered(&self) -> bool {
        false
    }

    fn reason(&self, _query: &Query, _item: u32) -> Option<Reason> {
        None
    }

    /// A rating or a probability. `item` is `None` when training never saw it.
    fn predict(&self, _query: &Query, _item: Option<u32>) -> Option<f32> {
        None
    }

    /// The names of the context columns that it reads, each with its values in code order.
    fn context(&self) -> &[(String, Arc<crate::strings::Strings>)] {
        &[]
    }

    fn vectors(&self) -> Option<Vectors> {
        let held = self.held_vectors()?;
        Some(Vectors { users: held.users.clone(), items: held.items.clone() })
    }

    /// The same vectors without a copy, if the model holds them as they are.
    fn held_vectors(&self) -> Option<&factors::Factors> {
        None
    }

    /// Its association rules, if it is made of them.
    fn rules(&self) -> Option<crate::mining::findings::Part> {
        None
    }

    /// Figures to report beside the metrics, such as how rules hold up on held-out baskets.
    fn appraise(&self, _fold: &crate::evaluation::Fold) -> Vec<(&'static str, f64)> {
        vec![]
    }
}

/// How many queries to score at once: enough to reuse the model while it is in cache, within 16 MB.
pub fn block_size(queries: usize, items: usize) -> usize {
    ((4 << 20) / items.max(1)).min(queries.div_ceil(8).clamp(32, 256)).max(1)
}

/// Marks items that nothing in the query points to, so that lists are not padded with them.
pub fn drop_zeros(scores: &mut [f32]) {
    scores.iter_mut().for_each(|s| *s += if *s == 0.0 { f32::NEG_INFINITY } else { 0.0 });
}

/// The query's items that add most to a score, given what each adds.
pub fn strongest(contributions: impl Iterator<Item = (u32, f32)>) -> Option<Reason> {
    let mut all: Vec<_> = contributions.filter(|(_, added)| *added > 0.0).collect();
    all.sort_by(|a, b| b.1.total_cmp(&a.1));
    let items: Vec<u32> = all.iter().take(3).map(|entry| entry.0).collect();
    (!items.is_empty()).then_some(Reason { kind: ReasonKind::Similar, items, measures: vec![] })
}
