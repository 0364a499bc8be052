//! Runs core work off the event loop, and carries its errors to JavaScript.

use std::sync::{Arc, Once};

use napi::bindgen_prelude::{Env, Object, ToNapiValue};
use napi_derive::napi;
use serde::de::DeserializeOwned;
use tunery_core::device::DeviceTask;
use tunery_core::task::{catch_panic, pool};
use tunery_core::{Error, Result};

use crate::device::choice;

#[napi(object)]
pub struct Progress {
    pub stage: String,
    pub done: f64,
    pub total: f64,
}

/// The control of one long call. Make it through `nativeCall`.
#[napi]
pub struct Job {
    task: Arc<DeviceTask>,
    threads: usize,
    named_device: bool,
}

#[napi]
impl Job {
    /// `threads` of 0 means all cores, and no device means `auto`.
    #[napi(constructor)]
    pub fn new(threads: u32, device: Option<String>) -> Self {
        let task = Arc::new(DeviceTask::on(choice(device.as_deref())));
        Self { task, threads: threads as usize, named_device: device.is_some() }
    }

    /// Why the CPU took over. That there is no GPU is news only to a caller who named a device.
    #[napi]
    pub fn take_fallbacks(&self) -> Vec<String> {
        let mut reasons = self.task.take_fallbacks();
        reasons.retain(|_| self.named_device || tunery_gpu::find().is_ok());
        reasons.into_iter().map(|reason| reason.message).collect()
    }

    #[napi]
    pub fn cancel(&self) {
        self.task.cancel();
    }

    #[napi]
    pub fn take_progress(&self) -> Vec<Progress> {
        let reports = self.task.take_progress().into_iter();
        reports
            .map(|p| Progress { stage: p.stage.into(), done: p.done as f64, total: p.total as f64 })
            .collect()
    }
}

impl Job {
    /// Starts `work` on this job's thread pool and returns a promise of its result.
    pub fn spawn<'env, T: ToNapiValue + Send + 'static>(
        &self,
        env: &'env Env,
        work: impl FnOnce(&DeviceTask) -> Result<T> + Send + 'static,
    ) -> napi::Result<Object<'env>> {
        let pool = guard(|| pool(self.threads))?;
        let (deferred, promise) = env.create_deferred()?;
        let task = self.task.clone();
        pool.spawn(move || {
            let result = guard(|| {
                task.check().and_then(|()| task.check_device()).and_then(|()| work(&task))
            });
            deferred.resolve(move |_| result);
        });
        Ok(promise)
    }
}

/// Runs `work` here. Errors and panics reach JavaScript as `[CODE] message`.
pub fn guard<T>(work: impl FnOnce() -> Result<T>) -> napi::Result<T> {
    static QUIET: Once = Once::new();
    QUIET.call_once(|| {
        if std::env::var_os("RUST_BACKTRACE").is_none() {
            std::panic::set_hook(Box::new(|_| ()));
        }
    });
    catch_panic(work)
        .map_err(|error| napi::Error::from_reason(format!("[{}] {error}", error.code.as_str())))
}

/// Settings cross the boundary as JSON text.
pub fn parse<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|cause| Error::input(format!("Invalid settings: {cause}.")))
}

/// What a disposable handle holds.
pub fn held<T: Clone>(handle: &Option<T>, noun: &str) -> napi::Result<T> {
    guard(|| {
        handle.clone().ok_or_else(|| Error::input(format!("This {noun} has been disposed of.")))
    })
}
