//! PrefixSpan (Pei et al. 2001) with itemset events and gaps, by pseudo-projection.
//! Where few items stay frequent, the projection is copied without the rest.

use std::ops::Range;
use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::Sequences;
use super::database::{Cell, Database, Stretch};
use crate::Result;
use crate::math::parallel::share;
use crate::mining::baskets::Trim;
use crate::mining::budget::Budget;
use crate::mining::lists::Lists;
use crate::mining::patterns::{NEXT, Patterns, Sink, Stats};
use crate::task::lock;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub min_count: u32,
    /// The least and most items in a pattern, and in one of its events.
    pub lengths: (usize, usize),
    pub event_sizes: (usize, usize),
    /// The least and most time between consecutive events of a pattern.
    pub gaps: (f64, f64),
}

#[derive(Clone, Copy, Default)]
struct Slot {
    /// The last sequence that had the item, plus one.
    seen: u32,
    count: u32,
    /// First how many cells to keep for the item, then where the next one goes.
    cells: u32,
}

/// The frequent extensions of one pattern: item, count, and the cells where matches end.
#[derive(Default)]
struct Extensions {
    found: Vec<(u32, u32, Range<usize>)>,
    ends: Vec<u32>,
    stretches: Vec<Stretch>,
}

impl Extensions {
    fn cells(&self) -> usize {
        self.found.last().map_or(0, |last| last.2.end - 1)
    }
}

struct Search<'a> {
    /// The whole database; the search runs on copies cut down from it.
    whole: &'a Database,
    settings: &'a Settings,
    sink: Sink<'a>,
    /// The count of every frequent single event, for the lift of a last step.
    singles: &'a Mutex<FxHashMap<Vec<u32>, u32>>,
    pattern: Vec<u32>,
    slots: Vec<Slot>,
    touched: Vec<u32>,
    spare: Vec<[Extensions; 2]>,
}

/// Where the search stands.
#[derive(Clone, Copy, Default)]
struct Position {
    length: usize,
    event_size: usize,
    count: u32,
    /// The count of the pattern without its last event; 0 in the first event.
    before: u32,
}

impl Search<'_> {
    /// Finds the items frequent in `next.stretches`, and says how many cells it read.
    fn count(&mut self, db: &Database, next: &mut Extensions) -> usize {
        next.found.clear();
        if next.stretches.len() < self.settings.min_count as usize {
            return 0;
        }
        let slots = &mut self.slots[..];
        let work = next.stretches.iter().map(|(_, cells)| cells.len()).sum();
        // With few items it is quicker to look at them all afterwards than to list those seen.
        let sweep = slots.len() < work;
        for (sequence, cells) in &next.stretches {
            for &item in &db.items[cells.start as usize..cells.end as usize] {
                let slot = &mut slots[item as usize];
                if !sweep && slot.count == 0 {
                    self.touched.push(item);
                }
                slot.count += u32::from(slot.seen != sequence + 1);
                slot.seen = sequence + 1;
                slot.cells += 1;
            }
        }
        self.touched.extend(0..if sweep { slots.len() as u32 } else { 0 });
        let mut used = 1;
        for item in self.touched.drain(..) {
            let Slot { count, cells, .. } = std::mem::take(&mut slots[item as usize]);
            if count >= self.settings.min_count {
                next.found.push((item, count, used..used + cells as usize));
                used += cells as usize;
            }
        }
        work
    }

    /// Lists the cells of each frequent item. Place 0 takes the other items, which saves a branch.
    fn deliver(&mut self, db: &Database, next: &mut Extensions) {
        let (slots, found) = (&mut self.slots[..], &next.found);
        next.ends.resize(next.ends.len().max(next.cells() + 1), 0);
        found.iter().for_each(|found| slots[found.0 as usize].cells = found.2.start as u32);
        for (_, cells) in &next.stretches {
            let items = &db.items[cells.start as usize..cells.end as usize];
            for (&item, cell) in items.iter().zip(cells.start..) {
                let at = &mut slots[item as usize].cells;
                next.ends[*at as usize] = cell;
                *at += u32::from(*at != 0);
            }
        }
        found.iter().for_each(|found| slots[found.0 as usize].cells = 0);
    }

    /// Reports the pattern with `item` added, whose matches end at `ends`, and grows it.
    fn visit(&mut self, db: &Database, item: u32, ends: &[u32], at: Position) -> Result<()> {
        self.pattern.push(self.whole.codes[item as usize]);
        if at.before == 0 {
            lock(self.singles).insert(self.pattern.clone(), at.count);
        }
        if at.event_size >= self.settings.event_sizes.0 && at.length >= self.settings.lengths.0 {
            self.sink.push(&self.pattern, Stats::rule(at.count, at.before, 0))?;
        }
        if at.length < self.settings.lengths.1 {
            let mut both = self.spare.pop().unwrap_or_default();
            self.grow(db, ends, &mut both, at)?;
            self.spare.push(both);
        }
        self.pattern.pop();
        Ok(())
    }

    /// Extends the pattern within its `same` last event, and by a `later` one.
    fn grow(
        &mut self,
        db: &Database,
        ends: &[u32],
        [same, later]: &mut [Extensions; 2],
        at: Position,
    ) -> Result<()> {
        let Settings { lengths, event_sizes, gaps, .. } = *self.settings;
        let (widens, mut covered) = (at.event_size < event_sizes.1 && !self.whole.single, 0);
        same.stretches.clear();
        later.stretches.clear();
        for &end in ends {
            let Cell { sequence, event_end, reach } = db.cells[end as usize];
            if widens && end + 1 < event_end {
                same.stretches.push((sequence, end + 1..event_end));
            }
            if reach.1 > covered.max(reach.0) {
                later.stretches.push((sequence, reach.0.max(covered)..reach.1));
                covered = reach.1;
            }
        }
        let work = self.count(db, same) + self.count(db, later);
        self.sink.tick(work)?;

        let (deeper, mut reduced) = (at.length + 1 < lengths.1, None);
        let frequent = || same.found.iter().chain(&later.found).map(|found| found.0 as usize);
        let sparse = frequent().count() > 2 && 2 * (same.cells() + later.cells()) < work;
        if deeper && sparse && gaps.1 == f64::INFINITY {
            let slots = &mut self.slots;
            frequent().for_each(|item| slots[item].count = 1);
            let stretches = [&mut same.stretches[..], &mut later.stretches[..]];
            reduced = Some(db.reduced(ends, |item| slots[item as usize].count == 1, stretches));
            same.found
                .iter()
                .chain(&later.found)
                .for_each(|found| slots[found.0 as usize].count = 0);
        }
        let db = reduced.as_ref().unwrap_or(db);
        self.descend(db, same, deeper, at)?;
        if at.event_size >= event_sizes.0 {
            self.pattern.push(NEXT);
            self.descend(db, later, deeper, Position { event_size: 0, before: at.count, ..at })?;
            self.pattern.pop();
        }
        Ok(())
    }

    fn descend(
        &mut self,
        db: &Database,
        next: &mut Extensions,
        deeper: bool,
        at: Position,
    ) -> Result<()> {
        if deeper && !next.found.is_empty() {
            self.deliver(db, next);
        }
        let at = Position { length: at.length + 1, event_size: at.event_size + 1, ..at };
        next.found.iter().try_for_each(|(item, count, cells)| {
            let ends = if deeper { &next.ends[cells.clone()] } else { &[] };
            self.visit(db, *item, ends, Position { count: *count, ..at })
        })
    }
}

/// `left` counts a pattern without its last event, and `right` that event; both 0 for one event.
pub fn mine(
    sequences: &Sequences,
    settings: &Settings,
    trim: &Trim,
    budget: &Budget,
) -> Result<Patterns> {
    let (db, singles) = (&Database::new(sequences, settings, trim), &Mutex::default());
    let holders = Lists::grouped(db.codes.len(), db.items.iter().copied().zip(0..));
    let mut patterns = Sink::collect(budget, |sink| {
        let search = || {
            let (pattern, touched, spare) = Default::default();
            let slots = vec![Slot::default(); db.codes.len()];
            Search {
                whole: db,
                settings,
                sink: sink.fork(),
                singles,
                pattern,
                slots,
                touched,
                spare,
            }
        };
        share(budget.task, (0..).zip(holders.iter()), search, |search, (item, ends)| {
            let count = sequences.counts[db.codes[item as usize] as usize];
            search.visit(db, item, ends, Position { length: 1, event_size: 1, count, before: 0 })
        })
    })?;
    let singles = lock(singles);
    for block in &mut patterns.blocks {
        for at in 0..block.lefts.len() {
            let (items, stats) = block.get(at);
            let last = items.rsplit(|&item| item == NEXT).next().unwrap_or_default();
            block.rights[at] = match last {
                _ if stats.left == 0 => 0,
                [item] => sequences.counts[*item as usize],
                _ => singles[last],
            };
        }
    }
    Ok(patterns)
}
