//! Softmax cross-entropy of each target against a set of negative items that the batch shares.

use tunery_linalg::{View, multiply, multiply_add};

use super::ops::Dropout;
use crate::device::network::{Affine, Batch, Network};
use crate::math::simd::{add_scaled, axpy, dot, softmax};
use crate::vectorized;

/// Targets whose logits are in cache at once.
const ROWS: usize = 96;

#[derive(Default)]
pub struct Examples {
    pub batch: Batch,
    /// A row of the batch, and the item to predict there.
    pub targets: Vec<(usize, u32)>,
}

/// Adds `weight` times the gradient of the summed loss, and returns that loss times `weight`.
/// `negatives` is ascending; with every item in it, this is the full softmax.
pub fn accumulate(
    network: &Network,
    examples: &Examples,
    (negatives, weight): (&[u32], f32),
    dropout: &mut Dropout,
    gradient: &mut Network,
) -> f32 {
    let (d, items) = (network.shape.factors, &network.items);
    let trace = network.forward(&examples.batch, dropout);
    let row = |values: &[f32], row: usize| values[row * d..][..d].to_vec();
    let table = Affine {
        weight: negatives
            .iter()
            .map(|&item| &items.weight[item as usize * d..][..d])
            .collect::<Vec<_>>()
            .concat(),
        bias: negatives.iter().map(|&item| items.bias[item as usize]).collect(),
    };
    let mut dtable =
        Affine { weight: vec![0.0; table.weight.len()], bias: vec![0.0; negatives.len()] };
    let (mut dy, mut loss) = (vec![0.0; trace.output.y.len()], 0.0);
    let mut logits = vec![0.0; ROWS * (negatives.len() + 1)];
    for targets in examples.targets.chunks(ROWS) {
        let hidden = targets
            .iter()
            .map(|target| row(&trace.output.y, target.0))
            .collect::<Vec<_>>()
            .concat();
        let mut dhidden = vec![0.0; hidden.len()];
        let head = Head { items, table: &table, negatives, weight };
        loss += predict(
            &head,
            targets,
            &hidden,
            &mut logits,
            &mut dhidden,
            &mut dtable,
            &mut gradient.items,
        );
        targets
            .iter()
            .zip(dhidden.chunks(d))
            .for_each(|(target, dh)| dy[target.0 * d..][..d].copy_from_slice(dh));
    }
    for (at, &item) in negatives.iter().enumerate() {
        add_scaled(
            &mut gradient.items.weight[item as usize * d..][..d],
            1.0,
            &dtable.weight[at * d..],
        );
        gradient.items.bias[item as usize] += dtable.bias[at];
    }
    network.backward(&examples.batch, &trace, dy, gradient);
    loss * weight
}

struct Head<'a> {
    items: &'a Affine,
    /// The rows of `items` for `negatives`.
    table: &'a Affine,
    negatives: &'a [u32],
    weight: f32,
}

vectorized! {
    fn predict<S>(
        simd,
        head: &Head,
        targets: &[(usize, u32)],
        hidden: &[f32],
        logits: &mut [f32],
        dhidden: &mut [f32],
        dtable: &mut Affine,
        ditems: &mut Affine,
    ) -> f32 {
        let (n, d) = (head.negatives.len(), hidden.len() / targets.len());
        let table = View::new(&head.table.weight, d);
        // Each row holds the negatives' logits, then the target's.
        multiply(logits, n + 1, View::new(hidden, d), table.t());
        let mut loss = 0.0;
        for (k, (logits, &(_, target))) in logits.chunks_mut(n + 1).zip(targets).enumerate() {
            let (hidden, item) = (&hidden[k * d..][..d], target as usize);
            let own = dot(simd, hidden, &head.items.weight[item * d..]) + head.items.bias[item];
            axpy(simd, &mut logits[..n], 1.0, &head.table.bias);
            logits[n] = own;
            if let Ok(same) = head.negatives.binary_search(&target) {
                logits[same] = f32::MIN;
            }
            // loss = ln Σ e^logit − the target's logit, so ∂logits = softmax − [is the target]
            loss += softmax(simd, logits) - own;
            axpy(simd, &mut dtable.bias, head.weight, logits);
            let error = head.weight * (logits[n] - 1.0);
            axpy(simd, &mut dhidden[k * d..][..d], error, &head.items.weight[item * d..]);
            axpy(simd, &mut ditems.weight[item * d..][..d], error, hidden);
            ditems.bias[item] += error;
        }
        // ∂hidden += errors·table,  ∂table += errorsᵀ·hidden
        let errors = View::strided(logits, targets.len(), n, n + 1);
        multiply_add(dhidden, d, errors, table, head.weight);
        multiply_add(&mut dtable.weight, d, errors.t(), View::new(hidden, d), head.weight);
        loss
    }
}
