//! A catalog as one model needs it: its new items placed, and its conditions by item code.

use std::sync::Arc;

use napi::bindgen_prelude::*;
use napi_derive::napi;
use tunery_core::model::{Boosts, Cap, Mask, NewItems, Selection, TextIndex};
use tunery_core::require;
use tunery_core::strings::Strings;
use tunery_core::training::Groups;

use crate::job::{Job, guard, held};
use crate::model::NativeModel;

#[napi(object)]
pub struct NativeItemTexts {
    /// For each of the model's items. Without them, those of the earlier placing still hold.
    pub known: Option<Vec<String>>,
    pub ids: Vec<String>,
    pub texts: Vec<String>,
}

/// For each new item, its neighbours among the model's, end to end.
#[napi(object)]
pub struct NativeNeighbours {
    pub lengths: Uint32Array,
    pub codes: Uint32Array,
    pub weights: Float32Array,
}

#[napi]
pub struct NativeNewItems {
    items: Option<Arc<NewItems>>,
}

#[napi]
impl NativeNewItems {
    #[napi(ts_return_type = "Promise<NativeNewItems>")]
    pub fn place<'e>(
        env: &'e Env,
        job: &Job,
        model: &NativeModel,
        given: NativeItemTexts,
        earlier: Option<&NativeNewItems>,
    ) -> Result<Object<'e>> {
        let (model, earlier) = (model.model()?, earlier.and_then(|earlier| earlier.items.clone()));
        job.spawn(env, move |task| {
            let index = match (given.known, &earlier) {
                (None, Some(earlier)) => earlier.index.clone(),
                (known, _) => {
                    let known: Strings = known.iter().flatten().collect();
                    require!(known.len() == model.items.len(), "Give one text per item.");
                    Arc::new(TextIndex::new(&known, &model.history.popularity))
                }
            };
            let new = (given.ids.iter().collect(), given.texts.iter().collect());
            Ok(Self {
                items: Some(Arc::new(NewItems::place(index, new, earlier.as_deref(), task)?)),
            })
        })
    }

    #[napi]
    pub fn neighbours(&self) -> Result<NativeNeighbours> {
        let all = &held(&self.items, "catalog")?.neighbours;
        let lengths: Vec<u32> = (0..all.rows()).map(|row| all.span(row).len() as u32).collect();
        Ok(NativeNeighbours {
            lengths: lengths.into(),
            codes: all.indices().to_vec().into(),
            weights: all.values().to_vec().into(),
        })
    }

    /// Selections that were made with them keep them.
    #[napi]
    pub fn dispose(&mut self) {
        self.items = None;
    }
}

/// Item `i` has the values from `starts[i]` up to `starts[i + 1]`.
#[napi(object)]
pub struct NativeCap {
    pub starts: Uint32Array,
    pub values: Uint32Array,
    pub most: u32,
}

/// Each is by item code: the model's items, and then the new ones.
#[napi(object)]
pub struct NativeConditions {
    pub mask: Option<Uint8Array>,
    pub factors: Option<Float32Array>,
    pub caps: Vec<NativeCap>,
}

#[napi]
pub struct NativeSelection {
    selection: Option<Arc<Selection>>,
}

#[napi]
impl NativeSelection {
    pub(crate) fn held(&self) -> Result<Arc<Selection>> {
        held(&self.selection, "filter")
    }

    #[napi(factory)]
    pub fn create(
        model: &NativeModel,
        given: NativeConditions,
        new_items: Option<&NativeNewItems>,
    ) -> Result<Self> {
        let new_items = new_items.map(|new| held(&new.items, "catalog")).transpose()?;
        let count = model.items as usize + new_items.as_ref().map_or(0, |new| new.ids.len());
        guard(|| {
            let sound = given.mask.iter().all(|mask| mask.len() == count)
                && given.factors.iter().all(|factors| factors.len() == count)
                && given.caps.iter().all(|cap| cap.starts.len() == count + 1)
                && new_items.iter().all(|new| new.first() == model.items);
            require!(sound, "The filter was compiled for another model.");
            let cap = |cap: &NativeCap| Cap {
                values: Groups { starts: cap.starts.to_vec(), rows: cap.values.to_vec() },
                most: cap.most as usize,
            };
            let selection = Selection {
                new_items,
                mask: given.mask.map(|mask| Mask::new(mask.iter().map(|&one| one != 0).collect())),
                boosts: given.factors.map(|factors| Boosts::new(factors.to_vec())),
                caps: given.caps.iter().map(cap).collect(),
            };
            Ok(Self { selection: Some(Arc::new(selection)) })
        })
    }

    /// Frees the memory once calls in flight are done.
    #[napi]
    pub fn dispose(&mut self) {
        self.selection = None;
    }
}
