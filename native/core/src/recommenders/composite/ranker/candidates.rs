//! The first stage: each source's best items for a query, and a row of features for each.

use serde::{Deserialize, Serialize};

use super::super::{Members, NEVER};
use super::features::{Facts, NEVER_TAKEN, OF_ITEM, OF_PAIR, OF_USER};
use crate::algorithm::Recommender;
use crate::math::top_k::TopK;
use crate::training::{OwnedQuery, Query};

/// The score, its place between the source's best and last candidates, and the rank.
const PER_SOURCE: usize = 3;
const MEMBERS: [&str; 4] = ["gain.member1", "gain.member2", "gain.member3", "gain.member4"];
/// Added to ranks in the blend, so that first place is not worth twice the second.
const RANK_OFFSET: f32 = 3.0;
/// In the blend, each further source counts for this much beside the first member.
const FURTHER_WEIGHT: f32 = 0.3;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Retrieval {
    /// Per source.
    pub candidates: usize,
    pub repeats: bool,
    /// The member that is asked a second time, about the user's latest visit alone.
    #[serde(default)]
    pub follower: Option<usize>,
}

pub struct Sources {
    pub retrieval: Retrieval,
    pub members: Members,
    pub facts: Facts,
}

pub struct Candidates {
    /// Ascending.
    pub items: Vec<u32>,
    /// One feature of all the items after another.
    pub columns: Vec<f32>,
    /// The logarithm of a blend of the sources' reciprocal ranks, which the trees correct.
    pub scores: Vec<f32>,
}

/// One model's scores for some queries, made at once or one by one as suits the model.
struct Table<'a> {
    model: &'a dyn Recommender,
    queries: &'a [Query<'a>],
    scores: Vec<f32>,
}

impl<'a> Table<'a> {
    fn new(model: &'a dyn Recommender, queries: &'a [Query<'a>], items: usize) -> Self {
        let mut scores =
            vec![0.0; items * if model.gains_from_batches() { queries.len() } else { 1 }];
        if model.gains_from_batches() {
            model.score(queries, &mut scores);
        }
        Self { model, queries, scores }
    }

    fn row(&mut self, at: usize, items: usize) -> &mut [f32] {
        if self.model.gains_from_batches() {
            return &mut self.scores[at * items..][..items];
        }
        self.model.score(&self.queries[at..=at], &mut self.scores);
        &mut self.scores
    }
}

fn latest_visit(query: &Query) -> OwnedQuery {
    let count = query.later_visits.iter().rev().take_while(|&&later| later == 0).count();
    let latest = &query.sequence[query.sequence.len().saturating_sub(count)..];
    OwnedQuery::extended(Query::default(), latest)
}

impl Sources {
    pub fn is_sound(&self) -> bool {
        let count = self.members.0.len();
        count <= MEMBERS.len() && self.retrieval.follower < Some(count)
    }

    /// The name under which each feature's gain is reported.
    pub fn feature_names(&self) -> Vec<&'static str> {
        let follower = self.retrieval.follower.map(|_| "gain.latestVisit");
        let sources = MEMBERS.into_iter().take(self.members.0.len()).chain(follower);
        let of_pair = if self.retrieval.repeats { &OF_PAIR[..] } else { &[] };
        let facts = [&OF_ITEM[..], of_pair, &OF_USER].concat();
        sources.flat_map(|name| [name; PER_SOURCE]).chain(facts).collect()
    }

    /// Calls `each` with the place of every query, its candidates and the first member's scores.
    pub fn each(&self, queries: &[Query], mut each: impl FnMut(usize, Candidates, &[f32])) {
        let (items, follower) = (self.facts.items(), self.retrieval.follower);
        let visits: Vec<_> = follower.iter().flat_map(|_| queries).map(latest_visit).collect();
        let visits: Vec<_> = visits.iter().map(OwnedQuery::query).collect();
        let members = self.members.0.iter().map(|member| (member, queries));
        let asked = members.chain(follower.map(|at| (&self.members.0[at], &visits[..])));
        let mut tables: Vec<_> =
            asked.map(|(member, queries)| Table::new(&*member.model, queries, items)).collect();
        let mut top = TopK::default();
        for (at, query) in queries.iter().enumerate() {
            let mut rows: Vec<_> = tables.iter_mut().map(|table| table.row(at, items)).collect();
            for row in rows.iter_mut().filter(|_| !self.retrieval.repeats) {
                query.items.iter().for_each(|&item| row[item as usize] = NEVER);
            }
            each(at, self.candidates(query, &rows, &mut top), rows[0]);
        }
    }

    fn candidates(&self, query: &Query, rows: &[&mut [f32]], top: &mut TopK) -> Candidates {
        let Retrieval { candidates: count, repeats, .. } = self.retrieval;
        let mut lists: Vec<Vec<u32>> =
            rows.iter().map(|r| top.select(r, count).collect()).collect();
        let allowed = |item: &u32| repeats || query.items.binary_search(item).is_err();
        lists.push(self.facts.trending.iter().copied().filter(allowed).take(count).collect());
        let pairs = if repeats { self.facts.of_pairs(query) } else { vec![] };
        let again: Vec<f32> = pairs.iter().map(|pair| pair[0]).collect();
        lists.push(top.select(&again, count).map(|at| query.items[at as usize]).collect());
        let mut items = lists.concat();
        items.sort_unstable();
        items.dedup();

        let (mut columns, mut blend) = (vec![], vec![0.0; items.len()]);
        for (source, list) in lists.iter().enumerate() {
            let mut ranks = vec![2.0 * count as f32; items.len()];
            for (rank, item) in list.iter().enumerate() {
                ranks[items.partition_point(|other| other < item)] = rank as f32;
            }
            let weight = if source == 0 { 1.0 } else { FURTHER_WEIGHT };
            blend
                .iter_mut()
                .zip(&ranks)
                .for_each(|(sum, rank)| *sum += weight / (rank + RANK_OFFSET));
            let Some(row) = rows.get(source) else { continue };
            let score = |item: &u32| row[*item as usize].max(f32::MIN);
            let (best, last) = (list.first().map_or(1.0, score), list.last().map_or(0.0, score));
            let range = (best - last).max(f32::MIN_POSITIVE);
            columns.extend(items.iter().map(score));
            columns.extend(items.iter().map(|item| ((score(item) - last) / range).max(f32::MIN)));
            columns.extend(ranks);
        }
        let of_items: Vec<_> = items.iter().map(|&item| self.facts.of_item(item)).collect();
        (0..OF_ITEM.len()).for_each(|at| columns.extend(of_items.iter().map(|facts| facts[at])));
        if repeats {
            let of_pair =
                |item| query.items.binary_search(item).map_or(NEVER_TAKEN, |at| pairs[at]);
            let own: Vec<_> = items.iter().map(of_pair).collect();
            (0..OF_PAIR.len()).for_each(|at| columns.extend(own.iter().map(|facts| facts[at])));
        }
        let of_user = self.facts.of_user(query);
        columns.extend(of_user.into_iter().flat_map(|fact| std::iter::repeat_n(fact, items.len())));
        Candidates { items, columns, scores: blend.into_iter().map(f32::ln).collect() }
    }
}
