//! An approximate index of a model's item vectors, set to a recall and then measured.

use serde::{Deserialize, Serialize};

use super::Model;
use super::shortcuts::table_of;
use crate::algorithm::{Lister, block_size};
use crate::container::{Reader, Writer};
use crate::device::Cut;
use crate::math::Random;
use crate::math::parallel::map_ranges;
use crate::training::Query;
use crate::vectors::Shelves;
use crate::{Error, Result, Task};

/// Users who set the slack. As many others then measure it.
const USERS: usize = 400;
const LIST: usize = 10;
/// The slack aims at this share of the misses that are allowed, since other users will differ.
const CAUTION: f64 = 0.5;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Measured {
    /// The share of the exact top ten that it finds.
    pub recall: f64,
    /// The share of the items that a search scores.
    pub scanned: f64,
}

pub struct Index {
    pub shelves: Shelves,
    pub measured: Measured,
}

impl Index {
    pub fn build(model: &Model, recall: f64, seed: u64, task: &Task) -> Result<Self> {
        let recommender = &*model.recommender;
        let (table, _) = table_of(recommender, &[]).ok_or_else(|| {
            Error::input(format!(
                "An index needs a model that scores by dot products, such as als, and {} does not.",
                model.algorithm
            ))
        })?;
        let mut shelves = Shelves::by_direction(table, seed, task)?;
        let (mut random, items) = (Random::new(seed), model.items.len());
        let draw = |_| model.history.query(random.below(model.users.len()) as u32);
        let queries: Vec<Query> = (0..2 * USERS).map(draw).collect();
        let cut = Cut { items, k: LIST, include_seen: false, barred: &[] };
        let blocks = (queries.len(), block_size(queries.len(), items).max(16));
        let exact = map_ranges(task, blocks, Lister::default, |lister, block| {
            let mut lists = vec![];
            lister.each(recommender, &queries[block], cut, |_, list| lists.push(list.clone()));
            Ok(lists)
        })?
        .concat();
        let vectors = table_of(recommender, &queries).map(|pair| pair.1).unwrap_or_default();

        let (shelf_of, mut needed) = (shelves.shelves(), vec![0.0]);
        for (at, list) in exact.iter().enumerate().take(USERS) {
            for &(item, _) in list {
                let (placed, last) = ((item, shelf_of[item as usize]), list[list.len() - 1].1);
                needed.push(shelves.slack_for(table, vectors.row(at), placed, last));
            }
        }
        let place = ((1.0 - CAUTION * (1.0 - recall)) * (needed.len() - 1) as f64).ceil() as usize;
        shelves.slack = *needed.select_nth_unstable_by(place, f32::total_cmp).1;

        let (mut found, mut wanted, mut products) = (0, 0, 0);
        for (at, (query, list)) in queries.iter().zip(&exact).enumerate().skip(USERS) {
            task.check()?;
            let open = |item: u32| cut.admits(query, item);
            let (near, count) =
                shelves.search(table, vectors.row(at), (LIST, items), &open).unwrap_or_default();
            found += list.iter().filter(|best| near.iter().any(|one| one.0 == best.0)).count();
            (wanted, products) = (wanted + list.len(), products + count);
        }
        let recall = if wanted > 0 { found as f64 / wanted as f64 } else { 1.0 };
        Ok(Self {
            shelves,
            measured: Measured { recall, scanned: products as f64 / (USERS * items) as f64 },
        })
    }

    pub fn write<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.meta("index", self.measured);
        self.shelves.write(writer);
    }

    pub fn read(model: &Model, reader: &Reader) -> Result<Option<Self>> {
        let Some(measured) = reader.meta::<Option<Measured>>("index")? else { return Ok(None) };
        let (table, _) =
            table_of(&*model.recommender, &[]).ok_or_else(|| reader.invalid("index"))?;
        Ok(Some(Self { shelves: Shelves::read(table.vectors, reader)?, measured }))
    }
}
