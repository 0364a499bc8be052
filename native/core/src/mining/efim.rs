//! High-utility itemsets by EFIM (Zida et al. 2015): projection, transaction merging, and the
//! local and sub-tree utility bounds.

use super::baskets::{Scope, Trim};
use super::budget::Budget;
use super::lists::{Lists, compact};
use super::patterns::{Patterns, Sink, Stats};
use crate::events::MISSING;
use crate::math::parallel::share;
use crate::{Error, Result, require};

/// Sums of decimals such as 0.1 + 0.7 fall a hair short, and must still meet a threshold of 0.8.
pub const SLACK: f64 = 1.0 - 1e-12;

/// Each basket's distinct items, with the summed utility of their rows.
pub struct Transactions {
    pub lists: Lists<(u32, f64)>,
    pub counts: Vec<u32>,
}

impl Transactions {
    pub fn of(scope: Scope) -> Result<Self> {
        let events = scope.events;
        let utility = events.utility.as_ref().ok_or_else(|| {
            Error::input("The data has no utility. Name it with --utility, or --value and --price.")
        })?;
        let cell = |row: usize| (events.item.codes[row], utility[row]);
        let (mut lists, mut counts) =
            (scope.lists(events.baskets()?, cell), vec![0; events.items()]);
        lists.rewrite(|list| {
            let known = compact(list, |cell| (!cell.1.is_nan()).then_some(cell));
            list[..known].sort_by_key(|cell| cell.0);
            let mut kept = 0;
            for at in 0..known {
                if kept > 0 && list[kept - 1].0 == list[at].0 {
                    list[kept - 1].1 += list[at].1;
                } else {
                    counts[list[at].0 as usize] += 1;
                    list[kept] = list[at];
                    kept += 1;
                }
            }
            kept
        });
        Ok(Self { lists, counts })
    }

    pub fn refuse_negatives(&self, scope: Scope, trim: &Trim) -> Result<()> {
        for &(item, utility) in &self.lists.values {
            require!(
                utility >= 0.0 || !trim.keeps(item, self.counts[item as usize]),
                "The item \"{}\" has a negative utility ({utility}) in a basket, and EFIM needs 0 or \
                 more. Leave out the rows whose utility is negative.",
                scope.events.item.names.get(item)
            );
        }
        Ok(())
    }

    /// The utility of each item on its own.
    pub fn totals(&self) -> Vec<f64> {
        let mut totals = vec![0.0; self.counts.len()];
        self.lists.values.iter().for_each(|&(item, utility)| totals[item as usize] += utility);
        totals
    }
}

/// The transactions that hold the prefix. Items ascend, and an item is extended by those before it.
#[derive(Default)]
struct Projection {
    codes: Vec<u32>,
    rows: Lists<(u32, f64)>,
    /// For each row, the prefix's utility in it, and how many transactions were merged into it.
    heads: Vec<(f64, u32)>,
}

impl Projection {
    /// Ends the open row, merging it into the last if their items are the same.
    fn end_row(&mut self, head: (f64, u32)) {
        let last = self.rows.len().checked_sub(1).map_or(0..0, |last| self.rows.span(last));
        let (before, open) = self.rows.values.split_at_mut(last.end);
        let before = &mut before[last.start..];
        if open.is_empty() {
            return;
        }
        if before.len() != open.len() || before.iter().zip(&*open).any(|(a, b)| a.0 != b.0) {
            self.rows.end_list();
            return self.heads.push(head);
        }
        before.iter_mut().zip(open).for_each(|(merged, cell)| merged.1 += cell.1);
        self.rows.values.truncate(last.end);
        let merged = self.heads.last_mut().expect("a row came before");
        *merged = (merged.0 + head.0, merged.1 + head.1);
    }

    /// For each item: its rows with its position in each, and its sub-tree utility.
    fn deliver(&self) -> (Lists<(u32, u32)>, Vec<f64>) {
        let mut subtree = vec![0.0; self.codes.len()];
        for (row, head) in self.rows.iter().zip(&self.heads) {
            let mut reach = head.0;
            for &(item, utility) in row {
                reach += utility;
                subtree[item as usize] += reach;
            }
        }
        let places = self.rows.iter().zip(0..).flat_map(|(cells, row)| {
            cells.iter().zip(0..).map(move |(cell, at)| (cell.0, (row, at)))
        });
        (Lists::grouped(self.codes.len(), places), subtree)
    }
}

struct Search<'a> {
    sink: Sink<'a>,
    least: f64,
    lengths: (usize, usize),
    prefix: Vec<u32>,
    /// By item, zero between uses: its local utility, and its number in the next projection.
    local: Vec<f64>,
    numbers: Vec<u32>,
    touched: Vec<u32>,
}

impl Search<'_> {
    fn extend(&mut self, db: &Projection, item: usize, places: &[(u32, u32)]) -> Result<()> {
        let split = |&(row, at): &(u32, u32)| {
            let (cells, (utility, weight)) = (db.rows.get(row as usize), db.heads[row as usize]);
            (&cells[..at as usize], (utility + cells[at as usize].1, weight))
        };
        self.prefix.push(db.codes[item]);
        let (score, count) = places
            .iter()
            .map(split)
            .fold((0.0, 0), |sum, (_, head)| (sum.0 + head.0, sum.1 + head.1));
        if score >= self.least && self.prefix.len() >= self.lengths.0 {
            self.sink.push(&self.prefix, Stats { count, score, ..Stats::default() })?;
        }
        if self.prefix.len() < self.lengths.1 {
            for (cells, head) in places.iter().map(split) {
                let reach = head.0 + cells.iter().map(|cell| cell.1).sum::<f64>();
                for &(other, _) in cells {
                    if std::mem::replace(&mut self.numbers[other as usize], 1) == 0 {
                        self.touched.push(other);
                    }
                    self.local[other as usize] += reach;
                }
            }
            self.sink.tick(places.len() + self.touched.len())?;
            self.project(db, places.iter().map(split))?;
        }
        self.prefix.pop();
        Ok(())
    }

    /// Searches the rows, cut down to the touched items whose local utility is high enough.
    fn project<'r>(
        &mut self,
        db: &Projection,
        rows: impl Iterator<Item = (&'r [(u32, f64)], (f64, u32))>,
    ) -> Result<()> {
        self.touched.retain(|&other| {
            self.numbers[other as usize] = 0;
            std::mem::take(&mut self.local[other as usize]) >= self.least
        });
        if self.touched.is_empty() {
            return Ok(());
        }
        self.touched.sort_unstable();
        self.touched.iter().zip(1..).for_each(|(&other, n)| self.numbers[other as usize] = n);
        let codes = self.touched.iter().map(|&other| db.codes[other as usize]).collect();
        let mut next = Projection { codes, ..Projection::default() };
        for (cells, head) in rows {
            let kept = |&(i, u): &(u32, f64)| Some((self.numbers[i as usize].checked_sub(1)?, u));
            next.rows.values.extend(cells.iter().filter_map(kept));
            next.end_row(head);
        }
        self.touched.drain(..).for_each(|other| self.numbers[other as usize] = 0);
        if let [(utility, count)] = next.heads[..] {
            let cells = next.rows.get(0).iter().map(|&(i, u)| (next.codes[i as usize], u));
            return self.extend_within(&cells.collect::<Vec<_>>(), utility, count);
        }
        let (places, subtree) = next.deliver();
        for (item, bound) in subtree.into_iter().enumerate() {
            if bound >= self.least {
                self.extend(&next, item, places.get(item))?;
            }
        }
        Ok(())
    }

    /// The same search where one row is left, which needs no projection.
    fn extend_within(&mut self, cells: &[(u32, f64)], utility: f64, count: u32) -> Result<()> {
        self.sink.tick(cells.len())?;
        let mut reach = utility;
        for (at, &(code, gain)) in cells.iter().enumerate() {
            reach += gain;
            if reach < self.least {
                continue;
            }
            self.prefix.push(code);
            let score = utility + gain;
            if score >= self.least && self.prefix.len() >= self.lengths.0 {
                self.sink.push(&self.prefix, Stats { count, score, ..Stats::default() })?;
            }
            if at > 0 && self.prefix.len() < self.lengths.1 {
                self.extend_within(&cells[..at], score, count)?;
            }
            self.prefix.pop();
        }
        Ok(())
    }
}

/// `min_utility` must be above 0, and no utility below.
pub fn mine(
    Transactions { mut lists, counts }: Transactions,
    min_utility: f64,
    lengths: (usize, usize),
    trim: &Trim,
    budget: &Budget,
) -> Result<Patterns> {
    let least = min_utility * SLACK;
    lists.rewrite(|list| compact(list, |c| trim.keeps(c.0, counts[c.0 as usize]).then_some(c)));
    let mut weighted = vec![0.0; counts.len()];
    for list in lists.iter() {
        let total: f64 = list.iter().map(|cell| cell.1).sum();
        list.iter().for_each(|cell| weighted[cell.0 as usize] += total);
    }
    let mut codes: Vec<u32> = (0..counts.len() as u32).collect();
    codes.retain(|&code| weighted[code as usize] >= least);
    codes.sort_by(|&a, &b| weighted[b as usize].total_cmp(&weighted[a as usize]));
    let mut ranks = vec![MISSING; counts.len()];
    codes.iter().zip(0..).for_each(|(&code, rank)| ranks[code as usize] = rank);
    lists.rewrite(|list| {
        let kept = compact(list, |(i, u)| Some((ranks[i as usize], u)).filter(|c| c.0 != MISSING));
        list[..kept].sort_unstable_by_key(|cell| cell.0);
        kept
    });
    budget.check()?;
    // In dictionary order, rows that become equal in a projection are neighbours.
    let items = |&row: &usize| lists.get(row).iter().map(|cell| cell.0);
    let mut order: Vec<usize> = (0..lists.len()).collect();
    order.sort_by(|a, b| items(a).cmp(items(b)));
    let mut db = Projection { codes, ..Projection::default() };
    for row in order {
        db.rows.values.extend(lists.get(row));
        db.end_row((0.0, 1));
    }
    let (places, subtree) = db.deliver();
    Sink::collect(budget, |sink| {
        let search = || {
            let (local, numbers) = (vec![0.0; subtree.len()], vec![0; subtree.len()]);
            let (prefix, touched) = Default::default();
            Search { sink: sink.fork(), least, lengths, prefix, local, numbers, touched }
        };
        let primary = (0..subtree.len()).filter(|&item| subtree[item] >= least);
        share(budget.task, primary, search, |search, item| {
            search.extend(&db, item, places.get(item))
        })
    })
}
