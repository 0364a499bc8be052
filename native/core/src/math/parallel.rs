//! Dynamic scheduling over the current rayon pool.

use std::sync::Mutex;

use rayon::prelude::*;

use crate::task::lock;
use crate::{Result, Task};

/// Hands `work` out in order to every thread, each with one `scratch`, checking for cancellation.
pub fn share<I: Iterator + Send, S>(
    task: &Task,
    work: I,
    scratch: impl Fn() -> S + Sync,
    each: impl Fn(&mut S, I::Item) -> Result<()> + Sync,
) -> Result<()> {
    let threads = rayon::current_num_threads().min(work.size_hint().1.unwrap_or(usize::MAX));
    let work = Mutex::new(work.fuse());
    let next = || lock(&work).next();
    (0..threads).into_par_iter().with_max_len(1).try_for_each(|_| {
        let mut state = None;
        while let Some(piece) = next() {
            task.check()?;
            each(state.get_or_insert_with(&scratch), piece)?;
        }
        Ok(())
    })
}

/// The results of `each` on consecutive ranges of `0..count`, in order.
pub fn map_ranges<S, T: Send>(
    task: &Task,
    (count, size): (usize, usize),
    scratch: impl Fn() -> S + Sync,
    each: impl Fn(&mut S, std::ops::Range<usize>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let mut results: Vec<Option<T>> = (0..count.div_ceil(size)).map(|_| None).collect();
    share(task, results.iter_mut().enumerate(), scratch, |state, (block, result)| {
        *result = Some(each(state, block * size..count.min((block + 1) * size))?);
        Ok(())
    })?;
    Ok(results.into_iter().flatten().collect())
}
