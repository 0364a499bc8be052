//! A fitted recommender with what it needs to answer by ID: dictionaries and users' histories.

mod audience;
mod index;
mod new_items;
mod queries;
mod request;
mod selection;
mod shortcuts;

use std::sync::{Arc, OnceLock};

use serde_json::Value;

pub use index::Index;
pub use new_items::{NewItems, Opinions, TextIndex};
pub use queries::{Answer, Entry};
pub use request::{Filter, Request};
pub use selection::{Boosts, Cap, Mask, Selection};

use crate::algorithm::{Recommender, Saved, Setup, Timed, Vectors};
use crate::catalogue::algorithm;
use crate::container::{Reader, Writer};
use crate::device::DeviceTask;
use crate::events::Events;
use crate::mining::findings::Findings;
use crate::mining::recommend::association_rules;
use crate::strings::Strings;
use crate::training::{History, TrainingData};
use crate::vectors::Shelves;
use crate::{Error, Result, require};

const KIND: &str = "model";
/// Version 2 added time settings, the ages and stages of events, refused items, the stand-in,
/// the catalog and the index.
const VERSION: u32 = 2;
const STAND_IN: &str = "standIn";

#[derive(Clone)]
pub struct Model {
    pub algorithm: String,
    /// The caller's record of how the model was made, kept as given.
    pub description: String,
    pub users: Arc<Strings>,
    pub items: Arc<Strings>,
    pub labels: Option<Arc<Strings>>,
    /// As in `ItemInfo`.
    pub catalog: Option<Arc<Vec<u8>>>,
    pub history: Arc<History>,
    pub recommender: Arc<dyn Recommender>,
    /// A model of the same data, whose vectors are exported when this one has none.
    pub stand_in: Option<Arc<Model>>,
    pub index: Option<Arc<Index>>,
    /// The item vectors from longest to shortest, made for the first list that is pruned by them.
    by_length: Arc<OnceLock<Shelves>>,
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
            catalog: events.info.catalog.clone(),
            history: data.history.clone(),
            recommender,
            stand_in: None,
            index: None,
            by_length: Arc::default(),
        })
    }

    /// `other` must have been fitted on the same data. The two then share one history.
    pub fn with_stand_in(&self, other: &Self) -> Result<Self> {
        require!(
            self.history.pairs == other.history.pairs,
            "A stand-in must be fitted on the same data as its model."
        );
        let history = if self.recommender.ordered() { &self.history } else { &other.history };
        let stand_in = Self { history: history.clone(), stand_in: None, ..other.clone() };
        Ok(Self { history: history.clone(), stand_in: Some(Arc::new(stand_in)), ..self.clone() })
    }

    pub fn vectors(&self) -> Option<Vectors> {
        self.recommender.vectors(&self.history.queries())
    }

    /// What time makes of each entry of the history in its user's query, if it plays a part there.
    pub fn query_weights(&self) -> Option<Vec<f32>> {
        let timed = Timed::of(&*self.recommender)?;
        let queries = self.history.queries();
        let weights: Vec<f32> = queries.iter().flat_map(|query| timed.weights(query)).collect();
        (!weights.is_empty()).then_some(weights)
    }

    /// The association rules that it is made of.
    pub fn rules(&self) -> Result<Findings> {
        let model = Timed::of(&*self.recommender).map_or(&self.recommender, |timed| &timed.model);
        let rules = association_rules(&**model).ok_or_else(|| {
            Error::input(format!(
                "A model of {} has no association rules. Train rules, top-rules or utility.",
                self.algorithm
            ))
        })?;
        Ok(Findings::of_rules(rules, self.items.clone(), self.labels.clone()))
    }

    /// All but the dictionaries and the history.
    fn own_parts(&self) -> Writer<'_> {
        let mut writer = Writer::new(KIND, VERSION);
        writer.meta("algorithm", &self.algorithm);
        writer.meta("description", &self.description);
        self.recommender.save(&mut writer);
        self.index.iter().for_each(|index| index.write(&mut writer));
        writer
    }

    /// Everything that is stored but the stand-in, as named tensors.
    pub fn writer(&self) -> Writer<'_> {
        let mut writer = self.own_parts();
        self.users.write("users", &mut writer);
        self.items.write("items", &mut writer);
        self.labels.iter().for_each(|labels| labels.write("labels", &mut writer));
        self.catalog.iter().for_each(|catalog| writer.vector("catalog", catalog));
        let mut models = std::iter::once(self).chain(self.stand_in.as_deref());
        self.history.write(models.any(|model| model.recommender.ordered()), &mut writer);
        writer
    }

    /// Roughly, the memory it holds.
    pub fn bytes(&self) -> usize {
        let writers =
            std::iter::once(self.writer()).chain(self.stand_in.iter().map(|m| m.own_parts()));
        writers.map(|writer| writer.tensors().map(|(_, bytes)| bytes.len()).sum::<usize>()).sum()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let stand_in = self.stand_in.as_ref().map(|model| model.own_parts().finish());
        let mut writer = self.writer();
        stand_in.iter().for_each(|bytes| writer.vector(STAND_IN, bytes));
        writer.finish()
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let reader = Reader::open(bytes, KIND, VERSION)?;
        let (users, items) = (Strings::read("users", &reader)?, Strings::read("items", &reader)?);
        let labels = Strings::read_optional("labels", &reader)?.map(Arc::new);
        reader.check(
            !items.is_empty() && labels.iter().all(|all| all.len() == items.len()),
            "items",
        )?;
        let history = Arc::new(History::read((users.len(), items.len()), &reader)?);
        let (users, items) = (Arc::new(users), Arc::new(items));
        let catalog = reader.optional("catalog")?.map(Arc::new);
        let read = |reader: &Reader, stand_in| -> Result<Self> {
            let name: String = reader.meta("algorithm")?;
            let saved = Saved { reader, history: &history, algorithms: algorithm };
            let model = Self {
                recommender: algorithm(&name)?.open(saved)?,
                algorithm: name,
                description: reader.meta("description")?,
                users: users.clone(),
                items: items.clone(),
                labels: labels.clone(),
                catalog: catalog.clone(),
                history: history.clone(),
                stand_in,
                index: None,
                by_length: Arc::default(),
            };
            Ok(Self { index: Index::read(&model, reader)?.map(Arc::new), ..model })
        };
        let stand_in = reader.has(STAND_IN).then(|| {
            read(&Reader::open(reader.raw::<u8>(STAND_IN)?.1, KIND, VERSION)?, None).map(Arc::new)
        });
        read(&reader, stand_in.transpose()?)
    }
}
