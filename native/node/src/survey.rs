//! The facts that a protocol is chosen from, as JSON.

use napi::bindgen_prelude::*;
use napi_derive::napi;
use serde_json::json;
use tunery_core::evaluation::survey;

use crate::job::{Job, parse};
use crate::table::EventTable;

#[napi(ts_return_type = "Promise<string>")]
pub fn survey_timeline<'e>(
    env: &'e Env,
    job: &Job,
    table: &EventTable,
    shares: Vec<f64>,
) -> Result<Object<'e>> {
    let events = table.events.clone();
    job.spawn(env, move |_| Ok(json!(survey::timeline(&events, &shares)?).to_string()))
}

#[napi(ts_return_type = "Promise<string>")]
pub fn survey_folds<'e>(
    env: &'e Env,
    job: &Job,
    table: &EventTable,
    split: String,
) -> Result<Object<'e>> {
    let events = table.events.clone();
    job.spawn(env, move |_| Ok(json!(survey::census(&events, &parse(&split)?)?).to_string()))
}

#[napi(ts_return_type = "Promise<string>")]
pub fn survey_test<'e>(
    env: &'e Env,
    job: &Job,
    train: &EventTable,
    test: &EventTable,
) -> Result<Object<'e>> {
    let (train, test) = (train.events.clone(), test.events.clone());
    job.spawn(env, move |_| Ok(json!(survey::relation(&train, &test)?).to_string()))
}
