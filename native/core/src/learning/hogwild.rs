//! Stochastic gradient descent on several threads without locks (Niu et al. 2011).

use std::marker::PhantomData;
use std::ops::Range;

use crate::math::parallel::{map_ranges, share};
use crate::math::{Matrix, Random};
use crate::{Result, Task};

/// Rows that every thread may update at once.
///
/// Threads do race on a row now and then, and one update is lost; the method tolerates that, and
/// atomics would rule out vector instructions. Only floats are raced on, never an index or length.
#[derive(Clone, Copy)]
pub struct Hogwild<'a> {
    start: *mut f32,
    rows: usize,
    stride: usize,
    borrow: PhantomData<&'a mut [f32]>,
}

// SAFETY: see the type's comment.
unsafe impl Send for Hogwild<'_> {}
unsafe impl Sync for Hogwild<'_> {}

impl<'a> Hogwild<'a> {
    pub fn new(matrix: &'a mut Matrix) -> Self {
        let (rows, stride) = (matrix.rows(), matrix.stride());
        Self { start: matrix.values_mut().as_mut_ptr(), rows, stride, borrow: PhantomData }
    }

    /// One number per row, such as a bias.
    pub fn scalars(values: &'a mut [f32]) -> Self {
        Self { start: values.as_mut_ptr(), rows: values.len(), stride: 1, borrow: PhantomData }
    }

    /// Use the row at once: do not hold it across another borrow that may be the same row.
    #[inline(always)]
    #[allow(clippy::mut_from_ref)]
    pub fn row(&self, row: u32) -> &mut [f32] {
        assert!((row as usize) < self.rows);
        // SAFETY: in bounds, and the storage is borrowed for 'a.
        unsafe {
            std::slice::from_raw_parts_mut(self.start.add(row as usize * self.stride), self.stride)
        }
    }

    /// Several rows to read; they may repeat.
    #[inline(always)]
    pub fn rows<const N: usize>(&self, rows: [u32; N]) -> [&[f32]; N] {
        let mut found = [&[][..]; N];
        for (found, row) in found.iter_mut().zip(rows) {
            assert!((row as usize) < self.rows);
            // SAFETY: as in `row`.
            *found = unsafe {
                std::slice::from_raw_parts(self.start.add(row as usize * self.stride), self.stride)
            };
        }
        found
    }
}

/// Runs `samples` in pieces of `size` on all threads, each piece with a generator of its own.
pub fn epoch(
    task: &Task,
    random: &mut Random,
    (samples, size): (usize, usize),
    piece: impl Fn(Range<usize>, &mut Random) + Sync,
) -> Result<()> {
    let random = Random::new(random.bits());
    share(
        task,
        (0..samples).step_by(size),
        || (),
        |(), start| {
            piece(start..samples.min(start + size), &mut random.fork(start as u64));
            Ok(())
        },
    )
}

/// What `piece` draws for each piece of `epoch`, from the same generators, end to end.
pub fn draw_epoch(
    task: &Task,
    random: &mut Random,
    pieces: (usize, usize),
    piece: impl Fn(Range<usize>, &mut Random) -> Vec<u32> + Sync,
) -> Result<Vec<u32>> {
    let random = Random::new(random.bits());
    let draw = |(): &mut (), range: Range<usize>| {
        Ok(piece(range.clone(), &mut random.fork(range.start as u64)))
    };
    Ok(map_ranges(task, pieces, || (), draw)?.concat())
}
