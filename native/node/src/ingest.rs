//! Feeds DuckDB's result vectors to the table builder, without making JavaScript values of them.

use napi::bindgen_prelude::*;
use napi_derive::napi;
use tunery_core::ingest::Builder;

use crate::job::{Job, guard, parse};
use crate::table::EventTable;

fn is_valid(validity: Option<&[u8]>, row: usize) -> bool {
    validity.is_none_or(|bits| bits[row / 8] >> (row % 8) & 1 == 1)
}

fn word(data: &[u8], at: usize) -> [u8; 8] {
    data[at..at + 8].try_into().expect("eight bytes")
}

/// Reads a `duckdb_string_t`: a 4-byte length, then 12 bytes that hold the text or, if it is
/// longer, its first 4 bytes and a pointer to it.
///
/// # Safety
/// `data` must be a VARCHAR vector whose chunk is alive, and `row` must not be NULL.
unsafe fn string_at(data: &[u8], row: usize) -> &[u8] {
    let cell = &data[row * 16..][..16];
    let length = u64::from_le_bytes(word(cell, 0)) as u32 as usize;
    if length <= 12 {
        return &cell[4..4 + length];
    }
    let pointer = std::ptr::with_exposed_provenance(u64::from_le_bytes(word(cell, 8)) as usize);
    // SAFETY: the chunk owns `length` bytes at that address.
    unsafe { std::slice::from_raw_parts(pointer, length) }
}

/// For each chunk, call `startChunk` and then one `push…` per field of the plan.
#[napi]
pub struct TableBuilder {
    builder: Option<Builder>,
}

impl TableBuilder {
    fn with(&mut self, work: impl FnOnce(&mut Builder)) -> Result<()> {
        guard(|| {
            work(self.builder.as_mut().expect("the builder is not finished"));
            Ok(())
        })
    }
}

#[napi]
impl TableBuilder {
    #[napi(constructor)]
    pub fn new(plan: String) -> Result<Self> {
        guard(|| Ok(Self { builder: Some(Builder::new(parse(&plan)?)) }))
    }

    #[napi]
    pub fn start_chunk(&mut self, statuses: &[u8]) -> Result<()> {
        self.with(|builder| builder.start_chunk(statuses))
    }

    /// `data` holds pointers: pass only a VARCHAR vector of a chunk that is still alive.
    #[napi]
    pub fn push_texts(&mut self, field: u32, data: &[u8], valid: Option<&[u8]>) -> Result<()> {
        // SAFETY: the one caller, `fill` in libs/datasets, holds the chunk during the call.
        let cell = |row| is_valid(valid, row).then(|| unsafe { string_at(data, row) });
        self.with(|builder| builder.push_texts(field as usize, cell))
    }

    #[napi]
    pub fn push_integers(&mut self, field: u32, data: &[u8], valid: Option<&[u8]>) -> Result<()> {
        let cell = |row| is_valid(valid, row).then(|| i64::from_le_bytes(word(data, row * 8)));
        self.with(|builder| builder.push_integers(field as usize, cell))
    }

    #[napi]
    pub fn push_numbers(&mut self, field: u32, data: &[u8], valid: Option<&[u8]>) -> Result<()> {
        let cell = |row| is_valid(valid, row).then(|| f64::from_le_bytes(word(data, row * 8)));
        self.with(|builder| builder.push_numbers(field as usize, cell))
    }

    /// The table's `description` is the account of the rows, as JSON.
    #[napi(ts_return_type = "Promise<EventTable>")]
    pub fn finish<'e>(&mut self, env: &'e Env, job: &Job) -> Result<Object<'e>> {
        let builder = self.builder.take();
        job.spawn(env, move |task| {
            let (events, account) = builder.expect("the builder is not finished").finish(task)?;
            let description = serde_json::to_string(&account).expect("plain JSON");
            Ok(EventTable { description, ..events.into() })
        })
    }
}
