//! Which events a ranking model learns from, and which items it must not offer back.

use std::borrow::Cow;

use super::{Groups, chronological};
use crate::events::{Events, Stage};
use crate::math::Csr;

impl Groups {
    /// The rows that show interest, of groups that are sorted by item. A removal or a return
    /// withdraws the views and carts before it, but no purchase.
    pub fn showing_interest(&self, events: &Events) -> Cow<'_, Self> {
        if events.signals.is_none() {
            return Cow::Borrowed(self);
        }
        let order = |a: &u32, b: &u32| chronological(events, *a, *b);
        let item = |row: &u32| events.item.codes[*row as usize];
        let mut kept = Self::default();
        for rows in self.iter() {
            kept.push(rows.chunk_by(|a, b| item(a) == item(b)).flat_map(|pair| {
                let against =
                    pair.iter().copied().filter(|&row| !events.signal(row).shows_interest());
                let last = against.max_by(order);
                pair.iter().copied().filter(move |row| {
                    events.signal(*row).stage() == Stage::Purchase
                        || last.is_none_or(|last| order(row, &last).is_gt())
                })
            }));
        }
        Cow::Owned(kept)
    }
}

/// The items that each group has rows of and that are not among its `liked`, if there are any.
pub fn refused(events: &Events, groups: &Groups, liked: &Csr) -> Option<Csr> {
    events.signals.as_ref()?;
    let mut refused = Csr::new(events.items());
    for (group, rows) in groups.iter().enumerate() {
        let items = rows.iter().map(|&row| events.item.codes[row as usize]);
        items
            .filter(|item| liked.row(group).0.binary_search(item).is_err())
            .for_each(|item| refused.accumulate(item, 1.0));
        refused.end_row();
    }
    (refused.entries() > 0).then_some(refused)
}
