//! What a protocol is chosen from: how the data lies in time, and whom each split would score.

use rayon::prelude::*;
use serde::Serialize;

use super::align::aligned;
use super::splits::{Role, Split};
use crate::Result;
use crate::events::{Events, MISSING, Signal};
use crate::training::present;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Timeline {
    /// The share of rows that have a time.
    pub dated: f64,
    /// The first percentile of the times, and the last time that is not a stray.
    pub start: f64,
    pub end: f64,
    /// The times count each user's own events, and say nothing across users.
    pub positions: bool,
    /// When each of the latest windows begins, oldest first.
    pub cuts: Vec<f64>,
}

/// Larger numbers are clocks or running numbers, since nobody has that long a history.
const LAST_POSITION: f64 = 1e6;
/// Filters may have taken some users' first events.
const USERS_AT_FIRST_POSITION: f64 = 0.8;

/// Each user's `pick` of their times, or NaN.
fn per_user(events: &Events, time: &[f64], pick: fn(f64, f64) -> f64) -> Result<Vec<f64>> {
    let users = events.users()?;
    let mut picked = vec![f64::NAN; users.names.len()];
    for (&user, &time) in users.codes.iter().zip(time).filter(|(user, _)| **user != MISSING) {
        picked[user as usize] = pick(picked[user as usize], time);
    }
    Ok(picked)
}

/// `shares` are the lengths of the windows as shares of the events, oldest first.
pub fn timeline(events: &Events, shares: &[f64]) -> Result<Option<Timeline>> {
    let Some(time) = &events.time else { return Ok(None) };
    let mut known: Vec<f64> = time.iter().copied().filter(|time| time.is_finite()).collect();
    let Some(first) = known.iter().copied().reduce(f64::min) else { return Ok(None) };
    let (count, end) = (known.len(), present(known.iter().copied()));
    let positions = known.iter().all(|time| time.fract() == 0.0 && time.abs() < LAST_POSITION) && {
        let firsts = per_user(events, time, f64::min)?;
        let at_first = firsts.iter().filter(|&&time| time <= first + 1.0).count();
        first <= 1.0 && at_first as f64 >= USERS_AT_FIRST_POSITION * firsts.len() as f64
    };
    let mut quantile = |share: f64| {
        let at = ((share * count as f64).round() as usize).min(count - 1);
        *known.select_nth_unstable_by(at, f64::total_cmp).1
    };
    let cuts =
        (0..shares.len()).map(|at| quantile(1.0 - shares[at..].iter().sum::<f64>())).collect();
    let dated = count as f64 / time.len() as f64;
    Ok(Some(Timeline { dated, start: quantile(0.01), end, positions, cuts }))
}

/// What one fold of a split holds, found without building it.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Census {
    /// Test events; those of users who have a history; and those that repeat a pair of it.
    pub events: usize,
    pub returning_events: usize,
    pub repeats: usize,
    /// Users with a history and a test event, and those of them with an item that is new to them.
    pub returning: usize,
    pub exploring: usize,
    /// Users, or baskets, with two or more items to test.
    pub several: usize,
}

pub fn census(events: &Events, split: &Split) -> Result<Vec<Census>> {
    let groups = split.groups(events)?;
    let item = |row: &u32| events.item.codes[*row as usize];
    let of_fold = |fold| {
        let (roles, mut census) = (split.roles(events, &groups, fold)?, Census::default());
        let count = |rows: &[u32], role, counts: fn(Signal) -> bool| {
            rows.iter()
                .filter(|&&row| roles[row as usize] == role && counts(events.signal(row)))
                .count()
        };
        for rows in groups.iter() {
            let (mut trained, mut tested, mut items, mut new) = (0, 0, 0, 0);
            for pair in rows.chunk_by(|a, b| item(a) == item(b)) {
                let (before, after) = (
                    count(pair, Role::Train, Signal::shows_interest),
                    count(pair, Role::Test, Signal::is_target),
                );
                (trained, tested) = (trained + before, tested + after);
                items += usize::from(after > 0);
                new += usize::from(after > 0 && before == 0);
                census.repeats += if before > 0 { after } else { 0 };
            }
            census.events += tested;
            census.several += usize::from(items > 1);
            if trained > 0 {
                census.returning_events += tested;
                census.returning += usize::from(items > 0);
                census.exploring += usize::from(new > 0);
            }
        }
        Ok(census)
    };
    (0..split.count()).into_par_iter().map(of_fold).collect()
}

/// How a test table stands to the training table, in shares of its events.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Relation {
    /// Events of users that training has.
    pub known: f64,
    /// Events no earlier than their own user's last in training, and than anyone's. `None` unless
    /// both tables have times.
    pub after_own: Option<f64>,
    pub after_all: Option<f64>,
}

pub fn relation(train: &Events, test: &Events) -> Result<Relation> {
    let (test, users) = (aligned(train, test)?, train.users()?.names.len());
    let owners = &test.users()?.codes;
    let share = |holds: &dyn Fn(usize) -> bool| {
        (0..owners.len()).filter(|&row| holds(row)).count() as f64 / owners.len().max(1) as f64
    };
    let known = share(&|row| (owners[row] as usize) < users);
    let Some((before, after)) = train.time.as_ref().zip(test.time.as_ref()) else {
        return Ok(Relation { known, after_own: None, after_all: None });
    };
    let (lasts, end) = (per_user(train, before, f64::max)?, present(before.iter().copied()));
    let earlier =
        |row: usize| lasts.get(owners[row] as usize).is_some_and(|&last| after[row] < last);
    let (after_own, after_all) = (share(&|row| !earlier(row)), share(&|row| after[row] >= end));
    Ok(Relation { known, after_own: Some(after_own), after_all: Some(after_all) })
}
