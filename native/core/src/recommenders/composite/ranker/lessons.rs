//! Cuts training data into a past and what followed it, for the trees to learn from.

use std::sync::Arc;

use serde::Deserialize;

use crate::Result;
use crate::events::MISSING;
use crate::math::Random;
use crate::training::{Groups, TrainingData, same_visit};

/// A lesson hides as much as a study's window does.
const WINDOW_SHARE: f64 = 0.1;
/// Without times, a user hides as much as in a study's test.
const RANDOM_SHARE: f32 = 0.2;
/// A window with fewer returning users says too little.
const LEAST_USERS: usize = 20;
/// Users asked in a lesson. It bounds the cost of a fit, however many there are.
const MOST_USERS: usize = 6000;

/// What a lesson hides.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Hidden {
    Window,
    Latest,
    Random,
}

pub struct Lesson {
    pub past: Arc<TrainingData>,
    /// Users in random order, each with the items that they went on to take, ascending.
    pub truths: Vec<(u32, Vec<u32>)>,
}

pub struct Cutter<'a> {
    pub data: &'a TrainingData,
    pub repeats: bool,
    pub random: Random,
}

impl Cutter<'_> {
    /// The lesson that lies `back` lessons before the latest.
    pub fn lesson(&self, hidden: Hidden, back: usize) -> Result<Lesson> {
        let mut random = self.random.fork(back as u64);
        let times = self.data.events.time.as_ref();
        if let Some(times) = times.filter(|_| hidden == Hidden::Window) {
            let lesson = self.window(times, back, &mut random)?;
            if lesson.truths.len() >= LEAST_USERS {
                return Ok(lesson);
            }
        }
        self.of_users(times.is_some() && hidden != Hidden::Random, &mut random)
    }

    fn window(&self, times: &[f64], back: usize, random: &mut Random) -> Result<Lesson> {
        let (rows, time) = (&self.data.rows, |row: u32| times[row as usize].max(f64::MIN));
        let mut all: Vec<f64> = rows.iter().map(|&row| time(row)).collect();
        let mut before = |windows: usize| {
            let share = (1.0 - WINDOW_SHARE * windows as f64).max(0.0);
            let at = ((all.len() - 1) as f64 * share) as usize;
            *all.select_nth_unstable_by(at, f64::total_cmp).1
        };
        let (start, end) = (before(back + 1), before(back));
        let known = rows.iter().copied().filter(|&row| time(row) <= end);
        let (past, hidden) = known.partition(|&row| time(row) <= start);
        self.split(past, hidden, random)
    }

    /// Hides the latest visit of some users, or else a share of their items.
    fn of_users(&self, latest: bool, random: &mut Random) -> Result<Lesson> {
        let (events, users) = (&*self.data.events, self.data.events.users()?);
        let groups = Groups::new(&users.codes, users.names.len(), self.data.rows.iter().copied());
        let groups = groups.chronological(events);
        let mut able: Vec<&[u32]> = groups.iter().filter(|rows| rows.len() > 1).collect();
        random.shuffle(&mut able);
        let mut hides = vec![false; events.rows()];
        for rows in able.into_iter().take(MOST_USERS) {
            let own = Random::new(random.bits());
            let drawn = |row: u32| own.fork(events.item.codes[row as usize].into()).unit();
            let last = rows.chunk_by(same_visit(events)).next_back().unwrap_or_default();
            let hidden: Vec<u32> = match latest {
                true if last.len() < rows.len() => last.to_vec(),
                true => rows[rows.len() - 1..].to_vec(),
                false => rows.iter().copied().filter(|&row| drawn(row) < RANDOM_SHARE).collect(),
            };
            if hidden.len() < rows.len() {
                hidden.into_iter().for_each(|row| hides[row as usize] = true);
            }
        }
        let (hidden, past) = self.data.rows.iter().partition(|&&row| hides[row as usize]);
        self.split(past, hidden, random)
    }

    fn split(&self, past: Vec<u32>, hidden: Vec<u32>, random: &mut Random) -> Result<Lesson> {
        let (events, past) = (&*self.data.events, Arc::new(self.data.part(past)?));
        let (users, pairs) = (&events.users()?.codes, &past.history.pairs);
        let pair = |&row: &u32| (users[row as usize], events.item.codes[row as usize]);
        let counts = |&(user, item): &(u32, u32)| {
            user != MISSING
                && !pairs.span(user as usize).is_empty()
                && (self.repeats || pairs.get(user as usize, item).is_none())
        };
        let targets = hidden.iter().filter(|&&row| events.signal(row).is_target());
        let mut taken: Vec<_> = targets.map(pair).filter(counts).collect();
        taken.sort_unstable();
        taken.dedup();
        let of_user = |own: &[(u32, u32)]| (own[0].0, own.iter().map(|pair| pair.1).collect());
        let mut truths: Vec<_> = taken.chunk_by(|a, b| a.0 == b.0).map(of_user).collect();
        random.shuffle(&mut truths);
        truths.truncate(MOST_USERS);
        Ok(Lesson { past, truths })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::planted;

    #[test]
    fn a_lesson_asks_only_for_what_its_past_lacks() {
        let data = planted();
        let cutter = Cutter { data: &data, repeats: false, random: Random::new(1) };
        for hidden in [Hidden::Window, Hidden::Latest, Hidden::Random] {
            let Lesson { past, truths } = cutter.lesson(hidden, 1).unwrap();
            assert!(truths.len() >= LEAST_USERS);
            for (user, item) in truths.iter().flat_map(|(u, all)| all.iter().map(move |i| (u, i))) {
                assert!(past.history.pairs.get(*user as usize, *item).is_none());
                assert!(data.history.pairs.get(*user as usize, *item).is_some());
            }
        }
    }

    #[test]
    fn the_past_of_a_window_is_all_that_came_before_it() {
        let data = planted();
        let times = data.events.time.as_ref().unwrap();
        let cutter = Cutter { data: &data, repeats: true, random: Random::new(1) };
        let past = cutter.lesson(Hidden::Window, 1).unwrap().past;
        let until = |&&row: &&u32| times[row as usize] <= past.now();
        assert_eq!(past.rows, data.rows.iter().filter(until).copied().collect::<Vec<_>>());
        assert!((past.rows.len() as f64 / data.rows.len() as f64 - 0.8).abs() < 0.04);
    }
}
