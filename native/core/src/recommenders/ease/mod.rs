//! EASE (Steck 2019): B = I − P·diag(P)⁻¹ with P = (XᵀX + λI)⁻¹; a user's scores are x·B.

mod degrees;
mod sparse;

use std::sync::Arc;

use rayon::prelude::*;
use serde::Deserialize;
use tunery_linalg::{Inversion, invert_spd};

use degrees::Normalisation;
pub use sparse::SPARSE_EASE;

use super::item_item::ItemItem;
use super::products::{lower_gram, own_lower_gram};
use super::strongest;
use crate::algorithm::{Algorithm, Reason, Recommender, Saved, Setup, Trainer, fitted};
use crate::container::Writer;
use crate::device::{Device, Product};
use crate::math::parallel::map_ranges;
use crate::math::simd::add_scaled;
use crate::math::top_k::TopK;
use crate::math::{Csr, Matrix};
use crate::training::{BothWays, Query, Weigher, Weighting};
use crate::{Error, Result, Task, vectorized};

pub const EASE: Algorithm = Algorithm { name: "ease", start, load };

/// Columns scored together: a panel this wide, of a few thousand items, fits in the L2 cache.
const PANEL: usize = 32;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    regularization: f32,
    top_k: Option<usize>,
    weighting: Weighting,
    #[serde(flatten)]
    normalisation: Normalisation,
}

struct Ease {
    /// Items × items: what each item of a query (row) adds to each candidate (column).
    weights: Vec<f32>,
    items: usize,
    weigher: Weigher,
}

fn singular() -> Error {
    Error::input("EASE's matrix is singular at this regularization. Raise the regularization.")
}

/// The matrix to regress on, with its penalty.
struct Problem<'a> {
    x: &'a Arc<BothWays>,
    ridge: f32,
    /// Set if other trials may have the same matrix.
    shared: Option<Weighting>,
}

/// (rows·rowsᵀ + λI)⁻¹, where the rows are this `side` of the matrix.
fn ridge_inverse(
    setup: Setup,
    side: &str,
    matrix: (&Csr, &Csr),
    problem: &Problem,
) -> Result<Vec<f32>> {
    let (n, task, ridge) = (matrix.0.rows(), setup.task, problem.ridge);
    let mut gram = match problem.shared {
        Some(weighting) => {
            own_lower_gram(setup.data, &format!("{side}/{weighting:?}"), matrix, task)?
        }
        None => lower_gram(matrix.0, matrix.1, task)?,
    };
    // An item with no training user has an empty row, which any positive ridge sets aside.
    gram.iter_mut().step_by(n + 1).for_each(|x| *x = if *x > 0.0 { *x + ridge } else { 1.0 });
    let proceed = |done| {
        task.report("fit", done, n);
        task.check().is_ok()
    };
    match invert_spd(&mut gram, n, &proceed) {
        Inversion::Singular => Err(singular()),
        Inversion::Done | Inversion::Stopped => task.check().map(|()| gram),
    }
}

/// λP = I − Xᵀ(XXᵀ + λI)⁻¹X, which inverts users² instead of items².
fn through_users(setup: Setup, problem @ &Problem { x, .. }: &Problem) -> Result<Vec<f32>> {
    let (users, items) = (x.by_user.rows(), x.by_item.rows());
    let inverse = ridge_inverse(setup, "users", (&x.by_user, &x.by_item), problem)?;
    let rows: Vec<_> = (0..items).map(|item| x.by_item.row(item)).collect();
    let product = |dense: &[f32], width: usize| {
        let mut out = vec![0.0; items * width];
        let block = items.div_ceil(8);
        (out.par_chunks_mut(block * width).zip(rows.par_chunks(block)))
            .for_each(|(out, rows)| sparse_times_dense(rows, dense, width, out));
        out
    };
    let half = product(&inverse, users);
    let mut negated = vec![0.0; users * items];
    negated.par_chunks_mut(16 * items).enumerate().for_each(|(tile, out)| {
        for item in 0..items {
            let source = &half[item * users + 16 * tile..];
            out[item..].iter_mut().step_by(items).zip(source).for_each(|(to, from)| *to = -from);
        }
    });
    setup.task.check()?;
    let mut scaled = product(&negated, items);
    scaled.iter_mut().step_by(items + 1).for_each(|diagonal| *diagonal += 1.0);
    Ok(scaled)
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let params: Params = setup.params()?;
    let weigher = Weigher::new(params.weighting, &setup.data.history);
    let plain = setup.data.weighted(&weigher)?;
    let normalised = (!params.normalisation.is_off())
        .then(|| params.normalisation.apply(&plain, params.regularization));
    let problem @ Problem { x, ridge, .. } = match &normalised {
        Some(normalised) => Problem { x: &normalised.x, ridge: 1.0, shared: None },
        None => Problem { x: &plain, ridge: params.regularization, shared: Some(params.weighting) },
    };
    let (users, items) = (setup.data.users(), setup.data.items());
    // The subtraction in `through_users` loses precision as λ falls against the data's scale.
    let scale = x.by_user.values().iter().fold(0f32, |max, value| max.max(value * value));
    let inverse = |device: &dyn Device| device.ridge_inverse(x, ridge, setup.task);
    let mut weights = if let Some(inverse) = setup.task.on_device(inverse)? {
        inverse.ok_or_else(singular)?
    } else if users * 4 < items * 3 && ridge >= scale {
        through_users(setup, &problem)?
    } else {
        ridge_inverse(setup, "items", (&x.by_item, &x.by_user), &problem)?
    };
    let by_degree = |item: usize| normalised.as_ref().map_or(1.0, |all| all.scales[item]);
    let diagonal = weights.iter().step_by(items + 1).enumerate();
    let scales: Vec<f32> = diagonal.map(|(item, p)| -1.0 / (p * by_degree(item))).collect();
    let finite = weights.par_chunks_mut(items).enumerate().all(|(item, row)| {
        let own = by_degree(item);
        row.iter_mut().zip(&scales).for_each(|(weight, scale)| *weight *= own * scale);
        row[item] = 0.0;
        row.iter().fold(scales[item] < 0.0, |all, weight| all & weight.is_finite())
    });
    if !finite {
        return Err(singular());
    }
    Ok(match params.top_k {
        Some(k) => fitted(ItemItem {
            weights: sparsify(&weights, items, k, setup.task)?,
            weigher,
            by_candidate: false,
        }),
        None => fitted(Ease { weights, items, weigher }),
    })
}

/// Keeps each row's `k` weights of greatest magnitude.
fn sparsify(weights: &[f32], items: usize, k: usize, task: &Task) -> Result<Csr> {
    let parts = map_ranges(task, (items, 64), TopK::default, |top, rows| {
        let mut part = Csr::new(items);
        for row in rows.map(|row| &weights[row * items..][..items]) {
            let sizes: Vec<f32> = row.iter().map(|weight| weight.abs()).collect();
            top.select(&sizes, k).for_each(|item| part.push(item, row[item as usize]));
            part.end_row();
        }
        Ok(part)
    })?;
    Ok(Csr::stack(items, parts))
}

fn load(saved @ Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    if !reader.has("denseWeights") {
        return ItemItem::load(saved);
    }
    let (weights, items) = (reader.vector::<f32>("denseWeights")?, history.items());
    reader.check(weights.len() == items * items, "denseWeights")?;
    Ok(Arc::new(Ease { weights, items, weigher: Weigher::new(reader.meta("weighting")?, history) }))
}

/// `out = rows·dense`, where both `dense` and `out` have `width` columns.
fn sparse_times_dense(rows: &[(&[u32], &[f32])], dense: &[f32], width: usize, out: &mut [f32]) {
    let height = dense.len() / width;
    // Packing panels pays only when each of their rows is used a few times.
    if rows.iter().map(|row| row.0.len()).sum::<usize>() < 2 * height {
        out.fill(0.0);
        for ((indices, values), out) in rows.iter().zip(out.chunks_mut(width)) {
            for (&index, &value) in indices.iter().zip(*values) {
                add_scaled(out, value, &dense[index as usize * width..]);
            }
        }
    } else {
        by_panels(rows, dense, width, out, &mut Matrix::zeros(height, PANEL));
    }
}

vectorized! {
    fn by_panels<S>(
        simd,
        rows: &[(&[u32], &[f32])],
        dense: &[f32],
        width: usize,
        out: &mut [f32],
        panel: &mut Matrix,
    ) {
        let panel = panel.values_mut().as_chunks_mut::<PANEL>().0;
        for first in (0..width).step_by(PANEL) {
            let columns = PANEL.min(width - first);
            for (packed, row) in panel.iter_mut().zip(dense.chunks_exact(width)) {
                match row[first..].first_chunk() {
                    Some(whole) => *packed = *whole,
                    None => packed[..columns].copy_from_slice(&row[first..]),
                }
            }
            for ((indices, values), out) in rows.iter().zip(out.chunks_exact_mut(width)) {
                let mut sums = [0.0; PANEL];
                for (&index, &value) in indices.iter().zip(*values) {
                    crate::math::simd::axpy(simd, &mut sums, value, &panel[index as usize]);
                }
                match out[first..].first_chunk_mut() {
                    Some(whole) => *whole = sums,
                    None => out[first..].copy_from_slice(&{ sums }[..columns]),
                }
            }
        }
    }
}

impl Recommender for Ease {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        let weights: Vec<_> = queries.iter().map(|q| self.weigher.weights(q)).collect();
        let rows: Vec<_> = queries.iter().zip(&weights).map(|(q, w)| (q.items, &w[..])).collect();
        sparse_times_dense(&rows, &self.weights, self.items, out);
    }

    fn product(&self, queries: &[Query]) -> Option<Product<'_>> {
        let queries = self.weigher.rows(queries, self.items);
        Some(Product::Dense { queries, weights: &self.weights })
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.tensor("denseWeights", &[self.items, self.items], &self.weights);
        writer.meta("weighting", self.weigher.weighting);
    }

    fn reason(&self, query: &Query, item: u32) -> Option<Reason> {
        let weight = |own: u32| self.weights[own as usize * self.items + item as usize];
        let given = query.items.iter().zip(self.weigher.weights(query));
        strongest(given.map(|(&own, given)| (own, given * weight(own))))
    }
}
