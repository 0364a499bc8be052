//! One fold: training data, and the cases that a model trained on it is scored on.

use std::hash::BuildHasher;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use serde::Serialize;

use super::hidden_items::HiddenItems;
use super::splits::{Goal, Method, Role, Split};
use crate::algorithm::HeldOut;
use crate::events::{Events, Stage};
use crate::math::{Csr, Random};
use crate::training::{Cache, Groups, History, OwnedQuery, Query, Sequences, TrainingData};
use crate::{Error, Result, require};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Counts {
    /// Users (or baskets, or events) that are scored.
    pub users: usize,
    /// Users with test events who are not scored: they have no history, or only repeats.
    pub users_left_out: usize,
    pub test_pairs: usize,
    /// Distinct test items that training never saw. They count as misses.
    pub unknown_items: usize,
    pub repeats_dropped: usize,
}

pub struct Fold {
    pub train: Arc<TrainingData>,
    /// The table that `test_rows` index. It extends the training table's dictionaries.
    pub test: Arc<Events>,
    /// The test rows of each user or basket, sorted by item.
    pub test_rows: Groups,
    /// The users or baskets that are scored.
    pub cases: Vec<u32>,
    /// Cases × items: what each should be recommended, with its utility. A case with only
    /// dislikes to predict has none, and counts in the metrics of single predictions alone.
    pub truth: Csr,
    /// Items that are not offered: those that no training row has, or with `hidden_items` the rest.
    pub unknown: Vec<u32>,
    pub counts: Counts,
    pub(super) repeats: bool,
    pub(super) hidden_items: Option<Arc<HiddenItems>>,
    shown: Shown,
}

/// What a model is shown of each case.
pub(super) enum Shown {
    /// The user's training events.
    History,
    /// Some rows of a user or basket that training never saw.
    Part { rows: Groups, history: Box<History>, baskets: bool },
    /// The events before the one to predict, and whose they are.
    Prefixes { queries: Vec<OwnedQuery>, owners: Vec<u32> },
}

impl Shown {
    pub fn part(events: &Events, rows: Groups, baskets: bool) -> Self {
        let history = Box::new(History::new(events, &rows));
        Self::Part { rows: rows.showing_interest(events).into_owned(), history, baskets }
    }

    fn query<'a>(&'a self, train: &'a TrainingData, case: u32) -> Query<'a> {
        match self {
            Self::Part { history, .. } => Query { user: None, ..history.query(case) },
            Self::Prefixes { queries, .. } => queries[case as usize].query(),
            Self::History if (case as usize) < train.users() => train.history.query(case),
            Self::History => Query::default(),
        }
    }
}

impl Fold {
    pub fn split(events: &Arc<Events>, split: &Split, cache: &Arc<Cache>) -> Result<Vec<Self>> {
        let groups = split.groups(events)?;
        let by_basket = split.by_basket();
        let users =
            by_basket.then(|| Groups::by_user(events, 0..events.rows() as u32)).transpose()?;
        let fold = |index| {
            let roles = split.roles(events, &groups, index)?;
            let with = |groups: &Groups, role| groups.filter(|row| roles[row as usize] == role);
            let rows_of = |role| -> Vec<u32> {
                (0..roles.len() as u32).filter(|&row| roles[row as usize] == role).collect()
            };
            let by_user = with(users.as_ref().unwrap_or(&groups), Role::Train);
            let too_few = || too_few_rows(index, by_basket);
            if by_user.rows.is_empty() {
                return Err(too_few());
            }
            let fold = if split.method == Method::Windows || split.goal == Goal::Next {
                let past = Arc::new(events.select(&rows_of(Role::Train)));
                let train = TrainingData::whole(past, cache.clone())?;
                Self::of_tables(train, &events.select(&rows_of(Role::Test)), split)?
            } else {
                let train = TrainingData::new(
                    events.clone(),
                    rows_of(Role::Train),
                    &by_user,
                    cache.clone(),
                );
                let shown = match split.method {
                    Method::Users | Method::Baskets => {
                        Shown::part(events, with(&groups, Role::Given), by_basket)
                    }
                    _ => Shown::History,
                };
                Self::new(train, events.clone(), with(&groups, Role::Test), shown, split.repeats)
            };
            let fold =
                if split.method == Method::Items { fold.offering_hidden_items()? } else { fold };
            fold.check_repeats()?;
            if fold.cases.is_empty() { Err(too_few()) } else { fold.sampled(split) }
        };
        (0..split.count()).into_par_iter().map(fold).collect()
    }

    pub fn from_test(train: TrainingData, test: &Events, split: &Split) -> Result<Self> {
        let fold = Self::of_tables(train, test, split)?;
        let wanted = match split.goal {
            Goal::Next => "No event of the test data follows one whose item the training data has",
            Goal::Cart => "No basket of the test data has an item of the training data and another",
            Goal::Any => "No user of the test data is in the training data",
            Goal::New => {
                "No user of the test data is in the training data and has a new item to test"
            }
        };
        require!(
            !fold.cases.is_empty(),
            "{wanted}. Check that both files spell IDs alike, and that they differ."
        );
        fold.sampled(split)
    }

    fn check_repeats(&self) -> Result<()> {
        require!(
            !self.cases.is_empty() || self.counts.repeats_dropped == 0,
            "Every test event repeats an item that its user already had, so no new item can be \
             scored. To predict repeats too, give --goal any."
        );
        Ok(())
    }

    /// Keeps cases by a hash of their user's ID, so that every fold favours the same users.
    fn sampled(mut self, split: &Split) -> Result<Self> {
        let Some(size) = split.sample.filter(|&size| size < self.cases.len()) else {
            return Ok(self);
        };
        let random = Random::new(split.seed);
        let draw = |id: &str| random.fork(FxBuildHasher.hash_one(id)).bits();
        let draws: Vec<u64> = self.case_ids()?.map(draw).collect();
        let last = *draws.clone().select_nth_unstable(size.saturating_sub(1)).1;
        let (mut cases, mut truth) = (vec![], Csr::new(self.truth.cols()));
        for at in (0..draws.len()).filter(|&at| draws[at] <= last) {
            cases.push(self.cases[at]);
            self.truth.pairs(at).for_each(|(item, utility)| truth.push(item, utility));
            truth.end_row();
        }
        (self.counts.users, self.counts.test_pairs) = (cases.len(), truth.entries());
        Ok(Self { cases, truth, ..self })
    }

    pub(super) fn new(
        train: TrainingData,
        test: Arc<Events>,
        test_rows: Groups,
        shown: Shown,
        repeats: bool,
    ) -> Self {
        let mut known = vec![false; test.items()];
        for row in train.all_rows() {
            known[train.events.item.codes[row as usize] as usize] = true;
        }
        let item = |row: &u32| test.item.codes[*row as usize];
        let utility =
            |row: &u32| test.utility.as_ref().map_or(0.0, |all| all[*row as usize].max(0.0));

        let (mut cases, mut counts) = (vec![], Counts::default());
        let mut truth = Csr::with_capacity(test.items(), test_rows.rows.len());
        for (case, rows) in test_rows.iter().enumerate().filter(|(_, rows)| !rows.is_empty()) {
            let Query { items: mut seen, refused, .. } = shown.query(&train, case as u32);
            let (before, has_history) = (truth.entries(), seen.len() + refused.len() > 0);
            let mut disliked = false;
            for pair in rows.chunk_by(|a, b| item(a) == item(b)).filter(|_| has_history) {
                seen = &seen[seen.iter().take_while(|&&seen| seen < item(&pair[0])).count()..];
                let repeated = !repeats && seen.first() == Some(&item(&pair[0]));
                let targets = || pair.iter().filter(|&&row| test.signal(row).is_target());
                match (targets().next(), repeated) {
                    (Some(_), true) => counts.repeats_dropped += 1,
                    (Some(row), false) => {
                        truth.push(item(row), targets().map(utility).sum::<f64>() as f32)
                    }
                    (None, _) => {
                        disliked |= !repeated && pair.iter().any(|&row| is_dislike(&test, row))
                    }
                }
            }
            if truth.entries() > before || disliked {
                truth.end_row();
                cases.push(case as u32);
            } else {
                counts.users_left_out += 1;
            }
        }
        (counts.users, counts.test_pairs) = (cases.len(), truth.entries());
        let tested = truth.column_counts().into_iter().zip(&known);
        counts.unknown_items = tested.filter(|&(count, known)| count > 0 && !known).count();
        let unknown = (0..train.items() as u32).filter(|&item| !known[item as usize]).collect();
        let train = Arc::new(train);
        Self {
            train,
            test,
            test_rows,
            cases,
            truth,
            unknown,
            counts,
            repeats,
            hidden_items: None,
            shown,
        }
    }

    /// Call before `query` for a model that reads the order of events.
    pub fn prepare_sequences(&self) {
        if let Shown::Part { rows, history, .. } = &self.shown
            && history.sequences.get().is_none()
        {
            let rows = rows.clone().chronological(&self.test);
            let built = Sequences::new(&self.test, &rows, self.train.now());
            history.sequences.get_or_init(|| built);
        }
    }

    /// All that a model may know of a user or basket.
    pub fn query(&self, case: u32) -> Query<'_> {
        self.shown.query(&self.train, case)
    }

    /// All events, shown and hidden, of the users or baskets that training never saw, as
    /// `Groups::sequences` gives them.
    pub fn unseen_cases(&self) -> Option<Csr> {
        let Shown::Part { rows: given, .. } = &self.shown else { return None };
        let mut whole = Groups::default();
        for (shown, hidden) in given.iter().zip(self.test_rows.iter()) {
            whole.push(shown.iter().chain(hidden).copied());
        }
        Some(whole.sequences(&self.test))
    }

    /// The user or basket of each case. A user repeats where each of their events is a case.
    pub fn case_ids(&self) -> Result<impl Iterator<Item = &str>> {
        let baskets = matches!(self.shown, Shown::Part { baskets: true, .. });
        let column = if baskets { self.test.baskets()? } else { self.test.users()? };
        let owner = |&case: &u32| match &self.shown {
            Shown::Prefixes { owners, .. } => owners[case as usize],
            _ => case,
        };
        Ok(self.cases.iter().map(owner).map(|code| column.names.get(code)))
    }

    pub fn bytes(&self) -> usize {
        let given = match &self.shown {
            Shown::History => 0,
            Shown::Part { rows, history, .. } => 4 * rows.rows.len() + history.bytes(),
            Shown::Prefixes { queries, .. } => queries.iter().map(OwnedQuery::bytes).sum(),
        };
        self.train.bytes() + self.truth.bytes() + 4 * self.test_rows.rows.len() + given
    }

    /// The rows that are tested, in file order.
    pub fn test_table(&self) -> Events {
        let mut rows = self.test_rows.rows.clone();
        rows.sort_unstable();
        self.test.select(&rows)
    }
}

/// A rating or a label that shows no interest.
pub(super) fn is_dislike(events: &Events, row: u32) -> bool {
    events.signal(row).stage() == Stage::Against && events.is_labelled_negative(row)
}

fn too_few_rows(fold: usize, by_basket: bool) -> Error {
    Error::input(format!(
        "There are too few rows to split: fold {} has no {} with both a known and a new item to \
         test. Use more data, fewer folds or another split.",
        fold + 1,
        if by_basket { "basket" } else { "user" }
    ))
}

impl HeldOut for Fold {
    fn cases(&self) -> &[u32] {
        &self.cases
    }

    fn query(&self, case: u32) -> Query<'_> {
        Fold::query(self, case)
    }

    fn unseen_cases(&self) -> Option<Csr> {
        Fold::unseen_cases(self)
    }
}
