//! Every miner against brute force, on seeded random data.

mod baskets;
mod sequences;
mod shards;

use std::sync::Arc;

use serde_json::{Value, json};

use super::findings::Findings;
use super::patterns::Stats;
use crate::events::{Column, Events};
use crate::math::Random;
use crate::testing::merged;
use crate::{Result, Task};

type Found = Vec<(Vec<u32>, Stats)>;

fn column(codes: Vec<u32>, count: usize) -> Column {
    Column { codes, names: Arc::new((0..count).map(|code| code.to_string()).collect()) }
}

fn members(mask: u32) -> Vec<u32> {
    (0..32).filter(|item| mask >> item & 1 == 1).collect()
}

/// Baskets as bit masks, from sparse to full, with some items that always go together.
fn random_masks(random: &mut Random, count: usize, items: usize) -> Vec<u32> {
    let density = 0.1 + random.unit();
    let chances: Vec<f32> = (0..items).map(|_| density * (0.3 + random.unit())).collect();
    let (twin, other) = (random.below(items), random.below(items));
    let mask = |_| {
        let mask =
            (0..items).fold(0, |mask, at| mask | u32::from(random.unit() < chances[at]) << at);
        mask | (mask >> twin & 1) << other
    };
    (0..count).map(mask).collect()
}

fn table(masks: &[u32], items: usize) -> Events {
    let rows =
        (0..).zip(masks).flat_map(|(at, &mask)| members(mask).into_iter().map(move |i| (at, i)));
    let (baskets, codes) = rows.unzip();
    let basket = Some(column(baskets, masks.len()));
    Events { item: column(codes, items), basket, ..Events::default() }
}

fn request(settings: Value) -> super::Request {
    let caps =
        json!({"maxResults": 1_000_000, "maxMemory": 512, "timeout": 600, "constraints": {}});
    serde_json::from_value(merged(caps, settings)).unwrap()
}

fn try_mine(events: &Events, settings: Value) -> Result<Findings> {
    super::mine(events, &request(settings), &Task::default())
}

/// In the miner's own order.
fn mine(events: &Events, settings: Value) -> Found {
    let ordered =
        try_mine(events, settings).unwrap().ordered(usize::MAX, &Task::default()).unwrap();
    ordered.parts[0].patterns.iter().map(|(items, stats)| (items.to_vec(), stats)).collect()
}

fn sorted(mut found: Found) -> Found {
    found.sort_by(|a, b| a.0.cmp(&b.0));
    found
}
