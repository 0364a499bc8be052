//! Non-negative factorization X ≈ WHᵀ by multiplicative updates (Lee and Seung 2001).

use std::sync::Arc;

use serde::Deserialize;
use tunery_linalg::View;

use super::factors::Factors;
use crate::algorithm::{Algorithm, Recommender, Setup, Trainer};
use crate::device::Factorization;
use crate::math::{Csr, Matrix, Random};
use crate::training::{BothWays, Weigher, Weighting};
use crate::{Result, Task};

pub const NMF: Algorithm = Algorithm { name: "nmf", start, load: Factors::load };

/// A factor that reached zero could never grow again.
pub const FLOOR: f32 = 1e-10;

#[derive(Deserialize)]
struct Params {
    factors: usize,
    regularization: f32,
    weighting: Weighting,
}

struct Nmf {
    x: Arc<BothWays>,
    ridge: f32,
    users: Matrix,
    items: Matrix,
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (params, data): (Params, _) = (setup.params()?, setup.data);
    let x = data.weighted(&Weigher::new(params.weighting, &data.history))?;
    let total: f64 = x.by_user.values().iter().map(|&value| f64::from(value)).sum();
    // The first product then has about the mean of X.
    let scale = (total / (data.users() * data.items() * params.factors) as f64).sqrt() as f32;
    let mut random = Random::new(setup.seed);
    let mut side =
        |rows| Matrix::from_fn(rows, params.factors, |_, _| scale * random.normal().abs());
    let (users, items, ridge) = (side(data.users()), side(data.items()), params.regularization);
    Ok(match setup.task.on_device(|device| device.non_negative(&x, ridge, [&users, &items]))? {
        Some(fit) => Box::new(OnDevice(fit)),
        None => Box::new(Nmf { x, ridge, users, items }),
    })
}

/// W ← W ∘ XH ⁄ W(HᵀH + λI).
fn update(w: &mut Matrix, h: &Matrix, x: &Csr, ridge: f32, task: &Task) -> Result<()> {
    let cols = w.cols();
    // `above` = XH and `below` = W(HᵀH + λI)
    let mut gram = h.gram(None);
    gram.iter_mut().step_by(cols + 1).for_each(|diagonal| *diagonal += ridge);
    let (mut above, below) = (Matrix::zeros(w.rows(), cols), w.times(View::new(&gram, cols), cols));
    x.multiply(h, &mut above, task)?;
    for row in 0..w.rows() {
        let terms = above.row(row).iter().zip(below.row(row));
        for (w, (above, below)) in w.row_mut(row)[..cols].iter_mut().zip(terms) {
            *w = (*w * above / below.max(f32::MIN_POSITIVE)).max(FLOOR);
        }
    }
    Ok(())
}

impl Trainer for Nmf {
    fn step(&mut self, task: &Task) -> Result<()> {
        update(&mut self.users, &self.items, &self.x.by_user, self.ridge, task)?;
        update(&mut self.items, &self.users, &self.x.by_item, self.ridge, task)
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        Ok(Arc::new(Factors::new(self.users.clone(), self.items.clone(), self.items.cols())?))
    }
}

struct OnDevice(Box<dyn Factorization>);

impl Trainer for OnDevice {
    fn step(&mut self, task: &Task) -> Result<()> {
        self.0.step(task)
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        let [users, items] = self.0.factors()?;
        let latent = items.cols();
        Ok(Arc::new(Factors::new(users, items, latent)?))
    }
}
