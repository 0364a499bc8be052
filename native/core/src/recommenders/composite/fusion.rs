//! Learned and semantic vectors side by side, so that one index searches both.

use serde::Deserialize;

use super::Members;
use crate::algorithm::{Algorithm, Setup, Trainer, fitted};
use crate::math::Matrix;
use crate::recommenders::content::{profiles, unit_embeddings};
use crate::recommenders::factors::Factors;
use crate::vectors::Pca;
use crate::{Error, Result};

pub const FUSION: Algorithm = Algorithm { name: "fusion", start, load: Factors::load };

#[derive(Deserialize)]
struct Params {
    alpha: f32,
    dimensions: Option<usize>,
}

/// Of unit vectors, so that a dot product is (1 − α)·learned cosine + α·semantic cosine.
fn joined(learned: Matrix, semantic: &Matrix, alpha: f32) -> Matrix {
    let (learned, weights) = (learned.normalized(), [(1.0 - alpha).sqrt(), alpha.sqrt()]);
    Matrix::from_fn(learned.rows(), learned.cols() + semantic.cols(), |row, j| {
        match j.checked_sub(learned.cols()) {
            None => weights[0] * learned.row(row)[j],
            Some(j) => weights[1] * semantic.row(row)[j],
        }
    })
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let Params { alpha, dimensions } = setup.params()?;
    let semantic = unit_embeddings(&setup.data.events)
        .ok_or_else(|| Error::input("fusion needs item embeddings. Give --item-embeddings."))?;
    let (members, everyone) = (Members::fit(setup)?, setup.data.history.queries());
    let learned = (members.0.first().and_then(|member| member.model.vectors(&everyone)))
        .ok_or_else(|| Error::input("The model of fusion must have vectors, as als does."))?;
    let tastes = profiles(&semantic, &everyone);
    let (mut users, mut items) =
        (joined(learned.users, &tastes, alpha), joined(learned.items, &semantic, alpha));
    if let Some(dimensions) = dimensions.filter(|&dimensions| dimensions < items.cols()) {
        // Centring the items shifts all of a user's scores alike; centring users would reorder them.
        let pca = Pca::exact(&items, dimensions)?;
        (users, items) =
            (users.times(pca.components.view().t(), dimensions), pca.transform(&items));
    }
    let latent = items.cols();
    Ok(fitted(Factors::new(users, items, latent)?))
}
