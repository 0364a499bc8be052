//! Sequential patterns and rules. A sequence is one user's events; an event is a set of items.

mod database;
pub mod prefixspan;
pub mod rules;

use serde::Deserialize;

use super::baskets::{Baskets, Scope};
use super::lists::Lists;
use crate::events::MISSING;
use crate::{Result, require};

/// What makes rows one event.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum EventKey {
    Time,
    Basket,
    Row,
}

pub struct Sequences {
    /// Each event's distinct items, ascending.
    pub events: Lists,
    /// Each sequence's event times, ascending. Positions in `values` are those of `events`.
    pub times: Lists<f64>,
    /// Sequences per item code.
    pub counts: Vec<u32>,
}

impl Sequences {
    /// With `in_steps`, or with no time column, an event's time is its position.
    pub fn of(scope: Scope, key: Option<EventKey>, in_steps: bool) -> Result<Self> {
        let table = scope.events;
        let (time, basket) = (table.time.as_ref(), table.user.as_ref().and(table.basket.as_ref()));
        let usual = time.map(|_| EventKey::Time).or(basket.map(|_| EventKey::Basket));
        let key = key.or(usual).unwrap_or(EventKey::Row);
        require!(key != EventKey::Time || time.is_some(), "Events by time need a --time column.");
        require!(
            key != EventKey::Basket || basket.is_some(),
            "Events by basket need both a --user and a --basket column."
        );
        let time_of = |row: u32| time.map_or(f64::from(row), |time| time[row as usize]);
        let event_of = |row: u32| match (key, basket) {
            (EventKey::Time, _) => (time_of(row) + 0.0).to_bits(),
            (EventKey::Basket, Some(basket)) => u64::from(basket.codes[row as usize]),
            _ => u64::from(row),
        };
        let (mut events, mut times) = (Lists::default(), Lists::default());
        let (mut rows, mut items) = (vec![], vec![]);
        for all in scope.lists(table.users()?, |row| row as u32).iter() {
            rows.clear();
            rows.extend(
                all.iter().filter(|&&r| !time_of(r).is_nan() && event_of(r) != u64::from(MISSING)),
            );
            rows.sort_by_key(|&row| event_of(row));
            let start =
                |rows: &[u32]| rows.iter().map(|&row| time_of(row)).fold(f64::MAX, f64::min);
            let groups = rows.chunk_by(|&a, &b| event_of(a) == event_of(b));
            let mut groups: Vec<_> = groups.map(|rows| (start(rows), rows)).collect();
            groups.sort_by(|a, b| a.0.total_cmp(&b.0));
            for (step, (start, rows)) in groups.into_iter().enumerate() {
                items.clear();
                items.extend(rows.iter().map(|&row| table.item.codes[row as usize]));
                items.sort_unstable();
                items.dedup();
                events.push(items.iter().copied());
                times.values.push(if in_steps || time.is_none() { step as f64 } else { start });
            }
            times.end_list();
        }
        let mut sequences = Self { events, times, counts: vec![0; table.items()] };
        sequences.counts = sequences.as_baskets().counts;
        Ok(sequences)
    }

    pub fn len(&self) -> usize {
        self.times.len()
    }

    /// Each sequence's items, without their order.
    pub fn as_baskets(&self) -> Baskets {
        let mut lists = Lists::default();
        for sequence in 0..self.len() {
            lists.push(self.times.span(sequence).flat_map(|event| self.events.get(event)).copied());
        }
        Baskets::new(lists, self.counts.len())
    }
}
