//! The `items` split: whole items are hidden, placed by their text as a catalog's new items are,
//! and ranked among themselves.

use std::sync::Arc;

use super::Fold;
use crate::algorithm::Recommender;
use crate::container::Writer;
use crate::math::Csr;
use crate::model::{Opinions, TextIndex};
use crate::training::Query;
use crate::{Error, Result, Task};

pub struct HiddenItems {
    codes: Vec<u32>,
    /// A row for each of `codes`.
    neighbours: Csr,
}

impl Fold {
    /// The same fold, offering the items that training lacks instead of those that it has.
    pub(super) fn offering_hidden_items(mut self) -> Result<Self> {
        let info = &self.train.events.info;
        let texts = info.text.as_ref().or(info.labels.as_ref()).ok_or_else(|| {
            Error::input(
                "The items split places hidden items by their text, and the data has none. \
                 Give --catalog, or name a column with --text.",
            )
        })?;
        let codes = self.unknown;
        let index = TextIndex::new(texts, &self.train.history.popularity);
        let neighbours = index.neighbours(&texts.select(&codes), &Task::default())?;
        let all = 0..self.train.items() as u32;
        self.unknown = all.filter(|item| codes.binary_search(item).is_err()).collect();
        self.counts.unknown_items = 0;
        self.hidden_items = Some(Arc::new(HiddenItems { codes, neighbours }));
        Ok(self)
    }

    /// The model as this fold asks it.
    pub(super) fn asked(&self, model: &Arc<dyn Recommender>) -> Arc<dyn Recommender> {
        match self.hidden_items.clone() {
            Some(hidden) => Arc::new(Placing { model: model.clone(), hidden }),
            None => model.clone(),
        }
    }
}

struct Placing {
    model: Arc<dyn Recommender>,
    hidden: Arc<HiddenItems>,
}

impl Recommender for Placing {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        let HiddenItems { codes, neighbours } = &*self.hidden;
        self.model.score(queries, out);
        for (query, scores) in queries.iter().zip(out.chunks_mut(neighbours.cols())) {
            // In service the model would not have these items at all.
            codes.iter().for_each(|&item| scores[item as usize] = f32::NEG_INFINITY);
            let opinions = Opinions::new(scores, query.items);
            for (row, &item) in codes.iter().enumerate() {
                scores[item as usize] = opinions.of(neighbours.row(row));
            }
        }
    }

    fn gains_from_batches(&self) -> bool {
        self.model.gains_from_batches()
    }

    /// It is only ever scored.
    fn save<'a>(&'a self, _: &mut Writer<'a>) {}

    fn ordered(&self) -> bool {
        self.model.ordered()
    }
}
