//! The questions that every model answers.

use std::ops::Range;

use super::new_items::Opinions;
use super::request::Asked;
use super::{Filter, Model, NewItems, Request};
use crate::algorithm::{Reason, block_size, rank_on_device, score_each};
use crate::device::{Cut, DeviceTask, Ranked};
use crate::math::parallel::map_ranges;
use crate::math::simd::add_scaled;
use crate::math::top_k::TopK;
use crate::recommenders::strongest;
use crate::training::Query;
use crate::{Error, Result};

pub(super) const NEVER: f32 = f32::NEG_INFINITY;
/// How many of a new item's neighbours are asked what is like them. Each costs a pass over the items.
const LIKE_NEIGHBOURS: usize = 8;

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

pub(super) fn best(top: &mut TopK, scores: &[f32], n: usize) -> Vec<Entry> {
    top.select(scores, n)
        .map(|code| Entry { code, score: scores[code as usize], reason: None })
        .collect()
}

/// The scores of the model's own items and then of the new ones, if there are any.
fn with_new_items(scores: &[f32], has: &[u32], filter: &Filter) -> Option<Vec<f32>> {
    let (selection, new) = (filter.selection.as_ref()?, filter.new_items()?);
    let opinions = Opinions::new(scores, has);
    let score = |at: usize| match selection.passes(scores.len() + at) {
        true => opinions.of(new.neighbours.row(at)),
        false => NEVER,
    };
    Some(scores.iter().copied().chain((0..new.ids.len()).map(score)).collect())
}

impl Model {
    /// What it gives someone of whom it knows nothing.
    pub fn score_stranger(&self, scores: &mut [f32]) {
        scores.iter_mut().zip(&self.history.popularity).for_each(|(score, &n)| *score = n as f32);
    }

    /// The items that a filter's lists of IDs rule out.
    fn barred(&self, filter: &Filter) -> Vec<u32> {
        let new = filter.new_items();
        let codes =
            |ids: &[String]| ids.iter().filter_map(|id| self.find(id, new)).collect::<Vec<_>>();
        let mut barred = [&codes(&filter.block), self.recommender.barred()].concat();
        if let Some(allow) = &filter.allow {
            let mut allowed = vec![false; self.items.len() + new.map_or(0, |new| new.ids.len())];
            codes(allow).iter().for_each(|&item| allowed[item as usize] = true);
            barred.extend((0..allowed.len() as u32).filter(|&item| !allowed[item as usize]));
        }
        barred
    }

    /// A page of the list, from the scores of the model's own items for someone who `has` these.
    fn page(
        &self,
        (scores, has): (&mut [f32], &[u32]),
        ruled_out: &[&[u32]],
        filter: &Filter,
        top: &mut TopK,
    ) -> Vec<Entry> {
        let mut widened = with_new_items(scores, has, filter);
        let scores = widened.as_deref_mut().unwrap_or(scores);
        let rule_out = |scores: &mut [f32]| {
            ruled_out.iter().copied().flatten().for_each(|&item| scores[item as usize] = NEVER);
            filter.selection.iter().for_each(|selection| selection.rule_out(scores));
        };
        rule_out(scores);
        let mut list = match &filter.selection {
            None => best(top, scores, filter.depth()),
            Some(selection) => selection.arrange(filter.depth(), |length| {
                let mut list = best(top, scores, length);
                if list.len() < length {
                    let mut popular = vec![0.0; scores.len()];
                    self.score_stranger(&mut popular);
                    rule_out(&mut popular);
                    list.iter().for_each(|entry| popular[entry.code as usize] = NEVER);
                    let score = list.last().map_or(0.0, |last| last.score.min(0.0));
                    let rest = best(top, &popular, length - list.len());
                    list.extend(rest.into_iter().map(|entry| Entry { score, ..entry }));
                }
                list
            }),
        };
        list.drain(..filter.offset.min(list.len()));
        list
    }

    /// A model that ranks only some candidates must take more, the fewer of them pass.
    fn wanted(&self, filter: &Filter) -> usize {
        let mask = filter.selection.as_ref().and_then(|selection| selection.mask.as_ref());
        filter.depth().saturating_mul(mask.map_or(1, |mask| mask.passes.len() / mask.count.max(1)))
    }

    fn reason(
        &self,
        asked: &Asked,
        query: &Query,
        item: u32,
        new: Option<&NewItems>,
    ) -> Option<Reason> {
        let mut reason = match new.and_then(|new| new.neighbours_of(item)) {
            Some((items, weights)) => {
                let neighbours = items.iter().copied().zip(weights.iter().copied());
                strongest(neighbours.filter(|pair| query.items.binary_search(&pair.0).is_ok()))
            }
            None => self.recommender.reason(query, item),
        }?;
        let named = reason.items.len();
        reason.items.retain(|item| asked.stand_ins.binary_search(item).is_err());
        (reason.items.len() == named).then_some(reason)
    }

    fn full_page(
        &self,
        asked: &Asked,
        (query, fallback): (&Query, bool),
        filter: &Filter,
    ) -> Vec<Entry> {
        let mut scores = vec![0.0; self.items.len()];
        match fallback {
            true => self.score_stranger(&mut scores),
            false => self.recommender.score(&[*query], &mut scores),
        }
        let had = query.items.iter().filter(|item| asked.stand_ins.binary_search(item).is_err());
        let seen: Vec<u32> =
            if filter.include_seen { vec![] } else { had.chain(&asked.new_had).copied().collect() };
        let ruled_out = [&seen[..], query.refused, &asked.new_refused, &self.barred(filter)];
        self.page((&mut scores, query.items), &ruled_out, filter, &mut TopK::default())
    }

    pub fn recommend(&self, request: &Request, filter: &Filter) -> Result<Answer> {
        let new = filter.new_items();
        let asked = self.resolve(request, new)?;
        let toward = request.toward.as_deref().map(|id| self.item(id, new)).transpose()?;
        let toward = toward.and_then(|item| match new.and_then(|new| new.neighbours_of(item)) {
            Some((nearest, _)) => nearest.first().copied(),
            None => Some(item),
        });
        let query = Query { wanted: self.wanted(filter), toward, ..asked.query.query() };
        // A rating model knows even a user who has only disliked things.
        let rated =
            || !query.refused.is_empty() && self.recommender.predict(&query, None).is_some();
        let fallback = query.items.is_empty() && !rated();
        let short = || self.short_page(&query, (filter, &self.listed(filter)), false);
        let mut entries = match (!fallback).then(short).flatten() {
            Some(entries) => entries,
            None => self.full_page(&asked, (&query, fallback), filter),
        };
        if !fallback {
            for entry in &mut entries {
                entry.reason = self.reason(&asked, &query, entry.code, new);
            }
        }
        Ok(Answer { entries, fallback })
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
        if filter.selection.is_none()
            && filter.offset == 0
            && let Some(lists) =
                rank_on_device(&self.recommender, (users.len(), &query), cut, task)?
        {
            let entry = |(code, score)| Entry { code, score, reason: None };
            let entries = |list: Ranked| list.into_iter().map(entry).collect();
            return Ok(lists.into_iter().map(entries).collect());
        }
        let (items, wanted, listed) = (self.items.len(), self.wanted(filter), self.listed(filter));
        let blocks = (users.len(), block_size(users.len(), items));
        let scratch = || (vec![], TopK::default());
        let lists = map_ranges(task, blocks, scratch, |(scores, top), block| {
            let queries: Vec<_> = block.map(|at| Query { wanted, ..query(at) }).collect();
            // Where one user's list needs every score, the next one's is likely to as well.
            let short = |query| self.short_page(query, (filter, &listed), true);
            let mut lists: Vec<_> = queries.iter().map_while(short).collect();
            let rest = &queries[lists.len()..];
            score_each(&*self.recommender, (rest, items), scores, |at, scores| {
                let Query { items: had, refused, .. } = rest[at];
                let seen = if filter.include_seen { &[] } else { had };
                lists.push(self.page((scores, had), &[seen, refused, &barred], filter, top));
            });
            Ok(lists)
        })?;
        Ok(lists.into_iter().flatten().collect())
    }

    /// What is like a new item's nearest neighbours, each of which is most like itself.
    fn like_new_item(&self, (items, weights): (&[u32], &[f32]), out: &mut [f32]) {
        let weights = &weights[..weights.len().min(LIKE_NEIGHBOURS)];
        let (total, mut row) = (weights.iter().sum::<f32>(), vec![0.0; out.len()]);
        for (&item, weight) in items.iter().zip(weights) {
            self.recommender.similar(item, &mut row);
            row.iter_mut().filter(|score| !score.is_finite()).for_each(|score| *score = 0.0);
            row[item as usize] = row.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
            add_scaled(out, weight / total, &row);
        }
        crate::recommenders::drop_zeros(out);
    }

    pub fn similar(&self, id: &str, filter: &Filter) -> Result<Vec<Entry>> {
        let new = filter.new_items();
        let (item, mut scores) = ([self.item(id, new)?], vec![0.0; self.items.len()]);
        let neighbours = new.and_then(|new| new.neighbours_of(item[0]));
        match neighbours {
            Some(neighbours) => self.like_new_item(neighbours, &mut scores),
            None => self.recommender.similar(item[0], &mut scores),
        }
        let own = if neighbours.is_some() { &[][..] } else { &item };
        let ruled_out = [&item[..], &self.barred(filter)];
        Ok(self.page((&mut scores, own), &ruled_out, filter, &mut TopK::default()))
    }

    /// A rating or probability for each item, where the method gives one.
    pub fn predict(&self, request: &Request, ids: &[String]) -> Result<Vec<f32>> {
        let asked = self.resolve(request, None)?.query;
        let predictions =
            ids.iter().map(|id| self.recommender.predict(&asked.query(), self.items.find(id)));
        predictions.collect::<Option<_>>().ok_or_else(|| {
            Error::input(format!("A {} model ranks items but predicts no value.", self.algorithm))
        })
    }
}
