//! A fitted recommender with what it needs to answer by ID: dictionaries and users' histories.

mod queries;

use std::sync::Arc;

use serde_json::Value;

pub use queries::{Answer, Entry, Filter, Request};

use crate::container::{Reader, Writer};
use crate::events::Events;
use crate::recommenders::{Recommender, Setup, algorithm};
use crate::strings::Strings;
use crate::training::{History, TrainingData};
use crate::{Result, Task};

const KIND: &str = "model";
const VERSION: u32 = 1;

pub struct Model {
    pub algorithm: String,
    /// The caller's record of how the model was made, kept as given.
    pub description: String,
    pub users: Arc<Strings>,
    pub items: Arc<Strings>,
    pub labels: Option<Arc<Strings>>,
    pub history: Arc<History>,
    pub recommender: Arc<dyn Recommender>,
}

impl Model {
    pub fn fit(
        events: Arc<Events>,
        name: &str,
        params: &Value,
        seed: u64,
        task: &Task,
    ) -> Result<Self> {
        let data = Arc::new(TrainingData::whole(events.clone(), Arc::default())?);
        let recommender = Setup { data: &data, params, seed, task }.fit(algorithm(name)?)?;
        Ok(Self {
            algorithm: name.into(),
            description: String::new(),
            users: events.users()?.names.clone(),
            items: events.item.names.clone(),
            labels: events.info.labels.clone(),
            history: data.history.clone(),
            recommender,
        })
    }

    /// Everything that is stored, as named tensors.
    pub fn writer(&self) -> Writer<'_> {
        let mut writer = Writer::new(KIND, VERSION);
        writer.meta("algorithm", &self.algorithm);
        writer.meta("description", &self.description);
        self.users.write("users", &mut writer);
        self.items.write("items", &mut writer);
        self.labels.iter().for_each(|labels| labels.write("labels", &mut writer));
        self.history.write(self.recommender.ordered(), &mut writer);
        self.recommender.save(&mut writer);
        writer
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let reader = Reader::open(bytes, KIND, VERSION)?;
        let name: String = reader.meta("algorithm")?;
        let (users, items) = (Strings::read("users", &reader)?, Strings::read("items", &reader)?);
        let labels = Strings::read_optional("labels", &reader)?;
        reader.check(
            !items.is_empty() && labels.iter().all(|all| all.len() == items.len()),
            "items",
        )?;
        let history = Arc::new(History::read((users.len(), items.len()), &reader)?);
        Ok(Self {
            recommender: (algorithm(&name)?.load)(&reader, &history)?,
            algorithm: name,
            description: reader.meta("description")?,
            users: Arc::new(users),
            items: Arc::new(items),
            labels: labels.map(Arc::new),
            history,
        })
    }
}
