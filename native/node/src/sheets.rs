//! Workbooks. Only the process that `libs/datasets` starts for one calls this.

use napi::bindgen_prelude::{Env, Object, Result};
use napi_derive::napi;

use crate::job::{Job, parse};

/// Takes a `tunery_sheets::Request`, and gives its result or its fault, all as JSON.
#[napi(ts_return_type = "Promise<string>")]
pub fn sheet_to_csv<'e>(env: &'e Env, job: &Job, request: String) -> Result<Object<'e>> {
    job.spawn(env, move |_| {
        let outcome = match tunery_sheets::to_csv(&parse(&request)?) {
            Ok(converted) => serde_json::to_string(&converted),
            Err(fault) => serde_json::to_string(&fault),
        };
        Ok(outcome.expect("plain JSON"))
    })
}
