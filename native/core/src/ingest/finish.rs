//! Turns the collected cells into an event table, and says what was left out.

use std::sync::Arc;

use serde::Serialize;

use super::draft::Draft;
use super::{Builder, Role, Skipped, ratings, time_unit};
use crate::events::{Column, Events, MISSING, Signal};
use crate::strings::Strings;
use crate::{Result, Task, require};

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Account {
    pub skipped: Vec<Skipped>,
    /// Kept rows with a negative quantity.
    pub returns: usize,
    /// Sales that were returned whole.
    pub cancelled: usize,
    /// Kept rows whose value shows no interest.
    pub dislikes: usize,
    /// See `ratings::stars`.
    pub stars: Option<[usize; 11]>,
    /// Kept rows whose item is already in their basket.
    pub repeats: usize,
    /// Kept rows with an empty cell, by field name.
    pub blanks: Vec<(String, usize)>,
    /// Rows that took a cell from the first line of their order, by field name.
    pub filled: Vec<(&'static str, usize)>,
    /// Baskets with more than one user.
    pub shared_baskets: usize,
    /// The guessed label varies within items, and was left out.
    pub stray_label: bool,
    pub time_unit: Option<&'static str>,
    pub time_range: Option<(f64, f64)>,
    /// Field names, each with a word such as `NA` that was taken for an empty cell.
    pub null_words: Vec<(String, String)>,
    /// Field names, each with an ID such as `1.23457E+11`.
    pub rounded: Vec<(String, String)>,
    /// Field names, each with an ID among the plan's placeholders and its number of rows.
    pub placeholders: Vec<(&'static str, String, usize)>,
}

/// Each item's first text that is not empty, and whether the texts name their items. They do if
/// most of an item's rows agree, which leaves room for renamed products and stray remarks.
fn per_item(item: &Column, texts: &Column) -> (Arc<Strings>, bool) {
    let (mut first, mut last) = (vec![MISSING; item.names.len()], vec![MISSING; item.names.len()]);
    let (mut same, mut other) = (0usize, 0usize);
    for (&item, &text) in item.codes.iter().zip(&texts.codes).filter(|pair| *pair.1 != MISSING) {
        match std::mem::replace(&mut last[item as usize], text) {
            MISSING => first[item as usize] = text,
            before if before == text => same += 1,
            _ => other += 1,
        }
    }
    let text = |&code: &u32| if code == MISSING { "" } else { texts.names.get(code) };
    (Arc::new(first.iter().map(text).collect()), other <= same.max(1))
}

fn placeholders(column: &Column, words: &[String]) -> Vec<(String, usize)> {
    let longest = words.iter().map(String::len).max().unwrap_or(0);
    let listed = |id: &str| {
        let worded = id.len() <= longest && !id.ends_with(|last: char| last.is_ascii_digit());
        worded && words.iter().any(|word| word.eq_ignore_ascii_case(id))
    };
    let rows = |code: u32| column.codes.iter().filter(|&&own| own == code).count();
    let found = (0..).zip(column.names.iter()).filter(|(_, id)| listed(id));
    found.take(super::EXAMPLES).map(|(code, id)| (id.into(), rows(code))).collect()
}

/// The position among all pushed rows of the `nth` that its status let through.
fn pushed_row(left_out: &[u64], mut nth: usize) -> usize {
    for (index, word) in left_out.iter().enumerate() {
        if nth < word.count_zeros() as usize {
            return index * 64 + (0..64).filter(|bit| word >> bit & 1 == 0).nth(nth).unwrap_or(0);
        }
        nth -= word.count_zeros() as usize;
    }
    nth
}

impl Builder {
    /// `kinds` has a signal for each entry of `Builder::kinds`; `Returned` marks a refund.
    pub fn finish(self, kinds: &[u8], task: &Task) -> Result<(Events, Account)> {
        let sound =
            kinds.len() == self.kinds().len() && kinds.iter().all(|&k| Signal(k).is_valid());
        require!(sound, "Give one signal for each kind of event.");
        let Self { plan, cells, skipped, left_out, .. } = self;
        let mut account = Account { skipped, ..Account::default() };
        let mut draft = Draft::new(cells, &plan.fields, kinds, &mut account);
        task.check()?;

        draft.complete_orders(&mut account);
        for mut skipped in draft.drop_rows(&plan, &mut account) {
            skipped.rows.iter_mut().for_each(|row| *row = pushed_row(&left_out, *row));
            account.skipped.push(skipped);
        }
        account.skipped.retain(|skipped| skipped.count > 0);
        for (field, part) in draft.by_field(&plan.fields) {
            let mut blanks = 0;
            part.for_each_blank(|_| blanks += 1);
            account.blanks.extend((blanks > 0).then(|| (field.name.clone(), blanks)));
        }
        task.check()?;

        let Draft { mut events, label, text } = draft;
        if let Some((labels, fitting)) = label.map(|label| per_item(&events.item, &label)) {
            account.stray_label =
                !fitting && plan.fields.iter().any(|f| f.role == Role::Label && f.guessed);
            events.info.labels = (!account.stray_label).then_some(labels);
        }
        events.info.text = text.map(|text| per_item(&events.item, &text).0);
        account.dislikes = ratings::mark_dislikes(&mut events, plan.rated, !kinds.is_empty());
        events.signals.take_if(|all| all.iter().all(|&signal| Signal(signal) == Signal::PLAIN));
        match &events.value {
            Some(values) if plan.rated => account.stars = ratings::stars(values),
            Some(values) => account.returns = values.iter().filter(|&&value| value < 0.0).count(),
            None => (),
        }
        if let Some(times) = &mut events.time {
            if plan.bare_times {
                account.time_unit = Some(time_unit::to_seconds(times)?);
            }
            account.time_range = Some(time_unit::range(times)).filter(|(a, b)| a <= b);
        }
        let all_baskets = if plan.empty_baskets { events.basket.take() } else { None };
        let mut events = events.normalized()?;
        events.basket = all_baskets.or(events.basket);
        for (role, column) in [("item", Some(&events.item)), ("user", events.user.as_ref())] {
            let found = column.into_iter().flat_map(|ids| placeholders(ids, &plan.placeholders));
            account.placeholders.extend(found.map(|(id, rows)| (role, id, rows)));
        }
        Ok((events, account))
    }
}
