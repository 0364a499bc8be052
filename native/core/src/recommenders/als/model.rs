//! A fitted ALS model. A new user is folded in by solving their row exactly.

use std::sync::{Arc, OnceLock};

use tunery_linalg::{multiply, multiply_add_lower, solve_spd};

use super::objective::{Objective, Settings, Side};
use crate::Result;
use crate::algorithm::{HeldVectors, Recommender, Saved};
use crate::container::Writer;
use crate::device::Product;
use crate::math::Matrix;
use crate::math::simd::add_scaled;
use crate::recommenders::factors::{Factors, score_vectors};
use crate::training::Query;

pub struct AlsModel {
    factors: Factors,
    objective: Arc<Objective>,
    /// YᵀY under the missing weights, built at the first fold-in.
    gram: OnceLock<Vec<f32>>,
}

impl AlsModel {
    pub fn new(factors: Factors, objective: Arc<Objective>) -> Self {
        Self { factors, objective, gram: OnceLock::new() }
    }

    pub fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
        let objective = Objective::new(reader.meta("objective")?, history);
        Ok(Arc::new(Self::new(Factors::read(reader, history)?, Arc::new(objective))))
    }

    fn encode(&self, queries: &[Query]) -> Matrix {
        self.factors.encode_with(queries, |query, vector| self.fold_in(query, vector))
    }

    fn fold_in(&self, query: &Query, vector: &mut [f32]) {
        let (items, objective) = (&self.factors.items, &self.objective);
        let cols = items.cols();
        let missing = |item: usize| objective.missing.as_ref().map_or(1.0, |all| all[item]);
        let mut full = self
            .gram
            .get_or_init(|| {
                let weighted =
                    Matrix::from_fn(items.rows(), cols, |i, j| missing(i) * items.row(i)[j]);
                let mut gram = vec![0.0; cols * cols];
                multiply(&mut gram, cols, items.view().t(), weighted.view());
                gram
            })
            .clone();
        let mut seen = Matrix::zeros(query.items.len(), cols);
        let mut weighted = seen.clone();
        let weights = objective.weigher.weights(query);
        for (k, (&item, weight)) in query.items.iter().zip(weights).enumerate() {
            let (y, (confidence, target)) =
                (items.row(item as usize), objective.confidence(weight));
            seen.row_mut(k).copy_from_slice(y);
            add_scaled(weighted.row_mut(k), confidence - missing(item as usize), y);
            add_scaled(vector, target, y);
        }
        multiply_add_lower(&mut full, cols, seen.view().t(), weighted.view(), 1.0);
        // With biases the last coordinate is fixed at 1, and its column moves to the right side.
        let free = cols - usize::from(objective.settings.biases);
        if free < cols {
            add_scaled(&mut vector[..free], -1.0, &full[free * cols..]);
            vector[free] = 1.0;
        }
        let mut system: Vec<f32> =
            full.chunks(cols).take(free).flat_map(|row| &row[..free]).copied().collect();
        let largest = system.iter().step_by(free + 1).fold(1e-6, |max: f32, x| max.max(*x));
        let ridge = objective.ridge(Side::Users, query.items.len()).max(largest * 1e-5);
        system.iter_mut().step_by(free + 1).for_each(|diagonal| *diagonal += ridge);
        // Should the solve fail, the right side remains: the sum of the items' vectors.
        solve_spd(&mut system, &mut vector[..free]);
    }
}

impl Recommender for AlsModel {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        score_vectors(&self.encode(queries), &self.factors.items, out);
    }

    fn product(&self, queries: &[Query]) -> Option<Product<'_>> {
        Some(Product::Vectors { queries: self.encode(queries), items: &self.factors.items })
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.factors.save(writer);
        // The penalty is stored as it was used, whatever a later release would choose.
        let regularization = Some(self.objective.mean_ridge);
        writer.meta(
            "objective",
            Settings { regularization, alpha_scaling: 0.0, ..self.objective.settings },
        );
    }

    fn similar(&self, item: u32, out: &mut [f32]) {
        self.factors.similar(item, out);
    }

    fn held_vectors(&self) -> Option<HeldVectors<'_>> {
        self.factors.held_vectors()
    }
}
