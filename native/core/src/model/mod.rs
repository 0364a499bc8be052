//! A fitted recommender with what it needs to answer by ID: dictionaries and users' histories.

mod queries;

use std::sync::Arc;

use serde_json::Value;

pub use queries::{Answer, Entry, Filter, Request};

use crate::algorithm::{Recommender, Saved, Setup};
use crate::catalogue::algorithm;
use crate::container::{Reader, Writer};
use crate::device::DeviceTask;
use crate::events::Events;
use crate::mining::findings::Findings;
use crate::mining::recommend::association_rules;
use crate::strings::Strings;
use crate::training::{History, TrainingData};
use crate::{Error, Result};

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
        task: &DeviceTask,
    ) -> Result<Self> {
        let data = Arc::new(TrainingData::whole(events.clone(), Arc::default())?);
        let recommender = Setup { data: &data, params, seed, task, algorithms: algorithm }
            .fit(algorithm(name)?)?;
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

    /// The association rules that it is made of.
    pub fn rules(&self) -> Result<Findings> {
        let rules = association_rules(&*self.recommender).ok_or_else(|| {
            Error::input(format!(
                "A model of {} has no association rules. Train rules, top-rules or utility.",
                self.algorithm
            ))
        })?;
        Ok(Findings::of_rules(rules, self.items.clone(), self.labels.clone()))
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
        let saved = Saved { reader: &reader, history: &history, algorithms: algorithm };
        Ok(Self {
            recommender: (algorithm(&name)?.load)(saved)?,
            algorithm: name,
            description: reader.meta("description")?,
            users: Arc::new(users),
            items: Arc::new(items),
            labels: labels.map(Arc::new),
            history,
        })
    }
}
