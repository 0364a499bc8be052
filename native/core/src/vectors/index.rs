//! Approximate nearest neighbours by HNSW, from the `instant-distance` crate.

use instant_distance::{Builder, HnswMap, Search};

use crate::math::Matrix;
use crate::math::simd::{inner, normalize};

/// A unit vector.
#[derive(Clone)]
struct Point(Box<[f32]>);

impl instant_distance::Point for Point {
    fn distance(&self, other: &Self) -> f32 {
        1.0 - inner(&self.0, &other.0)
    }
}

pub struct Index {
    graph: HnswMap<Point, u32>,
    /// For dot products, the length of the longest vector; `None` for cosines.
    longest: Option<f32>,
}

impl Index {
    /// `breadth` is how many candidates a search keeps, and so the most that it can return.
    pub fn new(vectors: &Matrix, cosine: bool, breadth: usize, seed: u64) -> Self {
        let row = |row: usize| &vectors.row(row)[..vectors.cols()];
        let squared = |at: usize| inner(row(at), row(at));
        let longest = (0..vectors.rows()).map(squared).fold(0.0, f32::max);
        // One more coordinate makes all lengths equal, so the nearest has the greatest dot product.
        let point = |at: usize| {
            let mut point =
                [row(at), &[if cosine { 0.0 } else { (longest - squared(at)).sqrt() }]].concat();
            normalize(&mut point);
            Point(point.into())
        };
        let (points, codes) = (0..vectors.rows()).map(|at| (point(at), at as u32)).unzip();
        let graph = Builder::default().ef_search(breadth).seed(seed).build(points, codes);
        Self { graph, longest: (!cosine).then(|| longest.sqrt()) }
    }

    /// Rows with their cosines or dot products, best first.
    pub fn search(&self, vector: &[f32], n: usize) -> Vec<(u32, f32)> {
        let scale = self.longest.map_or(1.0, |longest| longest * inner(vector, vector).sqrt());
        let mut point = [vector, &[0.0]].concat();
        normalize(&mut point);
        let mut search = Search::default();
        let found = self.graph.search(&Point(point.into()), &mut search).take(n);
        found.map(|item| (*item.value, scale * (1.0 - item.distance))).collect()
    }
}
