//! A trained transformer, as an encoder of the query's latest events.

use std::sync::Arc;

use super::ops::Dropout;
use crate::Result;
use crate::algorithm::{Recommender, Saved, diverged};
use crate::container::Writer;
use crate::device::Product;
use crate::device::network::{Batch, Network, Shape};
use crate::math::{Matrix, Random};
use crate::recommenders::encoded::{Encoder, encoded, load_encoded};
use crate::training::{History, Query};

pub fn snapshot(network: &Network, history: &Arc<History>) -> Result<Arc<dyn Recommender>> {
    let (mut network, d) = (network.clone(), network.shape.factors);
    // Small enough that no activation can overflow.
    if !network.tensors().iter().all(|tensor| tensor.2.iter().all(|weight| weight.abs() < 1e3)) {
        return Err(diverged());
    }
    let items = Matrix::from_rows(&network.items.weight[..history.items() * d], d);
    let items = items.widened(|item| [network.items.bias[item]]);
    encoded(network, items)
}

pub fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    let shape: Shape = reader.meta("shape")?;
    // The shape must agree with stored tensors before anything is allocated for it.
    let last = format!("block{}.merge.weight", shape.layers.saturating_sub(1));
    let sound = reader.tensor::<f32>(&last)?.0 == [shape.factors; 2]
        && reader.tensor::<f32>("positions")?.0 == [shape.max_length, shape.factors];
    reader.check(
        sound && shape.max_length > 1 && shape.factors.is_multiple_of(shape.heads),
        "shape",
    )?;
    let mut network = Network::new(shape, history.items(), &mut Random::new(0));
    for (name, _, tensor) in network.tensors() {
        let values = reader.vector(&name)?;
        reader.check(values.len() == tensor.len(), &name)?;
        *tensor = values;
    }
    load_encoded(network, shape.factors, reader, history)
}

impl Network {
    /// Each query's latest events, and for BERT4Rec a mask token that follows them.
    fn batch(&self, queries: &[Query]) -> Batch {
        let Shape { max_length, causal, .. } = self.shape;
        let mut batch = Batch::default();
        for query in queries {
            let first = query.sequence.len().saturating_sub(max_length - usize::from(!causal));
            let (mut tokens, mut gaps) =
                (query.sequence[first..].to_vec(), query.gaps[first..].to_vec());
            if !causal || tokens.is_empty() {
                tokens.push(self.mask_token());
                gaps.push(0.0);
            }
            batch.push(&tokens, &gaps);
        }
        batch
    }
}

impl Encoder for Network {
    /// The output at the last token.
    fn encode(&self, queries: &[Query], _: &Matrix, out: &mut Matrix) {
        // The forward pass keeps every activation, so few sequences go through at once.
        const SEQUENCES: usize = 16;
        let d = self.shape.factors;
        for (chunk, queries) in queries.chunks(SEQUENCES).enumerate() {
            let batch = self.batch(queries);
            let output =
                self.forward(&batch, &mut Dropout { rate: 0.0, random: Random::new(0) }).output.y;
            for (row, span) in (chunk * SEQUENCES..).zip(&batch.spans) {
                out.row_mut(row)[..d].copy_from_slice(&output[(span.end - 1) * d..][..d]);
            }
        }
    }

    fn product<'a>(&'a self, queries: &[Query], items: &'a Matrix) -> Option<Product<'a>> {
        Some(Product::Sequences { network: self, batch: self.batch(queries), items })
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.meta("shape", self.shape);
        for (name, cols, values) in self.clone().tensors() {
            writer.copied(&name, &[values.len() / cols, cols], values);
        }
    }

    fn ordered(&self) -> bool {
        true
    }
}
