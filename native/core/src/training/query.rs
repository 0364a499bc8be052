//! What a model is told of the user or basket that it scores for.

use crate::events::Stage;

/// Whom to recommend for: a user of the training data, or anyone with these items.
#[derive(Clone, Copy, Debug, Default)]
pub struct Query<'a> {
    pub user: Option<u32>,
    /// Instead of `user`: a user of the training data who has had events since. A model that can
    /// only guess at a stranger starts from what it learned of them.
    pub extends: Option<u32>,
    /// The items of those events, ascending. They are among `items`.
    pub added: &'a [u32],
    /// Distinct and ascending.
    pub items: &'a [u32],
    /// The summed value of each of `items`.
    pub values: &'a [f32],
    /// Items that were only removed, disliked or returned, ascending. They are never offered.
    pub refused: &'a [u32],
    /// Oldest first, repeats included. Only `ordered` recommenders can count on it.
    pub sequence: &'a [u32],
    /// The time between each event of `sequence` and the one before.
    pub gaps: &'a [f32],
    /// For each event of `sequence`, as in `Sequences`.
    pub ages: &'a [f32],
    pub later_visits: &'a [u32],
    pub stages: &'a [Stage],
    /// What time makes of each of `items`; empty when all count as 1.
    pub weights: &'a [f32],
    /// A code per context column, or empty when the context is unknown.
    pub context: &'a [u32],
    /// The length of the list that is wanted; 0 if it is not known.
    pub wanted: usize,
    /// An item to lean toward, for models that blend in similarity to one.
    pub toward: Option<u32>,
}

impl<'a> Query<'a> {
    /// The user of the training data, whether or not they have had events since.
    pub fn learned(&self) -> Option<u32> {
        self.user.or(self.extends)
    }

    /// Each of `items` with its weight.
    pub fn weighted_items(&self) -> impl Iterator<Item = (u32, f32)> + use<'a> {
        let weights = self.weights.iter().copied().chain(std::iter::repeat(1.0));
        self.items.iter().copied().zip(weights)
    }

    /// The age and the later visits of the latest event with each of `items`.
    pub fn latest_events(&self) -> Vec<(f32, u32)> {
        let mut latest = vec![(0.0, 0); self.items.len()];
        for ((item, &age), &later) in self.sequence.iter().zip(self.ages).zip(self.later_visits) {
            if let Ok(at) = self.items.binary_search(item) {
                latest[at] = (age, later);
            }
        }
        latest
    }

    /// Where the user stands with each of `items`: the stage of their latest event with it, except
    /// that a view does not undo a cart or a purchase.
    pub fn standings(&self) -> Vec<Stage> {
        let mut standings = vec![None; self.items.len()];
        for (item, &stage) in self.sequence.iter().zip(self.stages) {
            if let Ok(at) = self.items.binary_search(item)
                && (stage != Stage::View || standings[at].is_none())
            {
                standings[at] = Some(stage);
            }
        }
        standings.into_iter().map(|stage| stage.unwrap_or(Stage::Purchase)).collect()
    }

    /// The same user with only their latest events, if they have more. `items` then loses the
    /// rest in `OwnedQuery::extended`.
    pub fn latest(self, events: usize) -> Self {
        fn tail<T>(all: &[T], length: usize) -> &[T] {
            &all[all.len().saturating_sub(length)..]
        }
        Self {
            sequence: tail(self.sequence, events),
            gaps: tail(self.gaps, events),
            ages: tail(self.ages, events),
            later_visits: tail(self.later_visits, events),
            stages: tail(self.stages, events),
            ..self
        }
    }
}

/// Owns what an ad-hoc query borrows.
#[derive(Default)]
pub struct OwnedQuery {
    pub(super) user: Option<u32>,
    pub(super) extends: Option<u32>,
    pub(super) added: Vec<u32>,
    pub(super) items: Vec<u32>,
    pub(super) values: Vec<f32>,
    pub(super) sequence: Vec<u32>,
    pub(super) gaps: Vec<f32>,
    pub(super) ages: Vec<f32>,
    pub(super) later_visits: Vec<u32>,
    pub(super) stages: Vec<Stage>,
    pub(super) refused: Vec<u32>,
    pub context: Vec<u32>,
}

impl OwnedQuery {
    /// A history followed by newer items, oldest first. Each of those is a visit made just now.
    pub fn extended(known: Query, added: &[u32]) -> Self {
        let value = |item: &u32| known.items.binary_search(item).map_or(1.0, |at| known.values[at]);
        let own = if known.sequence.is_empty() { known.items } else { known.sequence };
        let mut items = [own, added].concat();
        items.sort_unstable();
        items.dedup();
        let (count, zeros) = (added.len() as u32, vec![0.0; added.len()]);
        let later = known.later_visits.iter().map(|later| later.saturating_add(count));
        let staged = if known.stages.is_empty() { 0 } else { added.len() };
        Self {
            user: known.user.filter(|_| added.is_empty()),
            extends: None,
            added: vec![],
            values: items.iter().map(value).collect(),
            items,
            sequence: [known.sequence, added].concat(),
            gaps: [known.gaps, &zeros].concat(),
            ages: [known.ages, &zeros].concat(),
            later_visits: later.chain((0..count).rev()).collect(),
            stages: [known.stages, &vec![Stage::Purchase; staged]].concat(),
            refused: known.refused.iter().copied().filter(|item| !added.contains(item)).collect(),
            context: vec![],
        }
    }

    pub fn query(&self) -> Query<'_> {
        let Self {
            user,
            extends,
            added,
            items,
            values,
            sequence,
            gaps,
            ages,
            later_visits,
            stages,
            refused,
            context,
        } = self;
        let base = Query {
            user: *user,
            extends: *extends,
            added,
            items,
            values,
            context,
            ..Query::default()
        };
        Query { sequence, gaps, ages, later_visits, stages, refused, ..base }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + 8 * self.items.len() + 16 * self.sequence.len()
    }
}
