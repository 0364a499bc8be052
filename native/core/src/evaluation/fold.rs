//! One fold: training data, and the cases that a model trained on it is scored on.

use std::sync::Arc;

use rayon::prelude::*;
use serde::Serialize;

use super::align::aligned;
use super::splits::{Method, Role, Split};
use crate::algorithm::HeldOut;
use crate::events::Events;
use crate::math::Csr;
use crate::training::{Cache, Groups, History, Query, TrainingData};
use crate::{Result, require};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Counts {
    /// Users (or baskets) that are scored.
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
    /// Cases × items: what each should be recommended, with its utility.
    pub truth: Csr,
    /// Items that no training row has.
    pub unknown: Vec<u32>,
    pub counts: Counts,
    pub(super) repeats: bool,
    by_basket: bool,
    /// What the model is shown of cases that training never saw.
    given: Option<(Groups, History)>,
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

impl Fold {
    pub fn split(events: &Arc<Events>, split: &Split, cache: &Arc<Cache>) -> Result<Vec<Self>> {
        let groups = split.groups(events)?;
        let by_basket = split.method == Method::Baskets;
        let users =
            by_basket.then(|| Groups::by_user(events, 0..events.rows() as u32)).transpose()?;
        let fold = |index| {
            let roles = split.roles(events, &groups, index)?;
            let with = |groups: &Groups, role| groups.filter(|row| roles[row as usize] == role);
            let rows =
                (0..roles.len() as u32).filter(|&row| roles[row as usize] == Role::Train).collect();
            let by_user = with(users.as_ref().unwrap_or(&groups), Role::Train);
            let train = TrainingData::new(events.clone(), rows, &by_user, cache.clone());
            let given = matches!(split.method, Method::Users | Method::Baskets)
                .then(|| with(&groups, Role::Given));
            let fold =
                Self::new(train, events.clone(), with(&groups, Role::Test), given, split.repeats);
            require!(
                !fold.cases.is_empty() && !by_user.rows.is_empty(),
                "There are too few rows to split: fold {} has no {} with both a known and a new item \
                 to test. Use more data, fewer folds or another split.",
                index + 1,
                if by_basket { "basket" } else { "user" }
            );
            Ok(Self { by_basket, ..fold })
        };
        (0..split.count()).into_par_iter().map(fold).collect()
    }

    pub fn from_test(train: TrainingData, test: &Events, repeats: bool) -> Result<Self> {
        let test = Arc::new(aligned(&train.events, test)?);
        let rows = Groups::by_user(&test, 0..test.rows() as u32)?;
        let fold = Self::new(train, test, rows, None, repeats);
        require!(
            !fold.cases.is_empty(),
            "No user of the test data is in the training data and has a new item to test. \
             Check that both files spell user IDs alike, and that they differ."
        );
        Ok(fold)
    }

    fn new(
        train: TrainingData,
        test: Arc<Events>,
        test_rows: Groups,
        given: Option<Groups>,
        repeats: bool,
    ) -> Self {
        let given = given.map(|rows| {
            let history = History::new(&test, &rows);
            (rows, history)
        });
        let shown = &given.as_ref().map_or(&*train.history, |given| &given.1).pairs;
        let mut known = vec![false; test.items()];
        train
            .rows
            .iter()
            .for_each(|&row| known[train.events.item.codes[row as usize] as usize] = true);
        let item = |row: &u32| test.item.codes[*row as usize];
        let utility =
            |row: &u32| test.utility.as_ref().map_or(0.0, |all| all[*row as usize].max(0.0));

        let (mut cases, mut counts) = (vec![], Counts::default());
        let mut truth = Csr::with_capacity(test.items(), test_rows.rows.len());
        for (case, rows) in test_rows.iter().enumerate().filter(|(_, rows)| !rows.is_empty()) {
            let mut seen = if case < shown.rows() { shown.row(case).0 } else { &[] };
            let (before, has_history) = (truth.entries(), !seen.is_empty());
            for pair in rows.chunk_by(|a, b| item(a) == item(b)).filter(|_| has_history) {
                seen = &seen[seen.iter().take_while(|&&seen| seen < item(&pair[0])).count()..];
                match !repeats && seen.first() == Some(&item(&pair[0])) {
                    true => counts.repeats_dropped += 1,
                    false => {
                        truth.push(item(&pair[0]), pair.iter().map(utility).sum::<f64>() as f32)
                    }
                }
            }
            if truth.entries() > before {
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
            by_basket: false,
            given,
        }
    }

    /// Call before `query` for a model that reads the order of events.
    pub fn prepare_sequences(&self) {
        if let Some((rows, history)) = &self.given {
            history.sequences.get_or_init(|| rows.sequences(&self.test));
        }
    }

    /// All that a model may know of a user or basket.
    pub fn query(&self, case: u32) -> Query<'_> {
        match &self.given {
            Some((_, history)) => Query { user: None, ..history.query(case) },
            None if (case as usize) < self.train.users() => self.train.history.query(case),
            None => Query::default(),
        }
    }

    /// All events, shown and hidden, of the users or baskets that training never saw, as
    /// `Groups::sequences` gives them.
    pub fn unseen_cases(&self) -> Option<Csr> {
        let (given, _) = self.given.as_ref()?;
        let mut whole = Groups::default();
        for (shown, hidden) in given.iter().zip(self.test_rows.iter()) {
            whole.push(shown.iter().chain(hidden).copied());
        }
        Some(whole.sequences(&self.test))
    }

    pub fn case_ids(&self) -> Result<impl Iterator<Item = &str>> {
        let column = if self.by_basket { self.test.baskets()? } else { self.test.users()? };
        Ok(self.cases.iter().map(|&case| column.names.get(case)))
    }

    pub fn bytes(&self) -> usize {
        let given =
            self.given.as_ref().map_or(0, |(rows, history)| 4 * rows.rows.len() + history.bytes());
        self.train.bytes() + self.truth.bytes() + 4 * self.test_rows.rows.len() + given
    }

    /// The rows that are tested, in file order.
    pub fn test_table(&self) -> Events {
        let mut rows = self.test_rows.rows.clone();
        rows.sort_unstable();
        self.test.select(&rows)
    }
}
