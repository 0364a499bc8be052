//! What each user did: the input of training, and of every later query about that user.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::interest::refused;
use super::{Fading, Query, Sequences};
use crate::Result;
use crate::container::{Reader, Writer};
use crate::events::{Events, MISSING};
use crate::math::Csr;

/// Event rows, grouped by a code such as the user's.
#[derive(Clone, Default)]
pub struct Groups {
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
}

impl Groups {
    /// Groups `rows` by `codes[row]`, keeping their order. Rows with no code are left out.
    pub fn new(codes: &[u32], count: usize, rows: impl Iterator<Item = u32> + Clone) -> Self {
        let rows = rows.filter(|&row| codes[row as usize] != MISSING);
        let mut starts = vec![0u32; count + 1];
        rows.clone().for_each(|row| starts[codes[row as usize] as usize + 1] += 1);
        (0..count).for_each(|group| starts[group + 1] += starts[group]);
        let (mut next, mut grouped) = (starts.clone(), vec![0; starts[count] as usize]);
        for row in rows {
            let at = &mut next[codes[row as usize] as usize];
            grouped[*at as usize] = row;
            *at += 1;
        }
        Self { starts, rows: grouped }
    }

    /// Rows by user, and within a user by item, then in file order.
    pub fn by_user(events: &Events, rows: impl Iterator<Item = u32> + Clone) -> Result<Self> {
        let users = events.users()?;
        Ok(Self::new(&users.codes, users.names.len(), rows).sorted_by_item(events))
    }

    pub fn sorted_by_item(mut self, events: &Events) -> Self {
        self.each_mut().into_par_iter().for_each_init(Vec::new, |keys, rows| {
            keys.clear();
            let key =
                |&row: &u32| u64::from(events.item.codes[row as usize]) << 32 | u64::from(row);
            keys.extend(rows.iter().map(key));
            keys.sort_unstable();
            rows.iter_mut().zip(keys).for_each(|(row, key)| *row = *key as u32);
        });
        self
    }

    fn each_mut(&mut self) -> Vec<&mut [u32]> {
        let mut rest = &mut self.rows[..];
        let lengths = self.starts.windows(2).map(|pair| (pair[1] - pair[0]) as usize);
        lengths.filter_map(|length| rest.split_off_mut(..length)).collect()
    }

    pub fn count(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn get(&self, group: usize) -> &[u32] {
        &self.rows[self.starts[group] as usize..self.starts[group + 1] as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.count()).map(|group| self.get(group))
    }

    pub fn push(&mut self, rows: impl IntoIterator<Item = u32>) {
        self.starts.resize(self.starts.len().max(1), 0);
        self.rows.extend(rows);
        self.starts.push(self.rows.len() as u32);
    }

    pub fn filter(&self, keep: impl Fn(u32) -> bool) -> Self {
        let mut kept = Self::default();
        self.iter().for_each(|rows| kept.push(rows.iter().copied().filter(|&row| keep(row))));
        kept
    }

    /// The same groups, each from oldest to newest.
    pub fn chronological(mut self, events: &Events) -> Self {
        let sort = |rows: &mut [u32]| rows.sort_unstable_by(|&a, &b| chronological(events, a, b));
        self.each_mut().into_par_iter().for_each(sort);
        self
    }

    /// Each group's items from oldest to newest, with the time since the event before as value.
    pub fn sequences(self, events: &Events) -> Csr {
        Sequences::new(events, &self.chronological(events), f64::NAN).items
    }
}

/// Orders rows by time, then as in the file. A row with no time comes first.
pub fn chronological(events: &Events, a: u32, b: u32) -> std::cmp::Ordering {
    let time = |row: u32| events.time.as_ref().map_or(0.0, |time| time[row as usize].max(f64::MIN));
    time(a).total_cmp(&time(b)).then(a.cmp(&b))
}

#[derive(Clone)]
pub struct History {
    /// Users × items, rows sorted: the sum of the pair's values, each event 1 if it has none.
    pub pairs: Csr,
    /// Users × items that they had only to remove, dislike or return.
    pub refused: Option<Csr>,
    /// Users per item.
    pub popularity: Vec<u32>,
    /// Filled only for models that read the order of events or their times.
    pub sequences: OnceLock<Sequences>,
    /// What time and kinds make of each entry of `pairs` in training, if anything.
    pub weights: Option<Vec<f32>>,
}

impl History {
    /// From groups whose rows are sorted by item.
    pub fn new(events: &Events, groups: &Groups) -> Self {
        // Keeps sums and their squares finite.
        const LARGEST: f32 = 1e12;
        let mut pairs = Csr::with_capacity(events.items(), groups.rows.len());
        for rows in groups.showing_interest(events).iter() {
            for &row in rows {
                let value = events.value.as_ref().map_or(1.0, |values| values[row as usize]);
                let value = if value.is_nan() { 1.0 } else { value.clamp(-LARGEST, LARGEST) };
                pairs.accumulate(events.item.codes[row as usize], value);
            }
            pairs.end_row();
        }
        Self {
            refused: refused(events, groups, &pairs),
            popularity: pairs.column_counts(),
            pairs,
            sequences: OnceLock::new(),
            weights: None,
        }
    }

    /// A copy with weights whose mean square is 1, so that a penalty keeps its scale however fast
    /// events fade. Its sequences must be filled.
    pub fn faded(&self, fading: Fading) -> Self {
        let mut weights = fading.of_pairs(self);
        let squares: f64 = weights.iter().map(|&weight| f64::from(weight).powi(2)).sum();
        let scale = (weights.len() as f64 / squares).sqrt() as f32;
        weights.iter_mut().for_each(|weight| *weight *= scale);
        Self { weights: Some(weights), ..self.clone() }
    }

    pub fn users(&self) -> usize {
        self.pairs.rows()
    }

    pub fn items(&self) -> usize {
        self.pairs.cols()
    }

    pub fn query(&self, user: u32) -> Query<'_> {
        let (items, values) = self.pairs.row(user as usize);
        let refused = self.refused.as_ref().map_or(&[][..], |all| all.row(user as usize).0);
        let query = Query { user: Some(user), items, values, refused, ..Query::default() };
        let Some(all) = self.sequences.get() else { return query };
        let ((sequence, gaps), span) =
            (all.items.row(user as usize), all.items.span(user as usize));
        let ages = all.ages.get(span.clone()).unwrap_or_default();
        let stages = all.stages.get(span.clone()).unwrap_or_default();
        let later_visits = all.later_visits.get(span).unwrap_or_default();
        Query { sequence, gaps, ages, later_visits, stages, ..query }
    }

    /// The query of every user.
    pub fn queries(&self) -> Vec<Query<'_>> {
        (0..self.users() as u32).map(|user| self.query(user)).collect()
    }

    pub fn bytes(&self) -> usize {
        self.pairs.bytes()
            + self.refused.as_ref().map_or(0, Csr::bytes)
            + self.sequences.get().map_or(0, Sequences::bytes)
    }

    pub fn write<'a>(&'a self, ordered: bool, writer: &mut Writer<'a>) {
        self.pairs.write("history", writer);
        self.refused.iter().for_each(|refused| refused.write("refused", writer));
        if let Some(sequences) = self.sequences.get().filter(|_| ordered) {
            sequences.write(writer);
        }
    }

    pub fn read(shape: (usize, usize), reader: &Reader) -> Result<Self> {
        let pairs = Csr::read("history", shape, reader)?;
        let sequences = Sequences::read(shape, reader)?.map_or_else(OnceLock::new, OnceLock::from);
        let refused = reader
            .has("refused.starts")
            .then(|| Csr::read("refused", shape, reader))
            .transpose()?;
        Ok(Self { refused, popularity: pairs.column_counts(), pairs, sequences, weights: None })
    }
}
