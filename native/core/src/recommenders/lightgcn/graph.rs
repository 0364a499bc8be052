//! Propagation over the graph of users and items.

use crate::math::simd::add_scaled;
use crate::math::{Csr, Matrix};
use crate::{Result, Task};

/// D^-½ A D^-½ over users, then items. Being symmetric, it also carries gradients back.
pub struct Graph {
    pub adjacency: Csr,
    layers: usize,
}

impl Graph {
    /// From the pairs that `keep` accepts.
    pub fn new(pairs: &Csr, layers: usize, mut keep: impl FnMut() -> bool) -> Self {
        let (users, nodes) = (pairs.rows(), pairs.rows() + pairs.cols());
        let mut adjacency = Csr::with_capacity(nodes, 2 * pairs.entries());
        for user in 0..users {
            pairs
                .pairs(user)
                .filter(|_| keep())
                .for_each(|(item, _)| adjacency.push(users as u32 + item, 1.0));
            adjacency.end_row();
        }
        let back = adjacency.transposed();
        for item in users..nodes {
            back.pairs(item).for_each(|(user, _)| adjacency.push(user, 1.0));
            adjacency.end_row();
        }
        let scales: Vec<f32> =
            (0..nodes).map(|node| (adjacency.span(node).len() as f32).powf(-0.5)).collect();
        Self { adjacency: adjacency.map(|from, to, _| scales[from] * scales[to]), layers }
    }

    /// The mean of the input and of each layer's output.
    pub fn propagate(&self, input: &Matrix, task: &Task) -> Result<Matrix> {
        // Horner's rule: x + A(x + A(x + …)).
        let (mut sum, mut next) = (input.clone(), Matrix::zeros(input.rows(), input.cols()));
        for _ in 0..self.layers {
            self.adjacency.multiply(&sum, &mut next, task)?;
            add_scaled(next.values_mut(), 1.0, input.values());
            std::mem::swap(&mut sum, &mut next);
        }
        let share = 1.0 / (self.layers + 1) as f32;
        sum.values_mut().iter_mut().for_each(|value| *value *= share);
        Ok(sum)
    }
}
