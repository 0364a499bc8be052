//! A sparse matrix in compressed rows.

use std::ops::Range;

use super::Matrix;
use super::parallel::share;
use super::simd::Simd;
use crate::container::{Reader, Writer};
use crate::{Result, Task, vectorized};

/// Every index is below `cols`, which `scatter` relies on.
#[derive(Clone, Debug, PartialEq)]
pub struct Csr {
    cols: usize,
    starts: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f32>,
}

impl Csr {
    /// A matrix with no rows yet: `push` entries, and `end_row` after each row.
    pub fn new(cols: usize) -> Self {
        Self::with_capacity(cols, 0)
    }

    pub fn with_capacity(cols: usize, entries: usize) -> Self {
        let (indices, values) = (Vec::with_capacity(entries), Vec::with_capacity(entries));
        Self { cols, starts: vec![0], indices, values }
    }

    #[inline]
    pub fn push(&mut self, index: u32, value: f32) {
        assert!((index as usize) < self.cols);
        self.indices.push(index);
        self.values.push(value);
    }

    /// Like `push`, but adds to the row's last entry if that has the same index.
    #[inline]
    pub fn accumulate(&mut self, index: u32, value: f32) {
        let open = self.indices.len() > self.starts[self.rows()] as usize;
        match self.values.last_mut() {
            Some(last) if open && self.indices.last() == Some(&index) => *last += value,
            _ => self.push(index, value),
        }
    }

    pub fn end_row(&mut self) {
        self.starts.push(u32::try_from(self.indices.len()).expect("under 2³² entries"));
    }

    /// The rows of every part, in order.
    pub fn stack(cols: usize, parts: Vec<Csr>) -> Self {
        let mut all = Self::with_capacity(cols, parts.iter().map(Self::entries).sum());
        for part in parts {
            assert_eq!(part.cols, cols);
            for row in 0..part.rows() {
                let (indices, values) = part.row(row);
                all.indices.extend(indices);
                all.values.extend(values);
                all.end_row();
            }
        }
        all
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn cols(&self) -> usize {
        self.cols
    }

    pub fn entries(&self) -> usize {
        self.indices.len()
    }

    pub fn bytes(&self) -> usize {
        4 * self.starts.len() + 8 * self.entries()
    }

    /// The positions of a row's entries among all entries.
    #[inline(always)]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> (&[u32], &[f32]) {
        (&self.indices[self.span(row)], &self.values[self.span(row)])
    }

    pub fn row_mut(&mut self, row: usize) -> (&[u32], &mut [f32]) {
        let span = self.span(row);
        (&self.indices[span.clone()], &mut self.values[span])
    }

    /// A row as (index, value) pairs.
    pub fn pairs(&self, row: usize) -> impl Iterator<Item = (u32, f32)> {
        let (indices, values) = self.row(row);
        indices.iter().copied().zip(values.iter().copied())
    }

    pub fn indices(&self) -> &[u32] {
        &self.indices
    }

    pub fn values(&self) -> &[f32] {
        &self.values
    }

    pub fn get(&self, row: usize, index: u32) -> Option<f32> {
        self.pairs(row).find(|entry| entry.0 == index).map(|entry| entry.1)
    }

    /// A copy whose values are `value(row, index, old)`.
    pub fn map(&self, value: impl Fn(usize, usize, f32) -> f32) -> Self {
        let mut mapped = self.clone();
        for row in 0..self.rows() {
            let (indices, values) = mapped.row_mut(row);
            values.iter_mut().zip(indices).for_each(|(v, &i)| *v = value(row, i as usize, *v));
        }
        mapped
    }

    /// The same matrix with `cols` columns, where column j has become `names[j]`.
    pub fn renamed(mut self, cols: usize, names: &[u32]) -> Self {
        assert!(names.iter().all(|&name| (name as usize) < cols));
        self.indices.iter_mut().for_each(|index| *index = names[*index as usize]);
        Self { cols, ..self }
    }

    /// The row of each entry.
    pub fn owners(&self) -> Vec<u32> {
        (0..self.rows()).flat_map(|row| self.span(row).map(move |_| row as u32)).collect()
    }

    /// The number of entries in each column.
    pub fn column_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.cols];
        self.indices.iter().for_each(|&index| counts[index as usize] += 1);
        counts
    }

    /// The transpose; its rows are sorted.
    pub fn transposed(&self) -> Self {
        let mut starts = vec![0];
        self.column_counts().iter().for_each(|count| starts.push(starts[starts.len() - 1] + count));
        let mut next = starts.clone();
        let (mut indices, mut values) = (vec![0; self.entries()], vec![0.0; self.entries()]);
        for row in 0..self.rows() {
            for (index, value) in self.pairs(row) {
                let at = &mut next[index as usize];
                (indices[*at as usize], values[*at as usize]) = (row as u32, value);
                *at += 1;
            }
        }
        Self { cols: self.rows(), starts, indices, values }
    }

    /// `out += scale·row`.
    #[inline]
    pub fn scatter(&self, row: usize, scale: f32, out: &mut [f32]) {
        self.scatter_span(self.span(row), scale, out);
    }

    #[inline]
    pub fn scatter_span(&self, span: Range<usize>, scale: f32, out: &mut [f32]) {
        assert!(out.len() >= self.cols);
        let (indices, rest) = self.indices[span.clone()].as_chunks::<4>();
        let (values, rest_values) = self.values[span].as_chunks::<4>();
        // SAFETY: every index is below `cols`, and `out` is at least that long.
        let mut add = |index: u32, value: f32| unsafe {
            *out.get_unchecked_mut(index as usize) += scale * value;
        };
        for (indices, values) in indices.iter().zip(values) {
            (0..4).for_each(|k| add(indices[k], values[k]));
        }
        rest.iter().zip(rest_values).for_each(|(&index, &value)| add(index, value));
    }

    /// `out = self·dense`.
    pub fn multiply(&self, dense: &Matrix, out: &mut Matrix, task: &Task) -> Result<()> {
        // Rows that a thread takes at a time: few, because rows differ widely in length.
        const ROWS: usize = 64;
        let stride = dense.stride();
        let blocks = out.values_mut().chunks_mut(ROWS * stride).enumerate();
        share(
            task,
            blocks,
            || (),
            |(), (block, out)| {
                out.fill(0.0);
                for (row, out) in (block * ROWS..).zip(out.chunks_mut(stride)) {
                    let (indices, values) = self.row(row);
                    add_rows(out, indices, values, dense);
                }
                Ok(())
            },
        )
    }

    pub fn write<'a>(&'a self, name: &str, writer: &mut Writer<'a>) {
        writer.vector(&format!("{name}.starts"), &self.starts);
        writer.vector(&format!("{name}.indices"), &self.indices);
        writer.vector(&format!("{name}.values"), &self.values);
    }

    /// Reads a matrix that must have this shape.
    pub fn read(name: &str, (rows, cols): (usize, usize), reader: &Reader) -> Result<Self> {
        let starts: Vec<u32> = reader.vector(&format!("{name}.starts"))?;
        let indices: Vec<u32> = reader.vector(&format!("{name}.indices"))?;
        let values: Vec<f32> = reader.vector(&format!("{name}.values"))?;
        let sound = starts.len() == rows + 1
            && starts.is_sorted()
            && (starts[0], starts[rows] as usize) == (0, indices.len())
            && values.len() == indices.len()
            && values.iter().all(|value| value.is_finite())
            && indices.iter().all(|&index| (index as usize) < cols);
        reader.check(sound, name).map(|()| Self { cols, starts, indices, values })
    }
}

/// Adds to `out` from vector `first` on, N vectors at a time, which stay in registers meanwhile.
/// Returns the first vector that is left over.
#[inline(always)]
fn add_in_strips<S: Simd, const N: usize>(
    simd: S,
    (out, mut first): (&mut [S::f32s], usize),
    (indices, values): (&[u32], &[f32]),
    dense: &[S::f32s],
) -> usize {
    let stride = out.len();
    for strip in out[first..].as_chunks_mut::<N>().0 {
        let mut sums = *strip;
        for (&index, &value) in indices.iter().zip(values) {
            let (row, value) =
                (&dense[index as usize * stride + first..][..N], simd.splat_f32s(value));
            for k in 0..N {
                sums[k] = simd.mul_add_e_f32s(value, row[k], sums[k]);
            }
        }
        (*strip, first) = (sums, first + N);
    }
    first
}

vectorized! {
    /// `out += Σ values[k]·dense[indices[k]]`, where `out` is a padded row.
    pub fn add_rows<S>(simd, out: &mut [f32], indices: &[u32], values: &[f32], dense: &Matrix) {
        let (out, dense) = (S::as_mut_simd_f32s(&mut out[..dense.stride()]).0, S::as_simd_f32s(dense.values()).0);
        let done = add_in_strips::<S, 8>(simd, (out, 0), (indices, values), dense);
        let done = add_in_strips::<S, 4>(simd, (out, done), (indices, values), dense);
        let done = add_in_strips::<S, 2>(simd, (out, done), (indices, values), dense);
        add_in_strips::<S, 1>(simd, (out, done), (indices, values), dense);
    }
}
