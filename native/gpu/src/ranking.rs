//! Scores a block of queries and cuts each row to its best items. Only the lists come back.

use tunery_core::Result;
use tunery_core::device::{Cut, Owner, Product, Ranked};
use tunery_core::math::Matrix;
use tunery_core::recommenders::encoded::ABSENT;
use tunery_core::training::{Lift, Query};

use crate::array::Dense;
use crate::launch::shader;
use crate::{Gpu, transformer};

/// Ends a list that is short.
const NONE: u32 = u32::MAX;

pub fn rank(
    gpu: &Gpu,
    model: &Owner,
    (product, lift): (Product, Option<&Lift>),
    queries: &[Query],
    cut: Cut,
) -> Result<Vec<Ranked>> {
    let (scores, k) = (gpu.dense(queries.len(), cut.items)?, cut.k.min(cut.items));
    if k == 0 {
        return Ok(vec![vec![]; queries.len()]);
    }
    let by_vectors = |queries: Dense, items: &Matrix| {
        let array = gpu.kept(model, "items", || gpu.upload(&items.to_vec()))?;
        let items = Dense { array, rows: items.rows(), cols: items.cols() };
        gpu.multiply(scores.view(), queries.view(), items.view().t())
    };
    let (floor, drops_zeros) = match product {
        Product::Vectors { queries, items } => {
            by_vectors(gpu.upload_matrix(&queries)?, items)?;
            (ABSENT / 2.0, false)
        }
        Product::Sequences { network, batch, items } => {
            by_vectors(transformer::encode(gpu, model, network, &batch)?, items)?;
            (ABSENT / 2.0, false)
        }
        Product::Dense { queries, weights } => {
            let weights = gpu.kept(model, "weights", || gpu.upload(weights))?;
            gpu.gather(&scores, (&gpu.upload_sparse(&queries)?, &weights), None, 1.0)?;
            (f32::MIN, false)
        }
        Product::Sparse { queries, weights } => {
            let weights = gpu.kept(model, "weights", || gpu.upload_sparse(weights))?;
            gpu.scatter(&scores, &gpu.upload_sparse(&queries)?, &weights)?;
            (f32::MIN, true)
        }
    };
    if let Some(Lift { by_item, adds }) = lift {
        let lifts = gpu.kept(model, "lift", || gpu.upload(by_item))?;
        shader!(gpu, "lift")
            .writes("scores", &scores.array)
            .reads("lifts", &lifts)
            .ints([("items", cut.items), ("adds", (*adds).into())])
            .each(scores.array.len)?;
    }

    // Where the barred items start, then each query's own, and the end; then all those items.
    let own = queries.iter().map(|query| if cut.include_seen { &[] } else { query.items });
    let mut masks = vec![queries.len() as u32 + 2; queries.len() + 2];
    for (at, items) in [cut.barred].into_iter().chain(own).enumerate() {
        masks.extend(items);
        masks[at + 1] = masks.len() as u32;
    }
    let lists = gpu.zeros(2 * k * queries.len())?;
    shader!(gpu, "top_k")
        .writes("scores", &scores.array)
        .writes("lists", &lists)
        .reads("masks", &gpu.upload(&masks)?)
        .ints([("items", cut.items), ("k", k), ("drops_zeros", drops_zeros.into())])
        .floats([("lowest", floor)])
        .groups(queries.len())?;
    let list = |words: &[u32]| {
        let entries = words.chunks(2).take_while(|entry| entry[0] != NONE);
        entries.map(|entry| (entry[0], f32::from_bits(entry[1]))).collect()
    };
    Ok(gpu.download(&lists)?.chunks(2 * k).map(list).collect())
}
