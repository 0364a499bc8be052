//! The choice between the CPU and a GPU.

use std::sync::Arc;

use napi::bindgen_prelude::{Env, Object};
use napi_derive::napi;
use tunery_core::device::{Choice, Device};
use tunery_core::{Error, Result};

use crate::job::Job;

fn find() -> Result<Arc<dyn Device>> {
    Ok(Arc::new(tunery_gpu::find()?))
}

pub fn choice(name: Option<&str>) -> Choice {
    let advise = |error: Error| {
        Error::new(error.code, format!("{error} Choose the device \"auto\" or \"cpu\"."))
    };
    match name {
        Some("cpu") => Choice::Cpu,
        Some("gpu") => Choice::Gpu(Box::new(move || find().map_err(advise))),
        _ => Choice::Auto(Box::new(find)),
    }
}

/// The name of the GPU that would be used; the error says why there is none.
#[napi(ts_return_type = "Promise<string>")]
pub fn gpu_name<'e>(env: &'e Env, job: &Job) -> napi::Result<Object<'e>> {
    job.spawn(env, |_| Ok(tunery_gpu::find()?.name.clone()))
}
