//! The caps that stop a search whose threshold is too low.

use std::time::Instant;

use serde::Deserialize;

use crate::{Error, Result, Task};

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Caps {
    pub max_results: usize,
    /// In MiB.
    pub max_memory: usize,
    /// In seconds.
    pub timeout: f64,
}

#[derive(Clone)]
pub struct Budget<'a> {
    pub task: &'a Task,
    caps: Caps,
    started: Instant,
    /// What to change so that there is less to find.
    advice: &'static str,
    /// Whether the user can raise the caps.
    adjustable: bool,
}

impl<'a> Budget<'a> {
    pub fn new(task: &'a Task, caps: Caps, advice: &'static str) -> Self {
        Self { task, caps, started: Instant::now(), advice, adjustable: true }
    }

    pub fn fixed(task: &'a Task, caps: Caps, advice: &'static str) -> Self {
        Self { adjustable: false, ..Self::new(task, caps, advice) }
    }

    fn passed(&self, cap: String, flag: &str) -> Error {
        let or = if self.adjustable { format!("; or raise {flag}") } else { String::new() };
        Error::limit(format!("Mining passed its cap of {cap}. {}{or}.", self.advice))
    }

    /// Fails once the call is cancelled or out of time.
    pub fn check(&self) -> Result<()> {
        self.task.check()?;
        if self.started.elapsed().as_secs_f64() > self.caps.timeout {
            return Err(self.passed(format!("{} s", self.caps.timeout), "--timeout"));
        }
        Ok(())
    }

    pub fn allow_bytes(&self, bytes: usize) -> Result<()> {
        if bytes > self.caps.max_memory << 20 {
            return Err(self.passed(format!("{} MiB", self.caps.max_memory), "--max-memory"));
        }
        self.check()
    }

    pub fn allow_results(&self, results: usize) -> Result<()> {
        if results > self.caps.max_results {
            return Err(self.passed(format!("{} results", self.caps.max_results), "--max-results"));
        }
        Ok(())
    }

    /// Patterns found on the way, such as the itemsets behind rules, count toward memory only.
    pub fn for_steps(&self) -> Self {
        Self { caps: Caps { max_results: usize::MAX, ..self.caps }, ..*self }
    }
}
