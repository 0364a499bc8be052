//! The questions that every model answers.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::Deserialize;

use super::Model;
use crate::algorithm::{Reason, block_size, rank_on_device, score_each};
use crate::device::{Cut, DeviceTask, Ranked};
use crate::events::MISSING;
use crate::math::parallel::map_ranges;
use crate::math::top_k::TopK;
use crate::training::{OwnedQuery, Query};
use crate::{Error, Result};

const NEVER: f32 = f32::NEG_INFINITY;

#[derive(Clone, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Filter {
    pub n: usize,
    #[serde(default)]
    pub include_seen: bool,
    /// IDs that the model does not know are ignored in both lists.
    pub allow: Option<Vec<String>>,
    #[serde(default)]
    pub block: Vec<String>,
}

/// A user, a list of items (oldest first), or a user with items newer than their history.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Request {
    pub user: Option<String>,
    pub items: Vec<String>,
    pub context: BTreeMap<String, String>,
    pub toward: Option<String>,
}

pub struct Entry {
    /// An item; in an audience, a user.
    pub code: u32,
    pub score: f32,
    pub reason: Option<Reason>,
}

pub struct Answer {
    pub entries: Vec<Entry>,
    /// Nothing in the request was known, so these are popular items.
    pub fallback: bool,
}

fn best(top: &mut TopK, scores: &[f32], n: usize) -> Vec<Entry> {
    top.select(scores, n)
        .map(|code| Entry { code, score: scores[code as usize], reason: None })
        .collect()
}

impl Model {
    fn item(&self, id: &str) -> Result<u32> {
        self.items.find(id).ok_or_else(|| {
            Error::input(format!(
                "The model has no item \"{id}\". Give an ID from its training data."
            ))
        })
    }

    fn resolve(&self, request: &Request) -> Result<OwnedQuery> {
        let user = request.user.as_deref().and_then(|id| self.users.find(id));
        let known = user.map(|user| self.history.query(user)).unwrap_or_default();
        let added: Vec<u32> = request.items.iter().filter_map(|id| self.items.find(id)).collect();
        let columns = self.recommender.context();
        if let Some(name) =
            request.context.keys().find(|name| columns.iter().all(|c| c.0 != **name))
        {
            return Err(Error::input(format!(
                "The model was not trained on a context column \"{name}\"."
            )));
        }
        let code = |(name, values): &(String, std::sync::Arc<crate::strings::Strings>)| {
            request.context.get(name).and_then(|value| values.find(value)).unwrap_or(MISSING)
        };
        let mut asked = OwnedQuery::extended(known, &added);
        asked.context = columns.iter().map(code).collect();
        Ok(asked)
    }

    /// What it gives someone of whom it knows nothing.
    pub fn score_stranger(&self, scores: &mut [f32]) {
        scores.iter_mut().zip(&self.history.popularity).for_each(|(score, &n)| *score = n as f32);
    }

    /// The items that a filter rules out.
    fn barred(&self, filter: &Filter) -> Vec<u32> {
        let codes =
            |ids: &[String]| ids.iter().filter_map(|id| self.items.find(id)).collect::<Vec<_>>();
        let mut barred = [&codes(&filter.block), self.recommender.barred()].concat();
        if let Some(allow) = &filter.allow {
            let mut allowed = vec![false; self.items.len()];
            codes(allow).iter().for_each(|&item| allowed[item as usize] = true);
            barred.extend((0..allowed.len() as u32).filter(|&item| !allowed[item as usize]));
        }
        barred
    }

    fn rank(
        &self,
        query: &Query,
        scores: &mut [f32],
        filter: (&Filter, &[u32]),
        top: &mut TopK,
    ) -> Vec<Entry> {
        let seen = if filter.0.include_seen { &[] } else { query.items };
        seen.iter()
            .chain(query.refused)
            .chain(filter.1)
            .for_each(|&item| scores[item as usize] = NEVER);
        best(top, scores, filter.0.n)
    }

    pub fn recommend(&self, request: &Request, filter: &Filter) -> Result<Answer> {
        let asked = self.resolve(request)?;
        let toward = request.toward.as_deref().map(|id| self.item(id)).transpose()?;
        let query = Query { wanted: filter.n, toward, ..asked.query() };
        // A rating model knows even a user who has only disliked things.
        let rated =
            || !query.refused.is_empty() && self.recommender.predict(&query, None).is_some();
        let fallback = query.items.is_empty() && !rated();
        let mut scores = vec![0.0; self.items.len()];
        match fallback {
            true => self.score_stranger(&mut scores),
            false => self.recommender.score(&[query], &mut scores),
        }
        let mut entries =
            self.rank(&query, &mut scores, (filter, &self.barred(filter)), &mut TopK::default());
        if !fallback {
            entries
                .iter_mut()
                .for_each(|entry| entry.reason = self.recommender.reason(&query, entry.code));
        }
        Ok(Answer { entries, fallback })
    }

    /// `each` of the scores of these users, in order.
    fn for_users<T: Send>(
        &self,
        (users, wanted): (Range<usize>, usize),
        task: &DeviceTask,
        each: impl Fn(&Query, &mut [f32], &mut TopK) -> T + Sync,
    ) -> Result<Vec<T>> {
        let items = self.items.len();
        let size = block_size(users.len(), items);
        let scratch = || (vec![], TopK::default());
        let blocks = map_ranges(task, (users.len(), size), scratch, |(scores, top), block| {
            let queries: Vec<_> = block
                .map(|at| Query { wanted, ..self.history.query((users.start + at) as u32) })
                .collect();
            let mut results = Vec::with_capacity(queries.len());
            let take = |at: usize, row: &mut [f32]| results.push(each(&queries[at], row, top));
            score_each(&*self.recommender, (&queries, items), scores, take);
            Ok(results)
        })?;
        Ok(blocks.into_iter().flatten().collect())
    }

    /// A list, without reasons, for each user in a range of codes.
    pub fn recommend_users(
        &self,
        users: Range<usize>,
        filter: &Filter,
        task: &DeviceTask,
    ) -> Result<Vec<Vec<Entry>>> {
        let (barred, end) = (self.barred(filter), users.end.min(self.users.len()));
        let users = users.start.min(end)..end;
        let query = |at: usize| self.history.query((users.start + at) as u32);
        let cut = Cut {
            items: self.items.len(),
            k: filter.n,
            include_seen: filter.include_seen,
            barred: &barred,
        };
        if let Some(lists) = rank_on_device(&self.recommender, (users.len(), &query), cut, task)? {
            let entry = |(code, score)| Entry { code, score, reason: None };
            let entries = |list: Ranked| list.into_iter().map(entry).collect();
            return Ok(lists.into_iter().map(entries).collect());
        }
        self.for_users((users, filter.n), task, |query, scores, top| {
            self.rank(query, scores, (filter, &barred), top)
        })
    }

    pub fn similar(&self, id: &str, filter: &Filter) -> Result<Vec<Entry>> {
        let (item, mut scores) = (self.item(id)?, vec![0.0; self.items.len()]);
        self.recommender.similar(item, &mut scores);
        self.barred(filter).iter().chain([&item]).for_each(|&item| scores[item as usize] = NEVER);
        Ok(best(&mut TopK::default(), &scores, filter.n))
    }

    /// Users by their best score among these items, leaving out those they have unless asked.
    pub fn audience(
        &self,
        ids: &[String],
        filter: &Filter,
        task: &DeviceTask,
    ) -> Result<Vec<Entry>> {
        let items: Vec<u32> = ids.iter().map(|id| self.item(id)).collect::<Result<_>>()?;
        let scores =
            self.for_users((0..self.users.len(), self.items.len()), task, |query, scores, _| {
                let open = items
                    .iter()
                    .filter(|item| filter.include_seen || query.items.binary_search(item).is_err());
                let open = open.filter(|item| query.refused.binary_search(item).is_err());
                open.fold(NEVER, |best, &item| best.max(scores[item as usize]))
            })?;
        Ok(best(&mut TopK::default(), &scores, filter.n))
    }

    /// A rating or probability for each item, where the method gives one.
    pub fn predict(&self, request: &Request, ids: &[String]) -> Result<Vec<f32>> {
        let asked = self.resolve(request)?;
        let predictions =
            ids.iter().map(|id| self.recommender.predict(&asked.query(), self.items.find(id)));
        predictions.collect::<Option<_>>().ok_or_else(|| {
            Error::input(format!("A {} model ranks items but predicts no value.", self.algorithm))
        })
    }
}
