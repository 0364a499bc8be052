//! What a fitted model can be asked.

use std::any::Any;
use std::sync::Arc;

use serde::Serialize;

use crate::container::Writer;
use crate::device::Product;
use crate::math::touched::Touched;
use crate::math::{Csr, Matrix};
use crate::strings::Strings;
use crate::training::Query;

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

/// `Vectors`, borrowed.
pub struct HeldVectors<'a> {
    pub users: &'a Matrix,
    pub items: &'a Matrix,
}

/// The users or baskets that a model is scored on.
pub trait HeldOut: Sync {
    fn cases(&self) -> &[u32];
    /// All that a model may know of a case.
    fn query(&self, case: u32) -> Query<'_>;
    /// All events, shown and hidden, of the cases that training never saw.
    fn unseen_cases(&self) -> Option<Csr>;
}

/// `Any` lets a family of models recognise its own, as the miners do to list a model's rules.
pub trait Recommender: Any + Send + Sync {
    /// Fills `out`, queries × items, on the calling thread. −∞ means never to be recommended.
    /// The caller masks seen items.
    fn score(&self, queries: &[Query], out: &mut [f32]);

    /// Adds scores to an emptied `out` without visiting every item, or else returns false. Among the
    /// items that are `open`, the best `query.wanted` must be there. A score of 0 counts as none.
    fn shortlist(&self, _query: &Query, _open: &dyn Fn(u32) -> bool, _out: &mut Touched) -> bool {
        false
    }

    /// False if queries share no work. Each row is then scored and cut while it is still in cache.
    fn gains_from_batches(&self) -> bool {
        true
    }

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
    fn context(&self) -> &[(String, Arc<Strings>)] {
        &[]
    }

    /// `users` holds the query of every user of the training data.
    fn vectors(&self, _users: &[Query]) -> Option<Vectors> {
        let held = self.held_vectors()?;
        Some(Vectors { users: held.users.clone(), items: held.items.clone() })
    }

    /// The same vectors without a copy, if the model holds them as they are.
    fn held_vectors(&self) -> Option<HeldVectors<'_>> {
        None
    }

    /// Figures to report beside the metrics, such as how rules hold up on held-out baskets.
    fn appraise(&self, _held_out: &dyn HeldOut) -> Vec<(&'static str, f64)> {
        vec![]
    }
}
