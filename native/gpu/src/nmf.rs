//! NMF's multiplicative updates.

use std::sync::Arc;

use tunery_core::device::Factorization;
use tunery_core::math::Matrix;
use tunery_core::recommenders::nmf::FLOOR;
use tunery_core::training::BothWays;
use tunery_core::{Result, Task};

use crate::Gpu;
use crate::array::{Array, Dense};
use crate::launch::shader;

struct Half {
    x: Array,
    factors: Dense,
    above: Dense,
    below: Dense,
}

pub struct Nmf {
    gpu: Gpu,
    ridge: f32,
    halves: [Half; 2],
}

impl Nmf {
    pub fn new(gpu: &Gpu, x: &Arc<BothWays>, ridge: f32, start: [&Matrix; 2]) -> Result<Self> {
        let half = |x, start: &Matrix| -> Result<_> {
            let like = || gpu.dense(start.rows(), start.cols());
            Ok(Half { x, factors: gpu.upload_matrix(start)?, above: like()?, below: like()? })
        };
        let [by_user, by_item] = gpu.kept_pairs(x)?;
        Ok(Self {
            gpu: gpu.clone(),
            ridge,
            halves: [half(by_user, start[0])?, half(by_item, start[1])?],
        })
    }

    /// W ← W ∘ XH ⁄ W(HᵀH + λI).
    fn update(&self, Half { x, factors: w, above, below }: &Half, h: &Dense) -> Result<()> {
        let gpu = &self.gpu;
        let mut gram = gpu.inner(h.view(), None, h.view())?;
        gram.iter_mut().step_by(h.cols + 1).for_each(|diagonal| *diagonal += self.ridge);
        gpu.multiply(below.view(), w.view(), gpu.upload_rows(&gram, h.cols)?.view())?;
        gpu.gather(above, (x, &h.array), None, 1.0)?;
        shader!(gpu, "nmf")
            .writes("w", &w.array)
            .reads("above", &above.array)
            .reads("below", &below.array)
            .floats([("lowest", FLOOR), ("tiny", f32::MIN_POSITIVE)])
            .each(w.array.len)
    }
}

impl Factorization for Nmf {
    fn step(&mut self, _: &Task) -> Result<()> {
        let [users, items] = &self.halves;
        self.update(users, &items.factors)?;
        self.update(items, &users.factors)
    }

    fn factors(&self) -> Result<[Matrix; 2]> {
        let [users, items] = &self.halves;
        Ok([self.gpu.download_matrix(&users.factors)?, self.gpu.download_matrix(&items.factors)?])
    }
}
