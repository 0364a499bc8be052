//! P = NᵀN, the normalised item-to-item matrix, applied without ever being built.

use crate::math::simd::{add_scaled, axpy};
use crate::math::{Csr, Matrix};
use crate::training::BothWays;
use crate::vectorized;

/// Vectors that pass through the sparse matrix together, sharing its reading.
pub const WIDTH: usize = 32;

/// Vectors over items, interleaved: `WIDTH` of them, or one. Its single row starts on a cache line.
pub type Panel = Matrix;

/// Σ coefficients[j]·Tⱼ(t), where t runs from −1 to 1 as P's eigenvalue runs from 0 to `reach`.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Series {
    pub coefficients: Vec<f32>,
    pub reach: f32,
}

impl Series {
    /// The polynomial of this degree that meets `curve` at the Chebyshev roots of 0..reach.
    pub fn through(curve: impl Fn(f64) -> f64, degree: usize, reach: f32) -> Self {
        let values =
            |node: usize| curve(f64::from(reach) * (angle(node, degree).cos() + 1.0) / 2.0);
        Self::of_values(values, degree, reach)
    }

    /// Likewise from the value at each root, the highest root first.
    pub fn of_values(value: impl Fn(usize) -> f64, degree: usize, reach: f32) -> Self {
        let coefficient = |j: usize| {
            let terms = (0..=degree).map(|k| value(k) * (j as f64 * angle(k, degree)).cos());
            (terms.sum::<f64>() * if j == 0 { 1.0 } else { 2.0 } / (degree + 1) as f64) as f32
        };
        Self { coefficients: (0..=degree).map(coefficient).collect(), reach }
    }

    pub fn at(&self, eigenvalue: f64) -> f64 {
        let t = 2.0 * eigenvalue / f64::from(self.reach) - 1.0;
        let (mut before, mut now, mut sum) = (t, 1.0, 0.0);
        for &coefficient in &self.coefficients {
            sum += f64::from(coefficient) * now;
            (before, now) = (now, 2.0 * t * now - before);
        }
        sum
    }
}

fn angle(node: usize, degree: usize) -> f64 {
    std::f64::consts::PI * (node as f64 + 0.5) / (degree + 1) as f64
}

vectorized! {
    /// `out += scale·sparse·panel`.
    fn add_product<S>(simd, out: &mut [f32], scale: f32, sparse: &Csr, panel: &[f32]) {
        let (panel, out) = (panel.as_chunks::<WIDTH>().0, out.as_chunks_mut::<WIDTH>().0);
        for (row, out) in out.iter_mut().enumerate() {
            let (mut sums, (indices, values)) = ([0.0; WIDTH], sparse.row(row));
            for (&index, &value) in indices.iter().zip(values) {
                axpy(simd, &mut sums, value, &panel[index as usize]);
            }
            axpy(simd, out, scale, &sums);
        }
    }
}

/// The same for one vector, from the transpose, so that its zeros cost nothing.
fn add_single(out: &mut [f32], scale: f32, transposed: &Csr, vector: &[f32]) {
    let entries = vector.iter().enumerate().filter(|entry| *entry.1 != 0.0);
    entries.for_each(|(row, value)| transposed.scatter(row, scale * value, out));
}

/// Applies polynomials of P to panels of one width, reusing its memory.
pub struct Operator<'a> {
    n: &'a BothWays,
    width: usize,
    users: Panel,
    before: Panel,
    now: Panel,
}

impl<'a> Operator<'a> {
    pub fn new(n: &'a BothWays, width: usize) -> Self {
        let items = Panel::zeros(1, n.by_item.rows() * width);
        let users = Panel::zeros(1, n.by_user.rows() * width);
        Self { n, width, users, before: items.clone(), now: items }
    }

    pub fn panel(&self) -> Panel {
        Panel::zeros(1, self.now.cols())
    }

    /// `panel ← series(P)·panel`, by Tⱼ₊₁ = 2t·Tⱼ − Tⱼ₋₁.
    pub fn apply(&mut self, series: &Series, panel: &mut Panel) {
        let Self { n, width, users, before, now } = self;
        let (size, sum) = (panel.cols(), panel.values_mut());
        now.values_mut().copy_from_slice(sum);
        before.values_mut().fill(0.0);
        sum.iter_mut().for_each(|value| *value *= series.coefficients[0]);
        for (j, &coefficient) in series.coefficients.iter().enumerate().skip(1) {
            let twice = if j == 1 { 1.0 } else { 2.0 };
            let (next, current) = (&mut before.values_mut()[..size], &now.values()[..size]);
            next.iter_mut().zip(current).for_each(|(next, now)| *next = -*next - twice * now);
            let (count, scale) = (users.cols(), 2.0 * twice / series.reach);
            let users = &mut users.values_mut()[..count];
            users.fill(0.0);
            if *width == 1 {
                add_single(users, 1.0, &n.by_item, current);
                add_single(next, scale, &n.by_user, users);
            } else {
                add_product(users, 1.0, &n.by_user, current);
                add_product(next, scale, &n.by_item, users);
            }
            add_scaled(&mut sum[..size], coefficient, next);
            std::mem::swap(before, now);
        }
    }
}
