//! Items whose text or embedding is like that of the user's items.

mod tfidf;

use std::sync::Arc;

use serde::Deserialize;

pub use tfidf::Vocabulary;

use super::factors::{cosines, profile_of, score_vectors};
use super::{drop_zeros, strongest};
use crate::algorithm::{Algorithm, Reason, Recommender, Saved, Setup, Trainer, Vectors, fitted};
use crate::container::Writer;
use crate::events::Events;
use crate::math::simd::{inner, normalize};
use crate::math::{Csr, Matrix};
use crate::training::Query;
use crate::{Error, Result, require};

pub const CONTENT: Algorithm = Algorithm { name: "content", start, load };

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    max_features: usize,
    ngrams: usize,
    popularity_weight: f32,
}

/// Unit vectors of items.
enum Space {
    Terms { items: Csr, postings: Csr },
    Embeddings(Matrix),
}

/// A score is the cosine with the mean of the query's items, times the item's prior.
struct Content {
    space: Space,
    priors: Vec<f32>,
}

/// The dataset's item embeddings, at unit length.
pub fn unit_embeddings(events: &Events) -> Option<Matrix> {
    let all = events.info.embeddings.as_ref().filter(|all| !all.is_empty())?;
    Some(Matrix::from_rows(all, all.len() / events.items()).normalized())
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (params, data): (Params, _) = (setup.params()?, setup.data);
    let (info, popularity) = (&data.events.info, &data.history.popularity);
    let space = match unit_embeddings(&data.events) {
        Some(vectors) => Space::Embeddings(vectors),
        None => {
            let texts = (info.text.as_ref().or(info.labels.as_ref())).ok_or_else(|| {
                Error::input("content needs a text column. Name one with --text.")
            })?;
            let (_, items) = Vocabulary::learn(
                texts,
                |item| popularity[item] > 0,
                params.max_features,
                params.ngrams,
            );
            require!(
                items.entries() > 0,
                "The items' text has no words. Name another column with --text."
            );
            Space::Terms { postings: items.transposed(), items }
        }
    };
    let most = popularity.iter().copied().max().unwrap_or(1) as f32;
    let priors = popularity
        .iter()
        .map(|&users| (users as f32 / most).powf(params.popularity_weight))
        .collect();
    Ok(fitted(Content { space, priors }))
}

fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    let space = if reader.has("embeddings") {
        Space::Embeddings(Matrix::read("embeddings", history.items(), reader)?)
    } else {
        let items = Csr::read("terms", (history.items(), reader.meta("terms")?), reader)?;
        reader.check(items.cols() <= items.entries(), "terms")?;
        Space::Terms { postings: items.transposed(), items }
    };
    let priors = reader.vector("priors")?;
    reader.check(priors.len() == history.items(), "priors")?;
    Ok(Arc::new(Content { space, priors }))
}

/// The unit vector of the mean of each query's items.
pub fn profiles(vectors: &Matrix, queries: &[Query]) -> Matrix {
    let mut profiles = Matrix::zeros(queries.len(), vectors.cols());
    for (row, query) in queries.iter().enumerate() {
        profile_of(vectors, query, profiles.row_mut(row));
    }
    profiles.normalized()
}

fn term_cosines(items: &Csr, postings: &Csr, own: &Query, out: &mut [f32]) {
    let mut profile = vec![0.0; items.cols()];
    own.weighted_items()
        .for_each(|(item, weight)| items.scatter(item as usize, weight, &mut profile));
    normalize(&mut profile);
    out.fill(0.0);
    profile
        .iter()
        .enumerate()
        .filter(|(_, w)| **w > 0.0)
        .for_each(|(term, &w)| postings.scatter(term, w, out));
}

impl Recommender for Content {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        match &self.space {
            Space::Embeddings(vectors) => score_vectors(&profiles(vectors, queries), vectors, out),
            Space::Terms { items, postings } => {
                let rows = queries.iter().zip(out.chunks_mut(items.rows()));
                rows.for_each(|(query, out)| term_cosines(items, postings, query, out));
            }
        }
        for row in out.chunks_mut(self.priors.len()) {
            row.iter_mut().zip(&self.priors).for_each(|(score, prior)| *score *= prior);
        }
        drop_zeros(out);
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.vector("priors", &self.priors);
        match &self.space {
            Space::Embeddings(vectors) => vectors.write("embeddings", writer),
            Space::Terms { items, .. } => {
                items.write("terms", writer);
                writer.meta("terms", items.cols());
            }
        }
    }

    fn similar(&self, item: u32, out: &mut [f32]) {
        match &self.space {
            Space::Embeddings(vectors) => cosines(vectors, vectors.cols(), item, out),
            Space::Terms { items, postings } => {
                term_cosines(items, postings, &Query { items: &[item], ..Query::default() }, out);
                drop_zeros(out);
            }
        }
    }

    fn reason(&self, query: &Query, item: u32) -> Option<Reason> {
        let cosine = |own: u32| match &self.space {
            Space::Embeddings(vectors) => {
                inner(vectors.row(own as usize), vectors.row(item as usize))
            }
            Space::Terms { items, .. } => items
                .pairs(own as usize)
                .filter_map(|(term, w)| Some(w * items.get(item as usize, term)?))
                .sum(),
        };
        strongest(query.items.iter().map(|&own| (own, cosine(own))))
    }

    /// Of embeddings only: TF-IDF vectors are too long to store densely.
    fn vectors(&self, users: &[Query]) -> Option<Vectors> {
        let Space::Embeddings(vectors) = &self.space else { return None };
        let users = profiles(vectors, users);
        let items = Matrix::from_fn(vectors.rows(), vectors.cols(), |i, j| {
            self.priors[i] * vectors.row(i)[j]
        });
        Some(Vectors { users, items })
    }
}
