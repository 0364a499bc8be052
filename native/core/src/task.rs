//! Cancellation, progress and the thread budget of one long call.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Code, Error, Result};

/// Reports kept for a reader that lags; past this, the newest replaces the last.
const BACKLOG: usize = 256;
/// Miners recurse once per item of a pattern.
const STACK_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    pub stage: &'static str,
    pub done: usize,
    pub total: usize,
}

/// Shared by the caller, who cancels and reads progress, and the work, which checks and reports.
#[derive(Default)]
pub struct Task {
    cancelled: AtomicBool,
    progress: Mutex<Vec<Progress>>,
}

impl Task {
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// One relaxed load: cheap enough for inner loops.
    #[inline]
    pub fn check(&self) -> Result<()> {
        match self.cancelled.load(Ordering::Relaxed) {
            true => Err(Error::new(Code::Cancelled, "Cancelled.")),
            false => Ok(()),
        }
    }

    pub fn report(&self, stage: &'static str, done: usize, total: usize) {
        let mut backlog = lock(&self.progress);
        backlog.truncate(BACKLOG - 1);
        backlog.push(Progress { stage, done, total });
    }

    /// The reports made since the last call.
    pub fn take_progress(&self) -> Vec<Progress> {
        std::mem::take(&mut lock(&self.progress))
    }
}

/// Locks a mutex whose contents stay valid even if a holder panicked.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The pool of `threads` workers (0: all cores, which is also the most).
///
/// Calls that ask for the same count share one pool, so together they stay within it. A waiting
/// worker may pick up another call's work: never block on a lock that is held across rayon calls.
pub fn pool(threads: usize) -> Result<Arc<ThreadPool>> {
    static POOLS: Mutex<Vec<Arc<ThreadPool>>> = Mutex::new(Vec::new());
    static CORES: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    let cores = *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from));
    let threads = if threads == 0 { cores } else { threads.min(cores) };
    let mut pools = lock(&POOLS);
    if let Some(pool) = pools.iter().find(|pool| pool.current_num_threads() == threads) {
        return Ok(pool.clone());
    }
    let pool = ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(STACK_BYTES)
        .thread_name(|index| format!("tunery-{index}"))
        .build()
        .map_err(|cause| Error::limit(format!("Could not start {threads} threads: {cause}.")))?;
    let pool = Arc::new(pool);
    pools.push(pool.clone());
    Ok(pool)
}

/// Runs `work`, turning a panic into an `Internal` error.
pub fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str);
        let cause = cause.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("unknown");
        Err(Error::internal(format!("Tunery hit a bug in its native code ({cause}).")))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use rayon::prelude::*;

    #[test]
    fn a_panic_in_a_worker_becomes_an_error() {
        let work = || (0..64).into_par_iter().for_each(|i| assert!(i != 40, "forty"));
        let error = catch_panic(|| pool(2).map(|pool| pool.install(work))).unwrap_err();
        assert_eq!(error.code, Code::Internal);
        assert!(error.message.contains("forty"));
    }

    #[test]
    fn a_lagging_reader_still_sees_the_newest_report() {
        let task = Task::default();
        (1..=1000).for_each(|done| task.report("fit", done, 1000));
        let reports = task.take_progress();
        assert_eq!((reports.len(), reports[BACKLOG - 1].done), (BACKLOG, 1000));
        assert!(task.take_progress().is_empty());
    }
}
