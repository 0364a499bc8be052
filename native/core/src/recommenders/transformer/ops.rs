//! The operations of a transformer, forward and backward, on rows of tokens packed end to end.
//! A backward function adds to the gradients of its weights and returns that of its input.

use std::ops::Range;

use tunery_linalg::{View, multiply, multiply_add};

use crate::device::network::Affine;
use crate::math::Random;
use crate::math::simd::{axpy, dot, sigmoid, softmax, sum};
use crate::vectorized;

impl Affine {
    /// `x·weight + bias`, where `weight` is inputs × outputs.
    pub fn linear(&self, x: &[f32]) -> Vec<f32> {
        let (outputs, inputs) = (self.bias.len(), self.weight.len() / self.bias.len());
        let mut y = self.bias.repeat(x.len() / inputs);
        multiply_add(&mut y, outputs, View::new(x, inputs), View::new(&self.weight, outputs), 1.0);
        y
    }

    pub fn linear_back(&self, x: &[f32], dy: &[f32], gradient: &mut Affine) -> Vec<f32> {
        let (outputs, inputs) = (self.bias.len(), self.weight.len() / self.bias.len());
        add_up_rows(&mut gradient.bias, dy);
        let (dy, mut dx) = (View::new(dy, outputs), vec![0.0; x.len()]);
        multiply_add(&mut gradient.weight, outputs, View::new(x, inputs).t(), dy, 1.0);
        multiply(&mut dx, inputs, dy, View::new(&self.weight, outputs).t());
        dx
    }
}

vectorized! {
    fn add_up_rows<S>(simd, total: &mut [f32], rows: &[f32]) {
        for row in rows.chunks_exact(total.len()) {
            axpy(simd, total, 1.0, row);
        }
    }
}

/// A layer norm's output, and what its backward pass needs.
pub struct Normed {
    pub y: Vec<f32>,
    standard: Vec<f32>,
    scales: Vec<f32>,
}

vectorized! {
    pub fn norm<S>(simd, weights: &Affine, x: &[f32]) -> Normed {
        let d = weights.bias.len();
        let (mut y, mut standard, mut scales) = (vec![0.0; x.len()], x.to_vec(), vec![]);
        for (z, y) in standard.chunks_exact_mut(d).zip(y.chunks_exact_mut(d)) {
            let mean = sum(simd, z) / d as f32;
            for z in z.iter_mut() {
                *z -= mean;
            }
            let scale = 1.0 / (dot(simd, z, z) / d as f32 + 1e-6).sqrt();
            for (((z, y), gain), shift) in z.iter_mut().zip(y).zip(&weights.weight).zip(&weights.bias) {
                *z *= scale;
                *y = *z * gain + shift;
            }
            scales.push(scale);
        }
        Normed { y, standard, scales }
    }
}

vectorized! {
    pub fn norm_back<S>(simd, weights: &Affine, normed: &Normed, dy: Vec<f32>, gradient: &mut Affine) -> Vec<f32> {
        let (d, mut dx) = (weights.bias.len(), dy);
        for ((dx, z), scale) in dx.chunks_exact_mut(d).zip(normed.standard.chunks_exact(d)).zip(&normed.scales) {
            axpy(simd, &mut gradient.bias, 1.0, dx);
            for (((dx, z), gain), dgain) in dx.iter_mut().zip(z).zip(&weights.weight).zip(&mut gradient.weight) {
                *dgain += *dx * z;
                *dx *= gain;
            }
            let (mean, along) = (sum(simd, dx) / d as f32, dot(simd, dx, z) / d as f32);
            for (dx, z) in dx.iter_mut().zip(z) {
                *dx = scale * (*dx - mean - along * z);
            }
        }
        dx
    }
}

vectorized! {
    /// Replaces x by GELU(x) ≈ x·σ(1.702x) (Hendrycks and Gimpel 2016), and returns the slopes.
    pub fn gelu<S>(_simd, x: &mut [f32]) -> Vec<f32> {
        let mut slopes = vec![0.0; x.len()];
        for (x, slope) in x.iter_mut().zip(&mut slopes) {
            let cdf = sigmoid((1.702 * *x).max(-30.0));
            *slope = cdf * (1.0 + 1.702 * *x * (1.0 - cdf));
            *x *= cdf;
        }
        slopes
    }
}

/// Multiplies elementwise. No factors leave `x` as it is.
pub fn scaled(mut x: Vec<f32>, factors: &[f32]) -> Vec<f32> {
    x.iter_mut().zip(factors).for_each(|(x, factor)| *x *= factor);
    x
}

/// Draws dropout factors; at a rate of 0, none.
pub struct Dropout {
    pub rate: f32,
    pub random: Random,
}

impl Dropout {
    pub fn factors(&mut self, count: usize) -> Vec<f32> {
        let count = if self.rate > 0.0 { count } else { 0 };
        let (bar, kept) = ((self.rate * 65536.0) as u16, 1.0 / (1.0 - self.rate));
        let bits: Vec<u64> = (0..count.div_ceil(4)).map(|_| self.random.bits()).collect();
        let draws: &[u16] = bytemuck::cast_slice(&bits);
        draws[..count].iter().map(|&draw| kept * f32::from(draw >= bar)).collect()
    }
}

/// Who attends to whom.
pub struct Attention<'a> {
    /// The rows of each sequence.
    pub spans: &'a [Range<usize>],
    pub width: usize,
    pub heads: usize,
    pub causal: bool,
}

impl Attention<'_> {
    /// Each row and head offset, with the rows that it sees.
    #[inline(always)]
    fn each(&self) -> impl Iterator<Item = (usize, usize, Range<usize>)> {
        let heads = (0..self.width).step_by(self.width / self.heads);
        let rows = self.spans.iter().flat_map(|span| span.clone().map(move |row| (row, span)));
        rows.flat_map(move |(row, span)| {
            let seen = span.start..if self.causal { row + 1 } else { span.end };
            heads.clone().map(move |head| (row, head, seen.clone()))
        })
    }
}

vectorized! {
    /// Rows of `qkv` are [query, key, value]. Returns the mixed values and the weights that mixed them.
    pub fn attend<S>(simd, attention: &Attention, qkv: &[f32]) -> (Vec<f32>, Vec<f32>) {
        let (d, h) = (attention.width, attention.width / attention.heads);
        let scale = 1.0 / (h as f32).sqrt();
        let (mut mixed, mut weights) = (vec![0.0; qkv.len() / 3], vec![]);
        for (row, head, seen) in attention.each() {
            let at = |row: usize, part: usize| (3 * row + part) * d + head;
            let (first, query) = (weights.len(), &qkv[at(row, 0)..][..h]);
            for other in seen.clone() {
                weights.push(scale * dot(simd, query, &qkv[at(other, 1)..]));
            }
            softmax(simd, &mut weights[first..]);
            for (other, &weight) in seen.zip(&weights[first..]) {
                axpy(simd, &mut mixed[row * d + head..][..h], weight, &qkv[at(other, 2)..]);
            }
        }
        (mixed, weights)
    }
}

vectorized! {
    pub fn attend_back<S>(simd, attention: &Attention, qkv: &[f32], weights: &[f32], dmixed: &[f32]) -> Vec<f32> {
        let (d, h) = (attention.width, attention.width / attention.heads);
        let scale = 1.0 / (h as f32).sqrt();
        let (mut dqkv, mut dweights, mut rest) = (vec![0.0; qkv.len()], vec![], weights);
        for (row, head, seen) in attention.each() {
            let at = |row: usize, part: usize| (3 * row + part) * d + head;
            let (weights, later) = rest.split_at(seen.len());
            rest = later;
            let dmixed = &dmixed[row * d + head..][..h];
            dweights.clear();
            for other in seen.clone() {
                dweights.push(dot(simd, dmixed, &qkv[at(other, 2)..]));
            }
            let mean = dot(simd, weights, &dweights);
            for ((other, weight), dweight) in seen.zip(weights).zip(&dweights) {
                let dlogit = scale * weight * (dweight - mean);
                axpy(simd, &mut dqkv[at(other, 2)..][..h], *weight, dmixed);
                axpy(simd, &mut dqkv[at(other, 1)..][..h], dlogit, &qkv[at(row, 0)..]);
                axpy(simd, &mut dqkv[at(row, 0)..][..h], dlogit, &qkv[at(other, 1)..]);
            }
        }
        dqkv
    }
}
