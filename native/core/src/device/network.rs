//! The weights and the input of a transformer, as the CPU and a device both read them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// A weight and its bias; for a norm, the gain and the shift.
#[derive(Clone)]
pub struct Affine {
    pub weight: Vec<f32>,
    pub bias: Vec<f32>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Shape {
    pub factors: usize,
    pub layers: usize,
    pub heads: usize,
    pub max_length: usize,
    pub time_gaps: bool,
    #[serde(default)]
    pub causal: bool,
}

#[derive(Clone)]
pub struct Block {
    pub attention_norm: Affine,
    pub qkv: Affine,
    pub merge: Affine,
    pub feed_norm: Affine,
    pub expand: Affine,
    pub contract: Affine,
}

/// The weights, or their gradients.
#[derive(Clone)]
pub struct Network {
    pub shape: Shape,
    /// A vector per item and one for the mask token, with each item's output bias.
    pub items: Affine,
    /// Counted from the end of the sequence.
    pub positions: Vec<f32>,
    pub gaps: Vec<f32>,
    pub blocks: Vec<Block>,
    pub last_norm: Affine,
}

/// Sequences packed end to end, with no padding.
#[derive(Default)]
pub struct Batch {
    pub tokens: Vec<u32>,
    pub gaps: Vec<f32>,
    pub spans: Vec<Range<usize>>,
}
