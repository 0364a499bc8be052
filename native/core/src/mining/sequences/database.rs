//! Sequences laid out for PrefixSpan: one cell per occurrence of a frequent item.

use std::ops::Range;

use super::Sequences;
use super::prefixspan::Settings;
use crate::mining::baskets::Trim;

/// An occurrence of a frequent item. The ranges are of cells.
#[derive(Clone, Copy)]
pub struct Cell {
    pub sequence: u32,
    /// Where its event ends.
    pub event_end: u32,
    /// The later events whose gap from this one is allowed.
    pub reach: (u32, u32),
}

#[derive(Default)]
pub struct Database {
    /// The frequent items of every event, end to end, as positions in `codes`.
    pub items: Vec<u32>,
    pub cells: Vec<Cell>,
    pub codes: Vec<u32>,
    /// No event of a pattern can have two items.
    pub single: bool,
}

impl Database {
    pub fn new(sequences: &Sequences, settings: &Settings, trim: &Trim) -> Self {
        let counts = (0..).zip(&sequences.counts);
        let frequent = counts.filter(|&(item, &n)| n >= settings.min_count && trim.keeps(item, n));
        let codes: Vec<u32> = frequent.map(|(item, _)| item).collect();
        let (mut items, mut cells, mut starts) = (vec![], vec![], vec![]);
        let mut single = true;
        for (sequence, times) in (0..).zip(sequences.times.iter()) {
            starts.clear();
            for event in sequences.times.span(sequence as usize) {
                starts.push(items.len() as u32);
                let kept = sequences.events.get(event).iter().flat_map(|i| codes.binary_search(i));
                items.extend(kept.map(|item| item as u32));
            }
            starts.push(items.len() as u32);
            for (at, time) in times.iter().enumerate() {
                let first = times.partition_point(|t| t - time < settings.gaps.0).max(at + 1);
                let end = times.partition_point(|t| t - time <= settings.gaps.1).max(first);
                let (event_end, reach) = (starts[at + 1], (starts[first], starts[end]));
                single &= event_end - starts[at] < 2;
                cells.resize(event_end as usize, Cell { sequence, event_end, reach });
            }
        }
        let single = single || settings.event_sizes.1 == 1;
        Self { items, cells, codes, single }
    }

    /// What follows each sequence's first match, with only the `wanted` items. Moves the stretches
    /// to their places in it. Gaps must have no upper limit.
    pub fn reduced(
        &self,
        ends: &[u32],
        wanted: impl Fn(u32) -> bool,
        stretches: [&mut [Stretch]; 2],
    ) -> Self {
        let (mut reduced, mut places) = (Self::default(), vec![]);
        let mut stretches = stretches.map(|all| all.iter_mut().peekable());
        let sequence = |end: &u32| self.cells[*end as usize].sequence;
        for ends in ends.chunk_by(|a, b| sequence(a) == sequence(b)) {
            let (start, first) = (ends[0] + 1, self.cells[ends[0] as usize]);
            let cells = start as usize..first.reach.1 as usize;
            let mut next = reduced.items.len() as u32;
            places.clear();
            places.extend(self.items[cells.clone()].iter().map(|&item| {
                let place = next;
                next += u32::from(wanted(item));
                place
            }));
            places.push(next);
            let moved = |cell: u32| places[(cell - start) as usize];
            for (at, _) in cells.zip(places.windows(2)).filter(|(_, pair)| pair[0] != pair[1]) {
                let Cell { sequence, event_end, reach } = self.cells[at];
                let (event_end, reach) = (moved(event_end), (moved(reach.0), next));
                reduced.items.push(self.items[at]);
                reduced.cells.push(Cell { sequence, event_end, reach });
            }
            for all in &mut stretches {
                while let Some((_, cells)) = all.next_if(|stretch| stretch.0 == first.sequence) {
                    *cells = moved(cells.start)..moved(cells.end);
                }
            }
        }
        reduced
    }
}

/// Cells that may extend a pattern, and the sequence they are in.
pub type Stretch = (u32, Range<u32>);
