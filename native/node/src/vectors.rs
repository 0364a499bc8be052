//! PCA and the nearest-neighbour index.

use napi::bindgen_prelude::*;
use napi_derive::napi;
use tunery_core::math::Matrix;
use tunery_core::vectors::{Index, Pca};

use crate::job::{Job, guard};

#[napi(object)]
pub struct NativePca {
    pub values: Float32Array,
    pub mean: Float32Array,
    pub components: Float32Array,
    pub explained: Float32Array,
}

/// With a seed, by the randomized method.
#[napi(ts_return_type = "Promise<NativePca>")]
pub fn principal_components<'e>(
    env: &'e Env,
    job: &Job,
    values: Float32Array,
    cols: u32,
    count: u32,
    seed: Option<i64>,
) -> Result<Object<'e>> {
    let (vectors, count) = (Matrix::from_rows(&values, cols as usize), count as usize);
    job.spawn(env, move |task| {
        let pca = match seed {
            Some(seed) => Pca::randomized(&vectors, count, seed as u64, task)?,
            None => Pca::exact(&vectors, count)?,
        };
        Ok(NativePca {
            values: pca.transform(&vectors).to_vec().into(),
            components: pca.components.to_vec().into(),
            mean: pca.mean.into(),
            explained: pca.explained.into(),
        })
    })
}

#[napi(object)]
pub struct NativeNeighbour {
    pub row: u32,
    pub score: f64,
}

#[napi(object)]
pub struct IndexSettings {
    pub cols: u32,
    pub cosine: bool,
    pub breadth: u32,
    pub seed: i64,
}

#[napi]
pub struct NativeIndex {
    index: Index,
}

#[napi]
impl NativeIndex {
    #[napi(ts_return_type = "Promise<NativeIndex>")]
    pub fn build<'e>(
        env: &'e Env,
        job: &Job,
        values: Float32Array,
        settings: IndexSettings,
    ) -> Result<Object<'e>> {
        let IndexSettings { cols, cosine, breadth, seed } = settings;
        let vectors = Matrix::from_rows(&values, cols as usize);
        job.spawn(env, move |_| {
            Ok(Self { index: Index::new(&vectors, cosine, breadth as usize, seed as u64) })
        })
    }

    #[napi]
    pub fn search(&self, vector: Float32Array, n: u32) -> Result<Vec<NativeNeighbour>> {
        let neighbour = |(row, score): (u32, f32)| NativeNeighbour { row, score: score.into() };
        guard(|| Ok(self.index.search(&vector, n as usize).into_iter().map(neighbour).collect()))
    }
}
