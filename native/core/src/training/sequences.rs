//! Each user's events in order, with how long ago each was.

use super::Groups;
use crate::Result;
use crate::container::{Reader, Writer};
use crate::events::{Events, MISSING, Signal, Stage};
use crate::math::Csr;

/// Seconds.
pub const DAY: f64 = 86_400.0;

#[derive(Clone)]
pub struct Sequences {
    /// Items from oldest to newest, with the time since the event before as value.
    pub items: Csr,
    /// For each entry, the days from it to the end of the training data.
    pub ages: Vec<f32>,
    /// For each entry, how many visits the user has made since. A visit is a basket, or the events
    /// that share a time. Like `ages`, it is empty in a model file of version 1.
    pub later_visits: Vec<u32>,
    /// For each entry, its stage; empty where events have no kinds.
    pub stages: Vec<Stage>,
}

impl Sequences {
    /// From groups as `Groups::chronological` orders them. An event with no time is the oldest.
    pub fn new(events: &Events, groups: &Groups, now: f64) -> Self {
        let time = |row: u32| events.time.as_ref().map_or(f64::NAN, |time| time[row as usize]);
        let same_visit = same_visit(events);
        let undated = if events.time.is_some() { f32::MAX } else { 0.0 };
        let mut items = Csr::with_capacity(events.items(), groups.rows.len());
        let (mut ages, mut later_visits) = (vec![], vec![]);
        for rows in groups.iter() {
            let (visits, mut before) = (rows.chunk_by(same_visit).count() as u32, f64::NAN);
            for (visit, later) in rows.chunk_by(same_visit).zip((0..visits).rev()) {
                for &row in visit {
                    let gap = (time(row) - before) as f32;
                    let gap = if gap.is_finite() { gap } else { 0.0 };
                    items.push(events.item.codes[row as usize], gap);
                    let age = ((now - time(row)) / DAY) as f32;
                    ages.push(if age.is_nan() { undated } else { age.clamp(0.0, f32::MAX) });
                    later_visits.push(later);
                    before = time(row);
                }
            }
            items.end_row();
        }
        let staged = events.signals.iter().flat_map(|_| &groups.rows);
        let mut stages: Vec<_> = staged.map(|&row| events.signal(row).stage()).collect();
        if stages.iter().all(|&stage| stage == Stage::Purchase) {
            stages = vec![];
        }
        Self { items, ages, later_visits, stages }
    }

    pub fn bytes(&self) -> usize {
        self.items.bytes() + 8 * self.ages.len() + self.stages.len()
    }

    pub fn write<'a>(&'a self, writer: &mut Writer<'a>) {
        self.items.write("sequences", writer);
        writer.vector("sequences.ages", &self.ages);
        writer.vector("sequences.laterVisits", &self.later_visits);
        if !self.stages.is_empty() {
            let stages: Vec<u8> = self.stages.iter().map(|&stage| stage as u8).collect();
            writer.copied("sequences.stages", &[stages.len()], &stages);
        }
    }

    pub fn read(shape: (usize, usize), reader: &Reader) -> Result<Option<Self>> {
        if !reader.has("sequences.starts") {
            return Ok(None);
        }
        let items = Csr::read("sequences", shape, reader)?;
        let ages: Vec<f32> = reader.optional("sequences.ages")?.unwrap_or_default();
        let later_visits: Vec<u32> = reader.optional("sequences.laterVisits")?.unwrap_or_default();
        let stages: Vec<u8> = reader.optional("sequences.stages")?.unwrap_or_default();
        let sound = (stages.is_empty() || stages.len() == items.entries())
            && stages.iter().all(|&stage| Signal(stage).is_valid())
            && ages.len() == later_visits.len()
            && (ages.is_empty() || ages.len() == items.entries())
            && ages.iter().all(|age| (0.0..=f32::MAX).contains(age));
        reader.check(sound, "sequences")?;
        let stages = stages.into_iter().map(|stage| Signal(stage).stage()).collect();
        Ok(Some(Self { items, ages, later_visits, stages }))
    }
}

/// Whether two rows of one user belong to the same visit.
pub fn same_visit(events: &Events) -> impl Fn(&u32, &u32) -> bool + Copy {
    // Where every user has one basket, the column only repeats the users and marks no visit.
    let users = events.user.as_ref().map_or(usize::MAX, |users| users.names.len());
    let baskets = events.basket.as_ref().filter(|baskets| baskets.names.len() > users);
    move |&a, &b| {
        let (a, b) = (a as usize, b as usize);
        events.time.as_ref().is_some_and(|time| time[a] == time[b])
            || baskets.is_some_and(|all| all.codes[a] == all.codes[b] && all.codes[a] != MISSING)
    }
}

/// The last of these times, or NaN if there is none. A stray time far beyond the rest, such as the
/// year 2099, does not count: it would make every real event ancient.
pub fn present(times: impl Iterator<Item = f64>) -> f64 {
    let mut known: Vec<f64> = times.filter(|time| time.is_finite()).collect();
    let Some(last) = known.len().checked_sub(1) else { return f64::NAN };
    let mut percentile = |p: usize| *known.select_nth_unstable_by(last * p / 100, f64::total_cmp).1;
    let (early, late) = (percentile(1), percentile(99));
    let fence = late + (late - early);
    known.into_iter().filter(|&time| time <= fence).fold(late, f64::max)
}
