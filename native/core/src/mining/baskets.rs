//! Baskets as the miners take them.

use std::cmp::Reverse;

use super::lists::{Lists, compact};
use crate::Result;
use crate::events::{Events, MISSING};

/// The least count whose share of `total` reaches `fraction`. It divides as the reported support
/// does, so 7 of 50 meets 0.14 although 0.14 × 50 is a hair over 7.
pub fn count_for(fraction: f64, total: usize) -> u32 {
    let near = (fraction * total as f64).ceil().max(1.0);
    let meets = |count: f64| count / total as f64 >= fraction;
    [near - 1.0, near].into_iter().find(|&count| meets(count)).unwrap_or(near + 1.0).max(1.0) as u32
}

/// Some rows of an event table.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub events: &'a Events,
    /// `None` for every row; then baskets with no items count too.
    pub rows: Option<&'a [u32]>,
}

impl Scope<'_> {
    /// `value` of each row, in a list per code of `owners`, in the order of those codes.
    pub fn lists<T: Copy + Default>(
        &self,
        owners: &crate::events::Column,
        value: impl Fn(usize) -> T + Copy,
    ) -> Lists<T> {
        let owner = |row: usize| owners.codes[row];
        let Some(rows) = self.rows else {
            let rows = (0..owners.codes.len()).filter(|&row| owner(row) != MISSING);
            return Lists::grouped(owners.names.len(), rows.map(|row| (owner(row), value(row))));
        };
        let mut rows: Vec<_> = rows.iter().map(|&row| (owner(row as usize), row)).collect();
        rows.retain(|&(owner, _)| owner != MISSING);
        rows.sort_unstable();
        let mut lists = Lists::default();
        for rows in rows.chunk_by(|a, b| a.0 == b.0) {
            lists.push(rows.iter().map(|&(_, row)| value(row as usize)));
        }
        lists
    }
}

/// Each basket's distinct items, in any order.
#[derive(Clone)]
pub struct Baskets {
    pub lists: Lists,
    /// Baskets per item code.
    pub counts: Vec<u32>,
}

/// Baskets of the items worth mining. Items are ranks, 0 the most frequent, and ascend in a basket.
pub struct Ranked {
    pub lists: Lists,
    /// The code and count of each rank.
    pub items: Vec<(u32, u32)>,
}

/// Which items take part.
#[derive(Clone, Debug, Default)]
pub struct Trim {
    /// By item code; empty if none is barred.
    pub barred: Vec<bool>,
    pub min_item_count: u32,
    pub max_item_count: Option<u32>,
    /// A larger basket loses its rarest items.
    pub max_basket_size: Option<usize>,
}

impl Trim {
    pub fn keeps(&self, item: u32, count: u32) -> bool {
        self.barred.get(item as usize) != Some(&true)
            && count >= self.min_item_count
            && self.max_item_count.is_none_or(|most| count <= most)
    }
}

impl Baskets {
    pub fn new(mut lists: Lists, items: usize) -> Self {
        // An item's count, beside the last basket that had it.
        let mut seen = vec![(0u32, MISSING); items];
        let mut basket = 0;
        lists.rewrite(|list| {
            basket += 1;
            compact(list, |item| {
                let (count, last) = &mut seen[item as usize];
                (std::mem::replace(last, basket) != basket).then(|| {
                    *count += 1;
                    item
                })
            })
        });
        Self { lists, counts: seen.into_iter().map(|(count, _)| count).collect() }
    }

    pub fn of(scope: Scope) -> Result<Self> {
        let events = scope.events;
        Ok(Self::new(scope.lists(events.baskets()?, |row| events.item.codes[row]), events.items()))
    }

    pub fn ranked(self, min_count: u32, trim: &Trim) -> Ranked {
        let Self { mut lists, counts } = self;
        let mut items: Vec<(u32, u32)> = (0..).zip(counts.iter().copied()).collect();
        items.retain(|&(item, count)| count >= min_count.max(1) && trim.keeps(item, count));
        items.sort_unstable_by_key(|&(item, count)| (Reverse(count), item));
        let mut ranks = vec![MISSING; counts.len()];
        items.iter().zip(0..).for_each(|(&(item, _), rank)| ranks[item as usize] = rank);
        lists.rewrite(|list| {
            let mut kept = 0;
            for at in 0..list.len() {
                list[kept] = ranks[list[at] as usize];
                kept += usize::from(list[kept] != MISSING);
            }
            list[..kept].sort_unstable();
            kept.min(trim.max_basket_size.unwrap_or(usize::MAX))
        });
        if trim.max_basket_size.is_none() {
            return Ranked { lists, items };
        }
        // Cutting baskets short changed the counts.
        lists.values.iter_mut().for_each(|rank| *rank = items[*rank as usize].0);
        Self::new(lists, counts.len()).ranked(min_count, &Trim::default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fraction_becomes_a_count_without_slipping() {
        for total in 1..300usize {
            for hundredths in 1..=100 {
                let exact = (hundredths * total).div_ceil(100) as u32;
                assert_eq!(count_for(hundredths as f64 / 100.0, total), exact);
            }
        }
        assert_eq!(count_for(5.0 / 9.0, 9), 5);
    }
}
