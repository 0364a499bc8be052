//! Folds for models that are already fitted.

use std::sync::Arc;

use super::Fold;
use super::filter::without_pairs;
use crate::Result;
use crate::events::{Column, Events, MISSING};
use crate::model::Model;
use crate::training::TrainingData;

/// A row for each pair that the model was trained on.
fn training_pairs(model: &Model) -> Events {
    let pairs = &model.history.pairs;
    let empty =
        |names: &Arc<_>| Column { codes: vec![MISSING; pairs.entries()], names: Arc::clone(names) };
    Events {
        item: Column { codes: pairs.indices().to_vec(), names: model.items.clone() },
        user: Some(Column { codes: pairs.owners(), names: model.users.clone() }),
        context: model
            .recommender
            .context()
            .iter()
            .map(|(name, values)| (name.clone(), empty(values)))
            .collect(),
        ..Events::default()
    }
}

impl Fold {
    /// A fold for each model, all on the pairs of `test` that none of them has seen.
    pub fn for_models(models: &[Arc<Model>], test: &Events) -> Result<Vec<Self>> {
        let seen: Vec<Events> = models.iter().map(|model| training_pairs(model)).collect();
        let all_seen = |_| {
            crate::Error::input(
                "The models were trained on every pair of the test data. Give newer data.",
            )
        };
        test.users()?;
        let test = seen
            .iter()
            .try_fold(test.clone(), |test, seen| without_pairs(&test, seen))
            .map_err(all_seen)?;
        let fold = |(model, seen): (&Arc<Model>, Events)| {
            let mut train = TrainingData::whole(Arc::new(seen), Arc::default())?;
            train.history = model.history.clone();
            Self::from_test(train, &test, false)
        };
        models.iter().zip(seen).map(fold).collect()
    }
}
