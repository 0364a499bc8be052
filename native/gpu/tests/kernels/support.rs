//! Data, devices and comparisons.

use std::sync::{Arc, LazyLock};

use serde_json::{Value, json};
use tunery_core::device::{Choice, DeviceTask};
use tunery_core::events::{Column, Events};
use tunery_core::math::Random;
use tunery_core::model::Model;
use tunery_core::task::pool;
use tunery_gpu::{Gpu, Limits};

pub const USERS: usize = 150;
/// More than one block of EASE's inverse, and no multiple of any tile.
pub const ITEMS: usize = 141;

pub fn open(limits: Limits) -> Gpu {
    Gpu::open(true, limits).unwrap()
}

/// Limits so low that the data spans several buffers, and the work several dispatches.
pub fn cramped() -> Limits {
    Limits { page_words: 4096, groups: 37, ..Limits::default() }
}

pub static GPUS: LazyLock<[Gpu; 2]> = LazyLock::new(|| [Limits::default(), cramped()].map(open));

pub fn finder(gpu: &Gpu) -> tunery_core::device::Finder {
    let gpu = gpu.clone();
    Box::new(move || Ok(Arc::new(gpu.clone())))
}

pub fn on(gpu: &Gpu) -> DeviceTask {
    DeviceTask::on(Choice::Gpu(finder(gpu)))
}

/// Three tastes, a best-seller, and a user with more items than a workgroup has lanes.
pub fn events(rows: usize) -> Arc<Events> {
    let mut random = Random::new(5);
    let mut pair = |row: usize| {
        let user = if row < 90 { 0 } else { random.below(USERS) };
        let item = match random.below(12) {
            _ if row < ITEMS => row,
            0 => 7,
            1 => random.below(ITEMS),
            _ => user % 3 * 47 + random.below(47),
        };
        (user as u32, item as u32)
    };
    let (users, items): (Vec<_>, Vec<_>) = (0..rows).map(&mut pair).unzip();
    let rating = |(user, item): (&u32, &u32)| (1 + user % 2 * (item % 3) + item % 2 * 2) as f32;
    let column = |codes, count: usize| Column {
        codes,
        names: Arc::new((0..count).map(|code| code.to_string()).collect()),
    };
    let events = Events {
        value: Some(users.iter().zip(&items).map(rating).collect()),
        time: Some((0..rows).map(|_| f64::from(random.unit()) * 1e6).collect()),
        user: Some(column(users, USERS)),
        item: column(items, ITEMS),
        ..Events::default()
    };
    Arc::new(events.normalized().unwrap())
}

/// The parameters of every algorithm at once, since each ignores the others'.
pub fn params(changes: &Value) -> Value {
    let groups = [
        json!({ "factors": 35, "iterations": 3, "regularization": 4, "weighting": "log" }),
        json!({ "alpha": 1.5, "frequencyScaling": 0.5, "solver": "cg", "cgSteps": 3 }),
        json!({ "blockSize": 13, "innerIterations": 2, "learningRate": 0.05 }),
        json!({ "timeGaps": false, "timeBuckets": 16, "layers": 2, "batches": 3 }),
        json!({ "contrastiveRatio": 0, "contrastiveTemperature": 0.3, "contrastiveWeight": 0.1 }),
        json!({ "heads": 5, "maxLength": 9, "dropout": 0.1, "batchSize": 256, "negatives": 4 }),
        json!({ "k": 5, "similarity": "cosine", "shrinkage": 1, "asymmetry": 0.5 }),
        json!({ "minCooccurrence": 1, "k1": 1.2, "b": 0.75, "beta": 0.3, "normalize": true }),
        changes.clone(),
    ];
    groups.iter().flat_map(|group| group.as_object().unwrap().clone()).collect()
}

/// On one thread, where the CPU's gradient descent takes its samples in order.
pub fn fit(events: &Arc<Events>, name: &str, changes: &Value, task: &DeviceTask) -> Model {
    let fit = || Model::fit(events.clone(), name, &params(changes), 3, task);
    pool(1).unwrap().install(fit).unwrap()
}

/// Users × items, multiplied out on the CPU.
pub fn scores(model: &Model) -> Vec<f32> {
    let queries: Vec<_> = (0..model.users.len()).map(|u| model.history.query(u as u32)).collect();
    let mut scores = vec![0.0; queries.len() * model.items.len()];
    model.recommender.score(&queries, &mut scores);
    scores
}

/// The largest difference, as a share of the spread of `expected`.
pub fn distance(found: &[f32], expected: &[f32]) -> f32 {
    assert!(found.len() == expected.len() && found.iter().all(|value| value.is_finite()));
    let largest = |values: &mut dyn Iterator<Item = f32>| values.fold(f32::MIN, f32::max);
    let spread = largest(&mut expected.iter().copied()) + largest(&mut expected.iter().map(|x| -x));
    largest(&mut found.iter().zip(expected).map(|(a, b)| (a - b).abs())) / spread
}
