//! A dense row-major matrix whose rows start on cache lines.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use tunery_linalg::{View, multiply, multiply_add_lower};

use super::Random;
use super::simd::{add_scaled, normalize};
use crate::Result;
use crate::container::{Reader, Writer};

/// Floats in the widest vector. Rows are padded to a multiple of it with zeros.
pub const LANES: usize = 16;
/// Rows in one matrix product: enough for it to run at full speed, and few enough to share out.
const BLOCK_ROWS: usize = 256;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line([f32; LANES]);
// SAFETY: 64 bytes of floats, with no padding and no invalid value.
unsafe impl Zeroable for Line {}
unsafe impl Pod for Line {}

#[derive(Clone, Default)]
pub struct Matrix {
    rows: usize,
    cols: usize,
    lines: Vec<Line>,
}

impl Matrix {
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self { rows, cols, lines: vec![Line::zeroed(); rows * cols.div_ceil(LANES)] }
    }

    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> f32) -> Self {
        let mut matrix = Self::zeros(rows, cols);
        for i in 0..rows {
            matrix.row_mut(i)[..cols].iter_mut().enumerate().for_each(|(j, x)| *x = entry(i, j));
        }
        matrix
    }

    pub fn from_rows(values: &[f32], cols: usize) -> Self {
        Self::from_fn(values.len() / cols.max(1), cols, |i, j| values[i * cols + j])
    }

    pub fn random(rows: usize, cols: usize, deviation: f32, random: &mut Random) -> Self {
        Self::from_fn(rows, cols, |_, _| deviation * random.normal())
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// The padded length of a row.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.cols.next_multiple_of(LANES)
    }

    /// Every row, padding included.
    #[inline(always)]
    pub fn values(&self) -> &[f32] {
        bytemuck::cast_slice(&self.lines)
    }

    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.lines)
    }

    /// A row with its padding.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        &self.values()[row * self.stride()..][..self.stride()]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        let stride = self.stride();
        &mut self.values_mut()[row * stride..][..stride]
    }

    pub fn clear_padding(&mut self) {
        let cols = self.cols;
        (0..self.rows).for_each(|row| self.row_mut(row)[cols..].fill(0.0));
    }

    pub fn view(&self) -> View<'_> {
        View::strided(self.values(), self.rows, self.cols, self.stride())
    }

    /// The rows end to end, without padding.
    pub fn to_vec(&self) -> Vec<f32> {
        let mut values = Vec::with_capacity(self.rows * self.cols);
        (0..self.rows).for_each(|row| values.extend_from_slice(&self.row(row)[..self.cols]));
        values
    }

    /// A copy with more columns, which `extra` gives for each row.
    pub fn widened<const N: usize>(&self, extra: impl Fn(usize) -> [f32; N]) -> Self {
        let mut wide = Self::zeros(self.rows, self.cols + N);
        for row in 0..self.rows {
            wide.row_mut(row)[..self.cols].copy_from_slice(&self.row(row)[..self.cols]);
            wide.row_mut(row)[self.cols..][..N].copy_from_slice(&extra(row));
        }
        wide
    }

    /// A copy of these rows and columns.
    pub fn part(&self, rows: Range<usize>, cols: Range<usize>) -> Self {
        Self::from_fn(rows.len(), cols.len(), |i, j| self.row(rows.start + i)[cols.start + j])
    }

    /// Copies `part` in, with its first entry at this row and column.
    pub fn place(&mut self, (row, col): (usize, usize), part: &Self) {
        for i in 0..part.rows {
            self.row_mut(row + i)[col..][..part.cols].copy_from_slice(&part.row(i)[..part.cols]);
        }
    }

    pub fn is_finite(&self) -> bool {
        // Bounded well below overflow, so that products of rows stay finite too.
        self.values().iter().fold(true, |all, value| all & (value.abs() < 1e15))
    }

    pub fn normalized(mut self) -> Self {
        (0..self.rows).for_each(|row| normalize(self.row_mut(row)));
        self
    }

    /// `selfᵀ·diag(weights)·self`, cols × cols and unpadded.
    pub fn gram(&self, weights: Option<&[f32]>) -> Vec<f32> {
        let (cols, stride) = (self.cols, self.stride());
        let rows = self.rows.div_ceil(8).max(BLOCK_ROWS);
        let blocks = self.values().par_chunks(rows * stride).enumerate().map(|(index, block)| {
            let view = |values| View::strided(values, block.len() / stride, cols, stride);
            let weighted: Option<Vec<f32>> = weights.map(|weights| {
                let rows = block.chunks(stride).zip(&weights[index * rows..]);
                rows.flat_map(|(row, weight)| row.iter().map(move |x| x * weight)).collect()
            });
            let mut part = vec![0.0; cols * cols];
            let right = view(weighted.as_deref().unwrap_or(block));
            multiply_add_lower(&mut part, cols, view(block).t(), right, 1.0);
            part
        });
        let mut gram = vec![0.0; cols * cols];
        blocks.collect::<Vec<_>>().iter().for_each(|part| add_scaled(&mut gram, 1.0, part));
        (0..cols).for_each(|i| (0..i).for_each(|j| gram[j * cols + i] = gram[i * cols + j]));
        gram
    }

    /// `self ← self·square`.
    pub fn transform(&mut self, square: View) {
        let (cols, stride) = (self.cols, self.stride());
        self.values_mut().par_chunks_mut(BLOCK_ROWS * stride).for_each(|block| {
            let source = block.to_vec();
            let source = View::strided(&source, source.len() / stride, cols, stride);
            multiply(block, stride, source, square);
        });
    }

    /// `self·right`, where `right` has `cols` columns.
    pub fn times(&self, right: View, cols: usize) -> Self {
        let mut product = Self::zeros(self.rows, cols);
        let (stride, out_stride) = (self.stride(), product.stride());
        let blocks = product.values_mut().par_chunks_mut(BLOCK_ROWS * out_stride);
        blocks.zip(self.values().par_chunks(BLOCK_ROWS * stride)).for_each(|(out, block)| {
            let left = View::strided(block, block.len() / stride, self.cols, stride);
            multiply(out, out_stride, left, right);
        });
        product
    }

    pub fn write<'a>(&'a self, name: &str, writer: &mut Writer<'a>) {
        match self.cols == self.stride() {
            true => writer.tensor(name, &[self.rows, self.cols], self.values()),
            false => writer.copied(name, &[self.rows, self.cols], &self.to_vec()),
        }
    }

    /// Reads a matrix that must have `rows` rows.
    pub fn read(name: &str, rows: usize, reader: &Reader) -> Result<Self> {
        match reader.raw::<f32>(name)? {
            (&[found, cols], bytes) if found == rows && cols > 0 => {
                let mut matrix = Self::zeros(rows, cols);
                for (row, bytes) in bytes.chunks(cols.saturating_mul(size_of::<f32>())).enumerate()
                {
                    bytemuck::cast_slice_mut(&mut matrix.row_mut(row)[..cols])
                        .copy_from_slice(bytes);
                }
                reader.check(matrix.is_finite(), name).map(|()| matrix)
            }
            _ => Err(reader.invalid(name)),
        }
    }
}
