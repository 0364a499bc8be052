//! Items that have no events. Each stands among the known items whose text is most like its own,
//! and scores their weighted mean. That needs no training and suits any model's scores.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::math::Csr;
use crate::math::parallel::map_ranges;
use crate::math::top_k::TopK;
use crate::recommenders::content::Vocabulary;
use crate::strings::Strings;
use crate::{Result, Task, require};

const NEVER: f32 = f32::NEG_INFINITY;
/// From 10 to 200 made little difference on games, toys and anime.
const NEIGHBOURS: usize = 40;
/// A word that more items have leads only to those in whose text it weighs most.
const LONGEST_POSTING: usize = 5000;

/// Finds known items by the cosine of TF-IDF vectors.
pub struct TextIndex {
    vocabulary: Vocabulary,
    /// Terms × known items.
    postings: Csr,
}

impl TextIndex {
    /// `texts` and `popularity` are by item code. An item that no user has is never a neighbour.
    pub fn new(texts: &Strings, popularity: &[u32]) -> Self {
        let known = |item: usize| popularity[item] > 0;
        let (vocabulary, vectors) = Vocabulary::learn(texts, known, usize::MAX, 1);
        let (all, mut postings) = (vectors.transposed(), Csr::new(texts.len()));
        for term in 0..all.rows() {
            let mut items: Vec<_> = all.pairs(term).filter(|pair| known(pair.0 as usize)).collect();
            if items.len() > LONGEST_POSTING {
                items.sort_by(|a, b| b.1.total_cmp(&a.1));
                items.truncate(LONGEST_POSTING);
                items.sort_unstable_by_key(|pair| pair.0);
            }
            items.into_iter().for_each(|(item, weight)| postings.push(item, weight));
            postings.end_row();
        }
        Self { vocabulary, postings }
    }

    /// A row per text: its nearest known items, nearest first, with weights that follow the squared
    /// cosine and sum to 1. It is empty if the text shares no word with any.
    pub fn neighbours(&self, texts: &Strings, task: &Task) -> Result<Csr> {
        let (vectors, items) = (self.vocabulary.vectors(texts), self.postings.cols());
        let scratch = || (vec![0.0; items], TopK::default());
        let parts = map_ranges(task, (texts.len(), 64), scratch, |(cosines, top), block| {
            let mut part = Csr::new(items);
            for row in block {
                cosines.fill(0.0);
                vectors
                    .pairs(row)
                    .for_each(|(term, w)| self.postings.scatter(term as usize, w, cosines));
                crate::recommenders::drop_zeros(cosines);
                let weigh = |item: u32| (item, cosines[item as usize].powi(2));
                let nearest: Vec<_> = top.select(cosines, NEIGHBOURS).map(weigh).collect();
                let total: f32 = nearest.iter().map(|pair| pair.1).sum();
                nearest.into_iter().for_each(|(item, weight)| part.push(item, weight / total));
                part.end_row();
            }
            Ok(part)
        })?;
        Ok(Csr::stack(items, parts))
    }
}

/// One user's scores of the known items, made ready to be averaged.
pub struct Opinions {
    /// How far each stands above `floor`.
    above: Vec<f32>,
    floor: f32,
    /// The model had no score for some items.
    partial: bool,
}

impl Opinions {
    /// What the user `has` counts as their best item, whatever the model makes of it. An item that
    /// the model does not score counts as its worst, or as 0 if that is less.
    pub fn new(scores: &[f32], has: &[u32]) -> Self {
        let (mut floor, mut best, mut partial) = (0f32, NEVER, false);
        for &score in scores {
            partial |= !score.is_finite();
            if score.is_finite() {
                (floor, best) = (floor.min(score), best.max(score));
            }
        }
        let mut above: Vec<f32> = scores.iter().map(|score| (score - floor).max(0.0)).collect();
        let best = if best > floor { best - floor } else { 1.0 };
        has.iter().for_each(|&item| above[item as usize] = best);
        Self { above, floor, partial }
    }

    /// −∞ if nothing is known of any of the neighbours.
    pub fn of(&self, (items, weights): (&[u32], &[f32])) -> f32 {
        let mean: f32 = items.iter().zip(weights).map(|(&i, w)| w * self.above[i as usize]).sum();
        if items.is_empty() || (self.partial && mean == 0.0) { NEVER } else { self.floor + mean }
    }
}

/// The items of a catalog that a model lacks. Their codes follow the model's own.
pub struct NewItems {
    pub index: Arc<TextIndex>,
    pub ids: Strings,
    texts: Strings,
    /// As `TextIndex::neighbours` gives them.
    pub neighbours: Csr,
}

impl NewItems {
    /// Texts that `earlier` placed with the same index are not looked up again.
    pub fn place(
        index: Arc<TextIndex>,
        (ids, texts): (Strings, Strings),
        earlier: Option<&Self>,
        task: &Task,
    ) -> Result<Self> {
        require!(ids.len() == texts.len(), "Give one text per new item.");
        let earlier = earlier.filter(|earlier| Arc::ptr_eq(&earlier.index, &index));
        let placed: FxHashMap<&str, (&Csr, usize)> = (earlier.iter())
            .flat_map(|all| {
                all.texts.iter().zip(0..).map(|(text, at)| (text, (&all.neighbours, at)))
            })
            .collect();
        let fresh = texts.iter().filter(|text| !placed.contains_key(text)).collect();
        let (fresh, mut next) = (index.neighbours(&fresh, task)?, 0..);
        let mut neighbours = Csr::new(fresh.cols());
        for text in texts.iter() {
            let found = placed.get(text).copied();
            let (from, row) = found.unwrap_or_else(|| (&fresh, next.next().unwrap_or_default()));
            from.pairs(row).for_each(|(item, weight)| neighbours.push(item, weight));
            neighbours.end_row();
        }
        Ok(Self { index, ids, texts, neighbours })
    }

    /// The number of the model's own items, and so the first code.
    pub fn first(&self) -> u32 {
        self.neighbours.cols() as u32
    }

    pub fn find(&self, id: &str) -> Option<u32> {
        self.ids.find(id).map(|at| self.first() + at)
    }

    /// `None` for one of the model's own items.
    pub fn neighbours_of(&self, code: u32) -> Option<(&[u32], &[f32])> {
        code.checked_sub(self.first()).map(|at| self.neighbours.row(at as usize))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_item_scores_as_its_neighbours_do() {
        let known = ["green tea", "black tea", "red mug", "green tea"].iter().collect();
        let index = Arc::new(TextIndex::new(&known, &[1, 1, 1, 0]));
        let place = |texts: &[&str], earlier| {
            let texts: Strings = texts.iter().collect();
            NewItems::place(index.clone(), (texts.clone(), texts), earlier, &Task::default())
                .unwrap()
        };
        let all = place(&["white tea", "blue mug", "lamp"], None);
        let scores = |opinions: Opinions| [0, 1, 2].map(|at| opinions.of(all.neighbours.row(at)));
        assert_eq!(scores(Opinions::new(&[2.0, 4.0, -1.0, 9.0], &[])), [3.0, -1.0, NEVER]);
        assert_eq!(scores(Opinions::new(&[NEVER, 4.0, NEVER, NEVER], &[])), [2.0, NEVER, NEVER]);
        assert_eq!(scores(Opinions::new(&[2.0, 4.0, -1.0, 0.0], &[2])), [3.0, 4.0, NEVER]);
        let texts = ["green", "blue mug", "red"];
        assert_eq!(place(&texts, Some(&all)).neighbours, place(&texts, None).neighbours);
    }
}
