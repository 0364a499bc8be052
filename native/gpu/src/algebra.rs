//! Products of dense and sparse matrices on the device.

use std::ops::Range;

use tunery_core::Result;

use crate::Gpu;
use crate::array::{Array, Dense};
use crate::launch::shader;

/// The side of the square that a workgroup of `product` computes.
const TILE: usize = 32;
/// The fewest terms that a workgroup of `inner` adds up.
const TERMS: usize = 512;

/// Part of a dense matrix, or of its transpose.
#[derive(Clone, Copy)]
pub struct View<'a> {
    array: &'a Array,
    first: usize,
    rows: usize,
    cols: usize,
    down: usize,
    across: usize,
}

impl Dense {
    pub fn view(&self) -> View<'_> {
        View {
            array: &self.array,
            first: 0,
            rows: self.rows,
            cols: self.cols,
            down: self.cols,
            across: 1,
        }
    }
}

impl View<'_> {
    pub fn t(self) -> Self {
        Self { rows: self.cols, cols: self.rows, down: self.across, across: self.down, ..self }
    }

    pub fn columns(self, range: Range<usize>) -> Self {
        Self { first: self.first + range.start * self.across, cols: range.len(), ..self }
    }

    pub fn rows(self, range: Range<usize>) -> Self {
        self.t().columns(range).t()
    }
}

impl Gpu {
    /// `out = kept·out + scale·a·diag(weights)·b`. With several parts, each takes a share of the
    /// terms and writes a matrix of its own.
    fn product(
        &self,
        out: View,
        (a, b): (View, View),
        weights: Option<&Array>,
        (kept, scale): (f32, f32),
        parts: usize,
    ) -> Result<()> {
        debug_assert_eq!((a.rows, a.cols, b.cols), (out.rows, b.rows, out.cols));
        shader!(self, "product")
            .writes("out", out.array)
            .reads("a", a.array)
            .reads("b", b.array)
            .reads("weights", weights.unwrap_or(a.array))
            .constant("WEIGHTED", weights.is_some().into())
            .ints([
                ("rows", a.rows),
                ("cols", b.cols),
                ("terms", a.cols),
                ("share", a.cols.div_ceil(parts)),
            ])
            .ints([("a_first", a.first), ("a_down", a.down), ("a_across", a.across)])
            .ints([("b_first", b.first), ("b_down", b.down), ("b_across", b.across)])
            .ints([("out_first", out.first), ("out_down", out.down), ("out_across", out.across)])
            .floats([("kept", kept), ("scale", scale)])
            .groups(parts * a.rows.div_ceil(TILE) * b.cols.div_ceil(TILE))
    }

    /// `out = a·b`.
    pub(crate) fn multiply(&self, out: View, a: View, b: View) -> Result<()> {
        self.product(out, (a, b), None, (0.0, 1.0), 1)
    }

    /// `out += scale·a·b`.
    pub(crate) fn multiply_add(&self, out: View, a: View, b: View, scale: f32) -> Result<()> {
        self.product(out, (a, b), None, (1.0, scale), 1)
    }

    /// `aᵀ·diag(weights)·b` on the host, for tall matrices, whose small product would otherwise
    /// occupy few workgroups.
    pub(crate) fn inner(&self, a: View, weights: Option<&Array>, b: View) -> Result<Vec<f32>> {
        let size = a.cols * b.cols;
        let parts = a.rows.div_ceil(TERMS).min((1 << 20) / size).max(1);
        let out = self.dense(parts * a.cols, b.cols)?;
        self.product(out.view().rows(0..a.cols), (a.t(), b), weights, (0.0, 1.0), parts)?;
        let parts = self.download::<f32>(&out.array)?;
        let sum = |at: usize| parts[at..].iter().step_by(size).map(|&x| f64::from(x)).sum::<f64>();
        Ok((0..size).map(|at| sum(at) as f32).collect())
    }

    /// `out = scale·(sparse·dense + added)`.
    pub(crate) fn gather(
        &self,
        out: &Dense,
        (sparse, dense): (&Array, &Array),
        added: Option<&Array>,
        scale: f32,
    ) -> Result<()> {
        shader!(self, "gather")
            .writes("out", &out.array)
            .reads("sparse", sparse)
            .reads("dense", dense)
            .reads("added", added.unwrap_or(sparse))
            .constant("ADDS", added.is_some().into())
            .ints([("cols", out.cols)])
            .floats([("scale", scale)])
            .each(out.array.len)
    }

    /// `out += left·right`, both being sparse. No row of `right` may repeat an index.
    pub(crate) fn scatter(&self, out: &Dense, left: &Array, right: &Array) -> Result<()> {
        shader!(self, "scatter")
            .writes("out", &out.array)
            .reads("left", left)
            .reads("right", right)
            .ints([("cols", out.cols)])
            .groups(out.rows)
    }

    /// Sets every entry of `out`.
    pub(crate) fn fill(&self, out: View, value: f32) -> Result<()> {
        shader!(self, "fill")
            .writes("out", out.array)
            .ints([
                ("first", out.first),
                ("cols", out.cols),
                ("down", out.down),
                ("across", out.across),
            ])
            .floats([("value", value)])
            .each(out.rows * out.cols)
    }
}
