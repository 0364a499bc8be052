//! Collects a sheet's cells as lines of CSV, which are padded once the widest is known.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::Path;

use calamine::DataRef;

use crate::Fault;
use crate::cells::write_cell;

/// The rows of a sheet; a higher row number is damage.
const MAX_ROWS: usize = 1 << 20;
/// From here on, a 64-bit float skips whole numbers.
const EXACT: f64 = (1u64 << 53) as f64;

#[derive(Default)]
pub struct Rows {
    max_text: u64,
    max_csv: u64,
    /// The finished lines, end to end.
    text: String,
    /// Each line's end in `text`, and its number of fields.
    lines: Vec<(usize, usize)>,
    width: usize,
    /// The open row: its number, its text, and each field's column and place in that text.
    row: usize,
    row_text: String,
    fields: Vec<(usize, Range<usize>)>,
    pub rounded: Option<String>,
}

impl Rows {
    pub fn new(max_text: u64, max_csv: u64) -> Self {
        Self { max_text, max_csv, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.width == 0
    }

    pub fn push(
        &mut self,
        (row, column): (usize, usize),
        value: &DataRef,
        digits: usize,
    ) -> Result<(), Fault> {
        if row != self.row {
            self.end_row();
            self.row = row;
        }
        let start = self.row_text.len();
        write_cell(value, digits, &mut self.row_text).expect("a string takes any text");
        if self.row_text.len() == start {
            return Ok(());
        }
        if matches!(value, DataRef::Float(number) if number.abs() >= EXACT) {
            self.rounded.get_or_insert_with(|| self.row_text[start..].into());
        }
        self.fields.push((column, start..self.row_text.len()));
        self.width = self.width.max(column + 1);
        let text = (self.text.len() + self.row_text.len()) as u64;
        let padding = self.width as u64 * (self.lines.len() as u64 + 1);
        let limits = [(text, self.max_text), (text + padding, self.max_csv)];
        match limits.into_iter().find(|(bytes, limit)| bytes > limit) {
            Some((_, limit)) => Err(Fault::TooLarge { limit }),
            None => Ok(()),
        }
    }

    fn end_row(&mut self) {
        if self.fields.is_empty() {
            return;
        }
        // Empty rows stay, so that line numbers are the sheet's.
        let lines = self.lines.len().max(self.row.min(MAX_ROWS - 1));
        self.lines.resize(lines, (self.text.len(), 0));
        self.fields.sort_by_key(|field| field.0);
        self.fields.dedup_by_key(|field| field.0);
        let mut last = 0;
        for (column, place) in self.fields.drain(..) {
            self.text.extend(std::iter::repeat_n(',', column - last));
            self.text.push_str(&self.row_text[place]);
            last = column;
        }
        self.row_text.clear();
        self.lines.push((self.text.len(), last + 1));
    }

    pub fn save(&mut self, path: &Path) -> io::Result<()> {
        self.end_row();
        let (mut file, commas) = (BufWriter::new(File::create(path)?), vec![b','; self.width]);
        let mut start = 0;
        for &(end, fields) in &self.lines {
            file.write_all(&self.text.as_bytes()[start..end])?;
            file.write_all(if fields > 0 { &commas[fields..] } else { &[] })?;
            file.write_all(b"\n")?;
            start = end;
        }
        file.flush()
    }
}
