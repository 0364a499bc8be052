//! Nothing held out reaches training.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::splits::Goal;
use super::splits::Method::{self, *};
use super::*;
use crate::events::Events;
use crate::testing::events;

const METHODS: [Method; 10] =
    [Kfold, Holdout, LeaveOneOut, LeaveLastOut, Temporal, Rolling, Users, Baskets, Latest, Orders];

fn split(method: Method, seed: u64) -> Split {
    let (goal, cuts) = (Goal::New, if method == Windows { vec![25.0, 32.0, 38.0] } else { vec![] });
    Split {
        method,
        folds: 3,
        share: 0.2,
        hidden: 0.2,
        seed,
        repeats: false,
        goal,
        cuts,
        sample: None,
    }
}

fn folds(events: &Arc<Events>, method: Method, seed: u64) -> Vec<Fold> {
    Fold::split(events, &split(method, seed), &Arc::default()).unwrap()
}

fn pairs(events: &Events, rows: &[u32]) -> BTreeSet<(u32, u32)> {
    let users = &events.users().unwrap().codes;
    rows.iter().map(|&row| (users[row as usize], events.item.codes[row as usize])).collect()
}

#[test]
fn no_scored_pair_is_trained_on_or_shown() {
    for (method, seed) in
        METHODS.into_iter().flat_map(|method| (0..10).map(move |seed| (method, seed)))
    {
        let events = Arc::new(events(seed));
        for fold in folds(&events, method, seed) {
            let (trained, history) = (pairs(&events, &fold.train.rows), &fold.train.history.pairs);
            let held =
                (0..history.rows()).flat_map(|u| history.pairs(u).map(move |(i, _)| (u as u32, i)));
            assert_eq!(held.collect::<BTreeSet<_>>(), trained);
            assert!(
                fold.test_rows.rows.iter().all(|row| fold.train.rows.binary_search(row).is_err())
            );
            for (at, &case) in fold.cases.iter().enumerate() {
                let query = fold.query(case);
                assert!(!query.items.is_empty());
                for item in fold.truth.row(at).0 {
                    assert!(!query.items.contains(item), "{method:?}");
                    assert!(method == Baskets || !trained.contains(&(case, *item)), "{method:?}");
                }
            }
        }
    }
}

#[test]
fn held_out_users_and_baskets_are_wholly_absent_from_training() {
    let events = Arc::new(events(3));
    for (method, column) in [(Users, &events.user), (Baskets, &events.basket)] {
        let codes = &column.as_ref().unwrap().codes;
        for fold in folds(&events, method, 1) {
            assert!(fold.train.rows.iter().all(|&row| !fold.cases.contains(&codes[row as usize])));
        }
    }
}

#[test]
fn training_ends_before_testing_begins() {
    let events = Arc::new(events(4));
    let time = |row: &u32| events.time.as_ref().unwrap()[*row as usize] as u32;
    for fold in [Temporal, Rolling].into_iter().flat_map(|method| folds(&events, method, 0)) {
        assert!(
            fold.train.rows.iter().map(time).max() < fold.test_rows.rows.iter().map(time).min()
        );
    }
    let fold = &folds(&events, LeaveLastOut, 0)[0];
    let users = &events.users().unwrap().codes;
    for row in &fold.train.rows {
        let last = fold.test_rows.get(users[*row as usize] as usize);
        assert!(last.iter().all(|last| time(last) >= time(row)));
    }
}

#[test]
fn k_folds_test_every_row_once() {
    let events = Arc::new(events(5));
    let mut tested: Vec<u32> =
        folds(&events, Kfold, 2).into_iter().flat_map(|fold| fold.test_rows.rows).collect();
    tested.sort_unstable();
    assert_eq!(tested, (0..events.rows() as u32).collect::<Vec<_>>());
}

#[test]
fn a_window_trains_on_a_table_that_ends_before_it() {
    let events = Arc::new(events(4));
    let (times, cuts) = (events.time.as_ref().unwrap(), split(Windows, 0).cuts);
    for (at, fold) in folds(&events, Windows, 0).iter().enumerate() {
        let window = cuts[at]..cuts.get(at + 1).copied().unwrap_or(f64::INFINITY);
        let earlier: Vec<f64> = times.iter().copied().filter(|&time| time < window.start).collect();
        let within: Vec<f64> = times.iter().copied().filter(|time| window.contains(time)).collect();
        assert_eq!((&fold.train.events.time, &fold.test.time), (&Some(earlier), &Some(within)));
    }
}

#[test]
fn latest_events_and_orders_are_hidden_a_whole_basket_at_a_time() {
    let events = Arc::new(events(6));
    let (users, baskets) = (&events.users().unwrap().codes, &events.baskets().unwrap().codes);
    let time = |row: u32| events.time.as_ref().unwrap()[row as usize];
    for method in [Latest, Orders] {
        for fold in folds(&events, method, 3) {
            for &trained in &fold.train.rows {
                for &tested in fold.test_rows.get(users[trained as usize] as usize) {
                    assert_ne!(baskets[trained as usize], baskets[tested as usize]);
                    assert!(method == Orders || time(trained) < time(tested));
                }
            }
        }
    }
}

#[test]
fn a_census_counts_the_cases_that_the_folds_then_have() {
    let events = Arc::new(events(7));
    for method in [Windows, Latest, Orders] {
        let counted = survey::census(&events, &split(method, 2)).unwrap();
        for (repeats, goal) in [(false, Goal::New), (true, Goal::Any)] {
            let asked = Split { repeats, goal, ..split(method, 2) };
            let built = Fold::split(&events, &asked, &Arc::default()).unwrap();
            for (census, fold) in counted.iter().zip(built) {
                assert_eq!(
                    fold.cases.len(),
                    if repeats { census.returning } else { census.exploring }
                );
            }
        }
    }
}

#[test]
fn a_union_holds_each_event_once_and_cuts_both_sides_alike() {
    let events = events(8);
    let part = |rows: std::ops::Range<u32>| Arc::new(events.select(&rows.collect::<Vec<_>>()));
    let union = Union::new(&[part(0..700), part(200..700)]).unwrap();
    assert_eq!(union.events.hash(), events.hash());
    let at_one_moment = Split { cuts: vec![30.0], ..split(Windows, 0) };
    let (_, [a, b]) = union.cut(&at_one_moment).unwrap();
    let before =
        |first: usize| events.time.as_ref().unwrap()[first..].iter().filter(|&&t| t < 30.0).count();
    assert_eq!((a.rows(), b.rows()), (before(0), before(200)));
}
