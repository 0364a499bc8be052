//! Data for the tests of this crate.

use std::sync::Arc;

use serde_json::Value;

use crate::algorithm::Setup;
use crate::catalogue::algorithm;
use crate::device::DeviceTask;
use crate::events::{Column, Events};
use crate::math::Random;
use crate::training::TrainingData;

fn column(codes: Vec<u32>) -> Column {
    let names = (0..=*codes.iter().max().unwrap()).map(|code| code.to_string()).collect();
    Column { codes, names: Arc::new(names) }
}

/// 60 users in three tastes over 36 items, with repeats, ratings, baskets and tied times.
pub fn events(seed: u64) -> Events {
    let (mut random, rows) = (Random::new(seed), 700);
    let users: Vec<u32> = (0..rows).map(|_| random.below(60) as u32).collect();
    let item = |user: &u32| match random.below(8) {
        0 => random.below(36) as u32,
        _ => user % 3 * 12 + random.below(12) as u32,
    };
    let items = users.iter().map(item).collect();
    let days: Vec<u32> = (0..rows).map(|_| random.below(5) as u32).collect();
    let events = Events {
        item: column(items),
        basket: Some(column(users.iter().zip(&days).map(|(user, day)| user * 5 + day).collect())),
        time: Some(
            users.iter().zip(&days).map(|(user, day)| f64::from(day * 9 + user % 9)).collect(),
        ),
        user: Some(column(users)),
        value: Some((0..rows).map(|_| 1.0 + random.below(5) as f32).collect()),
        ..Events::default()
    };
    events.normalized().unwrap()
}

pub fn planted() -> Arc<TrainingData> {
    Arc::new(TrainingData::whole(Arc::new(events(1)), Arc::default()).unwrap())
}

pub fn setup<'a>(
    data: &'a Arc<TrainingData>,
    params: &'a Value,
    task: &'a DeviceTask,
) -> Setup<'a> {
    Setup { data, params, seed: 1, task, algorithms: algorithm }
}

pub fn merged(mut base: Value, extra: Value) -> Value {
    base.as_object_mut().unwrap().extend(extra.as_object().unwrap().clone());
    base
}

/// Compares `gradient` with central differences of `loss`, along itself and random directions.
pub fn assert_gradient(
    name: &str,
    at: &[f32],
    gradient: &[f32],
    mut loss: impl FnMut(&[f32]) -> f32,
) {
    use crate::math::simd::{inner, normalize};
    const STEP: f32 = 0.01;
    let (mut random, length) = (Random::new(1), inner(gradient, gradient).sqrt());
    assert!(length > 1e-3, "{name} gets no gradient");
    for attempt in 0..6 {
        let mut direction: Vec<f32> =
            gradient.iter().map(|&g| if attempt == 0 { g } else { random.normal() }).collect();
        normalize(&mut direction);
        let mut moved =
            |by: f32| loss(&at.iter().zip(&direction).map(|(x, d)| x + by * d).collect::<Vec<_>>());
        let (measured, claimed) =
            ((moved(STEP) - moved(-STEP)) / (2.0 * STEP), inner(gradient, &direction));
        assert!(
            (measured - claimed).abs() < 0.005 * length + 1e-4,
            "{name}: {measured} against {claimed}"
        );
    }
}
