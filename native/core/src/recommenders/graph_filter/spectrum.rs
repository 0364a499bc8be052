//! P's leading eigenvectors, by subspace iteration with Chebyshev filters (Zhou and Saad 2007).

use std::sync::Mutex;

use tunery_linalg::{View, eigen};

use super::operator::{Operator, Series, WIDTH};
use crate::algorithm::diverged;
use crate::math::parallel::share;
use crate::math::{Matrix, Random};
use crate::task::lock;
use crate::training::BothWays;
use crate::{Result, Task};

const ROUNDS: usize = 4;
/// How far a filter may lift the first eigenvector over the last before an f32 loses the last.
const MOST_GROWTH: f32 = 2e4;
const MOST_DEGREE: f32 = 8.0;

pub struct Spectrum {
    /// Descending.
    pub values: Vec<f32>,
    /// Items × eigenvectors.
    pub vectors: Matrix,
}

fn filter(n: &BothWays, series: &Series, block: &mut Matrix, task: &Task) -> Result<()> {
    let (items, cols, block) = (block.rows(), block.cols(), Mutex::new(block));
    let scratch = || Operator::new(n, WIDTH);
    share(task, (0..cols).step_by(WIDTH), scratch, |operator, first| {
        let (mut panel, width) = (operator.panel(), WIDTH.min(cols - first));
        let source = lock(&block);
        for (item, row) in panel.values_mut().chunks_mut(WIDTH).enumerate().take(items) {
            row[..width].copy_from_slice(&source.row(item)[first..][..width]);
        }
        drop(source);
        operator.apply(series, &mut panel);
        let mut target = lock(&block);
        for (item, row) in panel.values().chunks(WIDTH).enumerate().take(items) {
            target.row_mut(item)[first..][..width].copy_from_slice(&row[..width]);
        }
        Ok(())
    })
}

/// A square W such that Y·W has orthonormal columns, or zero ones where Y has no more directions.
fn whitener(block: &Matrix) -> Result<Matrix> {
    let (cols, gram) = (block.cols(), block.gram(None));
    let scale = |j: usize| gram[j * (cols + 1)].max(f32::MIN_POSITIVE).sqrt().recip();
    let scales: Vec<f32> = (0..cols).map(scale).collect();
    let unit = Matrix::from_fn(cols, cols, |i, j| gram[i * cols + j] * scales[i] * scales[j]);
    let (sizes, axes) = eigen(unit.view()).ok_or_else(diverged)?;
    let least = sizes[cols - 1] * 1e-6;
    let entry = |i: usize, j: usize| match sizes[j] > least {
        true => scales[i] * axes[j * cols + i] / sizes[j].sqrt(),
        false => 0.0,
    };
    Ok(Matrix::from_fn(cols, cols, entry))
}

/// Turns the columns into the best approximations of eigenvectors that their span holds.
fn rayleigh_ritz(n: &BothWays, block: &mut Matrix, task: &Task) -> Result<Vec<f32>> {
    let cols = block.cols();
    let mut image = Matrix::zeros(n.by_user.rows(), cols);
    n.by_user.multiply(block, &mut image, task)?;
    let (white, inner) = rayon::join(|| whitener(block), || image.gram(None));
    let white = white?;
    let half = Matrix::from_rows(&inner, cols).times(white.view(), cols);
    let reduced = Matrix::from_fn(cols, cols, |i, j| half.row(j)[i]).times(white.view(), cols);
    let (mut values, axes) = eigen(reduced.view()).ok_or_else(diverged)?;
    let descending: Vec<f32> = axes.chunks(cols).rev().flatten().copied().collect();
    block.transform(white.times(View::new(&descending, cols).t(), cols).view());
    values.reverse();
    task.check().map(|()| values)
}

pub fn leading(n: &BothWays, count: usize, seed: u64, task: &Task) -> Result<Spectrum> {
    let items = n.by_item.rows();
    // The spare columns absorb the error, which is greatest in the last ones.
    let cols = (count + count / 4 + 1).next_multiple_of(WIDTH);
    let (mut block, mut values);
    if items <= 2 * cols {
        block = Matrix::from_fn(items, items, |i, j| f32::from(i == j));
        values = rayleigh_ritz(n, &mut block, task)?;
    } else {
        let mut random = Random::new(seed);
        block = Matrix::from_fn(items, cols, |_, _| random.unit() - 0.5);
        let mut series = Series::through(|eigenvalue| eigenvalue * eigenvalue, 2, 1.0);
        values = vec![];
        for round in 0..ROUNDS {
            filter(n, &series, &mut block, task)?;
            values = rayleigh_ritz(n, &mut block, task)?;
            task.report("fit", round + 1, ROUNDS);
            // Tₘ stays within ±1 over the unwanted eigenvalues, and grows fast beyond them.
            let top = values[0].max(f32::MIN_POSITIVE);
            let last = values.iter().rfind(|&&value| value > 1e-4 * top);
            let reach = last.map_or(top, |&last| last.min(0.9 * top));
            let degree = MOST_GROWTH.ln() / (2.0 * top / reach - 1.0).acosh().max(1e-3);
            let mut coefficients = vec![0.0; degree.clamp(1.0, MOST_DEGREE) as usize];
            coefficients.push(1.0);
            series = Series { coefficients, reach };
        }
    }
    // The eigenvectors of 0 are arbitrary, and say nothing of any user.
    let floor = values[0] * 1e-5;
    values.truncate(count.min(values.partition_point(|&value| value > floor)));
    Ok(Spectrum { vectors: block.part(0..items, 0..values.len()), values })
}
