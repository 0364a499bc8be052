//! Nothing held out reaches training.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::splits::Method::{self, *};
use super::*;
use crate::events::Events;
use crate::testing::events;

const METHODS: [Method; 8] =
    [Kfold, Holdout, LeaveOneOut, LeaveLastOut, Temporal, Rolling, Users, Baskets];

fn split(method: Method, seed: u64) -> Split {
    Split { method, folds: 3, share: 0.2, hidden: 0.2, seed, repeats: false }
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
