//! A sum of symmetric decision trees: all nodes at one depth of a tree ask the same question, so
//! many rows go through it without a branch.

use crate::container::{Reader, Writer};
use crate::{Result, vectorized};

/// A leaf's number must fit a byte.
pub const MOST_DEPTH: usize = 8;

#[derive(Default)]
pub struct Forest {
    pub depth: usize,
    /// For each tree and level, the question: is this feature above this threshold?
    pub features: Vec<u32>,
    pub thresholds: Vec<f32>,
    /// For each tree, 2^depth values. The first answer is the highest bit of a leaf's number.
    pub leaves: Vec<f32>,
}

/// Appends one answer to the leaf number of every row.
#[inline(always)]
pub(super) fn descend<T: PartialOrd + Copy>(leaves: &mut [u8], column: &[T], threshold: T) {
    for (leaf, &value) in leaves.iter_mut().zip(column) {
        *leaf = *leaf << 1 | u8::from(value > threshold);
    }
}

vectorized! {
    fn add_trees<S>(_simd, forest: &Forest, scores: &mut [f32], columns: &[f32]) {
        let (rows, mut reached) = (scores.len(), vec![0u8; scores.len()]);
        for (tree, values) in forest.leaves.chunks(1 << forest.depth).enumerate() {
            reached.fill(0);
            for level in tree * forest.depth..(tree + 1) * forest.depth {
                let column = &columns[forest.features[level] as usize * rows..][..rows];
                descend(&mut reached, column, forest.thresholds[level]);
            }
            for (score, &leaf) in scores.iter_mut().zip(&reached) {
                *score += values[usize::from(leaf)];
            }
        }
    }
}

impl Forest {
    /// Adds every tree's value to `scores`. `columns` holds one feature of all rows after another.
    pub fn add_to(&self, scores: &mut [f32], columns: &[f32]) {
        add_trees(self, scores, columns);
    }

    pub fn write<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.meta("trees.depth", self.depth);
        writer.vector("trees.features", &self.features);
        writer.vector("trees.thresholds", &self.thresholds);
        writer.vector("trees.leaves", &self.leaves);
    }

    pub fn read(feature_count: usize, reader: &Reader) -> Result<Self> {
        let forest = Self {
            depth: reader.meta("trees.depth")?,
            features: reader.vector("trees.features")?,
            thresholds: reader.vector("trees.thresholds")?,
            leaves: reader.vector("trees.leaves")?,
        };
        let Self { depth, features, thresholds, leaves } = &forest;
        let sound = (1..=MOST_DEPTH).contains(depth)
            && features.len() == thresholds.len()
            && features.len().is_multiple_of(*depth)
            && leaves.len() == (features.len() / depth) << depth
            && features.iter().all(|&feature| (feature as usize) < feature_count)
            && leaves.iter().all(|value| value.is_finite());
        reader.check(sound, "trees").map(|()| forest)
    }
}
