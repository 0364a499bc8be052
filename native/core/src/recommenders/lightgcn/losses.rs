//! LightGCN's losses. Each returns its value and adds its gradient.

use tunery_linalg::{View, multiply};

use crate::math::Matrix;
use crate::math::simd::{axpy, dot, sigmoid, softmax};
use crate::vectorized;

vectorized! {
    /// The mean of −ln σ(u·i − u·j) over (user, seen item, unseen item) nodes.
    pub fn ranking<S>(simd, nodes: &Matrix, triples: &[[u32; 3]], gradient: &mut Matrix) -> f32 {
        let mut loss = 0.0;
        for triple in triples {
            let [user, better, worse] = [triple[0] as usize, triple[1] as usize, triple[2] as usize];
            let (u, i, j) = (nodes.row(user), nodes.row(better), nodes.row(worse));
            let right = sigmoid(dot(simd, u, i) - dot(simd, u, j));
            // Only the gradient check reads the loss, and a logarithm per sample is not free.
            if cfg!(test) {
                loss -= right.ln();
            }
            // With s = 1 − σ(u·i − u·j):  ∂u = s(j − i),  ∂i = −su,  ∂j = su
            let slope = (1.0 - right) / triples.len() as f32;
            axpy(simd, gradient.row_mut(user), -slope, i);
            axpy(simd, gradient.row_mut(user), slope, j);
            axpy(simd, gradient.row_mut(better), -slope, u);
            axpy(simd, gradient.row_mut(worse), slope, u);
        }
        loss / triples.len() as f32
    }
}

vectorized! {
    /// The mean over triples of ½λ times their nodes' squared lengths.
    pub fn penalty<S>(simd, nodes: &Matrix, triples: &[[u32; 3]], ridge: f32, gradient: &mut Matrix) -> f32 {
        let mut uses = vec![0.0; nodes.rows()];
        triples.as_flattened().iter().for_each(|&node| uses[node as usize] += 1.0);
        let mut loss = 0.0;
        for (node, uses) in uses.into_iter().enumerate() {
            let weight = ridge * uses / triples.len() as f32;
            loss += weight * dot(simd, nodes.row(node), nodes.row(node)) / 2.0;
            axpy(simd, gradient.row_mut(node), weight, nodes.row(node));
        }
        loss
    }
}

vectorized! {
    /// InfoNCE (Wu et al. 2021): among `chosen`, each node's two views should pick each other.
    pub fn contrast<S>(
        simd,
        views: &[Matrix; 2],
        chosen: &[u32],
        temperature: f32,
        weight: f32,
        gradients: &mut [Matrix; 2],
    ) -> f32 {
        let (n, cols) = (chosen.len(), views[0].cols());
        let units = views.each_ref().map(|view| {
            Matrix::from_fn(n, cols, |k, j| view.row(chosen[k] as usize)[j]).normalized()
        });
        // logits = Z₀Z₁ᵀ / τ over unit vectors, and the errors E = softmax(logits) − I
        let mut logits = vec![0.0; n * n];
        multiply(&mut logits, n, units[0].view(), units[1].view().t());
        let mut loss = 0.0;
        for (k, row) in logits.chunks_mut(n).enumerate() {
            row.iter_mut().for_each(|logit| *logit /= temperature);
            let own = row[k];
            loss += softmax(simd, row) - own;
            row[k] -= 1.0;
        }
        let errors = View::new(&logits, n);
        for (side, errors) in [errors, errors.t()].into_iter().enumerate() {
            // ∂Z₀ ∝ EZ₁ and ∂Z₁ ∝ EᵀZ₀
            let mut by_unit = Matrix::zeros(n, cols);
            let stride = by_unit.stride();
            multiply(by_unit.values_mut(), stride, errors, units[1 - side].view());
            for (k, &node) in chosen.iter().enumerate() {
                // Through the normalization: only the part across the vector counts.
                let (unit, out) = (units[side].row(k), gradients[side].row_mut(node as usize));
                let length = dot(simd, unit, views[side].row(node as usize)).max(1e-12);
                let scale = weight / (temperature * n as f32 * length);
                axpy(simd, out, scale, by_unit.row(k));
                axpy(simd, out, -scale * dot(simd, unit, by_unit.row(k)), unit);
            }
        }
        weight * loss / n as f32
    }
}
