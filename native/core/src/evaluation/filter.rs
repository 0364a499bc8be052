//! Filters that prepare a dataset for evaluation.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::align::aligned;
use crate::events::{Events, MISSING};
use crate::math::Random;
use crate::training::{Groups, History};
use crate::{Error, Result, Task, require};

/// Drops rows rated below `min_rating`, then users and items with fewer than `core` distinct
/// partners, again and again until none is left.
pub fn filter(
    events: &Events,
    min_rating: Option<f32>,
    core: usize,
    task: &Task,
) -> Result<Events> {
    let mut rows: Vec<u32> = (0..events.rows() as u32).collect();
    if let Some(minimum) = min_rating {
        let values = events.value.as_ref().ok_or_else(|| {
            Error::input("A minimum rating needs a value column. Name one with --value.")
        })?;
        rows.retain(|&row| values[row as usize] >= minimum);
    }
    if core > 1 {
        let by_user = History::new(events, &Groups::by_user(events, rows.iter().copied())?).pairs;
        let sides = [&by_user, &by_user.transposed()];
        let mut degrees =
            sides.map(|side| (0..side.rows()).map(|row| side.span(row).len()).collect::<Vec<_>>());
        let short = |side: usize| {
            (0..).zip(&degrees[side]).filter(|d| *d.1 < core).map(move |d| (side, d.0))
        };
        let mut leaving: Vec<(usize, u32)> = short(0).chain(short(1)).collect();
        while let Some((side, node)) = leaving.pop() {
            task.check()?;
            for &other in sides[side].row(node as usize).0 {
                let degree = &mut degrees[1 - side][other as usize];
                if *degree == core {
                    leaving.push((1 - side, other));
                }
                *degree -= 1;
            }
        }
        let stays =
            |side: usize, code: u32| degrees[side].get(code as usize).is_some_and(|&d| d >= core);
        let users = &events.users()?.codes;
        rows.retain(|&row| {
            stays(0, users[row as usize]) && stays(1, events.item.codes[row as usize])
        });
    }
    require!(
        !rows.is_empty(),
        "The filters leave no rows. Lower the minimum rating or the k-core."
    );
    Ok(events.select(&rows))
}

/// `events` without any row whose user and item are also a row of `test`.
pub fn without_pairs(events: &Events, test: &Events) -> Result<Events> {
    let test = aligned(events, test)?;
    let hidden: FxHashSet<_> = test.users()?.codes.iter().zip(&test.item.codes).collect();
    let pairs = events.users()?.codes.iter().zip(&events.item.codes);
    let rows: Vec<u32> =
        (0..).zip(pairs).filter(|(_, pair)| !hidden.contains(pair)).map(|row| row.0).collect();
    require!(!rows.is_empty(), "Every pair is in the test data, which leaves nothing to train on.");
    Ok(events.select(&rows))
}

/// All the rows of about this share of the users. A guest's basket is drawn as a user is.
pub fn of_some_users(events: &Events, share: f32, seed: u64) -> Result<Events> {
    let (users, baskets) = (&events.users()?.codes, &events.baskets()?.codes);
    let random = Random::new(seed);
    let drawn = |&row: &u32| {
        let (user, basket) = (users[row as usize], baskets[row as usize]);
        let owner = if user == MISSING { !u64::from(basket) } else { user.into() };
        random.fork(owner).unit() < share
    };
    Ok(events.select(&(0..events.rows() as u32).into_par_iter().filter(drawn).collect::<Vec<_>>()))
}

/// The rows that are later than `moment`.
pub fn after(events: &Events, moment: f64) -> Events {
    let times = (0..).zip(events.time.iter().flatten());
    events.select(&times.filter(|(_, time)| **time > moment).map(|at| at.0).collect::<Vec<_>>())
}
