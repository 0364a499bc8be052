//! Reads DuckDB's result vectors from bytes that JavaScript hands over.
//!
//! A text of over 12 bytes lies elsewhere, and its cell holds its address. No address is ever
//! followed here. `spans` says which stretches of memory the texts lie in, the caller gets those
//! from DuckDB as ordinary buffers, and `texts` takes an address only as an offset into them.

#![forbid(unsafe_code)]

use tunery_core::{Error, Result};

/// A `duckdb_string_t`: a 4-byte length, then the text or, if it is longer than 12 bytes, its
/// first 4 bytes and its address.
type TextCell = [u8; 16];
const INLINE: usize = 12;

/// Texts closer than the smallest page of memory share a span. Every byte between them is on a
/// page that one of them is on, so the whole span can be read.
const GAP: u64 = 4096;
/// A span grows no further than this, so that it fits a buffer.
const LONGEST: u64 = 1 << 30;

fn malformed() -> Error {
    Error::internal("A column's cells do not match the bytes that came with them.")
}

#[derive(Clone, Copy)]
pub struct Vector<'a, const WIDTH: usize> {
    cells: &'a [[u8; WIDTH]],
    /// A bit per cell, clear for NULL. Without it, no cell is NULL.
    validity: Option<&'a [u8]>,
}

impl<'a, const WIDTH: usize> Vector<'a, WIDTH> {
    pub fn new(data: &'a [u8], validity: Option<&'a [u8]>, rows: usize) -> Result<Self> {
        let cells = data.as_chunks().0.get(..rows).ok_or_else(malformed)?;
        match validity.is_none_or(|bits| bits.len() >= rows.div_ceil(8)) {
            true => Ok(Self { cells, validity }),
            false => Err(malformed()),
        }
    }

    #[inline]
    pub fn get(self, row: usize) -> Option<&'a [u8; WIDTH]> {
        let valid = self.validity.is_none_or(|bits| bits[row / 8] >> (row % 8) & 1 == 1);
        valid.then(|| &self.cells[row])
    }
}

/// The length of a cell's text, and its address if it is long.
#[inline]
fn place(cell: &TextCell) -> (usize, u64) {
    let bits = u128::from_le_bytes(*cell);
    (bits as u32 as usize, (bits >> 64) as u64)
}

impl<'a> Vector<'a, 16> {
    /// The start and the end of each stretch of memory that holds long texts, ascending.
    pub fn spans(self) -> Vec<(u64, u64)> {
        let places = (0..self.cells.len()).filter_map(|row| self.get(row)).map(place);
        // Texts that start on one page are joined on the way, which leaves little to sort.
        let (mut spans, mut by_page) = (Vec::<(u64, u64)>::new(), [usize::MAX; 512]);
        for (length, start) in places.filter(|&(length, _)| length > INLINE) {
            let end = start.saturating_add(length as u64);
            let slot = &mut by_page[(start / GAP) as usize % 512];
            match spans.get_mut(*slot).filter(|span| span.0 / GAP == start / GAP) {
                Some(span) => *span = (span.0.min(start), span.1.max(end)),
                None => {
                    *slot = spans.len();
                    spans.push((start, end));
                }
            }
        }
        spans.sort_unstable_by_key(|span| span.0);
        spans.dedup_by(|next, span| {
            let near = next.0.saturating_sub(span.1) < GAP && next.1 - span.0 <= LONGEST;
            if near {
                span.1 = span.1.max(next.1);
            }
            near
        });
        spans
    }

    /// Each row's text. `spans` holds an address and a length for each span, as two 8-byte
    /// numbers, and `bytes` their contents end to end.
    pub fn texts(self, spans: &[u8], mut bytes: &'a [u8]) -> Result<Vec<Option<&'a [u8]>>> {
        let mut held = Vec::with_capacity(spans.len() / 16);
        for span in spans.as_chunks::<16>().0 {
            let bits = u128::from_le_bytes(*span);
            let (own, rest) =
                bytes.split_at_checked((bits >> 64) as usize).ok_or_else(malformed)?;
            held.push((bits as u64, own));
            bytes = rest;
        }
        let within = |&(start, span): &(u64, &'a [u8]), length: usize, address: u64| {
            span.get(usize::try_from(address.checked_sub(start)?).ok()?..)?.get(..length)
        };
        // Most texts are in the same span as the one before.
        let mut last = 0;
        let mut long = |length: usize, address: u64| {
            within(held.get(last)?, length, address).or_else(|| {
                last = held.partition_point(|span| span.0 <= address).checked_sub(1)?;
                within(&held[last], length, address)
            })
        };
        let mut texts = Vec::with_capacity(self.cells.len());
        for row in 0..self.cells.len() {
            texts.push(match self.get(row).map(|cell| (cell, place(cell))) {
                None => None,
                Some((cell, (length @ ..=INLINE, _))) => Some(&cell[4..4 + length]),
                Some((_, (length, address))) => Some(long(length, address).ok_or_else(malformed)?),
            });
        }
        Ok(texts)
    }
}
