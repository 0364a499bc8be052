//! Scoring models that are already fitted, each with IDs of its own, on one fold.

use std::sync::Arc;

use super::Fold;
use super::filter::without_pairs;
use super::splits::{Goal, Split};
use super::union::concatenated;
use crate::algorithm::Recommender;
use crate::container::Writer;
use crate::events::{Column, Events, MISSING};
use crate::model::Model;
use crate::strings::Strings;
use crate::training::{OwnedQuery, Query, TrainingData};
use crate::{Error, Result};

/// A row for each pair that the model was trained on.
fn training_pairs(model: &Model) -> Events {
    let pairs = &model.history.pairs;
    let empty =
        |names: &Arc<_>| Column { codes: vec![MISSING; pairs.entries()], names: Arc::clone(names) };
    let context = model.recommender.context().iter();
    Events {
        item: Column { codes: pairs.indices().to_vec(), names: model.items.clone() },
        user: Some(Column { codes: pairs.owners(), names: model.users.clone() }),
        context: context.map(|(name, values)| (name.clone(), empty(values))).collect(),
        ..Events::default()
    }
}

impl Fold {
    /// One fold for two models: whatever either was trained on is its history, and so its mask.
    pub fn for_models([a, b]: [&Model; 2], test: &Events, split: &Split) -> Result<Self> {
        let seen = concatenated(&training_pairs(a), &training_pairs(b))?;
        test.users()?;
        if split.goal == Goal::New && without_pairs(test, &seen).is_err() {
            return Err(Error::input(
                "The models were trained on every pair of the test data. Give newer data.",
            ));
        }
        Self::from_test(TrainingData::whole(Arc::new(seen), Arc::default())?, test, split)
    }
}

/// A model that takes a fold's queries and answers in the fold's codes, as it would in service: a
/// stranger gets its popular items, and an item that it lacks is never offered.
pub struct Translated {
    model: Arc<Model>,
    /// The model's code for each of the fold's, if it has one.
    users: Vec<Option<u32>>,
    items: Vec<Option<u32>>,
    /// For each of the model's context columns: the fold's of that name, and its codes likewise.
    context: Vec<Option<(usize, Vec<Option<u32>>)>>,
}

fn codes_in(own: &Strings, ids: &Strings) -> Vec<Option<u32>> {
    ids.iter().map(|id| own.find(id)).collect()
}

impl Translated {
    pub fn new(model: Arc<Model>, fold: &Fold) -> Result<Self> {
        let (events, columns) = (&fold.train.events, &fold.test.context);
        let context = model.recommender.context().iter().map(|(name, own)| {
            let at = columns.iter().position(|column| column.0 == *name)?;
            Some((at, codes_in(own, &columns[at].1.names)))
        });
        Ok(Self {
            users: codes_in(&model.users, &events.users()?.names),
            items: codes_in(&model.items, &events.item.names),
            context: context.collect(),
            model,
        })
    }

    fn translate(&self, query: &Query) -> OwnedQuery {
        let mut own = match query.user {
            Some(user) => {
                let known = self.users[user as usize].map(|user| self.model.history.query(user));
                OwnedQuery::extended(known.unwrap_or_default(), &[])
            }
            None => {
                let items = query.sequence.iter().filter_map(|&item| self.items[item as usize]);
                OwnedQuery::extended(Query::default(), &items.collect::<Vec<_>>())
            }
        };
        let code = |column: &Option<(usize, Vec<Option<u32>>)>| {
            let (at, codes) = column.as_ref()?;
            *codes.get(*query.context.get(*at)? as usize)?
        };
        own.context = self.context.iter().map(|column| code(column).unwrap_or(MISSING)).collect();
        own
    }
}

impl Recommender for Translated {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        let owned: Vec<_> = queries.iter().map(|query| self.translate(query)).collect();
        let own = owned
            .iter()
            .zip(queries)
            .map(|(own, query)| Query { wanted: query.wanted, ..own.query() });
        let (known, width) = (own.filter(|query| !query.items.is_empty()), self.model.items.len());
        let known: Vec<_> = known.collect();
        let (mut scores, mut popular) = (vec![0.0; known.len() * width], vec![0.0; width]);
        if !known.is_empty() {
            self.model.recommender.score(&known, &mut scores);
        }
        self.model.score_stranger(&mut popular);
        let mut rows = scores.chunks(width);
        for (own, out) in owned.iter().zip(out.chunks_mut(self.items.len())) {
            let row =
                (!own.query().items.is_empty()).then(|| rows.next()).flatten().unwrap_or(&popular);
            for (score, item) in out.iter_mut().zip(&self.items) {
                *score = item.map_or(f32::NEG_INFINITY, |item| row[item as usize]);
            }
            let refused = own.query().refused;
            if !refused.is_empty() {
                let is_refused = |item: &Option<u32>| {
                    item.is_some_and(|item| refused.binary_search(&item).is_ok())
                };
                let places = out.iter_mut().zip(&self.items).filter(|(_, item)| is_refused(item));
                places.for_each(|(score, _)| *score = f32::NEG_INFINITY);
            }
        }
    }

    /// It is only ever scored.
    fn save<'a>(&'a self, _: &mut Writer<'a>) {}

    fn ordered(&self) -> bool {
        true
    }

    fn predict(&self, query: &Query, item: Option<u32>) -> Option<f32> {
        let item = item.and_then(|item| self.items[item as usize]);
        self.model.recommender.predict(&self.translate(query).query(), item)
    }
}
