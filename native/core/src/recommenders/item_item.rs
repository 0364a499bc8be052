//! The model of every method that adds up a sparse row of weights for each of the query's items.

use std::sync::Arc;

use super::{drop_zeros, shortlist_rows, strongest};
use crate::Result;
use crate::algorithm::{Reason, Recommender, Saved};
use crate::container::Writer;
use crate::device::Product;
use crate::math::Csr;
use crate::math::touched::Touched;
use crate::training::{Query, Weigher};

pub struct ItemItem {
    /// What each item of a query (row) adds to each candidate (column).
    pub weights: Csr,
    pub weigher: Weigher,
    /// An item's nearest neighbours are its column, not its row.
    pub by_candidate: bool,
}

impl ItemItem {
    pub fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
        let weights = Csr::read("itemWeights", (history.items(), history.items()), reader)?;
        let weigher = Weigher::new(reader.meta("weighting")?, history);
        Ok(Arc::new(Self {
            weights,
            weigher,
            by_candidate: reader.meta::<Option<bool>>("byCandidate")? == Some(true),
        }))
    }
}

impl Recommender for ItemItem {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        for (query, out) in queries.iter().zip(out.chunks_mut(self.weights.cols())) {
            out.fill(0.0);
            let weights = self.weigher.weights(query);
            for (&item, weight) in query.items.iter().zip(weights) {
                self.weights.scatter(item as usize, weight, out);
            }
            drop_zeros(out);
        }
    }

    fn shortlist(&self, query: &Query, _: &dyn Fn(u32) -> bool, out: &mut Touched) -> bool {
        shortlist_rows(&self.weights, (query.items, &self.weigher.weights(query)), out)
    }

    fn product(&self, queries: &[Query]) -> Option<Product<'_>> {
        let queries = self.weigher.rows(queries, self.weights.rows());
        Some(Product::Sparse { queries, weights: &self.weights })
    }

    fn gains_from_batches(&self) -> bool {
        false
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.weights.write("itemWeights", writer);
        writer.meta("weighting", self.weigher.weighting);
        writer.meta("byCandidate", self.by_candidate);
    }

    fn similar(&self, item: u32, out: &mut [f32]) {
        out.fill(0.0);
        if self.by_candidate {
            let column = out.iter_mut().enumerate();
            column.for_each(|(other, score)| *score = self.weights.get(other, item).unwrap_or(0.0));
        } else {
            self.weights.scatter(item as usize, 1.0, out);
        }
        drop_zeros(out);
    }

    fn reason(&self, query: &Query, item: u32) -> Option<Reason> {
        let weights = query.items.iter().zip(self.weigher.weights(query));
        strongest(
            weights.filter_map(|(&own, w)| Some((own, w * self.weights.get(own as usize, item)?))),
        )
    }
}
