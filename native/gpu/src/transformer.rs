//! The forward pass of SASRec and BERT4Rec.

use std::ops::Range;

use tunery_core::Result;
use tunery_core::device::Owner;
use tunery_core::device::network::{Affine, Batch, Network};
use tunery_core::math::Csr;

use crate::Gpu;
use crate::array::{Array, Dense};
use crate::launch::shader;

struct Layers<'a> {
    gpu: &'a Gpu,
    model: &'a Owner,
    network: &'a Network,
}

/// The output at the end of each sequence, and then a 1.
pub fn encode(gpu: &Gpu, model: &Owner, network: &Network, batch: &Batch) -> Result<Dense> {
    let (shape, layers) = (network.shape, Layers { gpu, model, network });
    let (d, lookups) = (shape.factors, batch.lookups().collect::<Vec<_>>());
    let out = gpu.dense(batch.spans.len(), d + 1)?;
    gpu.fill(out.view().columns(d..d + 1), 1.0)?;
    let per_token = (3 * d).max(shape.heads * shape.max_length);
    let size = (gpu.scratch_words() / (per_token * shape.max_length)).max(1);
    for (piece, spans) in batch.spans.chunks(size).enumerate() {
        let tokens = spans[0].start..spans[spans.len() - 1].end;
        let spans: Vec<_> =
            spans.iter().map(|s| s.start - tokens.start..s.end - tokens.start).collect();
        let x = layers.forward(&lookups[tokens], &spans)?;
        let last: Vec<u32> = spans.iter().map(|span| span.end as u32 - 1).collect();
        layers.norm("last", &network.last_norm, (&x, Some(&last)), (&out, piece * size))?;
    }
    Ok(out)
}

impl Layers<'_> {
    /// The weights, then the biases.
    fn kept(&self, name: &str, layer: &Affine) -> Result<Array> {
        self.gpu
            .kept(self.model, name, || self.gpu.upload(&[&layer.weight[..], &layer.bias].concat()))
    }

    /// Normalizes `rows` of `x`, or all of them, into `out` from row `first` on.
    fn norm(
        &self,
        name: &str,
        layer: &Affine,
        (x, rows): (&Dense, Option<&[u32]>),
        (out, first): (&Dense, usize),
    ) -> Result<()> {
        shader!(self.gpu, "norm")
            .writes("out", &out.array)
            .reads("x", &x.array)
            .reads("layer", &self.kept(name, layer)?)
            .reads("rows", &self.gpu.upload(rows.unwrap_or_default())?)
            .ints([
                ("d", x.cols),
                ("picks", rows.is_some().into()),
                ("first", first),
                ("stride", out.cols),
            ])
            .each(rows.map_or(x.rows, <[u32]>::len))
    }

    /// `out += x·weight + bias`, and then GELU if `activated`.
    fn linear(
        &self,
        name: &str,
        layer: &Affine,
        x: &Dense,
        out: &Dense,
        activated: bool,
    ) -> Result<()> {
        let weights = Dense { array: self.kept(name, layer)?, rows: x.cols, cols: out.cols };
        self.gpu.multiply_add(out.view(), x.view(), weights.view(), 1.0)?;
        shader!(self.gpu, "bias")
            .writes("out", &out.array)
            .reads("layer", &weights.array)
            .ints([
                ("first", layer.weight.len()),
                ("cols", out.cols),
                ("activated", activated.into()),
            ])
            .each(out.array.len)
    }

    fn embed(&self, lookups: &[[usize; 3]]) -> Result<Dense> {
        let (gpu, network, d) = (self.gpu, self.network, self.network.shape.factors);
        let tables = [&network.items.weight[..], &network.positions, &network.gaps];
        let mut picks = Csr::new(tables.iter().map(|table| table.len() / d).sum());
        for rows in lookups {
            let mut first = 0;
            for (table, row) in tables.iter().zip(rows).filter(|(table, _)| !table.is_empty()) {
                picks.push((first + row) as u32, 1.0);
                first += table.len() / d;
            }
            picks.end_row();
        }
        let tables = gpu.kept(self.model, "tables", || gpu.upload(&tables.concat()))?;
        let x = gpu.dense(lookups.len(), d)?;
        gpu.gather(&x, (&gpu.upload_sparse(&picks)?, &tables), None, (d as f32).sqrt())?;
        Ok(x)
    }

    /// A vector per token, before the last norm.
    fn forward(&self, lookups: &[[usize; 3]], spans: &[Range<usize>]) -> Result<Dense> {
        let (gpu, shape, x) = (self.gpu, self.network.shape, self.embed(lookups)?);
        let seen =
            |span: &Range<usize>, row| [span.start, if shape.causal { row + 1 } else { span.end }];
        let seen = spans.iter().flat_map(|span| span.clone().flat_map(move |row| seen(span, row)));
        let seen = gpu.upload(&seen.map(|row| row as u32).collect::<Vec<_>>())?;
        let (y, shares) =
            (gpu.dense(x.rows, x.cols)?, gpu.zeros(x.rows * shape.heads * shape.max_length)?);
        for (at, block) in self.network.blocks.iter().enumerate() {
            let name = |part: &str| format!("{at} {part}");
            let qkv = gpu.dense(x.rows, 3 * x.cols)?;
            self.norm(&name("attention"), &block.attention_norm, (&x, None), (&y, 0))?;
            self.linear(&name("qkv"), &block.qkv, &y, &qkv, false)?;
            shader!(gpu, "attend")
                .writes("out", &y.array)
                .writes("shares", &shares)
                .reads("qkv", &qkv.array)
                .reads("seen", &seen)
                .ints([("d", x.cols), ("heads", shape.heads)])
                .each(x.rows * shape.heads)?;
            self.linear(&name("merge"), &block.merge, &y, &x, false)?;
            let hidden = gpu.dense(x.rows, block.expand.bias.len())?;
            self.norm(&name("feed"), &block.feed_norm, (&x, None), (&y, 0))?;
            self.linear(&name("expand"), &block.expand, &y, &hidden, true)?;
            self.linear(&name("contract"), &block.contract, &hidden, &x, false)?;
        }
        Ok(x)
    }
}
