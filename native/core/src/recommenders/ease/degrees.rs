//! Degree normalisation: EDLAE's penalty (Steck 2020), and DAN's weights (Park et al. 2025).

use std::sync::Arc;

use serde::Deserialize;

use crate::math::Csr;
use crate::training::BothWays;

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Normalisation {
    dropout: f32,
    user_power: f32,
    item_power: f32,
}

/// The same regression with a penalty of 1 for every item.
pub struct Normalised {
    /// Dᵤ^-β/2 X Λ^-½, where Λ holds each item's own penalty.
    pub x: Arc<BothWays>,
    /// The weight from item i to item j is that of the plain problem, times scales[i] ⁄ scales[j].
    pub scales: Vec<f32>,
}

fn sums(rows: &Csr, of: impl Fn(f32) -> f32) -> Vec<f32> {
    (0..rows.rows()).map(|row| rows.row(row).1.iter().map(|&value| of(value)).sum()).collect()
}

impl Normalisation {
    pub fn is_off(self) -> bool {
        self == Self::default()
    }

    /// Λⱼ = λ + p ⁄ (1 − p) × (XᵀDᵤ^-βX)ⱼⱼ, and weight (i, j) gains the factor (degreeᵢ ⁄ degreeⱼ)^α.
    pub fn apply(self, x: &BothWays, regularization: f32) -> Normalised {
        let degrees = |rows| sums(rows, |value| value).into_iter().map(|sum| sum.max(1.0));
        let users: Vec<f32> = degrees(&x.by_user).map(|d| d.powf(-self.user_power / 2.0)).collect();
        let by_item = x.by_item.map(|_, user, value| value * users[user]);
        let odds = self.dropout / (1.0 - self.dropout);
        // The floor keeps the system definite when λ and p are both 0.
        let scale = |own: f32| (regularization + odds * own).max(1e-4 * own).max(1e-12).powf(-0.5);
        let ridges: Vec<f32> =
            sums(&by_item, |value| value * value).into_iter().map(scale).collect();
        let by_item = by_item.map(|item, _, value| value * ridges[item]);
        let scales = degrees(&x.by_item).zip(ridges).map(|(d, r)| r * d.powf(self.item_power));
        Normalised {
            scales: scales.collect(),
            x: Arc::new(BothWays { by_user: by_item.transposed(), by_item }),
        }
    }
}
