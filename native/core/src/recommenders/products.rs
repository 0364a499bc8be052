//! Dot products between all rows of a sparse matrix: co-counts, and the Gram matrix.

use std::sync::Arc;

use rayon::prelude::*;
use tunery_linalg::mirror_lower;

use crate::math::Csr;
use crate::math::parallel::share;
use crate::training::TrainingData;
use crate::{Result, Task};

/// The lower triangle of `rows·rowsᵀ`, as a square. `columns` is the transpose of `rows`.
pub fn lower_gram(rows: &Csr, columns: &Csr, task: &Task) -> Result<Vec<f32>> {
    // Rows that a thread takes at a time: few, because later rows of a triangle are longer.
    const BLOCK: usize = 32;
    let n = rows.rows();
    let mut gram = vec![0.0; n * n];
    // Each column's entries up to the current row. Rows come in order, so these only advance.
    let ends = || (0..columns.rows()).map(|c| columns.span(c).start).collect::<Vec<_>>();
    share(task, gram.chunks_mut(BLOCK * n).enumerate(), ends, |ends, (block, out)| {
        for (row, out) in (block * BLOCK..).zip(out.chunks_mut(n)) {
            for (column, value) in rows.pairs(row) {
                let (span, end) = (columns.span(column as usize), &mut ends[column as usize]);
                while *end < span.end && columns.indices()[*end] as usize <= row {
                    *end += 1;
                }
                columns.scatter_span(span.start..*end, value, out);
            }
        }
        Ok(())
    })?;
    Ok(gram)
}

/// The whole of `rows·rowsᵀ` from the fold's cache, unless it would crowd out the other folds'.
pub fn shared_gram(
    data: &TrainingData,
    key: &str,
    (rows, columns): (&Csr, &Csr),
    task: &Task,
) -> Result<Option<Arc<Vec<f32>>>> {
    let n = rows.rows();
    if 4 * n * n > data.cache_budget() / 3 {
        return Ok(None);
    }
    let build = || {
        let mut gram = lower_gram(rows, columns, task)?;
        mirror_lower(&mut gram, n);
        Ok((gram, 4 * n * n))
    };
    data.cached(&format!("gram/{key}"), build).map(Some)
}

/// `lower_gram` for a caller that will overwrite it. It copies what `shared_gram` has cached, or else
/// caches the triangle alone, in half the memory.
pub fn own_lower_gram(
    data: &TrainingData,
    key: &str,
    (rows, columns): (&Csr, &Csr),
    task: &Task,
) -> Result<Vec<f32>> {
    let (n, packed_key) = (rows.rows(), format!("triangle/{key}"));
    let copy = |source: &[f32], start: &(dyn Fn(usize) -> usize + Sync)| {
        let mut lower = vec![0.0; n * n];
        let rows = lower.par_chunks_mut(n).enumerate();
        rows.for_each(|(i, row)| row[..=i].copy_from_slice(&source[start(i)..][..=i]));
        lower
    };
    if let Some(whole) = data.recall::<Vec<f32>>(&format!("gram/{key}")) {
        return Ok(copy(&whole, &|i| i * n));
    }
    if let Some(packed) = data.recall::<Vec<f32>>(&packed_key) {
        return Ok(copy(&packed, &|i| i * (i + 1) / 2));
    }
    let (lower, size) = (lower_gram(rows, columns, task)?, n * (n + 1) / 2);
    if 4 * size <= data.cache_budget() / 3 {
        let mut packed = Vec::with_capacity(size);
        lower.chunks(n).enumerate().for_each(|(i, row)| packed.extend_from_slice(&row[..=i]));
        data.remember(&packed_key, Arc::new(packed), 4 * size);
    }
    Ok(lower)
}

/// One row of products at a time, as its positive entries in ascending order.
#[derive(Default)]
pub struct ProductRow {
    pub indices: Vec<u32>,
    pub values: Vec<f32>,
    /// All zero between calls.
    sums: Vec<f32>,
}

impl ProductRow {
    pub fn copy_from(&mut self, dense: &[f32]) {
        self.indices.resize(dense.len(), 0);
        self.values.resize(dense.len(), 0.0);
        let mut kept = 0;
        for (index, &value) in dense.iter().enumerate() {
            (self.indices[kept], self.values[kept]) = (index as u32, value);
            kept += usize::from(value > 0.0);
        }
        self.indices.truncate(kept);
        self.values.truncate(kept);
    }

    /// The products of a sparse row with every column of `columns`.
    pub fn compute(&mut self, (indices, values): (&[u32], &[f32]), columns: &Csr) {
        let mut sums = std::mem::take(&mut self.sums);
        sums.resize(columns.cols(), 0.0);
        let mut work = 0;
        for (&column, &value) in indices.iter().zip(values) {
            columns.scatter(column as usize, value, &mut sums);
            work += columns.span(column as usize).len();
        }
        if work * 16 >= sums.len() {
            self.copy_from(&sums);
            sums.fill(0.0);
        } else {
            // In a large, sparse catalogue, scanning every item would make the whole quadratic.
            let touched = indices.iter().flat_map(|&column| columns.row(column as usize).0);
            self.indices.clear();
            self.indices.extend(touched.clone().filter(|&&index| sums[index as usize] > 0.0));
            self.indices.sort_unstable();
            self.indices.dedup();
            self.values.clear();
            self.values.extend(self.indices.iter().map(|&index| sums[index as usize]));
            touched.for_each(|&index| sums[index as usize] = 0.0);
        }
        self.sums = sums;
    }
}
