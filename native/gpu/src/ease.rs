//! EASE's Gram matrix, and its inverse by the block sweep of `tunery_linalg::invert_spd`.

use std::sync::Arc;

use tunery_core::device::Owner;
use tunery_core::training::BothWays;
use tunery_core::{Result, Task};

use crate::Gpu;
use crate::array::Array;
use crate::launch::shader;

/// The CPU factorizes each pivot block, so it stays small.
const BLOCK: usize = 128;
/// The words of the largest Gram matrix that stays on the device for the next trial.
const KEPT: usize = 1 << 26;

pub fn ridge_inverse(
    gpu: &Gpu,
    x: &Arc<BothWays>,
    ridge: f32,
    task: &Task,
) -> Result<Option<Vec<f32>>> {
    let (n, [by_user, by_item]) = (x.by_item.rows(), gpu.kept_pairs(x)?);
    let a = gpu.dense(n, n)?;
    if n * n > KEPT {
        gpu.scatter(&a, &by_item, &by_user)?;
    } else {
        let gram = || -> Result<Array> {
            let gram = gpu.dense(n, n)?;
            gpu.scatter(&gram, &by_item, &by_user).map(|()| gram.array)
        };
        gpu.copy(&gpu.kept(&(x.clone() as Owner), "gram", gram)?, &a.array)?;
    }
    shader!(gpu, "ridge").writes("a", &a.array).floats([("ridge", ridge)]).each(n)?;

    let identity =
        |width: usize| (0..width * width).map(move |at| f32::from(at % (width + 1) == 0));
    let (a_view, z) = (a.view(), gpu.dense(n, BLOCK.min(n))?);
    for start in (0..n).step_by(BLOCK) {
        task.check()?;
        task.report("fit", start, n);
        let block = start..n.min(start + BLOCK);
        let (width, column) = (block.len(), a_view.columns(block.clone()));
        let (corner, z) = (column.rows(block.clone()), z.view().columns(0..width));
        let identity = gpu.upload_rows(&identity(width).collect::<Vec<_>>(), width)?;
        // A_KK = LLᵀ
        let pivot = gpu.inner(identity.view(), None, corner)?;
        let Some(inverse) = inverse_factor(&pivot, width) else { return Ok(None) };
        let inverse = gpu.upload_rows(&inverse, width)?;
        let inverse = inverse.view();
        // Z = A_·K L⁻ᵀ,  A ← A − ZZᵀ
        gpu.multiply(z, column, inverse.t())?;
        gpu.multiply_add(a_view, z, z.t(), -1.0)?;
        // A_·K ← ZL⁻¹, and A_K· its transpose
        gpu.multiply(column, z, inverse)?;
        gpu.multiply(a_view.rows(block), inverse.t(), z.t())?;
        // A_KK ← −A_KK⁻¹
        gpu.fill(corner, 0.0)?;
        gpu.multiply_add(corner, inverse.t(), inverse, -1.0)?;
    }
    let mut inverse = gpu.download::<f32>(&a.array)?;
    inverse.iter_mut().for_each(|entry| *entry = -*entry);
    Ok(Some(inverse))
}

/// L⁻¹, where `a` = LLᵀ; `None` unless `a` is positive definite.
fn inverse_factor(a: &[f32], n: usize) -> Option<Vec<f32>> {
    let (mut l, mut inverse) = (vec![0.0f64; n * n], vec![0.0f64; n * n]);
    for i in 0..n {
        for j in 0..=i {
            let rest =
                f64::from(a[i * n + j]) - (0..j).map(|k| l[i * n + k] * l[j * n + k]).sum::<f64>();
            l[i * n + j] =
                if j < i { rest / l[j * n + j] } else { (rest > 0.0).then(|| rest.sqrt())? };
        }
        for j in 0..=i {
            let known: f64 = (j..i).map(|k| l[i * n + k] * inverse[k * n + j]).sum();
            inverse[i * n + j] = (f64::from(i == j) - known) / l[i * n + i];
        }
    }
    Some(inverse.into_iter().map(|entry| entry as f32).collect())
}
