//! The users who would most like some items, at a cost that follows those items where it can.

use super::new_items::Opinions;
use super::queries::{NEVER, best};
use super::{Entry, Filter, Model, NewItems};
use crate::algorithm::{Timed, block_size, score_each};
use crate::device::Product;
use crate::math::parallel::map_ranges;
use crate::math::top_k::TopK;
use crate::math::{Csr, Matrix};
use crate::recommenders::drop_zeros;
use crate::recommenders::encoded::ABSENT;
use crate::recommenders::factors::score_vectors;
use crate::training::Query;
use crate::{Result, Task};

/// A model that cannot score an item alone scores everyone up to this many pairs.
const MOST_PAIRS: usize = 2_000_000_000;
/// Beyond that it scores this many users for each one that is wanted, and at the least.
const CANDIDATES: usize = 20;
const FEWEST_CANDIDATES: usize = 5000;

/// What a product keeps of the items that were asked about.
enum Columns {
    Vectors(Matrix),
    Weights(Csr),
}

impl Columns {
    fn of(product: Product, items: &[u32], count: usize) -> Option<Self> {
        let mut kept = Csr::new(items.len());
        match product {
            Product::Sequences { .. } => return None,
            Product::Vectors { items: all, .. } => {
                let entry = |at: usize, j: usize| all.row(items[at] as usize)[j];
                return Some(Self::Vectors(Matrix::from_fn(items.len(), all.cols(), entry)));
            }
            Product::Dense { weights, .. } => {
                for row in weights.chunks(count) {
                    (0..).zip(items).for_each(|(at, &item)| kept.push(at, row[item as usize]));
                    kept.end_row();
                }
            }
            Product::Sparse { weights, .. } => {
                for row in 0..weights.rows() {
                    for (item, weight) in weights.pairs(row) {
                        items
                            .binary_search(&item)
                            .iter()
                            .for_each(|&at| kept.push(at as u32, weight));
                    }
                    kept.end_row();
                }
            }
        }
        Some(Self::Weights(kept))
    }

    /// Fills `out`, which starts as zeros, with queries × asked items.
    fn multiply(&self, product: Product, out: &mut [f32]) {
        match (self, &product) {
            (Self::Vectors(items), Product::Vectors { queries, .. }) => {
                score_vectors(queries, items, out);
                out.iter_mut()
                    .filter(|score| **score < ABSENT / 2.0)
                    .for_each(|score| *score = NEVER);
            }
            (
                Self::Weights(weights),
                Product::Dense { queries, .. } | Product::Sparse { queries, .. },
            ) => {
                for (query, out) in out.chunks_mut(weights.cols()).enumerate() {
                    queries.pairs(query).for_each(|(row, x)| weights.scatter(row as usize, x, out));
                }
            }
            _ => out.fill(NEVER),
        }
        if matches!(product, Product::Sparse { .. }) {
            drop_zeros(out);
        }
    }
}

/// The best of the scores that `score` gives the items, by their place, that this user may be offered.
fn best_offer(
    query: &Query,
    items: &[u32],
    filter: &Filter,
    score: impl FnMut(usize) -> f32,
) -> f32 {
    let lacks = |own: &[u32], at: usize| own.binary_search(&items[at]).is_err();
    let open =
        |&at: &usize| (filter.include_seen || lacks(query.items, at)) && lacks(query.refused, at);
    (0..items.len()).filter(open).map(score).fold(NEVER, f32::max)
}

impl Model {
    fn scores_by_columns(
        &self,
        items: &[u32],
        columns: &Columns,
        filter: &Filter,
        task: &Task,
    ) -> Result<Vec<f32>> {
        let lift = Timed::of(&*self.recommender).and_then(|timed| timed.lift.as_deref());
        let blocks = (self.users.len(), ((1 << 20) / items.len()).clamp(1, 1024));
        let parts = map_ranges(
            task,
            blocks,
            || (),
            |(), users| {
                let queries: Vec<_> = users.map(|user| self.history.query(user as u32)).collect();
                let mut scores = vec![0.0; queries.len() * items.len()];
                match self.recommender.product(&queries) {
                    Some(product) => columns.multiply(product, &mut scores),
                    None => scores.fill(NEVER),
                }
                let of_user = |(query, row): (&Query, &[f32])| {
                    best_offer(query, items, filter, |at| {
                        lift.map_or(row[at], |lift| lift.of(items[at], row[at]))
                    })
                };
                Ok(queries.iter().zip(scores.chunks(items.len())).map(of_user).collect::<Vec<_>>())
            },
        )?;
        Ok(parts.concat())
    }

    /// The users whose items most often go with these, who are the only ones then scored.
    fn candidates(&self, items: &[u32], filter: &Filter) -> Vec<u32> {
        let (pairs, users) = (&self.history.pairs, self.users.len());
        let count = filter.n.saturating_mul(CANDIDATES).max(FEWEST_CANDIDATES);
        if users * self.items.len() <= MOST_PAIRS || count >= users {
            return (0..users as u32).collect();
        }
        let (mut asked, mut shared) = (vec![false; pairs.cols()], vec![0.0; pairs.cols()]);
        for &item in items {
            let neighbours = filter.new_items().and_then(|new| new.neighbours_of(item));
            neighbours
                .map_or(&[item][..], |pair| pair.0)
                .iter()
                .for_each(|&i| asked[i as usize] = true);
        }
        for own in (0..users).map(|user| pairs.row(user).0) {
            if own.iter().any(|&item| asked[item as usize]) {
                own.iter().for_each(|&item| shared[item as usize] += 1.0);
            }
        }
        let counts = shared.iter_mut().zip(&self.history.popularity);
        counts.for_each(|(shared, &users)| *shared /= (users.max(1) as f32).sqrt());
        let affinity = |user: u32| {
            let query = self.history.query(user);
            let sum: f32 = query.items.iter().map(|&item| shared[item as usize]).sum();
            best_offer(&query, items, filter, |_| sum / (query.items.len().max(1) as f32).sqrt())
        };
        let affinities: Vec<f32> = (0..users as u32).map(affinity).collect();
        TopK::default().select(&affinities, count).collect()
    }

    fn scores_by_rows(
        &self,
        items: &[u32],
        new: Option<&NewItems>,
        filter: &Filter,
        task: &Task,
    ) -> Result<Vec<f32>> {
        let (users, count) = (self.candidates(items, filter), self.items.len());
        let blocks = (users.len(), block_size(users.len(), count));
        let parts = map_ranges(task, blocks, Vec::new, |buffer, block| {
            let query = |&user: &u32| Query { wanted: count, ..self.history.query(user) };
            let (queries, mut best): (Vec<_>, _) =
                (users[block].iter().map(query).collect(), vec![]);
            score_each(&*self.recommender, (&queries, count), buffer, |at, scores| {
                let (query, mut opinions) = (&queries[at], None);
                let score = |at: usize| match new.and_then(|new| new.neighbours_of(items[at])) {
                    Some(neighbours) => opinions
                        .get_or_insert_with(|| Opinions::new(scores, query.items))
                        .of(neighbours),
                    None => scores[items[at] as usize],
                };
                best.push(best_offer(query, items, filter, score));
            });
            Ok(best)
        })?;
        let mut scores = vec![NEVER; self.users.len()];
        users.iter().zip(parts.concat()).for_each(|(&user, score)| scores[user as usize] = score);
        Ok(scores)
    }

    /// Users by their best score among these items, leaving out those they have unless asked.
    pub fn audience(&self, ids: &[String], filter: &Filter, task: &Task) -> Result<Vec<Entry>> {
        let (new, count) = (filter.new_items(), self.items.len());
        let mut items: Vec<u32> = ids.iter().map(|id| self.item(id, new)).collect::<Result<_>>()?;
        items.sort_unstable();
        items.dedup();
        let known = items.last().is_some_and(|&last| (last as usize) < count);
        let product = self.recommender.product(&[]).filter(|_| known);
        let scores = match product.and_then(|product| Columns::of(product, &items, count)) {
            Some(columns) => self.scores_by_columns(&items, &columns, filter, task)?,
            None => self.scores_by_rows(&items, new, filter, task)?,
        };
        Ok(best(&mut TopK::default(), &scores, filter.n))
    }
}
