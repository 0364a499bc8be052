//! A pre-norm transformer encoder over item sequences. Item vectors are tied to the output layer.

use super::ops::{self, Attention, Dropout, Normed, scaled};
use crate::device::network::{Affine, Batch, Block, Network, Shape};
use crate::math::Random;
use crate::math::simd::add_scaled;
use crate::recommenders::fpmc::gap_bucket;

/// The feed-forward layer's width, in vector lengths. Stored models depend on it.
const EXPANSION: usize = 2;
/// Each bucket spans a little under a doubling of the gap. Stored models depend on it.
const GAP_BUCKETS: usize = 32;

impl Batch {
    pub fn push(&mut self, tokens: &[u32], gaps: &[f32]) {
        self.spans.push(self.tokens.len()..self.tokens.len() + tokens.len());
        self.tokens.extend(tokens);
        self.gaps.extend(gaps);
    }

    /// Each token's row in the tables of items, positions and gaps.
    pub fn lookups(&self) -> impl Iterator<Item = [usize; 3]> {
        let rows =
            self.spans.iter().flat_map(|span| span.clone().map(|row| (row, span.end - 1 - row)));
        rows.map(|(row, position)| {
            [self.tokens[row] as usize, position, gap_bucket(self.gaps[row], GAP_BUCKETS)]
        })
    }
}

/// What a block's backward pass needs.
struct BlockTrace {
    attention_in: Normed,
    qkv: Vec<f32>,
    weights: Vec<f32>,
    mixed: Vec<f32>,
    feed_in: Normed,
    hidden: Vec<f32>,
    slopes: Vec<f32>,
    dropped: [Vec<f32>; 2],
}

pub struct Trace {
    /// `output.y` holds a vector per token.
    pub output: Normed,
    dropped: Vec<f32>,
    blocks: Vec<BlockTrace>,
}

impl Network {
    pub fn new(shape: Shape, items: usize, random: &mut Random) -> Self {
        let d = shape.factors;
        // 0.02 is BERT's initial deviation.
        let mut draw =
            |count: usize| (0..count).map(|_| 0.02 * random.normal()).collect::<Vec<_>>();
        let norm = || Affine { weight: vec![1.0; d], bias: vec![0.0; d] };
        let mut linear =
            |inputs, outputs| Affine { weight: draw(inputs * outputs), bias: vec![0.0; outputs] };
        let block = |_| Block {
            attention_norm: norm(),
            qkv: linear(d, 3 * d),
            merge: linear(d, d),
            feed_norm: norm(),
            expand: linear(d, EXPANSION * d),
            contract: linear(EXPANSION * d, d),
        };
        Self {
            shape,
            blocks: (0..shape.layers).map(block).collect(),
            items: Affine { weight: draw((items + 1) * d), bias: vec![0.0; items] },
            positions: draw(shape.max_length * d),
            gaps: draw(if shape.time_gaps { GAP_BUCKETS * d } else { 0 }),
            last_norm: norm(),
        }
    }

    pub fn mask_token(&self) -> u32 {
        self.items.bias.len() as u32
    }

    /// Every tensor with its name and number of columns.
    pub fn tensors(&mut self) -> Vec<(String, usize, &mut Vec<f32>)> {
        let d = self.shape.factors;
        let mut all = vec![
            ("tokens".into(), d, &mut self.items.weight),
            ("tokenBiases".into(), 1, &mut self.items.bias),
            ("positions".into(), d, &mut self.positions),
            ("gaps".into(), d, &mut self.gaps),
        ];
        let mut layers = vec![("lastNorm".to_string(), &mut self.last_norm)];
        for (at, Block { attention_norm, qkv, merge, feed_norm, expand, contract }) in
            self.blocks.iter_mut().enumerate()
        {
            let names = ["attentionNorm", "qkv", "merge", "feedNorm", "expand", "contract"];
            let parts = [attention_norm, qkv, merge, feed_norm, expand, contract];
            layers.extend(names.map(|name| format!("block{at}.{name}")).into_iter().zip(parts));
        }
        for (name, Affine { weight, bias }) in layers {
            let cols = bias.len();
            all.extend([
                (format!("{name}.weight"), cols, weight),
                (format!("{name}.bias"), cols, bias),
            ]);
        }
        all
    }

    pub fn zeroed(&self) -> Self {
        let mut zeros = self.clone();
        zeros.tensors().into_iter().for_each(|tensor| tensor.2.fill(0.0));
        zeros
    }

    fn attention<'a>(&self, batch: &'a Batch) -> Attention<'a> {
        let Shape { factors, heads, causal, .. } = self.shape;
        Attention { spans: &batch.spans, width: factors, heads, causal }
    }

    pub fn forward(&self, batch: &Batch, dropout: &mut Dropout) -> Trace {
        let d = self.shape.factors;
        let mut x = vec![0.0; batch.tokens.len() * d];
        for (x, rows) in x.chunks_mut(d).zip(batch.lookups()) {
            let tables = [&self.items.weight, &self.positions, &self.gaps].into_iter().zip(rows);
            tables
                .filter(|(table, _)| !table.is_empty())
                .for_each(|(table, row)| add_scaled(x, 1.0, &table[row * d..]));
        }
        // Vectors start small, so that tied logits do too; this gives the input a unit's weight.
        x.iter_mut().for_each(|x| *x *= (d as f32).sqrt());
        let dropped = dropout.factors(x.len());
        let mut x = scaled(x, &dropped);
        let mut blocks = vec![];
        for block in &self.blocks {
            let dropped = [dropout.factors(x.len()), dropout.factors(x.len())];
            let attention_in = ops::norm(&block.attention_norm, &x);
            let qkv = block.qkv.linear(&attention_in.y);
            let (mixed, weights) = ops::attend(&self.attention(batch), &qkv);
            add_scaled(&mut x, 1.0, &scaled(block.merge.linear(&mixed), &dropped[0]));
            let feed_in = ops::norm(&block.feed_norm, &x);
            let mut hidden = block.expand.linear(&feed_in.y);
            let slopes = ops::gelu(&mut hidden);
            add_scaled(&mut x, 1.0, &scaled(block.contract.linear(&hidden), &dropped[1]));
            blocks.push(BlockTrace {
                attention_in,
                qkv,
                weights,
                mixed,
                feed_in,
                hidden,
                slopes,
                dropped,
            });
        }
        Trace { output: ops::norm(&self.last_norm, &x), dropped, blocks }
    }

    /// Adds to `gradient`, given the gradient of the output vectors.
    pub fn backward(&self, batch: &Batch, trace: &Trace, dy: Vec<f32>, gradient: &mut Network) {
        let mut dx = ops::norm_back(&self.last_norm, &trace.output, dy, &mut gradient.last_norm);
        for ((block, trace), gradient) in
            self.blocks.iter().zip(&trace.blocks).zip(&mut gradient.blocks).rev()
        {
            let dy = scaled(dx.clone(), &trace.dropped[1]);
            let dy = scaled(
                block.contract.linear_back(&trace.hidden, &dy, &mut gradient.contract),
                &trace.slopes,
            );
            let dy = block.expand.linear_back(&trace.feed_in.y, &dy, &mut gradient.expand);
            add_scaled(
                &mut dx,
                1.0,
                &ops::norm_back(&block.feed_norm, &trace.feed_in, dy, &mut gradient.feed_norm),
            );

            let dy = scaled(dx.clone(), &trace.dropped[0]);
            let dy = block.merge.linear_back(&trace.mixed, &dy, &mut gradient.merge);
            let dy = ops::attend_back(&self.attention(batch), &trace.qkv, &trace.weights, &dy);
            let dy = block.qkv.linear_back(&trace.attention_in.y, &dy, &mut gradient.qkv);
            let dy = ops::norm_back(
                &block.attention_norm,
                &trace.attention_in,
                dy,
                &mut gradient.attention_norm,
            );
            add_scaled(&mut dx, 1.0, &dy);
        }
        let d = self.shape.factors;
        for (dx, rows) in scaled(dx, &trace.dropped).chunks(d).zip(batch.lookups()) {
            let tables = [&mut gradient.items.weight, &mut gradient.positions, &mut gradient.gaps];
            for (table, row) in tables.into_iter().zip(rows).filter(|(table, _)| !table.is_empty())
            {
                add_scaled(&mut table[row * d..][..d], (d as f32).sqrt(), dx);
            }
        }
    }
}
