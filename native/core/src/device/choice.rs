//! Where the arithmetic of a call runs, and what happens when the device cannot do it.

use std::ops::Deref;
use std::sync::{Arc, Mutex};

use super::Device;
use crate::task::lock;
use crate::{Code, Error, Result, Task};

/// Finds the device, or says why there is none. It is called only once there is work for one.
pub type Finder = Box<dyn Fn() -> Result<Arc<dyn Device>> + Send + Sync>;

#[derive(Default)]
pub enum Choice {
    #[default]
    Cpu,
    /// The CPU takes over what the device cannot start.
    Auto(Finder),
    Gpu(Finder),
}

/// A task with its choice of device. Only code that places work needs more than the `Task`.
#[derive(Default)]
pub struct DeviceTask {
    task: Task,
    device: Choice,
    fallbacks: Mutex<Vec<Error>>,
}

impl Deref for DeviceTask {
    type Target = Task;

    fn deref(&self) -> &Task {
        &self.task
    }
}

impl DeviceTask {
    pub fn on(device: Choice) -> Self {
        Self { device, ..Self::default() }
    }

    /// Fails if a GPU was demanded and there is none.
    pub fn check_device(&self) -> Result<()> {
        match &self.device {
            Choice::Gpu(find) => find().map(drop),
            Choice::Cpu | Choice::Auto(_) => Ok(()),
        }
    }

    /// The result of `work` on the chosen device, or `None` if the CPU is to do it.
    pub fn on_device<T>(&self, work: impl FnOnce(&dyn Device) -> Result<T>) -> Result<Option<T>> {
        match &self.device {
            Choice::Cpu => Ok(None),
            Choice::Gpu(find) => work(&*find()?).map(Some),
            Choice::Auto(find) => match find().and_then(|device| work(&*device)) {
                Err(error) if matches!(error.code, Code::Limit | Code::Unavailable) => {
                    lock(&self.fallbacks).push(error);
                    Ok(None)
                }
                result => result.map(Some),
            },
        }
    }

    /// Why the CPU took over from the device, each time that it has since the last call.
    pub fn take_fallbacks(&self) -> Vec<Error> {
        std::mem::take(&mut lock(&self.fallbacks))
    }
}
