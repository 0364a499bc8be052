//! A user's history followed by events that are newer than the model.

use rustc_hash::FxHashMap;

use super::{DAY, OwnedQuery, Query};
use crate::events::Stage;

#[derive(Clone, Copy)]
pub struct Event {
    pub item: u32,
    pub stage: Stage,
    /// Seconds. Events with the same time are one visit.
    pub time: Option<f64>,
    pub value: Option<f32>,
}

/// As in `History::new`.
const LARGEST: f32 = 1e12;

impl OwnedQuery {
    /// `events` are oldest first, and count as they would in training: a removal withdraws the views
    /// and carts before it, but no purchase. The first is taken to follow the training data at
    /// once, so that a model that has stood for a year does not forget a user at their next click.
    pub fn with_events(known: Query, events: &[Event]) -> Self {
        let removals = events.iter().enumerate().filter(|(_, event)| event.stage < Stage::View);
        let removals: FxHashMap<u32, usize> = removals.map(|(at, e)| (e.item, at)).collect();
        let stands = |item: u32, stage: Stage, at: Option<usize>| {
            stage == Stage::Purchase || removals.get(&item).is_none_or(|&last| Some(last) < at)
        };
        let stage = |at: usize| known.stages.get(at).copied().unwrap_or(Stage::Purchase);
        let old: Vec<usize> = (0..known.sequence.len())
            .filter(|&at| stands(known.sequence[at], stage(at), None))
            .collect();
        let new = events.iter().enumerate().filter(|(at, e)| stands(e.item, e.stage, Some(*at)));
        let new: Vec<Event> = new.map(|(_, event)| *event).collect();

        let mut own = Self::default();
        let stays = |item: &u32| {
            known.sequence.is_empty()
                || !removals.contains_key(item)
                || old.iter().any(|&at| known.sequence[at] == *item)
        };
        let value = |event: &Event| event.value.unwrap_or(1.0).clamp(-LARGEST, LARGEST);
        let pairs = known.items.iter().copied().zip(known.values.iter().copied());
        let mut pairs: Vec<(u32, f32)> = pairs.filter(|pair| stays(&pair.0)).collect();
        pairs.extend(new.iter().map(|event| (event.item, value(event))));
        pairs.sort_by_key(|pair| pair.0);
        for same in pairs.chunk_by(|a, b| a.0 == b.0) {
            own.items.push(same[0].0);
            own.values.push(same.iter().map(|pair| pair.1).sum());
        }
        own.refused = known.refused.iter().chain(removals.keys()).copied().collect();
        own.refused.retain(|item| own.items.binary_search(item).is_err());
        own.refused.sort_unstable();
        own.refused.dedup();

        // Seconds from the first event; one without a time, or out of order, follows at once.
        let (mut clock, mut before) = (vec![], None::<f64>);
        for event in &new {
            let gap = event.time.zip(before).map_or(0.0, |(time, before)| (time - before).max(0.0));
            clock.push(clock.last().unwrap_or(&0.0) + gap.min(f64::from(LARGEST)));
            before = event.time.map(|time| before.map_or(time, |b| b.max(time))).or(before);
        }
        let end = clock.last().copied().unwrap_or(0.0);
        let visits: Vec<&[Event]> =
            new.chunk_by(|a, b| a.time.is_some() && a.time == b.time).collect();
        let count = visits.len() as u32;
        for &at in &old {
            own.sequence.push(known.sequence[at]);
            own.gaps.extend(known.gaps.get(at));
            own.ages.extend(known.ages.get(at).map(|age| (age + (end / DAY) as f32).min(f32::MAX)));
            own.later_visits.extend(known.later_visits.get(at).map(|n| n.saturating_add(count)));
        }
        let idle = known.ages.last().map(|age| age * DAY as f32).filter(|gap| gap.is_finite());
        own.sequence.extend(new.iter().map(|event| event.item));
        own.gaps.extend(clock.first().map(|_| idle.unwrap_or(0.0)));
        own.gaps.extend(clock.windows(2).map(|pair| (pair[1] - pair[0]) as f32));
        own.ages.extend(clock.iter().map(|time| ((end - time) / DAY) as f32));
        for (visit, later) in visits.iter().zip((0..count).rev()) {
            own.later_visits.extend(visit.iter().map(|_| later));
        }
        if !known.stages.is_empty() || new.iter().any(|event| event.stage != Stage::Purchase) {
            let stages = old.iter().map(|&at| stage(at));
            own.stages = stages.chain(new.iter().map(|event| event.stage)).collect();
        }

        let unchanged = new.is_empty() && own.items.len() == known.items.len();
        own.user = known.user.filter(|_| unchanged);
        own.extends = known.user.filter(|_| !unchanged && !known.items.is_empty());
        own.added = new.iter().map(|event| event.item).collect();
        own.added.sort_unstable();
        own.added.dedup();
        own
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Stage::{Against, Cart, Purchase, View};

    #[test]
    fn events_count_as_in_training() {
        let known = Query {
            user: Some(7),
            items: &[1, 2],
            values: &[1.0, 3.0],
            refused: &[5],
            sequence: &[1, 2],
            gaps: &[0.0, 9.0],
            ages: &[4.0, 2.0],
            later_visits: &[1, 0],
            stages: &[Cart, Purchase],
            ..Query::default()
        };
        let event =
            |item, stage, day: f64| Event { item, stage, time: Some(day * DAY), value: None };
        let own = OwnedQuery::with_events(
            known,
            &[
                event(5, View, 10.0),
                event(3, Cart, 10.0),
                event(2, Purchase, 10.0),
                event(1, Against, 11.0),
                event(2, Against, 11.0),
                event(3, Against, 11.0),
                event(4, Purchase, 13.0),
            ],
        );
        let query = own.query();
        assert_eq!((query.user, query.extends, query.added), (None, Some(7), &[2, 4, 5][..]));
        assert_eq!((query.items, query.values), (&[2, 4, 5][..], &[4.0, 1.0, 1.0][..]));
        assert_eq!((query.refused, query.sequence), (&[1, 3][..], &[2, 5, 2, 4][..]));
        assert_eq!(
            (query.ages, query.later_visits),
            (&[5.0, 3.0, 3.0, 0.0][..], &[2, 1, 1, 0][..])
        );
        assert_eq!(query.stages, [Purchase, View, Purchase, Purchase]);
        assert_eq!(OwnedQuery::with_events(known, &[event(9, Against, 1.0)]).query().user, Some(7));
    }
}
