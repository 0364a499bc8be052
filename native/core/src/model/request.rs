//! A request by IDs, and the query that it comes to.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;

use super::{Model, NewItems, Selection};
use crate::events::{MISSING, Stage};
use crate::strings::Strings;
use crate::training::{Event, OwnedQuery};
use crate::{Error, Result};

/// How many of its neighbours stand for a new item in a query.
const STAND_INS: usize = 3;

#[derive(Clone, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Filter {
    pub n: usize,
    /// How many of the best to skip.
    #[serde(default)]
    pub offset: usize,
    #[serde(default)]
    pub include_seen: bool,
    /// IDs that the model does not know are ignored in both lists.
    pub allow: Option<Vec<String>>,
    #[serde(default)]
    pub block: Vec<String>,
    /// With one, popular items fill a list that the model leaves short.
    #[serde(skip)]
    pub selection: Option<Arc<Selection>>,
}

impl Filter {
    pub fn new_items(&self) -> Option<&NewItems> {
        self.selection.as_ref()?.new_items.as_deref()
    }

    /// The length of the list up to the end of the page.
    pub fn depth(&self) -> usize {
        self.offset.saturating_add(self.n)
    }
}

/// A user, a list of items (oldest first), or a user with items or events newer than their history.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct Request {
    pub user: Option<String>,
    pub items: Vec<String>,
    /// Oldest first, and newer than `items`.
    pub events: Vec<NewEvent>,
    pub context: BTreeMap<String, String>,
    pub toward: Option<String>,
}

#[derive(Clone, Deserialize)]
pub struct NewEvent {
    item: String,
    /// By default a purchase.
    signal: Option<Stage>,
    time: Option<f64>,
    value: Option<f32>,
}

/// A request in codes.
#[derive(Default)]
pub(super) struct Asked {
    pub query: OwnedQuery,
    /// Items that are in the query only to stand for new ones. The user does not have them.
    pub stand_ins: Vec<u32>,
    pub new_had: Vec<u32>,
    pub new_refused: Vec<u32>,
}

impl Asked {
    /// Notes an event with an item, and returns the model's own items that it comes to.
    fn note(&mut self, item: u32, stage: Stage, new: Option<&NewItems>) -> Vec<u32> {
        let Some((nearest, _)) = new.and_then(|new| new.neighbours_of(item)) else {
            return vec![item];
        };
        if stage < Stage::View {
            self.new_refused.push(item);
            return vec![];
        }
        self.new_refused.retain(|&refused| refused != item);
        self.new_had.push(item);
        // The nearest comes last, where a model of sequences heeds it most.
        let nearest: Vec<u32> = nearest.iter().take(STAND_INS).rev().copied().collect();
        self.stand_ins.extend(&nearest);
        nearest
    }
}

impl Model {
    pub(super) fn find(&self, id: &str, new: Option<&NewItems>) -> Option<u32> {
        self.items.find(id).or_else(|| new?.find(id))
    }

    pub(super) fn item(&self, id: &str, new: Option<&NewItems>) -> Result<u32> {
        self.find(id, new).ok_or_else(|| {
            Error::input(format!(
                "The model has no item \"{id}\". Give an ID from its training data{}.",
                if new.is_some() { " or its catalog" } else { "" }
            ))
        })
    }

    fn context_codes(&self, given: &BTreeMap<String, String>) -> Result<Vec<u32>> {
        let columns = self.recommender.context();
        if let Some(name) = given.keys().find(|name| columns.iter().all(|c| c.0 != **name)) {
            return Err(Error::input(format!(
                "The model was not trained on a context column \"{name}\"."
            )));
        }
        let code = |(name, values): &(String, Arc<Strings>)| {
            given.get(name).and_then(|value| values.find(value)).unwrap_or(MISSING)
        };
        Ok(columns.iter().map(code).collect())
    }

    pub(super) fn resolve(&self, request: &Request, new: Option<&NewItems>) -> Result<Asked> {
        let user = request.user.as_deref().and_then(|id| self.users.find(id));
        let known = user.map(|user| self.history.query(user)).unwrap_or_default();
        let (mut asked, mut added, mut events) = (Asked::default(), vec![], vec![]);
        // A stand-in must not bring back an item that the user refused.
        let mut note = |item: u32, stage: Stage| {
            let mut items = asked.note(item, stage, new);
            items.retain(|own| *own == item || known.refused.binary_search(own).is_err());
            items
        };
        let mut named: Vec<u32> =
            request.items.iter().filter_map(|id| self.find(id, new)).collect();
        named.iter().for_each(|&item| added.extend(note(item, Stage::Purchase)));
        for &NewEvent { ref item, signal, time, value } in &request.events {
            let Some(item) = self.find(item, new) else { continue };
            let stage = signal.unwrap_or(Stage::Purchase);
            named.push(item);
            events.extend(note(item, stage).into_iter().map(|item| Event {
                item,
                stage,
                time,
                value,
            }));
        }
        named.sort_unstable();
        let has =
            |item: &u32| known.items.binary_search(item).or(named.binary_search(item)).is_ok();
        asked.stand_ins.retain(|item| !has(item));
        asked.stand_ins.sort_unstable();
        asked.query = match (added.is_empty(), events.is_empty()) {
            (_, true) => OwnedQuery::extended(known, &added),
            (true, false) => OwnedQuery::with_events(known, &events),
            _ => OwnedQuery::with_events(OwnedQuery::extended(known, &added).query(), &events),
        };
        asked.query.context = self.context_codes(&request.context)?;
        Ok(asked)
    }
}
