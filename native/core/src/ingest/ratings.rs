//! The values that show no interest, and those that may not.

use crate::events::{Events, Signal};

/// Marks negative ratings, and the zeros of a column of yes and no, and counts them.
pub fn mark_dislikes(events: &mut Events, rated: bool, has_kinds: bool) -> usize {
    let Some(values) = &events.value else { return 0 };
    if !values.iter().any(|&value| value <= 0.0) {
        return 0;
    }
    let is_flag = |&value: &f32| value.is_nan() || value == 0.0 || value.abs() == 1.0;
    // In a log with kinds, a quantity of 0 only says that a view bought nothing.
    let flags = (rated || !has_kinds) && values.iter().all(is_flag) && values.contains(&1.0);
    let mut count = 0;
    for (row, &value) in values.iter().enumerate() {
        let against = (rated && value < 0.0) || (flags && value == 0.0);
        if against && events.signals.as_ref().is_none_or(|all| Signal(all[row]).shows_interest()) {
            let all = events.signals.get_or_insert_with(|| vec![Signal::PLAIN.0; values.len()]);
            (all[row], count) = (Signal::AGAINST.0, count + 1);
        }
    }
    count
}

/// How many ratings have each whole part from 0 to 10, unless some rating is off that scale.
pub fn stars(values: &[f32]) -> Option<[usize; 11]> {
    let mut counts = [0; 11];
    for &value in values.iter().filter(|value| !value.is_nan()) {
        counts[(0.0..=10.0).contains(&value).then_some(value as usize)?] += 1;
    }
    Some(counts)
}
