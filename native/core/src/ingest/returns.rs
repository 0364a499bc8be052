//! Cancels each return against a sale of its item: in its own order, or else its customer's latest.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::events::{Column, Events, MISSING, Signal, Stage};

/// Amounts are stored in single precision, so a smaller remainder of a sale is rounding.
const ROUNDING: f64 = 1e-6;

#[derive(Default)]
pub struct Netted {
    /// The rows of returns, ascending, each with whether it had a sale.
    pub returns: Vec<(u32, bool)>,
    /// Sales of which nothing is left.
    pub cancelled: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Line {
    Sale,
    Return,
    /// A positive quantity at a negative price: a return if it mirrors a sale, else a discount.
    Credit,
    Other,
}

struct Ledger<'a> {
    events: &'a Events,
    quantity: Option<&'a [f32]>,
    money: Option<&'a [f64]>,
    /// The share that is left of each sale or return that has met its counterpart.
    left: FxHashMap<u32, f64>,
}

impl Ledger<'_> {
    /// In units, or else in money; NaN if the row does not say.
    fn size(&self, row: u32) -> f64 {
        let units = self.quantity.map(|all| all[row as usize].into());
        units.or(self.money.map(|all| all[row as usize])).unwrap_or(f64::NAN)
    }

    fn price(&self, row: u32) -> f64 {
        self.money.map_or(f64::NAN, |all| all[row as usize] / self.size(row))
    }

    fn line(&self, row: u32) -> Line {
        match (self.events.signal(row).stage(), self.size(row)) {
            (Stage::Returned, _) => Line::Return,
            (Stage::Purchase, size) if size < 0.0 => Line::Return,
            (Stage::Purchase, 0.0) => Line::Other,
            (Stage::Purchase, _) if self.money.is_some_and(|all| all[row as usize] < 0.0) => {
                Line::Credit
            }
            (Stage::Purchase, _) => Line::Sale,
            _ => Line::Other,
        }
    }

    fn left(&self, row: u32) -> f64 {
        self.left.get(&row).copied().unwrap_or(1.0)
    }

    /// Takes a return off the latest of `sales`, and then off earlier ones.
    fn cancel(&mut self, back: u32, sales: &mut Vec<u32>) {
        while let Some(&sale) = sales.last().filter(|_| self.left(back) > 0.0) {
            let mirrors =
                (self.price(sale) + self.price(back)).abs() <= ROUNDING * self.price(sale);
            if self.line(back) == Line::Credit && !mirrors {
                return;
            }
            // Where either has no size, one return cancels one sale.
            let (sold, returned) = match (self.size(sale), self.size(back).abs()) {
                (sold, returned) if sold > 0.0 && returned > 0.0 => (sold, returned),
                _ => (1.0, 1.0),
            };
            let taken = (self.left(sale) * sold).min(self.left(back) * returned);
            for (row, size) in [(sale, sold), (back, returned)] {
                let left = self.left(row) - taken / size;
                self.left.insert(row, if left < ROUNDING { 0.0 } else { left });
            }
            sales.pop_if(|sale| self.left(*sale) == 0.0);
        }
    }

    /// Matches `returns` with the earlier sales of the same item that have the same `owner`.
    fn match_within(&mut self, owner: &Column, returns: &[u32], dropped: &[bool]) {
        let events = self.events;
        let key = |row: u32| (owner.codes[row as usize], events.item.codes[row as usize]);
        let open =
            returns.iter().copied().filter(|&row| key(row).0 != MISSING && self.left(row) > 0.0);
        let mut rows: Vec<u32> = open.collect();
        let keys: FxHashSet<_> = rows.iter().map(|&row| key(row)).collect();
        let mut has_return = vec![false; owner.names.len()];
        keys.iter().for_each(|key| has_return[key.0 as usize] = true);
        rows.extend((0..dropped.len() as u32).filter(|&row| {
            has_return.get(key(row).0 as usize) == Some(&true)
                && !dropped[row as usize]
                && keys.contains(&key(row))
                && self.line(row) == Line::Sale
                && self.left(row) > 0.0
        }));
        // With no time, a sale is as early as can be and a return as late.
        let moment = |row: u32| {
            let back = self.line(row) != Line::Sale;
            let time = events.time.as_ref().map(|all| all[row as usize]).filter(|t| !t.is_nan());
            (time.unwrap_or(if back { f64::MAX } else { f64::MIN }), back, row)
        };
        rows.sort_unstable_by(|&a, &b| {
            key(a).cmp(&key(b)).then_with(|| moment(a).partial_cmp(&moment(b)).expect("no NaN"))
        });
        let mut sales = vec![];
        for rows in rows.chunk_by(|&a, &b| key(a) == key(b)) {
            sales.clear();
            for &row in rows {
                match self.line(row) {
                    Line::Sale => sales.push(row),
                    _ => self.cancel(row, &mut sales),
                }
            }
        }
    }
}

/// Shrinks the sales that were returned, and lists the returns for the caller to drop. On the way
/// in, a row at the stage `Returned` is a refund; on the way out, it is a sale that one cancelled.
pub fn net(events: &mut Events, dropped: &[bool], rated: bool, profit: bool) -> Netted {
    let quantity = events.value.as_deref().filter(|_| !rated);
    let money = events.revenue.as_deref().or(events.utility.as_deref().filter(|_| !profit));
    let any = quantity.is_some_and(|all| all.iter().any(|&units| units < 0.0))
        || money.is_some_and(|all| all.iter().any(|&amount| amount < 0.0));
    if !any && events.signals.is_none() {
        return Netted::default();
    }
    let mut ledger = Ledger { events, quantity, money, left: FxHashMap::default() };
    let is_back = |&row: &u32| {
        !dropped[row as usize] && matches!(ledger.line(row), Line::Return | Line::Credit)
    };
    let backs: Vec<u32> = (0..dropped.len() as u32).filter(is_back).collect();
    for owner in events.basket.iter().chain(&events.user) {
        ledger.match_within(owner, &backs, dropped);
    }
    let returns = backs.iter().map(|&row| (row, ledger.left(row) < 1.0));
    let returns =
        returns.filter(|&(row, matched)| matched || ledger.line(row) == Line::Return).collect();
    let mut netted = Netted { returns, cancelled: 0 };
    let sales: Vec<_> = ledger
        .left
        .iter()
        .filter(|(row, _)| ledger.line(**row) == Line::Sale)
        .map(|(&row, &left)| (row as usize, left))
        .collect();
    for (row, left) in sales {
        if let Some(values) = events.value.as_mut().filter(|_| !rated) {
            values[row] = (f64::from(values[row]) * left) as f32;
        }
        for amounts in events.utility.iter_mut().chain(&mut events.revenue) {
            // Adding 0 turns −0 into 0.
            amounts[row] = amounts[row] * left + 0.0;
        }
        if left == 0.0 {
            let all = events.signals.get_or_insert_with(|| vec![Signal::PLAIN.0; dropped.len()]);
            all[row] = Signal(all[row]).returned().0;
            netted.cancelled += 1;
        }
    }
    netted
}
