//! Turns the collected cells into an event table, and says what was left out.

use std::sync::Arc;

use rayon::prelude::*;
use serde::Serialize;

use super::repeats::{count_repeats, repeated_rows};
use super::{Builder, Cells, Repeats, Role, Skipped, ids, time_unit};
use crate::events::{Column, Events, MISSING};
use crate::strings::Strings;
use crate::{Result, Task};

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Account {
    pub skipped: Vec<Skipped>,
    /// Kept rows with a negative value.
    pub returns: usize,
    /// Kept rows whose item is already in their basket.
    pub repeats: usize,
    /// Kept rows with an empty cell, by field name.
    pub blanks: Vec<(String, usize)>,
    pub time_unit: Option<&'static str>,
    pub time_range: Option<(f64, f64)>,
    /// Field names, each with a word such as `NA` that was taken for an empty cell.
    pub null_words: Vec<(String, String)>,
    /// Field names, each with an ID such as `1.23457E+11`.
    pub rounded: Vec<(String, String)>,
}

enum Cleaned {
    Ids(Column),
    Singles(Vec<f32>),
    Doubles(Vec<f64>),
}

fn retain<T>(values: &mut Vec<T>, dropped: &[bool]) {
    let mut dropped = dropped.iter();
    values.retain(|_| dropped.next() == Some(&false));
}

impl Cleaned {
    fn len(&self) -> usize {
        match self {
            Self::Ids(column) => column.codes.len(),
            Self::Singles(all) => all.len(),
            Self::Doubles(all) => all.len(),
        }
    }

    fn for_each_blank(&self, visit: impl FnMut(usize)) {
        fn rows<T>(all: &[T], blank: impl Fn(&T) -> bool, mut visit: impl FnMut(usize)) {
            all.iter().enumerate().filter(|(_, cell)| blank(cell)).for_each(|(row, _)| visit(row));
        }
        match self {
            Self::Ids(column) => rows(&column.codes, |&code| code == MISSING, visit),
            Self::Singles(all) => rows(all, |number| number.is_nan(), visit),
            Self::Doubles(all) => rows(all, |number| number.is_nan(), visit),
        }
    }

    fn drop_rows(&mut self, dropped: &[bool]) {
        match self {
            Self::Ids(column) => retain(&mut column.codes, dropped),
            Self::Singles(all) => retain(all, dropped),
            Self::Doubles(all) => retain(all, dropped),
        }
    }
}

/// Each item's first text that is not empty.
fn per_item(item: &Column, texts: &Column) -> Option<Arc<Strings>> {
    let mut first = vec![MISSING; item.names.len()];
    for (&item, &text) in item.codes.iter().zip(&texts.codes) {
        if first[item as usize] == MISSING {
            first[item as usize] = text;
        }
    }
    let text = |&code: &u32| if code == MISSING { "" } else { texts.names.get(code) };
    Some(Arc::new(first.iter().map(text).collect()))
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
    /// The first field must be the item.
    pub fn finish(self, task: &Task) -> Result<(Events, Account)> {
        let Self { plan, cells, skipped, left_out, .. } = self;
        let mut account = Account { skipped, ..Account::default() };
        let clean = |(cells, field): (Cells, &super::Field)| match cells {
            Cells::Ids(codes, names) => {
                let null_words = matches!(field.role, Role::User | Role::Basket);
                let (column, findings) = ids::clean(codes, names.into_names(), null_words);
                (Cleaned::Ids(column), findings)
            }
            Cells::Singles(all) => (Cleaned::Singles(all), ids::Findings::default()),
            Cells::Doubles(all) => (Cleaned::Doubles(all), ids::Findings::default()),
        };
        let (mut columns, findings): (Vec<_>, Vec<_>) =
            cells.into_par_iter().zip(&plan.fields).map(clean).unzip();
        for (field, found) in plan.fields.iter().zip(findings) {
            account.null_words.extend(found.null_word.map(|word| (field.name.clone(), word)));
            account.rounded.extend(found.rounded.map(|id| (field.name.clone(), id)));
        }
        task.check()?;

        let mut dropped = vec![false; columns[0].len()];
        let mut reasons = Vec::new();
        for (field, column) in plan.fields.iter().zip(&columns).filter(|(field, _)| field.needed) {
            let mut skipped = Skipped::new(format!("no {}", field.name));
            column.for_each_blank(|row| {
                if !std::mem::replace(&mut dropped[row], true) {
                    skipped.add(row);
                }
            });
            reasons.push(skipped);
        }
        let ids_of =
            |role: Role| match columns.get(plan.fields.iter().position(|f| f.role == role)?) {
                Some(Cleaned::Ids(column)) => Some(column),
                _ => None,
            };
        if let Some(pair) = ids_of(Role::Basket).or(ids_of(Role::User)).zip(ids_of(Role::Item)) {
            if plan.repeats == Repeats::Keep {
                account.repeats = count_repeats(pair, &dropped);
            } else {
                let mut skipped = Skipped::new("repeat");
                for row in repeated_rows(pair, &dropped, plan.repeats == Repeats::Last) {
                    dropped[row as usize] = true;
                    skipped.add(row as usize);
                }
                reasons.push(skipped);
            }
        }
        if reasons.iter().any(|skipped| skipped.count > 0) {
            columns.par_iter_mut().for_each(|column| column.drop_rows(&dropped));
        }
        for mut skipped in reasons {
            skipped.rows.iter_mut().for_each(|row| *row = pushed_row(&left_out, *row));
            account.skipped.push(skipped);
        }
        account.skipped.retain(|skipped| skipped.count > 0);
        task.check()?;

        let mut events = Events::default();
        for (field, column) in plan.fields.into_iter().zip(columns) {
            let mut blanks = 0;
            column.for_each_blank(|_| blanks += 1);
            account.blanks.extend((blanks > 0).then(|| (field.name.clone(), blanks)));
            match (field.role, column) {
                (Role::Item, Cleaned::Ids(column)) => events.item = column,
                (Role::User, Cleaned::Ids(column)) => events.user = Some(column),
                (Role::Basket, Cleaned::Ids(column)) => events.basket = Some(column),
                (Role::Label, Cleaned::Ids(c)) => events.info.labels = per_item(&events.item, &c),
                (Role::Text, Cleaned::Ids(c)) => events.info.text = per_item(&events.item, &c),
                (_, Cleaned::Ids(column)) => events.context.push((field.name, column)),
                (_, Cleaned::Singles(values)) => {
                    account.returns = values.iter().filter(|&&value| value < 0.0).count();
                    events.value = Some(values);
                }
                (Role::Time, Cleaned::Doubles(mut times)) => {
                    if plan.bare_times {
                        account.time_unit = Some(time_unit::to_seconds(&mut times)?);
                    }
                    account.time_range = Some(time_unit::range(&times)).filter(|(a, b)| a <= b);
                    events.time = Some(times);
                }
                (_, Cleaned::Doubles(utilities)) => events.utility = Some(utilities),
            }
        }
        let all_baskets = if plan.empty_baskets { events.basket.take() } else { None };
        let mut events = events.normalized()?;
        events.basket = all_baskets.or(events.basket);
        Ok((events, account))
    }
}
