//! The table while its rows are completed and dropped.

use rayon::prelude::*;

use super::repeats::{count_repeats, repeated_rows};
use super::{Account, Cells, Field, Plan, Repeats, Role, Skipped, ids, orders, returns};
use crate::events::{Column, Events, MISSING};

/// The rows as they were pushed: some may lack an item, and labels and texts are still per row.
#[derive(Default)]
pub struct Draft {
    pub events: Events,
    pub label: Option<Column>,
    pub text: Option<Column>,
}

/// One column of a draft.
pub enum Part<'a> {
    Codes(&'a mut Vec<u32>),
    Singles(&'a mut Vec<f32>),
    Doubles(&'a mut Vec<f64>),
    Signals(&'a mut Vec<u8>),
}

impl Part<'_> {
    pub fn for_each_blank(&self, visit: impl FnMut(usize)) {
        fn rows<T>(all: &[T], blank: impl Fn(&T) -> bool, mut visit: impl FnMut(usize)) {
            all.iter().enumerate().filter(|(_, cell)| blank(cell)).for_each(|(row, _)| visit(row));
        }
        match self {
            Self::Codes(all) => rows(all, |&code| code == MISSING, visit),
            Self::Singles(all) => rows(all, |number| number.is_nan(), visit),
            Self::Doubles(all) => rows(all, |number| number.is_nan(), visit),
            Self::Signals(_) => (),
        }
    }

    fn drop_rows(self, dropped: &[bool]) {
        fn retain<T>(values: &mut Vec<T>, dropped: &[bool]) {
            let mut dropped = dropped.iter();
            values.retain(|_| dropped.next() == Some(&false));
        }
        match self {
            Self::Codes(all) => retain(all, dropped),
            Self::Singles(all) => retain(all, dropped),
            Self::Doubles(all) => retain(all, dropped),
            Self::Signals(all) => retain(all, dropped),
        }
    }
}

impl Draft {
    /// Cleans the IDs. `kinds` has a signal for each entry of `Builder::kinds`.
    pub fn new(
        mut cells: Vec<Cells>,
        fields: &[Field],
        kinds: &[u8],
        account: &mut Account,
    ) -> Self {
        let clean = |(cells, field): (&mut Cells, &Field)| match cells {
            Cells::Ids(codes, names) if field.role != Role::Event => {
                let null_words = matches!(field.role, Role::User | Role::Basket);
                Some(ids::clean(
                    std::mem::take(codes),
                    std::mem::take(names).into_names(),
                    null_words,
                ))
            }
            _ => None,
        };
        let cleaned: Vec<_> = cells.par_iter_mut().zip(fields).map(clean).collect();
        let mut draft = Self::default();
        for ((field, cells), cleaned) in fields.iter().zip(cells).zip(cleaned) {
            let (column, found) = cleaned.unwrap_or_default();
            account.null_words.extend(found.null_word.map(|word| (field.name.clone(), word)));
            account.rounded.extend(found.rounded.map(|id| (field.name.clone(), id)));
            let events = &mut draft.events;
            match (field.role, cells) {
                (Role::Item, _) => events.item = column,
                (Role::User, _) => events.user = Some(column),
                (Role::Basket, _) => events.basket = Some(column),
                (Role::Label, _) => draft.label = Some(column),
                (Role::Text, _) => draft.text = Some(column),
                (Role::Event, Cells::Ids(codes, _)) => {
                    let signal = |&code: &u32| kinds[(code as usize).min(kinds.len() - 1)];
                    events.signals = Some(codes.iter().map(signal).collect());
                }
                (_, Cells::Ids(..)) => events.context.push((field.name.clone(), column)),
                (_, Cells::Singles(values)) => events.value = Some(values),
                (Role::Time, Cells::Doubles(times)) => events.time = Some(times),
                (Role::Revenue, Cells::Doubles(amounts)) => events.revenue = Some(amounts),
                (_, Cells::Doubles(utilities)) => events.utility = Some(utilities),
            }
        }
        draft
    }

    /// Every column with its role, the context columns in the order of their fields.
    fn parts(&mut self) -> Vec<(Role, Part<'_>)> {
        let Self { events, label, text } = self;
        let mut ids = vec![
            (Role::Item, Some(&mut events.item)),
            (Role::User, events.user.as_mut()),
            (Role::Basket, events.basket.as_mut()),
            (Role::Label, label.as_mut()),
            (Role::Text, text.as_mut()),
        ];
        ids.extend(events.context.iter_mut().map(|named| (Role::Context, Some(&mut named.1))));
        let ids = ids.into_iter().map(|(role, ids)| (role, ids.map(|c| Part::Codes(&mut c.codes))));
        let others = [
            (Role::Time, events.time.as_mut().map(Part::Doubles)),
            (Role::Value, events.value.as_mut().map(Part::Singles)),
            (Role::Utility, events.utility.as_mut().map(Part::Doubles)),
            (Role::Revenue, events.revenue.as_mut().map(Part::Doubles)),
            (Role::Event, events.signals.as_mut().map(Part::Signals)),
        ];
        ids.chain(others).filter_map(|(role, part)| Some((role, part?))).collect()
    }

    pub fn by_field<'a>(&'a mut self, fields: &'a [Field]) -> Vec<(&'a Field, Part<'a>)> {
        let mut parts = self.parts();
        let take = |field: &'a Field| {
            Some((field, parts.remove(parts.iter().position(|part| part.0 == field.role)?).1))
        };
        fields.iter().filter_map(take).collect()
    }

    pub fn complete_orders(&mut self, account: &mut Account) {
        let Events { basket: Some(basket), user, time, .. } = &mut self.events else { return };
        if let Some(user) = user {
            account.shared_baskets = orders::shared_baskets(basket, user);
            let filled = orders::fill_down(basket, &mut user.codes, |code| code == MISSING);
            account.filled.push(("user", filled));
        }
        if let Some(time) = time {
            account.filled.push(("time", orders::fill_down(basket, time, f64::is_nan)));
        }
        account.filled.retain(|filled| filled.1 > 0);
    }

    /// Drops the rows that lack a needed cell, then returns, then repeats, and gives the reasons.
    pub fn drop_rows(&mut self, plan: &Plan, account: &mut Account) -> Vec<Skipped> {
        let (mut dropped, mut reasons) = (vec![false; self.events.rows()], vec![]);
        for (field, part) in self.by_field(&plan.fields).iter().filter(|(field, _)| field.needed) {
            let mut skipped = Skipped::new(format!("no {}", field.name));
            part.for_each_blank(|row| {
                if !std::mem::replace(&mut dropped[row], true) {
                    skipped.add(row);
                }
            });
            reasons.push(skipped);
        }
        if plan.net {
            let netted = returns::net(&mut self.events, &dropped, plan.rated, plan.profit);
            let mut skipped = ["return with no sale", "return"].map(Skipped::new);
            for (row, matched) in netted.returns {
                dropped[row as usize] = true;
                skipped[usize::from(matched)].add(row as usize);
            }
            reasons.extend(skipped.into_iter().rev());
            account.cancelled = netted.cancelled;
        }
        if let Ok(owner) = self.events.baskets() {
            let (pair, times) = ((owner, &self.events.item), self.events.time.as_deref());
            if plan.repeats == Repeats::Keep {
                account.repeats = count_repeats(pair, &dropped);
            } else {
                let mut skipped = Skipped::new("repeat");
                for row in repeated_rows(pair, times, &dropped, plan.repeats == Repeats::Last) {
                    dropped[row as usize] = true;
                    skipped.add(row as usize);
                }
                reasons.push(skipped);
            }
        }
        if reasons.iter().any(|skipped| skipped.count > 0) {
            self.parts().into_par_iter().for_each(|(_, part)| part.drop_rows(&dropped));
        }
        reasons
    }
}
