//! Arrays of 32-bit words on the device, in as many buffers as its limits demand.

use std::sync::atomic::Ordering;
use std::sync::mpsc;

use bytemuck::{Pod, cast_slice};
use tunery_core::math::{Csr, Matrix};
use tunery_core::{Error, Result};
use wgpu::BufferUsages as Usage;

use crate::Gpu;
use crate::adapter::failed;

/// The most words that cross to or from the device at once, since each crossing is staged.
const TRANSFER: usize = 1 << 22;

/// A clone is the same array.
#[derive(Clone)]
pub struct Array {
    pub pages: Vec<wgpu::Buffer>,
    pub len: usize,
}

/// Row-major, without padding.
#[derive(Clone)]
pub struct Dense {
    pub array: Array,
    pub rows: usize,
    pub cols: usize,
}

impl Gpu {
    pub(crate) fn buffer(&self, words: usize, usage: Usage) -> wgpu::Buffer {
        let size = 4 * words as u64;
        let descriptor =
            wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        self.device.create_buffer(&descriptor)
    }

    pub(crate) fn zeros(&self, len: usize) -> Result<Array> {
        if len >= u32::MAX as usize {
            return Err(Error::limit(
                "This work needs an array of over 16 GB, which no GPU takes.",
            ));
        }
        self.resident.sweep();
        let (words, page) = (len.max(1), self.limits.page_words);
        let usage = Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST;
        let pages =
            (0..words).step_by(page).map(|first| self.buffer(page.min(words - first), usage));
        self.checked(|| Array { pages: pages.collect(), len })
    }

    /// The pieces in which `len` words cross: page, byte offset in it, and range of words.
    fn transfers(&self, len: usize) -> impl Iterator<Item = (usize, u64, std::ops::Range<usize>)> {
        let page = self.limits.page_words;
        let size = TRANSFER.min(page);
        (0..len)
            .step_by(size)
            .map(move |at| (at / page, 4 * (at % page) as u64, at..len.min(at + size)))
    }

    pub(crate) fn upload<T: Pod>(&self, values: &[T]) -> Result<Array> {
        let words: &[u32] = cast_slice(values);
        let array = self.zeros(words.len())?;
        for (page, offset, range) in self.transfers(words.len()) {
            if range.start > 0 {
                self.wait()?;
            }
            self.checked(|| {
                self.queue.write_buffer(&array.pages[page], offset, cast_slice(&words[range]));
                self.queue.submit([]);
            })?;
        }
        self.uploaded.fetch_add(4 * words.len(), Ordering::Relaxed);
        Ok(array)
    }

    pub(crate) fn download<T: Pod>(&self, array: &Array) -> Result<Vec<T>> {
        let mut values = Vec::with_capacity(array.len);
        for (page, offset, range) in self.transfers(array.len) {
            let (mapped, done) = mpsc::channel();
            let staging = self.checked(|| {
                let staging = self.buffer(range.len(), Usage::MAP_READ | Usage::COPY_DST);
                let mut encoder = self.device.create_command_encoder(&Default::default());
                encoder.copy_buffer_to_buffer(
                    &array.pages[page],
                    offset,
                    &staging,
                    0,
                    staging.size(),
                );
                self.queue.submit([encoder.finish()]);
                staging.map_async(wgpu::MapMode::Read, .., move |result| drop(mapped.send(result)));
                staging
            })?;
            self.wait()?;
            done.recv().map_err(failed)?.map_err(failed)?;
            values.extend_from_slice(cast_slice(&staging.get_mapped_range(..).map_err(failed)?));
        }
        Ok(values)
    }

    pub(crate) fn copy(&self, from: &Array, to: &Array) -> Result<()> {
        self.checked(|| {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            for (from, to) in from.pages.iter().zip(&to.pages) {
                encoder.copy_buffer_to_buffer(from, 0, to, 0, from.size());
            }
            self.queue.submit([encoder.finish()]);
        })
    }

    pub(crate) fn dense(&self, rows: usize, cols: usize) -> Result<Dense> {
        Ok(Dense { array: self.zeros(rows * cols)?, rows, cols })
    }

    pub(crate) fn upload_rows(&self, values: &[f32], cols: usize) -> Result<Dense> {
        Ok(Dense { array: self.upload(values)?, rows: values.len() / cols, cols })
    }

    pub(crate) fn upload_matrix(&self, matrix: &Matrix) -> Result<Dense> {
        self.upload_rows(&matrix.to_vec(), matrix.cols())
    }

    pub(crate) fn download_matrix(&self, dense: &Dense) -> Result<Matrix> {
        Ok(Matrix::from_rows(&self.download(&dense.array)?, dense.cols))
    }

    /// Where each row starts, and the end; then entry e as an index at 2e and a value at 2e + 1.
    pub(crate) fn upload_sparse(&self, matrix: &Csr) -> Result<Array> {
        let first = (matrix.rows() + 1).div_ceil(2);
        let mut words = Vec::with_capacity(2 * (first + matrix.entries()));
        words.push(first as u32);
        words.extend((0..matrix.rows()).map(|row| (first + matrix.span(row).end) as u32));
        words.resize(2 * first, 0);
        let entries = matrix.indices().iter().zip(matrix.values());
        words.extend(entries.flat_map(|(&index, value)| [index, value.to_bits()]));
        self.upload(&words)
    }
}
