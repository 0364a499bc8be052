//! A fitted model. Requests arrive as JSON text.

use std::collections::HashMap;
use std::sync::Arc;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use tunery_core::algorithm::Reason;
use tunery_core::device::Product;
use tunery_core::model::{Answer, Entry, Filter, Index, Model};
use tunery_core::strings::Strings;

use crate::bytes::NativeBytes;
use crate::job::{Job, guard, held, parse};
use crate::selection::NativeSelection;
use crate::table::{EventTable, to_list};

#[napi(object)]
pub struct NativeReason {
    #[napi(ts_type = "'similar' | 'path' | 'rule'")]
    pub kind: String,
    pub items: Vec<String>,
    pub measures: Option<HashMap<String, f64>>,
}

#[napi(object)]
pub struct NativeEntry {
    pub item: String,
    pub score: f64,
    pub label: Option<String>,
    pub reason: Option<NativeReason>,
}

#[napi(object)]
pub struct NativeAnswer {
    pub items: Vec<NativeEntry>,
    pub fallback: bool,
}

/// Lists end to end, as codes.
#[napi(object)]
pub struct NativeLists {
    pub lengths: Uint32Array,
    pub codes: Uint32Array,
    pub scores: Float32Array,
}

#[napi(object)]
pub struct NativeVectors {
    pub dimensions: u32,
    pub users: Float32Array,
    pub items: Float32Array,
}

#[napi(object, use_nullable = true)]
pub struct NativeVectorRows {
    pub dimensions: u32,
    pub values: Float32Array,
    pub ids: Vec<String>,
    pub labels: Option<Vec<String>>,
}

#[napi(object)]
pub struct NativeTensor {
    pub name: String,
    #[napi(ts_type = "'u8' | 'u32' | 'u64' | 'f32' | 'f64'")]
    pub element: String,
    pub shape: Vec<f64>,
    pub bytes: Uint8Array,
}

fn filter_of(json: &str, selection: Option<&NativeSelection>) -> Result<Filter> {
    let selection = selection.map(NativeSelection::held).transpose()?;
    guard(|| Ok(Filter { selection, ..parse(json)? }))
}

fn answer(model: &Model, filter: &Filter, Answer { entries, fallback }: Answer) -> NativeAnswer {
    let known = model.items.len() as u32;
    let id = |code: u32| match filter.new_items().filter(|_| code >= known) {
        Some(new) => new.ids.get(code - known).to_owned(),
        None => model.items.get(code).to_owned(),
    };
    let reason = |Reason { kind, items, measures }| NativeReason {
        kind: format!("{kind:?}").to_lowercase(),
        items: items.into_iter().map(id).collect(),
        measures: (!measures.is_empty())
            .then(|| measures.into_iter().map(|(name, value)| (name.into(), value)).collect()),
    };
    let entry = |entry: Entry| NativeEntry {
        item: id(entry.code),
        score: entry.score.into(),
        label: model
            .labels
            .as_ref()
            .filter(|_| entry.code < known)
            .map(|all| all.get(entry.code).to_owned())
            .filter(|l| !l.is_empty()),
        reason: entry.reason.map(reason),
    };
    NativeAnswer { items: entries.into_iter().map(entry).collect(), fallback }
}

fn lists(lists: &[Vec<Entry>]) -> NativeLists {
    let entries = || lists.iter().flatten();
    NativeLists {
        lengths: lists.iter().map(|list| list.len() as u32).collect::<Vec<_>>().into(),
        codes: entries().map(|entry| entry.code).collect::<Vec<_>>().into(),
        scores: entries().map(|entry| entry.score).collect::<Vec<_>>().into(),
    }
}

#[napi]
pub struct NativeModel {
    model: Option<Arc<Model>>,
    #[napi(readonly)]
    pub algorithm: String,
    #[napi(readonly)]
    pub description: String,
    #[napi(readonly)]
    pub users: u32,
    #[napi(readonly)]
    pub items: u32,
    #[napi(readonly)]
    pub bytes: f64,
}

impl From<Model> for NativeModel {
    fn from(model: Model) -> Self {
        Self {
            algorithm: model.algorithm.clone(),
            description: model.description.clone(),
            users: model.users.len() as u32,
            items: model.items.len() as u32,
            bytes: model.bytes() as f64,
            model: Some(Arc::new(model)),
        }
    }
}

/// An algorithm with its parameters, as JSON.
#[napi(object)]
pub struct NativeSetting {
    pub algorithm: String,
    pub params: String,
    pub seed: i64,
}

#[napi]
impl NativeModel {
    pub(crate) fn model(&self) -> Result<Arc<Model>> {
        held(&self.model, "model")
    }

    #[napi(ts_return_type = "Promise<NativeModel>")]
    pub fn fit<'e>(
        env: &'e Env,
        job: &Job,
        table: &EventTable,
        setting: NativeSetting,
        description: String,
    ) -> Result<Object<'e>> {
        let events = table.events.clone();
        job.spawn(env, move |task| {
            let mut model = Model::fit(
                events,
                &setting.algorithm,
                &parse(&setting.params)?,
                setting.seed as u64,
                task,
            )?;
            model.description = description;
            Ok(Self::from(model))
        })
    }

    #[napi(ts_return_type = "Promise<NativeModel>")]
    pub fn from_bytes<'e>(env: &'e Env, job: &Job, bytes: &mut NativeBytes) -> Result<Object<'e>> {
        let bytes = bytes.take();
        job.spawn(env, move |_| Model::from_bytes(&bytes).map(Self::from))
    }

    #[napi(ts_return_type = "Promise<Buffer>")]
    pub fn to_bytes<'e>(&self, env: &'e Env, job: &Job) -> Result<Object<'e>> {
        let model = self.model()?;
        job.spawn(env, move |_| Ok(Buffer::from(model.to_bytes())))
    }

    #[napi(ts_return_type = "Promise<NativeBytes>")]
    pub fn to_native_bytes<'e>(&self, env: &'e Env, job: &Job) -> Result<Object<'e>> {
        let model = self.model()?;
        job.spawn(env, move |_| Ok(NativeBytes::from(model.to_bytes())))
    }

    /// The same model with an approximate index that aims at this recall.
    #[napi(ts_return_type = "Promise<NativeModel>")]
    pub fn indexed<'e>(
        &self,
        env: &'e Env,
        job: &Job,
        recall: f64,
        seed: i64,
    ) -> Result<Object<'e>> {
        let mut model = Model::clone(&*self.model()?);
        job.spawn(env, move |task| {
            model.index = Some(Arc::new(Index::build(&model, recall, seed as u64, task)?));
            Ok(Self::from(model))
        })
    }

    /// What was measured of the index, as JSON.
    #[napi]
    pub fn index(&self) -> Result<Option<String>> {
        Ok(self.model()?.index.as_ref().map(|index| serde_json::json!(index.measured).to_string()))
    }

    /// Whether its scores are dot products of vectors that it holds, which an index needs.
    #[napi]
    pub fn is_indexable(&self) -> Result<bool> {
        let model = self.model()?;
        Ok(matches!(model.recommender.product(&[]), Some(Product::Vectors { .. })))
    }

    /// The same model under another description, carrying `stand_in` if one is given.
    #[napi]
    pub fn described(&self, description: String, stand_in: Option<&NativeModel>) -> Result<Self> {
        let mut model = Model::clone(&*self.model()?);
        model.description = description;
        let Some(other) = stand_in.map(Self::model).transpose()? else { return Ok(model.into()) };
        guard(|| model.with_stand_in(&other).map(Self::from))
    }

    #[napi]
    pub fn stand_in(&self) -> Result<Option<NativeModel>> {
        Ok(self.model()?.stand_in.as_deref().cloned().map(Self::from))
    }

    /// For each entry of the history, its weight in its user's query; null where all weigh 1.
    #[napi]
    pub fn query_weights(&self) -> Result<Option<Float32Array>> {
        let model = self.model()?;
        guard(|| Ok(model.query_weights().map(Into::into)))
    }

    /// On the calling thread, for models that answer sooner than a thread could be woken.
    #[napi]
    pub fn recommend_now(
        &self,
        request: String,
        selection: Option<&NativeSelection>,
    ) -> Result<NativeAnswer> {
        let (model, filter) = (self.model()?, filter_of(&request, selection)?);
        guard(|| Ok(answer(&model, &filter, model.recommend(&parse(&request)?, &filter)?)))
    }

    #[napi(ts_return_type = "Promise<NativeAnswer>")]
    pub fn recommend<'e>(
        &self,
        env: &'e Env,
        job: &Job,
        request: String,
        selection: Option<&NativeSelection>,
    ) -> Result<Object<'e>> {
        let (model, filter) = (self.model()?, filter_of(&request, selection)?);
        job.spawn(env, move |_| {
            Ok(answer(&model, &filter, model.recommend(&parse(&request)?, &filter)?))
        })
    }

    #[napi(ts_return_type = "Promise<NativeAnswer>")]
    pub fn similar<'e>(
        &self,
        env: &'e Env,
        job: &Job,
        item: String,
        filter: String,
        selection: Option<&NativeSelection>,
    ) -> Result<Object<'e>> {
        let (model, filter) = (self.model()?, filter_of(&filter, selection)?);
        job.spawn(env, move |_| {
            let entries = model.similar(&item, &filter)?;
            Ok(answer(&model, &filter, Answer { entries, fallback: false }))
        })
    }

    #[napi(ts_return_type = "Promise<NativeLists>")]
    pub fn audience<'e>(
        &self,
        env: &'e Env,
        job: &Job,
        items: Vec<String>,
        filter: String,
        selection: Option<&NativeSelection>,
    ) -> Result<Object<'e>> {
        let (model, filter) = (self.model()?, filter_of(&filter, selection)?);
        job.spawn(env, move |task| Ok(lists(&[model.audience(&items, &filter, task)?])))
    }

    #[napi(ts_return_type = "Promise<NativeLists>")]
    pub fn recommend_users<'e>(
        &self,
        env: &'e Env,
        job: &Job,
        start: u32,
        end: u32,
        filter: String,
        selection: Option<&NativeSelection>,
    ) -> Result<Object<'e>> {
        let (model, filter) = (self.model()?, filter_of(&filter, selection)?);
        let users = start as usize..end as usize;
        job.spawn(env, move |task| Ok(lists(&model.recommend_users(users, &filter, task)?)))
    }

    #[napi(ts_return_type = "Promise<Float32Array>")]
    pub fn predict<'e>(
        &self,
        env: &'e Env,
        job: &Job,
        request: String,
        items: Vec<String>,
    ) -> Result<Object<'e>> {
        let model = self.model()?;
        job.spawn(env, move |_| model.predict(&parse(&request)?, &items).map(Float32Array::from))
    }

    #[napi]
    pub fn vectors(&self) -> Result<Option<NativeVectors>> {
        let model = self.model()?;
        guard(|| {
            Ok(model.vectors().map(|vectors| NativeVectors {
                dimensions: vectors.items.cols() as u32,
                users: vectors.users.to_vec().into(),
                items: vectors.items.to_vec().into(),
            }))
        })
    }

    /// A range of the items' or the users' vectors; null unless the model holds them as they are.
    #[napi]
    pub fn vector_rows(
        &self,
        items: bool,
        start: u32,
        end: u32,
    ) -> Result<Option<NativeVectorRows>> {
        let model = self.model()?;
        Ok(model.recommender.held_vectors().map(|held| {
            let (vectors, ids) =
                if items { (held.items, &model.items) } else { (held.users, &model.users) };
            let end = end.min(vectors.rows() as u32);
            let rows = start.min(end)..end;
            let listed = |all: &Strings| rows.clone().map(|row| all.get(row).to_owned()).collect();
            let values = rows.clone().flat_map(|row| &vectors.row(row as usize)[..vectors.cols()]);
            NativeVectorRows {
                dimensions: vectors.cols() as u32,
                values: values.copied().collect::<Vec<_>>().into(),
                ids: listed(ids),
                labels: model.labels.as_deref().filter(|_| items).map(listed),
            }
        }))
    }

    #[napi]
    pub fn tensors(&self) -> Result<Vec<NativeTensor>> {
        let model = self.model()?;
        let writer = model.writer();
        let tensors = writer.tensors().map(|(info, bytes)| NativeTensor {
            name: info.name.clone(),
            element: info.element.clone(),
            shape: info.shape.iter().map(|&length| length as f64).collect(),
            bytes: bytes.to_vec().into(),
        });
        Ok(tensors.collect())
    }

    #[napi]
    pub fn user_ids(&self) -> Result<Vec<String>> {
        Ok(to_list(&self.model()?.users))
    }

    #[napi]
    pub fn item_ids(&self) -> Result<Vec<String>> {
        Ok(to_list(&self.model()?.items))
    }

    /// Those of these IDs that are no item of the model, or with `users` no user.
    #[napi]
    pub fn unknown(&self, mut ids: Vec<String>, users: bool) -> Result<Vec<String>> {
        let model = self.model()?;
        let known = if users { &model.users } else { &model.items };
        ids.retain(|id| known.find(id).is_none());
        Ok(ids)
    }

    #[napi]
    pub fn item_labels(&self) -> Result<Option<Vec<String>>> {
        Ok(self.model()?.labels.as_deref().map(to_list))
    }

    #[napi]
    pub fn catalog(&self) -> Result<Option<Uint8Array>> {
        Ok(self.model()?.catalog.as_ref().map(|bytes| bytes.to_vec().into()))
    }

    /// The codes of a user's items: oldest first where the model keeps their order.
    #[napi]
    pub fn history(&self, user: String) -> Result<Option<Uint32Array>> {
        let model = self.model()?;
        Ok(model.users.find(&user).map(|user| {
            let query = model.history.query(user);
            if query.sequence.is_empty() { query.items } else { query.sequence }.to_vec().into()
        }))
    }

    #[napi]
    pub fn rules(&self) -> Result<crate::mining::Mined> {
        let model = self.model()?;
        guard(|| model.rules().map(Into::into))
    }

    /// Frees the memory once calls in flight are done, without waiting for garbage collection.
    #[napi]
    pub fn dispose(&mut self) {
        self.model = None;
    }
}
