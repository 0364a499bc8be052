//! Folds from two tables. Training gets a table of its own, so nothing of the test can reach it,
//! not even an ID.

use std::sync::Arc;

use super::align::aligned;
use super::fold::{Fold, Shown};
use super::splits::{Goal, Method, Role, Split};
use crate::Result;
use crate::events::Events;
use crate::training::{Groups, OwnedQuery, Query, TrainingData};

/// The most earlier events that a model is shown when it predicts the next. Every event is a case,
/// so without a limit the memory would grow with the square of a history.
const LONGEST_PREFIX: usize = 100;

impl Fold {
    /// Trains on all of `train`, and asks of `test` what the split's goal asks.
    pub fn of_tables(train: TrainingData, test: &Events, split: &Split) -> Result<Self> {
        let test = Arc::new(aligned(&train.events, test)?);
        let by_user = || Groups::by_user(&test, 0..test.rows() as u32);
        match split.goal {
            Goal::New | Goal::Any => {
                Ok(Self::new(train, test.clone(), by_user()?, Shown::History, split.repeats))
            }
            Goal::Next => next_events(train, &test, &by_user()?.chronological(&test)),
            Goal::Cart => {
                let all = Split { method: Method::Baskets, folds: 1, share: 1.0, ..split.clone() };
                let baskets = all.groups(&test)?;
                let roles = all.roles(&test, &baskets, 0)?;
                let known = |row: u32| (test.item.codes[row as usize] as usize) < train.items();
                let given = baskets.filter(|row| roles[row as usize] == Role::Given && known(row));
                let hidden = baskets.filter(|row| roles[row as usize] == Role::Test);
                let shown = Shown::part(&test, given, true);
                Ok(Self::new(train, test, hidden, shown, split.repeats))
            }
        }
    }
}

/// A case for each event that follows a known one, asked as a server would be: with the user's
/// history, if training has any, and then the session's items so far.
fn next_events(train: TrainingData, test: &Arc<Events>, sessions: &Groups) -> Result<Fold> {
    train.sequences()?;
    let (mut queries, mut owners, mut rows) = (vec![], vec![], Groups::default());
    for (user, session) in (0..).zip(sessions.iter()) {
        let known = (user as usize) < train.users();
        let history = if known { train.history.query(user) } else { Query::default() };
        let mut so_far = vec![];
        for &row in session {
            let added = &so_far[so_far.len().saturating_sub(LONGEST_PREFIX)..];
            let earlier = history.latest(LONGEST_PREFIX - added.len());
            // With nothing left of the history, its items must go too.
            let earlier = if earlier.sequence.is_empty() { Query::default() } else { earlier };
            queries.push(OwnedQuery::extended(earlier, added));
            owners.push(user);
            rows.push([row]);
            let item = test.item.codes[row as usize];
            match test.signal(row).shows_interest() {
                true => so_far.extend(((item as usize) < train.items()).then_some(item)),
                false => so_far.retain(|&earlier| earlier != item),
            }
        }
    }
    Ok(Fold::new(train, test.clone(), rows, Shown::Prefixes { queries, owners }, true))
}
