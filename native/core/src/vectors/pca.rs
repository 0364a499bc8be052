//! Principal component analysis.

use tunery_linalg::{View, eigen, multiply};

use crate::math::simd::{add_scaled, inner, normalize};
use crate::math::{Matrix, Random};
use crate::{Error, Result, Task};

/// Extra directions and passes of the randomized method. Each pass sharpens a flat spectrum, which
/// embeddings tend to have.
const OVERSAMPLING: usize = 10;
const POWER_ITERATIONS: usize = 6;

pub struct Pca {
    pub mean: Vec<f32>,
    /// A unit row per component, the strongest first.
    pub components: Matrix,
    /// The share of all variance along each component.
    pub explained: Vec<f32>,
}

fn centred(vectors: &Matrix, mean: &[f32]) -> Matrix {
    Matrix::from_fn(vectors.rows(), vectors.cols(), |row, j| vectors.row(row)[j] - mean[j])
}

fn column_means(vectors: &Matrix) -> Vec<f32> {
    let mut sums = vec![0f64; vectors.cols()];
    (0..vectors.rows()).for_each(|row| {
        sums.iter_mut().zip(vectors.row(row)).for_each(|(s, &x)| *s += f64::from(x))
    });
    sums.iter().map(|sum| (sum / vectors.rows() as f64) as f32).collect()
}

/// Gram-Schmidt on the rows, twice over for accuracy.
fn orthonormalize(basis: &mut Matrix) {
    let stride = basis.stride();
    for row in 0..basis.rows() {
        let (done, rest) = basis.values_mut().split_at_mut(row * stride);
        let own = &mut rest[..stride];
        for _ in 0..2 {
            done.chunks(stride).for_each(|other| add_scaled(own, -inner(own, other), other));
            normalize(own);
        }
    }
}

impl Pca {
    /// From the eigenvectors of the covariance matrix. `count` is at most the number of columns.
    pub fn exact(vectors: &Matrix, count: usize) -> Result<Self> {
        let mean = column_means(vectors);
        let x = centred(vectors, &mean);
        Self::strongest(&x, mean, None, count)
    }

    /// Within a subspace found by power iteration (Halko et al. 2011): faster for long vectors.
    pub fn randomized(vectors: &Matrix, count: usize, seed: u64, task: &Task) -> Result<Self> {
        let mean = column_means(vectors);
        let (x, rank) = (centred(vectors, &mean), vectors.cols().min(count + OVERSAMPLING));
        let mut basis = Matrix::random(rank, x.cols(), 1.0, &mut Random::new(seed));
        for _ in 0..POWER_ITERATIONS {
            task.check()?;
            let (image, stride) = (x.times(basis.view().t(), rank), basis.stride());
            multiply(basis.values_mut(), stride, image.view().t(), x.view());
            orthonormalize(&mut basis);
        }
        Self::strongest(&x, mean, Some(&basis), count)
    }

    fn strongest(x: &Matrix, mean: Vec<f32>, basis: Option<&Matrix>, count: usize) -> Result<Self> {
        let projected = basis.map(|basis| x.times(basis.view().t(), basis.rows()));
        let n = projected.as_ref().unwrap_or(x).cols();
        let (values, vectors) = eigen(View::new(&projected.as_ref().unwrap_or(x).gram(None), n))
            .ok_or_else(|| Error::input("PCA needs finite numbers of moderate size."))?;
        let top = Matrix::from_fn(count, n, |k, j| vectors[(n - 1 - k) * n + j]);
        let components = basis.map(|basis| top.times(basis.view(), x.cols())).unwrap_or(top);
        let total: f64 = (0..x.rows()).map(|row| f64::from(inner(x.row(row), x.row(row)))).sum();
        let share = |value: &f32| value.max(0.0) / (total as f32).max(f32::MIN_POSITIVE);
        Ok(Self {
            mean,
            components,
            explained: values.iter().rev().take(count).map(share).collect(),
        })
    }

    pub fn transform(&self, vectors: &Matrix) -> Matrix {
        centred(vectors, &self.mean).times(self.components.view().t(), self.components.rows())
    }
}
