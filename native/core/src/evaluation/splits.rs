//! Splits: each gives every row a role in each fold.

use serde::Deserialize;

use crate::events::{Events, MISSING};
use crate::math::Random;
use crate::training::{Groups, chronological};
use crate::{Error, Result, require};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Train,
    /// Hidden, to be predicted.
    Test,
    /// Kept out of training, but shown to the model as a query.
    Given,
    /// After the test window.
    Unused,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    Kfold,
    Holdout,
    LeaveOneOut,
    LeaveLastOut,
    Temporal,
    Rolling,
    Users,
    Baskets,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Split {
    pub method: Method,
    pub folds: usize,
    /// The part that is tested, where the number of folds does not settle it.
    pub share: f64,
    /// The part of a held-out user's items that is hidden.
    pub hidden: f64,
    pub seed: u64,
    /// Whether a test pair counts when the user already had the item.
    pub repeats: bool,
}

impl Split {
    pub fn count(&self) -> usize {
        match self.method {
            Method::Holdout | Method::LeaveLastOut | Method::Temporal => 1,
            _ => self.folds,
        }
    }

    /// What a test case is: a user, or a basket. Rows within a group are sorted by item.
    pub fn groups(&self, events: &Events) -> Result<Groups> {
        let column =
            if self.method == Method::Baskets { events.baskets()? } else { events.users()? };
        let groups = Groups::new(&column.codes, column.names.len(), 0..events.rows() as u32);
        Ok(groups.sorted_by_item(events))
    }

    pub fn roles(&self, events: &Events, groups: &Groups, fold: usize) -> Result<Vec<Role>> {
        if matches!(self.method, Method::Temporal | Method::Rolling) {
            return self.by_time(events, fold);
        }
        let mut roles = vec![Role::Train; events.rows()];
        // Every fold draws the same numbers, so that together they partition the data.
        let mut random = Random::new(self.seed);
        let held_out = matches!(self.method, Method::Users | Method::Baskets)
            .then(|| self.held_out(groups.count(), fold, &mut random));
        let item = |row: &u32| events.item.codes[*row as usize];
        let latest =
            |rows: &[u32]| rows.iter().copied().max_by(|&a, &b| chronological(events, a, b));
        let mut pairs: Vec<&[u32]> = Vec::new();
        for (group, rows) in groups.iter().enumerate() {
            let mut assign =
                |rows: &[u32], role| rows.iter().for_each(|&row| roles[row as usize] = role);
            if self.method == Method::LeaveLastOut {
                assign(latest(rows).filter(|_| rows.len() > 1).as_slice(), Role::Test);
                continue;
            }
            if let Some(held_out) = &held_out {
                if !held_out[group] {
                    continue;
                }
                assign(rows, Role::Given);
            }
            // All events of a pair share a role, so that a repeat cannot give the answer away.
            pairs.clear();
            pairs.extend(rows.chunk_by(|a, b| item(a) == item(b)));
            random.shuffle(&mut pairs);
            let n = pairs.len();
            if n < 2 {
                continue;
            }
            let hidden = match self.method {
                Method::Kfold => {
                    // A random start spreads users with few items evenly over the folds.
                    let slot = (fold + random.below(self.folds)) % self.folds;
                    slot * n / self.folds..(slot + 1) * n / self.folds
                }
                Method::LeaveOneOut => fold.min(n)..(fold + 1).min(n),
                Method::Holdout => {
                    0..((self.share * n as f64 + f64::from(random.unit())) as usize).min(n - 1)
                }
                Method::Users => 0..((self.hidden * n as f64).round() as usize).clamp(1, n - 1),
                _ => {
                    let last = last_in_time(events, &pairs);
                    last..last + 1
                }
            };
            pairs[hidden].iter().for_each(|pair| assign(pair, Role::Test));
        }
        Ok(roles)
    }

    fn held_out(&self, count: usize, fold: usize, random: &mut Random) -> Vec<bool> {
        let mut ranks: Vec<usize> = (0..count).collect();
        random.shuffle(&mut ranks);
        let chosen = match self.folds {
            1 => 0..(self.share * count as f64).ceil() as usize,
            folds => fold * count / folds..(fold + 1) * count / folds,
        };
        ranks.iter().map(|rank| chosen.contains(rank)).collect()
    }

    fn by_time(&self, events: &Events, fold: usize) -> Result<Vec<Role>> {
        let time = events.time.as_ref().ok_or_else(|| {
            Error::input("A split by time needs a time column. Name one with --time.")
        })?;
        let mut known: Vec<f64> = time.iter().copied().filter(|time| !time.is_nan()).collect();
        require!(!known.is_empty(), "A split by time needs times, and the time column is empty.");
        // Windows end to end at the end of the data; several take at most half of it together.
        let windows = self.count();
        let width = if windows == 1 { self.share } else { self.share.min(0.5 / windows as f64) };
        let mut boundary = |windows_after: usize| {
            let at = ((1.0 - width * windows_after as f64) * known.len() as f64) as usize;
            match at < known.len() {
                true => *known.select_nth_unstable_by(at, f64::total_cmp).1,
                false => f64::INFINITY,
            }
        };
        let (start, end) = (boundary(windows - fold), boundary(windows - fold - 1));
        let users = &events.users()?.codes;
        let role = |(&time, &user): (&f64, &u32)| match time {
            time if time < start => Role::Train,
            time if time < end && user != MISSING => Role::Test,
            _ => Role::Unused,
        };
        Ok(time.iter().zip(users).map(role).collect())
    }
}

/// The pair that began last; among equals, as in a basket with one time, the first listed.
fn last_in_time(events: &Events, pairs: &[&[u32]]) -> usize {
    let Some(time) = &events.time else { return 0 };
    let began =
        |pair: &[u32]| pair.iter().fold(f64::MAX, |first, &row| first.min(time[row as usize]));
    (1..pairs.len())
        .fold(0, |last, at| if began(pairs[at]) > began(pairs[last]) { at } else { last })
}
