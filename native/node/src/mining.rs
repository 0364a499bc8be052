//! The miners and their results.

use std::sync::{Arc, Mutex};

use napi::bindgen_prelude::*;
use napi_derive::napi;
use tunery_core::mining::chunked::Accumulator;
use tunery_core::mining::findings::{Findings, Format};
use tunery_core::mining::{self, Application, Matcher};
use tunery_core::task::lock;

use crate::job::{Job, guard, parse};
use crate::table::{EventTable, to_list};

/// Immutable mining results.
#[napi]
pub struct Mined {
    findings: Arc<Findings>,
}

impl From<Findings> for Mined {
    fn from(findings: Findings) -> Self {
        Self { findings: Arc::new(findings) }
    }
}

#[napi]
impl Mined {
    #[napi(ts_return_type = "Promise<Mined>")]
    pub fn mine<'e>(
        env: &'e Env,
        job: &Job,
        table: &EventTable,
        request: String,
    ) -> Result<Object<'e>> {
        let events = table.events.clone();
        job.spawn(env, move |task| mining::mine(&events, &parse(&request)?, task).map(Self::from))
    }

    /// Completes a request from the stored findings of each of its shards.
    #[napi(ts_return_type = "Promise<Mined>")]
    pub fn gather<'e>(
        env: &'e Env,
        job: &Job,
        table: &EventTable,
        request: String,
        shards: Vec<Uint8Array>,
    ) -> Result<Object<'e>> {
        let events = table.events.clone();
        job.spawn(env, move |task| {
            let shards = shards.iter().map(|bytes| Findings::from_bytes(bytes));
            let shards = shards.collect::<tunery_core::Result<Vec<_>>>()?;
            mining::gather(&events, &parse(&request)?, &shards, task).map(Self::from)
        })
    }

    #[napi(ts_return_type = "Promise<Mined>")]
    pub fn from_bytes<'e>(env: &'e Env, job: &Job, bytes: Uint8Array) -> Result<Object<'e>> {
        job.spawn(env, move |_| Findings::from_bytes(&bytes).map(Self::from))
    }

    #[napi(ts_return_type = "Promise<Buffer>")]
    pub fn to_bytes<'e>(&self, env: &'e Env, job: &Job) -> Result<Object<'e>> {
        let findings = self.findings.clone();
        job.spawn(env, move |_| Ok(Buffer::from(findings.to_bytes())))
    }

    /// JSON.
    #[napi]
    pub fn summary(&self) -> String {
        self.findings.summary()
    }

    #[napi]
    pub fn item_ids(&self) -> Vec<String> {
        to_list(&self.findings.names)
    }

    /// A copy with these labels, in the order of `itemIds()`.
    #[napi]
    pub fn with_labels(&self, labels: Vec<String>) -> Mined {
        let label = |item: usize| labels.get(item).map_or("", String::as_str);
        let labels = Some(Arc::new((0..self.findings.names.len()).map(label).collect()));
        Findings { labels, ..Findings::clone(&self.findings) }.into()
    }

    /// The first `limit` results, in their fixed order.
    #[napi(ts_return_type = "Promise<Mined>")]
    pub fn ordered<'e>(&self, env: &'e Env, job: &Job, limit: f64) -> Result<Object<'e>> {
        let findings = self.findings.clone();
        job.spawn(env, move |task| findings.ordered(limit as usize, task).map(Self::from))
    }

    #[napi(ts_return_type = "Promise<Mined>")]
    pub fn filtered<'e>(&self, env: &'e Env, job: &Job, constraints: String) -> Result<Object<'e>> {
        let findings = self.findings.clone();
        job.spawn(env, move |task| findings.filtered(&parse(&constraints)?, task).map(Self::from))
    }

    /// Rows as CSV or JSON Lines.
    #[napi(ts_return_type = "Promise<Buffer>")]
    pub fn page<'e>(
        &self,
        env: &'e Env,
        job: &Job,
        offset: u32,
        count: u32,
        csv: bool,
    ) -> Result<Object<'e>> {
        let (findings, format) =
            (self.findings.clone(), if csv { Format::Csv } else { Format::JsonLines });
        job.spawn(env, move |_| {
            Ok(Buffer::from(findings.page(offset as usize, count as usize, format)))
        })
    }

    #[napi(ts_return_type = "Promise<PatternMatcher>")]
    pub fn matcher<'e>(
        &self,
        env: &'e Env,
        job: &Job,
        group: Option<String>,
    ) -> Result<Object<'e>> {
        let findings = self.findings.clone();
        job.spawn(env, move |task| {
            Ok(PatternMatcher {
                matcher: Arc::new(Matcher::new(&findings, group.as_deref(), task)?),
            })
        })
    }
}

/// Results indexed by antecedent. What it returns has a group per basket, already in order.
#[napi]
pub struct PatternMatcher {
    matcher: Arc<Matcher>,
}

#[napi]
impl PatternMatcher {
    #[napi(ts_return_type = "Promise<Mined>")]
    pub fn apply<'e>(
        &self,
        env: &'e Env,
        job: &Job,
        basket: Vec<String>,
        how: String,
    ) -> Result<Object<'e>> {
        let matcher = self.matcher.clone();
        job.spawn(env, move |task| {
            let basket = ("", basket.iter().map(String::as_str).collect());
            matcher.apply(vec![basket], &parse::<Application>(&how)?, task).map(Mined::from)
        })
    }

    #[napi(ts_return_type = "Promise<Mined>")]
    pub fn apply_to_table<'e>(
        &self,
        env: &'e Env,
        job: &Job,
        table: &EventTable,
        how: String,
    ) -> Result<Object<'e>> {
        let (matcher, events) = (self.matcher.clone(), table.events.clone());
        job.spawn(env, move |task| {
            matcher.apply_to_table(&events, &parse(&how)?, task).map(Mined::from)
        })
    }
}

/// Mines in two passes over chunks. Await each call before making the next.
#[napi]
pub struct ChunkedMiner {
    accumulator: Arc<Mutex<Accumulator>>,
}

#[napi]
impl ChunkedMiner {
    #[napi(constructor)]
    pub fn new(request: String) -> Result<Self> {
        guard(|| Ok(Self { accumulator: Arc::new(Mutex::new(Accumulator::new(parse(&request)?))) }))
    }

    #[napi(ts_return_type = "Promise<void>")]
    pub fn add<'e>(
        &self,
        env: &'e Env,
        job: &Job,
        chunk: &EventTable,
        second_pass: bool,
    ) -> Result<Object<'e>> {
        let (accumulator, chunk) = (self.accumulator.clone(), chunk.events.clone());
        let step = if second_pass { Accumulator::count } else { Accumulator::propose };
        job.spawn(env, move |task| step(&mut lock(&accumulator), &chunk, task))
    }

    #[napi(ts_return_type = "Promise<Mined>")]
    pub fn finish<'e>(&self, env: &'e Env, job: &Job) -> Result<Object<'e>> {
        let accumulator = self.accumulator.clone();
        job.spawn(env, move |task| lock(&accumulator).finish(task).map(Mined::from))
    }
}
