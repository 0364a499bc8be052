//! Implicit ALS (Hu, Koren and Volinsky 2008) and element-wise ALS (He et al. 2016).
//!
//! Both minimise Σ c_ui (t_ui − x_u·y_i)² + Σ λ_u|x_u|² + Σ λ_i|y_i|² over all pairs. A seen pair
//! has target 1 and confidence 1 + α·weight; any other has target 0 and its item's missing weight.

mod anderson;
mod model;
mod objective;
mod solvers;
mod sweep;

use std::sync::Arc;

use serde::Deserialize;

use anderson::Anderson;
use model::AlsModel;
use objective::{Objective, Settings, Side};

use super::factors::Factors;
use crate::algorithm::{Algorithm, Recommender, Setup, Trainer};
use crate::device::{Alternating, AlternatingProblem, Confidence, DeviceTask, Solver};
use crate::math::{Matrix, Random};
use crate::training::{BothWays, Weigher};
use crate::{Result, Task};

pub const ALS: Algorithm = Algorithm { name: "als", start: als, load: AlsModel::load };
pub const EALS: Algorithm = Algorithm { name: "eals", start: eals, load: AlsModel::load };

fn als(setup: Setup) -> Result<Box<dyn Trainer>> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Params {
        solver: Name,
        cg_steps: usize,
        block_size: usize,
    }
    #[derive(Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum Name {
        Cg,
        Cholesky,
        Subspace,
    }
    let params: Params = setup.params()?;
    let solver = match params.solver {
        Name::Cg => Solver::ConjugateGradient { steps: params.cg_steps },
        Name::Cholesky => Solver::Blocks { size: usize::MAX },
        Name::Subspace => Solver::Blocks { size: params.block_size },
    };
    Als::new(setup, solver)?.placed(setup.task)
}

fn eals(setup: Setup) -> Result<Box<dyn Trainer>> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Params {
        inner_iterations: usize,
    }
    let sweeps = setup.params::<Params>()?.inner_iterations;
    Als::new(setup, Solver::Coordinates { sweeps })?.placed(setup.task)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    factors: usize,
    view_threshold: Option<f32>,
    #[serde(default)]
    anderson_window: usize,
}

struct Als {
    objective: Arc<Objective>,
    solver: Solver,
    /// Weights of seen pairs; a negative one marks a view.
    pairs: Arc<BothWays>,
    users: Matrix,
    items: Matrix,
    latent: usize,
    anderson: Option<Anderson>,
}

impl Als {
    fn new(setup: Setup, solver: Solver) -> Result<Self> {
        let (params, data): (Params, _) = (setup.params()?, setup.data);
        let objective = Objective::new(setup.params()?, &data.history);
        let pairs = match params.view_threshold {
            None => data.weighted(&objective.weigher)?,
            Some(threshold) => Arc::new(with_views(setup, &objective.weigher, threshold)?),
        };
        // No matrix has more independent directions than its shorter side.
        let latent = params.factors.min(data.users()).min(data.items());
        let cols = latent + if objective.settings.biases { 2 } else { 0 };
        let mut random = Random::new(setup.seed);
        // Columns start with a squared length near λ. Smaller ones would spend the first
        // iterations growing, and popular items end up with the longer vectors anyway.
        let spread = objective.mean_ridge.max(1.0) / pairs.by_user.entries() as f32;
        let scale = |&users: &u32| (spread * users as f32).sqrt();
        let scales: Vec<f32> = data.history.popularity.iter().map(scale).collect();
        let items = Matrix::from_fn(data.items(), cols, |item, j| match j < latent {
            true => scales[item] * random.normal(),
            false => f32::from(j == latent),
        });
        Ok(Self {
            objective: Arc::new(objective),
            solver,
            pairs,
            users: Matrix::zeros(data.users(), cols),
            items,
            latent,
            anderson: (params.anderson_window > 0).then(|| Anderson::new(params.anderson_window)),
        })
    }

    fn placed(self, task: &DeviceTask) -> Result<Box<dyn Trainer>> {
        let Self { objective, pairs, solver, users, items, .. } = &self;
        let Settings { alpha, view_alpha, view_target, biases, .. } = objective.settings;
        let problem = AlternatingProblem {
            pairs,
            confidence: Confidence { alpha, view_alpha, view_target },
            missing: objective.missing.as_deref(),
            ridges: [&|seen| objective.ridge(Side::Users, seen), &|seen| {
                objective.ridge(Side::Items, seen)
            }],
            biases,
            solver: *solver,
        };
        Ok(match task.on_device(|device| device.alternating(problem, [users, items]))? {
            Some(fit) => {
                let Self { objective, latent, anderson, .. } = self;
                Box::new(OnDevice { fit, objective, latent, anderson })
            }
            None => Box::new(self),
        })
    }
}

/// Marks the pairs that have no event with a value above `threshold`.
fn with_views(setup: Setup, weigher: &Weigher, threshold: f32) -> Result<BothWays> {
    let (events, users) = (&setup.data.events, setup.data.events.users()?);
    let weights = weigher.matrix(&setup.data.history);
    let mut marked = weights.map(|_, _, _| -1.0);
    for row in setup.data.rows.iter().map(|&row| row as usize) {
        let view = events.value.as_ref().is_some_and(|values| values[row] <= threshold);
        let user = users.codes[row] as usize;
        if !view && user < marked.rows() {
            let (items, values) = marked.row_mut(user);
            let at = items.partition_point(|&item| item < events.item.codes[row]);
            values[at] = weights.row(user).1[at];
        }
    }
    Ok(BothWays::new(marked))
}

impl Trainer for Als {
    fn step(&mut self, task: &Task) -> Result<()> {
        if let Some(anderson) = &mut self.anderson {
            anderson.extrapolate(self.items.values_mut());
        }
        let sweep = sweep::Sweep {
            objective: &self.objective,
            pairs: &self.pairs,
            solver: self.solver,
            keep_basis: self.anderson.is_some(),
            task,
        };
        sweep.solve(Side::Users, &mut self.users, &mut self.items)?;
        sweep.solve(Side::Items, &mut self.items, &mut self.users)
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        let factors = Factors::new(self.users.clone(), self.items.clone(), self.latent)?;
        Ok(Arc::new(AlsModel::new(factors, self.objective.clone())))
    }
}

struct OnDevice {
    fit: Box<dyn Alternating>,
    objective: Arc<Objective>,
    latent: usize,
    anderson: Option<Anderson>,
}

impl Trainer for OnDevice {
    fn step(&mut self, task: &Task) -> Result<()> {
        if let Some(anderson) = &mut self.anderson {
            let [_, mut items] = self.fit.factors()?;
            anderson.extrapolate(items.values_mut());
            self.fit.set_items(&items)?;
        }
        self.fit.step(task)
    }

    fn model(&self, _: &Task) -> Result<Arc<dyn Recommender>> {
        let [users, items] = self.fit.factors()?;
        let factors = Factors::new(users, items, self.latent)?;
        Ok(Arc::new(AlsModel::new(factors, self.objective.clone())))
    }
}

#[cfg(test)]
mod tests;
