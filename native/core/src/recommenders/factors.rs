//! The model of every method that scores by a dot product of a user's and an item's vector.

use std::sync::Arc;

use tunery_linalg::multiply;

use crate::Result;
use crate::algorithm::{HeldVectors, Recommender, Saved, diverged};
use crate::container::{Reader, Writer};
use crate::device::Product;
use crate::math::Matrix;
use crate::math::simd::{add_scaled, inner, normalize};
use crate::training::{History, Query};

/// Biases are columns too, each facing a column of ones on the other side.
pub struct Factors {
    pub users: Matrix,
    pub items: Matrix,
    /// The leading columns that are learned factors; biases follow.
    pub latent: usize,
}

impl Factors {
    pub fn new(users: Matrix, items: Matrix, latent: usize) -> Result<Self> {
        let finite = users.is_finite() && items.is_finite();
        if finite { Ok(Self { users, items, latent }) } else { Err(diverged()) }
    }

    pub fn read(reader: &Reader, history: &History) -> Result<Self> {
        let users = Matrix::read("userFactors", history.users(), reader)?;
        let items = Matrix::read("itemFactors", history.items(), reader)?;
        let latent = reader.meta("latent")?;
        reader.check(users.cols() == items.cols() && latent <= items.cols(), "latent")?;
        Ok(Self { users, items, latent })
    }

    pub fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
        Ok(Arc::new(Self::read(reader, history)?))
    }

    /// The vectors of known users, and for others the padded vector that `fold_in` fills.
    pub fn encode_with(&self, queries: &[Query], fold_in: impl Fn(&Query, &mut [f32])) -> Matrix {
        let mut block = Matrix::zeros(queries.len(), self.items.cols());
        for (row, query) in queries.iter().enumerate() {
            match query.user {
                Some(user) => block.row_mut(row).copy_from_slice(self.users.row(user as usize)),
                None => fold_in(query, block.row_mut(row)),
            }
        }
        block
    }

    /// A list of items stands for the mean of their vectors.
    fn encode(&self, queries: &[Query]) -> Matrix {
        self.encode_with(queries, |query, vector| {
            if !self.extend(query, vector) {
                profile_of(&self.items, query, &mut vector[..self.latent]);
            }
        })
    }

    /// Fills in the vector of a user who has had events since training, if the query is of one.
    pub fn extend(&self, query: &Query, vector: &mut [f32]) -> bool {
        let Some(user) = query.extends else { return false };
        vector.copy_from_slice(self.users.row(user as usize));
        lean(&mut vector[..self.latent], &self.items, query);
        true
    }
}

/// Turns a learned vector toward the query's added items, each by its share of the history. The
/// length stays, and with it the balance between taste and biases.
pub fn lean(vector: &mut [f32], items: &Matrix, query: &Query) {
    let length = inner(vector, vector).sqrt();
    let added =
        || query.weighted_items().filter(|(item, _)| query.added.binary_search(item).is_ok());
    let count = query.items.len() as f32;
    let kept = 1.0 - added().map(|(_, weight)| weight / count).sum::<f32>();
    vector.iter_mut().for_each(|x| *x *= kept.max(0.0));
    for (item, weight) in added() {
        let row = &items.row(item as usize)[..vector.len()];
        add_scaled(vector, weight / count * length / inner(row, row).sqrt().max(1e-12), row);
    }
    normalize(vector);
    vector.iter_mut().for_each(|x| *x *= length);
}

/// `out = queries·itemsᵀ`.
pub fn score_vectors(queries: &Matrix, items: &Matrix, out: &mut [f32]) {
    multiply(out, items.rows(), queries.view(), items.view().t());
}

/// The mean of these rows of `vectors`, over the columns that `out` has.
pub fn mean_of(vectors: &Matrix, rows: &[u32], out: &mut [f32]) {
    rows.iter()
        .for_each(|&row| add_scaled(out, 1.0 / rows.len() as f32, vectors.row(row as usize)));
}

/// Likewise for a query's items, each by its weight.
pub fn profile_of(vectors: &Matrix, query: &Query, out: &mut [f32]) {
    for (item, weight) in query.weighted_items() {
        add_scaled(out, weight / query.items.len() as f32, vectors.row(item as usize));
    }
}

/// The cosine of every row with row `item`, over the first `cols` columns.
pub fn cosines(vectors: &Matrix, cols: usize, item: u32, out: &mut [f32]) {
    let own = &vectors.row(item as usize)[..cols];
    let length = inner(own, own).sqrt();
    for (other, score) in out.iter_mut().enumerate() {
        let other = &vectors.row(other)[..cols];
        let lengths = length * inner(other, other).sqrt();
        *score = if lengths > 0.0 { inner(own, other) / lengths } else { f32::NEG_INFINITY };
    }
}

impl Recommender for Factors {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        score_vectors(&self.encode(queries), &self.items, out);
    }

    fn product(&self, queries: &[Query]) -> Option<Product<'_>> {
        Some(Product::Vectors { queries: self.encode(queries), items: &self.items })
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.users.write("userFactors", writer);
        self.items.write("itemFactors", writer);
        writer.meta("latent", self.latent);
    }

    fn similar(&self, item: u32, out: &mut [f32]) {
        cosines(&self.items, self.latent, item, out);
    }

    fn held_vectors(&self) -> Option<HeldVectors<'_>> {
        Some(HeldVectors { users: &self.users, items: &self.items })
    }
}
