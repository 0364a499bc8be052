//! Folds, the runs on them, and dataset filters.

use std::sync::{Arc, Mutex, TryLockError};

use napi::bindgen_prelude::*;
use napi_derive::napi;
use tunery_core::evaluation::{Fold, Metric, Run, Tally, Union, filter, resampling};
use tunery_core::events::Events;
use tunery_core::training::{Cache, TrainingData};
use tunery_core::{Code, Error as CoreError};

use crate::job::{Job, guard, held, parse};
use crate::model::{NativeModel, NativeSetting};
use crate::table::EventTable;

#[napi(object)]
pub struct NativeTally {
    pub value: f64,
    pub blocks: Vec<f64>,
    /// Per case, if asked for and if the metric has them.
    pub values: Option<Float64Array>,
    pub weights: Option<Float64Array>,
}

#[napi(object)]
pub struct NativeScore {
    pub tallies: Vec<NativeTally>,
    /// A JSON list of names and values.
    pub figures: String,
    pub fit_seconds: f64,
    pub score_seconds: f64,
}

#[napi]
pub struct NativeFolds {
    folds: Vec<Arc<Fold>>,
    cache: Arc<Cache>,
}

#[napi]
impl NativeFolds {
    fn fold(&self, index: u32) -> Result<Arc<Fold>> {
        held(&self.folds.get(index as usize).cloned(), "set of folds")
    }

    #[napi(ts_return_type = "Promise<NativeFolds>")]
    pub fn split<'e>(
        env: &'e Env,
        job: &Job,
        table: &EventTable,
        split: String,
        cache_bytes: f64,
    ) -> Result<Object<'e>> {
        let (events, cache) = (table.events.clone(), Arc::new(Cache::new(cache_bytes as usize)));
        job.spawn(env, move |_| {
            let folds = Fold::split(&events, &parse(&split)?, &cache)?;
            Ok(Self { folds: folds.into_iter().map(Arc::new).collect(), cache })
        })
    }

    #[napi(ts_return_type = "Promise<NativeFolds>")]
    pub fn from_test<'e>(
        env: &'e Env,
        job: &Job,
        train: &EventTable,
        test: &EventTable,
        split: String,
        cache_bytes: f64,
    ) -> Result<Object<'e>> {
        let (train, test) = (train.events.clone(), test.events.clone());
        let cache = Arc::new(Cache::new(cache_bytes as usize));
        job.spawn(env, move |_| {
            Ok(Self {
                folds: vec![Arc::new(Fold::from_test(
                    TrainingData::whole(train, cache.clone())?,
                    &test,
                    &parse(&split)?,
                )?)],
                cache,
            })
        })
    }

    /// One fold for two fitted models.
    #[napi(ts_return_type = "Promise<NativeFolds>")]
    pub fn for_models<'e>(
        env: &'e Env,
        job: &Job,
        a: &NativeModel,
        b: &NativeModel,
        test: &EventTable,
        split: String,
    ) -> Result<Object<'e>> {
        let (a, b, test) = (a.model()?, b.model()?, test.events.clone());
        job.spawn(env, move |_| Ok(Self::of(Fold::for_models([&a, &b], &test, &parse(&split)?)?)))
    }

    fn of(fold: Fold) -> Self {
        Self { folds: vec![Arc::new(fold)], cache: Arc::default() }
    }

    /// A run that scores a fitted model as it is.
    #[napi]
    pub fn start_model(&self, fold: u32, model: &NativeModel) -> Result<NativeRun> {
        let (fold, model) = (self.fold(fold)?, model.model()?);
        let run = guard(|| Run::of_model(fold, &model))?;
        Ok(NativeRun { run: Some(Arc::new(Mutex::new(run))) })
    }

    #[napi]
    pub fn count(&self) -> u32 {
        self.folds.len() as u32
    }

    #[napi]
    pub fn bytes(&self) -> f64 {
        (self.folds.iter().map(|fold| fold.bytes()).sum::<usize>() + self.cache.bytes()) as f64
    }

    /// As JSON.
    #[napi]
    pub fn counts(&self, fold: u32) -> Result<String> {
        Ok(serde_json::json!(self.fold(fold)?.counts).to_string())
    }

    /// The users or baskets that are scored.
    #[napi]
    pub fn case_ids(&self, fold: u32) -> Result<Vec<String>> {
        let fold = self.fold(fold)?;
        guard(|| Ok(fold.case_ids()?.map(String::from).collect()))
    }

    #[napi(ts_return_type = "Promise<EventTable>")]
    pub fn train_table<'e>(&self, env: &'e Env, job: &Job, fold: u32) -> Result<Object<'e>> {
        let fold = self.fold(fold)?;
        job.spawn(env, move |_| Ok(EventTable::from(fold.train.events.select(&fold.train.rows))))
    }

    #[napi]
    pub fn test_table(&self, fold: u32) -> Result<EventTable> {
        let fold = self.fold(fold)?;
        guard(|| Ok(fold.test_table().into()))
    }

    #[napi]
    pub fn start(&self, fold: u32, setting: NativeSetting) -> Result<NativeRun> {
        let fold = self.fold(fold)?;
        let run = guard(|| {
            Run::new(fold, &setting.algorithm, parse(&setting.params)?, setting.seed as u64)
        })?;
        Ok(NativeRun { run: Some(Arc::new(Mutex::new(run))) })
    }

    #[napi]
    pub fn dispose(&mut self) {
        *self = Self { folds: vec![], cache: Arc::default() };
    }
}

/// Every event of two tables once.
#[napi]
pub struct NativeUnion {
    union: Arc<Union>,
}

#[napi]
impl NativeUnion {
    #[napi(ts_return_type = "Promise<NativeUnion>")]
    pub fn of<'e>(env: &'e Env, job: &Job, a: &EventTable, b: &EventTable) -> Result<Object<'e>> {
        let sides = [a.events.clone(), b.events.clone()];
        job.spawn(env, move |_| Ok(Self { union: Arc::new(Union::new(&sides)?) }))
    }

    #[napi]
    pub fn table(&self) -> EventTable {
        EventTable::from(Events::clone(&self.union.events))
    }

    /// The one fold of the split, and each side's training events.
    #[napi(ts_return_type = "Promise<[NativeFolds, EventTable, EventTable]>")]
    pub fn cut<'e>(&self, env: &'e Env, job: &Job, split: String) -> Result<Object<'e>> {
        let union = self.union.clone();
        job.spawn(env, move |_| {
            let (fold, [a, b]) = union.cut(&parse(&split)?)?;
            Ok((NativeFolds::of(fold), EventTable::from(a), EventTable::from(b)))
        })
    }
}

#[napi]
pub struct NativeRun {
    run: Option<Arc<Mutex<Run>>>,
}

#[napi]
impl NativeRun {
    #[napi(ts_return_type = "Promise<NativeScore>")]
    pub fn score<'e>(
        &self,
        env: &'e Env,
        job: &Job,
        steps: Option<u32>,
        metrics: String,
        per_case: bool,
    ) -> Result<Object<'e>> {
        let run = held(&self.run, "run")?;
        job.spawn(env, move |task| {
            let mut run = match run.try_lock() {
                Ok(run) => run,
                Err(TryLockError::Poisoned(run)) => run.into_inner(),
                Err(TryLockError::WouldBlock) => {
                    return Err(CoreError::new(
                        Code::Conflict,
                        "This run is already being scored. Wait for it.",
                    ));
                }
            };
            let score = run.score(
                steps.map(|steps| steps as usize),
                &parse::<Vec<Metric>>(&metrics)?,
                task,
            )?;
            let tally = |Tally { value, blocks, cases }| {
                let cases = (per_case && !cases.is_empty())
                    .then(|| cases.into_iter().unzip::<_, _, Vec<_>, Vec<_>>());
                let (values, weights) = cases.map(|(v, w)| (v.into(), w.into())).unzip();
                NativeTally { value, blocks: blocks.into(), values, weights }
            };
            let tallies = score.tallies.into_iter().map(tally).collect();
            Ok(NativeScore {
                tallies,
                figures: serde_json::json!(score.figures).to_string(),
                fit_seconds: score.fit_seconds,
                score_seconds: score.score_seconds,
            })
        })
    }

    #[napi]
    pub fn dispose(&mut self) {
        self.run = None;
    }
}

#[napi(ts_return_type = "Promise<EventTable>")]
pub fn filter_table<'e>(
    env: &'e Env,
    job: &Job,
    table: &EventTable,
    min_rating: Option<f64>,
    core: u32,
) -> Result<Object<'e>> {
    let (events, min_rating) = (table.events.clone(), min_rating.map(|rating| rating as f32));
    job.spawn(env, move |task| {
        filter::filter(&events, min_rating, core as usize, task).map(EventTable::from)
    })
}

#[napi(ts_return_type = "Promise<EventTable>")]
pub fn table_without_pairs<'e>(
    env: &'e Env,
    job: &Job,
    table: &EventTable,
    test: &EventTable,
) -> Result<Object<'e>> {
    let (events, test) = (table.events.clone(), test.events.clone());
    job.spawn(env, move |_| filter::without_pairs(&events, &test).map(EventTable::from))
}

#[napi(ts_return_type = "Promise<EventTable>")]
pub fn table_of_some_users<'e>(
    env: &'e Env,
    job: &Job,
    table: &EventTable,
    share: f64,
    seed: i64,
) -> Result<Object<'e>> {
    let events = table.events.clone();
    job.spawn(env, move |_| {
        filter::of_some_users(&events, share as f32, seed as u64).map(EventTable::from)
    })
}

/// The rows that are later than `moment`.
#[napi(ts_return_type = "Promise<EventTable>")]
pub fn table_after<'e>(
    env: &'e Env,
    job: &Job,
    table: &EventTable,
    moment: f64,
) -> Result<Object<'e>> {
    let events = table.events.clone();
    job.spawn(env, move |_| Ok(EventTable::from(filter::after(&events, moment))))
}

#[napi]
pub fn bootstrap_means(
    values: Float64Array,
    weights: Float64Array,
    resamples: u32,
    seed: i64,
) -> Float64Array {
    resampling::bootstrap_means(&values, &weights, resamples as usize, seed as u64).into()
}

#[napi]
pub fn sign_flip_p_value(differences: Float64Array, resamples: u32, seed: i64) -> f64 {
    resampling::sign_flip_p_value(&differences, resamples as usize, seed as u64)
}
