//! The model of every method that computes a vector from the query, and scores by dot products.

use std::sync::Arc;

use super::factors::{cosines, score_vectors};
use crate::Result;
use crate::algorithm::{Recommender, Vectors, diverged};
use crate::container::{Reader, Writer};
use crate::device::Product;
use crate::math::Matrix;
use crate::strings::Strings;
use crate::training::{History, Query};

/// The bias of an item that the model could not learn. In exported vectors it ranks last.
pub const ABSENT: f32 = -1e9;

pub trait Encoder: Send + Sync + 'static {
    /// Fills a row of `out`, which starts at zero, for each query.
    fn encode(&self, queries: &[Query], items: &Matrix, out: &mut Matrix);

    /// A product in which the device encodes the queries too, if it can.
    fn product<'a>(&'a self, _queries: &[Query], _items: &'a Matrix) -> Option<Product<'a>> {
        None
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>);

    fn ordered(&self) -> bool {
        false
    }

    /// The vectors whose cosines say how alike items are, if not the ones that score.
    fn likeness(&self) -> Option<&Matrix> {
        None
    }

    /// Turns a score into a prediction, if the method gives one.
    fn link(&self, _score: f32) -> Option<f32> {
        None
    }

    fn context(&self) -> &[(String, Arc<Strings>)] {
        &[]
    }
}

struct Encoded<E> {
    encoder: E,
    /// The last column is the item's bias. It faces a 1, which encoders need not write.
    items: Matrix,
}

/// A model from an encoder and item vectors whose last column is a bias.
pub fn encoded(encoder: impl Encoder, items: Matrix) -> Result<Arc<dyn Recommender>> {
    match items.is_finite() {
        true => Ok(Arc::new(Encoded { encoder, items })),
        false => Err(diverged()),
    }
}

/// Reads the item vectors, which must have `cols` columns before the bias.
pub fn load_encoded(
    encoder: impl Encoder,
    cols: usize,
    reader: &Reader,
    history: &Arc<History>,
) -> Result<Arc<dyn Recommender>> {
    let items = Matrix::read("itemFactors", history.items(), reader)?;
    reader.check(items.cols() == cols + 1, "itemFactors")?;
    encoded(encoder, items)
}

impl<E: Encoder> Encoded<E> {
    fn encode(&self, queries: &[Query]) -> Matrix {
        let cols = self.items.cols();
        let mut vectors = Matrix::zeros(queries.len(), cols);
        self.encoder.encode(queries, &self.items, &mut vectors);
        (0..queries.len()).for_each(|row| vectors.row_mut(row)[cols - 1] = 1.0);
        vectors
    }
}

impl<E: Encoder> Recommender for Encoded<E> {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        score_vectors(&self.encode(queries), &self.items, out);
        out.iter_mut().for_each(|s| *s += if *s < ABSENT / 2.0 { f32::NEG_INFINITY } else { 0.0 });
    }

    fn product(&self, queries: &[Query]) -> Option<Product<'_>> {
        let vectors = || Product::Vectors { queries: self.encode(queries), items: &self.items };
        Some(self.encoder.product(queries, &self.items).unwrap_or_else(vectors))
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.items.write("itemFactors", writer);
        self.encoder.save(writer);
    }

    fn similar(&self, item: u32, out: &mut [f32]) {
        match self.encoder.likeness() {
            Some(vectors) => cosines(vectors, vectors.cols(), item, out),
            None => cosines(&self.items, self.items.cols() - 1, item, out),
        }
    }

    fn ordered(&self) -> bool {
        self.encoder.ordered()
    }

    /// An unknown item gets the mean score.
    fn predict(&self, query: &Query, item: Option<u32>) -> Option<f32> {
        let vector = self.encode(&[*query]);
        let score = |item: usize| crate::math::simd::inner(vector.row(0), self.items.row(item));
        let mean = || (0..self.items.rows()).map(score).sum::<f32>() / self.items.rows() as f32;
        self.encoder.link(item.map_or_else(mean, |item| score(item as usize)))
    }

    fn context(&self) -> &[(String, Arc<Strings>)] {
        self.encoder.context()
    }

    fn vectors(&self, queries: &[Query]) -> Option<Vectors> {
        let mut users = Matrix::zeros(queries.len(), self.items.cols());
        let stride = users.stride();
        for (queries, out) in queries.chunks(256).zip(users.values_mut().chunks_mut(256 * stride)) {
            out.copy_from_slice(self.encode(queries).values());
        }
        Some(Vectors { users, items: self.items.clone() })
    }
}
