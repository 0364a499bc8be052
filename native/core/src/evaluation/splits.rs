//! Splits: each gives every row a role in each fold.

use std::ops::Range;

use serde::Deserialize;

use crate::events::{Events, MISSING};
use crate::math::Random;
use crate::training::{Groups, chronological, same_visit};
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
    /// Every event of some items.
    Items,
    /// Consecutive windows that begin at `Split::cuts`.
    Windows,
    /// Each user's latest events, whole visits at a time. The last fold has the very latest.
    Latest,
    /// Like `Kfold`, of each user's baskets.
    Orders,
}

/// What is to be predicted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Goal {
    #[default]
    New,
    Any,
    Next,
    Cart,
}

#[derive(Clone, Debug, Deserialize)]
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
    #[serde(default)]
    pub goal: Goal,
    #[serde(default)]
    pub cuts: Vec<f64>,
    /// About how many cases a fold scores at most.
    pub sample: Option<usize>,
}

impl Split {
    pub fn count(&self) -> usize {
        match self.method {
            Method::Holdout | Method::LeaveLastOut | Method::Temporal => 1,
            Method::Windows => self.cuts.len(),
            _ => self.folds,
        }
    }

    pub fn by_basket(&self) -> bool {
        self.method == Method::Baskets || self.goal == Goal::Cart
    }

    /// What a test case is: a user, or a basket. Rows within a group are sorted by item.
    pub fn groups(&self, events: &Events) -> Result<Groups> {
        let column = if self.by_basket() { events.baskets()? } else { events.users()? };
        let groups = Groups::new(&column.codes, column.names.len(), 0..events.rows() as u32);
        Ok(groups.sorted_by_item(events))
    }

    pub fn roles(&self, events: &Events, groups: &Groups, fold: usize) -> Result<Vec<Role>> {
        match self.method {
            Method::Temporal | Method::Rolling | Method::Windows => self.by_time(events, fold),
            Method::Latest => Ok(self.by_latest(events, groups, fold)),
            Method::Orders => self.by_orders(events, groups, fold),
            Method::Items => self.by_items(events, fold),
            _ => Ok(self.by_pairs(events, groups, fold)),
        }
    }

    fn by_pairs(&self, events: &Events, groups: &Groups, fold: usize) -> Vec<Role> {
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
                Method::Kfold => self.kfold_part(n, fold, &mut random),
                Method::LeaveOneOut => fold.min(n)..(fold + 1).min(n),
                Method::Holdout => self.holdout_part(n, &mut random),
                Method::Users => 0..((self.hidden * n as f64).round() as usize).clamp(1, n - 1),
                _ => {
                    let last = last_in_time(events, &pairs);
                    last..last + 1
                }
            };
            pairs[hidden].iter().for_each(|pair| assign(pair, Role::Test));
        }
        roles
    }

    fn by_items(&self, events: &Events, fold: usize) -> Result<Vec<Role>> {
        let hidden = self.held_out(events.items(), fold, &mut Random::new(self.seed));
        let role = |(&item, &user): (&u32, &u32)| match hidden[item as usize] {
            false => Role::Train,
            true if user == MISSING => Role::Unused,
            true => Role::Test,
        };
        Ok(events.item.codes.iter().zip(&events.users()?.codes).map(role).collect())
    }

    /// A user's first visit always stays in training.
    fn by_latest(&self, events: &Events, groups: &Groups, fold: usize) -> Vec<Role> {
        let mut roles = vec![Role::Train; events.rows()];
        for rows in groups.clone().chronological(events).iter() {
            let wanted = ((self.share * rows.len() as f64).round() as usize).max(1);
            let mut visits: Vec<&[u32]> = rows.chunk_by(same_visit(events)).collect();
            for part in (fold..self.folds).rev() {
                let (role, mut taken) = (if part == fold { Role::Test } else { Role::Unused }, 0);
                while taken < wanted && visits.len() > 1 {
                    let visit = visits.pop().unwrap_or_default();
                    visit.iter().for_each(|&row| roles[row as usize] = role);
                    taken += visit.len();
                }
            }
        }
        roles
    }

    /// A user with one basket stays in training, as do lines with no basket.
    fn by_orders(&self, events: &Events, groups: &Groups, fold: usize) -> Result<Vec<Role>> {
        let (codes, mut random) = (&events.baskets()?.codes, Random::new(self.seed));
        let mut roles = vec![Role::Train; events.rows()];
        for rows in groups.iter() {
            let mut baskets: Vec<u32> = rows.iter().map(|&row| codes[row as usize]).collect();
            baskets.retain(|&basket| basket != MISSING);
            baskets.sort_unstable();
            baskets.dedup();
            if baskets.len() < 2 {
                continue;
            }
            random.shuffle(&mut baskets);
            let part = match self.folds {
                1 => self.holdout_part(baskets.len(), &mut random),
                _ => self.kfold_part(baskets.len(), fold, &mut random),
            };
            let hidden = &mut baskets[part];
            hidden.sort_unstable();
            for &row in
                rows.iter().filter(|&&row| hidden.binary_search(&codes[row as usize]).is_ok())
            {
                roles[row as usize] = Role::Test;
            }
        }
        Ok(roles)
    }

    /// A random start spreads users with few items evenly over the folds.
    fn kfold_part(&self, n: usize, fold: usize, random: &mut Random) -> Range<usize> {
        let slot = (fold + random.below(self.folds)) % self.folds;
        slot * n / self.folds..(slot + 1) * n / self.folds
    }

    fn holdout_part(&self, n: usize, random: &mut Random) -> Range<usize> {
        0..((self.share * n as f64 + f64::from(random.unit())) as usize).min(n - 1)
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
        let (start, end) = match &self.cuts.get(fold..) {
            Some([start]) => (*start, f64::INFINITY),
            Some([start, end, ..]) => (*start, *end),
            _ => (boundary(windows - fold), boundary(windows - fold - 1)),
        };
        let users = &if self.by_basket() { events.baskets()? } else { events.users()? }.codes;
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
