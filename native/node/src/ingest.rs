//! Feeds DuckDB's result vectors to the table builder, without making JavaScript values of them.

use napi::bindgen_prelude::*;
use napi_derive::napi;
use tunery_core::ingest::Builder;

use crate::duckdb_vector::Vector;
use crate::job::{Job, guard, parse};
use crate::table::EventTable;

/// Where the long texts of a VARCHAR vector lie: an address and a length for each span of memory,
/// as two 8-byte numbers. Null if every text is short.
#[napi]
pub fn text_spans(data: &[u8], valid: Option<&[u8]>) -> Result<Option<Buffer>> {
    guard(|| {
        let spans = Vector::<16>::new(data, valid, data.len() / 16)?.spans();
        let words = spans.iter().flat_map(|&(start, end)| [start, end - start]);
        Ok((!spans.is_empty()).then(|| words.flat_map(u64::to_le_bytes).collect::<Vec<_>>().into()))
    })
}

/// For each chunk, call `startChunk` and then one `push…` per field of the plan.
#[napi]
pub struct TableBuilder {
    builder: Option<Builder>,
    /// Of the current chunk.
    rows: usize,
}

impl TableBuilder {
    fn with(
        &mut self,
        work: impl FnOnce(&mut Builder, usize) -> tunery_core::Result<()>,
    ) -> Result<()> {
        guard(|| work(self.builder.as_mut().expect("the builder is not finished"), self.rows))
    }
}

#[napi]
impl TableBuilder {
    #[napi(constructor)]
    pub fn new(plan: String) -> Result<Self> {
        guard(|| Ok(Self { builder: Some(Builder::new(parse(&plan)?)), rows: 0 }))
    }

    #[napi]
    pub fn start_chunk(&mut self, statuses: &[u8]) -> Result<()> {
        self.rows = statuses.len();
        self.with(|builder, _| {
            builder.start_chunk(statuses);
            Ok(())
        })
    }

    /// `spans` is what `textSpans` gave, and `bytes` holds those spans end to end.
    #[napi]
    pub fn push_texts(
        &mut self,
        field: u32,
        data: &[u8],
        valid: Option<&[u8]>,
        spans: Option<&[u8]>,
        bytes: Option<&[u8]>,
    ) -> Result<()> {
        self.with(|builder, rows| {
            let texts = Vector::<16>::new(data, valid, rows)?
                .texts(spans.unwrap_or_default(), bytes.unwrap_or_default())?;
            builder.push_texts(field as usize, |row| texts[row]);
            Ok(())
        })
    }

    #[napi]
    pub fn push_integers(&mut self, field: u32, data: &[u8], valid: Option<&[u8]>) -> Result<()> {
        self.with(|builder, rows| {
            let cells = Vector::new(data, valid, rows)?;
            builder.push_integers(field as usize, |row| {
                cells.get(row).copied().map(i64::from_le_bytes)
            });
            Ok(())
        })
    }

    #[napi]
    pub fn push_numbers(&mut self, field: u32, data: &[u8], valid: Option<&[u8]>) -> Result<()> {
        self.with(|builder, rows| {
            let cells = Vector::new(data, valid, rows)?;
            builder.push_numbers(field as usize, |row| {
                cells.get(row).copied().map(f64::from_le_bytes)
            });
            Ok(())
        })
    }

    /// Each kind of event with its rows, as JSON; the last is that of the rows that have none.
    #[napi]
    pub fn kinds(&self) -> String {
        serde_json::to_string(&self.builder.as_ref().map(Builder::kinds)).expect("plain JSON")
    }

    /// `signals` has one for each of `kinds`. The table's `description` accounts for the rows, as JSON.
    #[napi(ts_return_type = "Promise<EventTable>")]
    pub fn finish<'e>(
        &mut self,
        env: &'e Env,
        job: &Job,
        signals: Option<Vec<u8>>,
    ) -> Result<Object<'e>> {
        let builder = self.builder.take();
        job.spawn(env, move |task| {
            let (events, account) = builder
                .expect("the builder is not finished")
                .finish(&signals.unwrap_or_default(), task)?;
            let description = serde_json::to_string(&account).expect("plain JSON");
            Ok(EventTable { description, ..events.into() })
        })
    }
}
