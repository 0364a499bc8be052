//! The model of every method that adds up a sparse row of weights for each of the query's items.

use std::sync::Arc;

use super::{Query, Reason, Recommender, drop_zeros, strongest};
use crate::Result;
use crate::container::{Reader, Writer};
use crate::math::Csr;
use crate::training::{History, Weigher};

pub struct ItemItem {
    /// What each item of a query (row) adds to each candidate (column).
    pub weights: Csr,
    pub weigher: Weigher,
}

impl ItemItem {
    pub fn load(reader: &Reader, history: &Arc<History>) -> Result<Arc<dyn Recommender>> {
        let weights = Csr::read("itemWeights", (history.items(), history.items()), reader)?;
        Ok(Arc::new(Self { weights, weigher: Weigher::new(reader.meta("weighting")?, history) }))
    }
}

impl Recommender for ItemItem {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        for (query, out) in queries.iter().zip(out.chunks_mut(self.weights.cols())) {
            out.fill(0.0);
            let weights = self.weigher.weights(query.items, query.values);
            for (&item, weight) in query.items.iter().zip(weights) {
                self.weights.scatter(item as usize, weight, out);
            }
            drop_zeros(out);
        }
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.weights.write("itemWeights", writer);
        writer.meta("weighting", self.weigher.weighting);
    }

    fn reason(&self, query: &Query, item: u32) -> Option<Reason> {
        let weights = query.items.iter().zip(self.weigher.weights(query.items, query.values));
        strongest(
            weights.filter_map(|(&own, w)| Some((own, w * self.weights.get(own as usize, item)?))),
        )
    }
}
