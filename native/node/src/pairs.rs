//! The counts of the `pairs` report, a batch at a time.

use std::sync::{Arc, Mutex};

use napi::bindgen_prelude::*;
use napi_derive::napi;
use tunery_core::mining::pairs::{Lines, PairCounter};
use tunery_core::task::lock;

use crate::job::{Job, guard, held, parse};

/// See `Lines`.
#[napi(object)]
pub struct BasketLines {
    pub basket: Uint32Array,
    pub slot: Uint32Array,
    pub quantity: Float64Array,
    pub revenue: Float64Array,
    pub total: Uint32Array,
    pub wanted: Uint32Array,
}

/// See `Pairs`.
#[napi(object)]
pub struct PairBatch {
    pub whole: Vec<Uint32Array>,
    pub amounts: Vec<Float64Array>,
    pub spans: Vec<Float64Array>,
    /// The slots counted so far.
    pub done: u32,
}

#[napi]
pub struct NativePairCounter {
    counter: Option<Arc<Mutex<PairCounter>>>,
}

#[napi]
impl NativePairCounter {
    #[napi(constructor)]
    pub fn new(lines: BasketLines, least: String) -> Result<Self> {
        let lines = Lines {
            basket: lines.basket.to_vec(),
            slot: lines.slot.to_vec(),
            quantity: lines.quantity.to_vec(),
            revenue: lines.revenue.to_vec(),
            total: lines.total.to_vec(),
            wanted: lines.wanted.to_vec(),
        };
        let counter = guard(|| PairCounter::new(lines, parse(&least)?))?;
        Ok(Self { counter: Some(Arc::new(Mutex::new(counter))) })
    }

    #[napi(ts_return_type = "Promise<PairBatch>")]
    pub fn next<'e>(&self, env: &'e Env, job: &Job, rows: u32) -> Result<Object<'e>> {
        let counter = held(&self.counter, "counter")?;
        job.spawn(env, move |task| {
            let mut counter = lock(&counter);
            let pairs = counter.next(rows as usize, task)?;
            Ok(PairBatch {
                whole: pairs.whole.map(Into::into).into(),
                amounts: pairs.amounts.map(Into::into).into(),
                spans: pairs.spans.map(Into::into).into(),
                done: counter.done as u32,
            })
        })
    }

    #[napi]
    pub fn dispose(&mut self) {
        self.counter = None;
    }
}
