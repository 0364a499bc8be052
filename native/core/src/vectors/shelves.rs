//! The largest dot products, without computing them all. Vectors lie on shelves, longest first, and
//! a shelf is left once no shorter vector could enter the list.
//!
//! q·v = |q||v|·cos(q, v), and the cosine is taken to be at most that with the shelf's centre plus a
//! slack. With one shelf the bound is 1, and the search is exact (Teflioudi et al. 2015). With
//! shelves of alike directions and less slack, it is approximate and far shorter.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use tunery_linalg::{View, multiply};

use crate::container::{Reader, Writer};
use crate::math::parallel::map_ranges;
use crate::math::simd::{add_scaled, dot, inner};
use crate::math::top_k::TopK;
use crate::math::touched::keep_best;
use crate::math::{Csr, Matrix, Random};
use crate::{Result, Task, vectorized};

/// No cosine is beyond this much slack.
const EXACT: f32 = 2.0;
/// Allows for rounding in the bound.
const ROUNDING: f32 = 1.0001;
/// Vectors that k-means learns from for each shelf, and its rounds.
const SAMPLE: usize = 48;
const ROUNDS: usize = 6;
/// After this many products, an exact search knows about how many it has left.
const GLANCE: usize = 1024;

/// Vectors, each with a figure that multiplies its scores or is added to them.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub vectors: &'a Matrix,
    pub lifts: Option<&'a [f32]>,
    pub adds: bool,
}

impl Table<'_> {
    #[inline(always)]
    pub fn lifted(&self, item: u32, product: f32) -> f32 {
        match self.lifts {
            Some(lifts) if self.adds => product + lifts[item as usize],
            Some(lifts) => product * lifts[item as usize],
            None => product,
        }
    }

    /// An added lift is one more coordinate, which faces a 1 in the query.
    fn length(&self, item: usize) -> f32 {
        let (row, lift) = (self.vectors.row(item), self.lifts.map(|lifts| lifts[item]));
        match lift {
            Some(lift) if self.adds => (inner(row, row) + lift * lift).sqrt(),
            _ => inner(row, row).sqrt() * lift.map_or(1.0, f32::abs),
        }
    }

    fn query_length(&self, query: &[f32]) -> f32 {
        (inner(query, query) + f32::from(self.lifts.is_some() && self.adds)).sqrt()
    }
}

pub struct Shelves {
    /// Of length 1.
    centres: Matrix,
    /// Shelves × items, with their lengths, descending.
    items: Csr,
    pub slack: f32,
}

/// The shelf of the nearest centre, for each of these rows.
fn nearest(vectors: &Matrix, centres: &Matrix, task: &Task) -> Result<Vec<u32>> {
    let (count, stride) = (centres.rows(), vectors.stride());
    let scratch = || (vec![], TopK::default());
    let blocks = map_ranges(task, (vectors.rows(), 256), scratch, |(scores, top), rows| {
        scores.resize(rows.len() * count, 0.0);
        let block = &vectors.values()[rows.start * stride..];
        multiply(
            scores,
            count,
            View::strided(block, rows.len(), vectors.cols(), stride),
            centres.view().t(),
        );
        Ok(scores
            .chunks(count)
            .map(|row| top.select(row, 1).next().unwrap_or(0))
            .collect::<Vec<_>>())
    })?;
    Ok(blocks.concat())
}

impl Shelves {
    fn new(table: Table, centres: Matrix, shelf_of: impl Fn(usize) -> u32) -> Self {
        let mut shelves = vec![vec![]; centres.rows()];
        for item in 0..table.vectors.rows() {
            shelves[shelf_of(item) as usize].push((item as u32, table.length(item).min(f32::MAX)));
        }
        let mut items = Csr::with_capacity(table.vectors.rows(), table.vectors.rows());
        for mut shelf in shelves {
            keep_best(&mut shelf, usize::MAX);
            shelf.into_iter().for_each(|(item, length)| items.push(item, length));
            items.end_row();
        }
        Self { centres, items, slack: EXACT }
    }

    pub fn exact(table: Table) -> Self {
        Self::new(table, Matrix::zeros(1, table.vectors.cols()), |_| 0)
    }

    /// √n shelves, by spherical k-means. The search stays exact until `slack` is lowered.
    pub fn by_direction(table: Table, seed: u64, task: &Task) -> Result<Self> {
        let (vectors, mut random) = (table.vectors, Random::new(seed));
        let count = vectors.rows().isqrt().max(1);
        // Half of the sample is of long vectors, since those are the ones that lists hold.
        let longest = Self::exact(table).items;
        let rows: Vec<u32> = (0..(SAMPLE * count).min(2 * vectors.rows()))
            .map(|at| match at % 2 {
                0 => random.below(vectors.rows()) as u32,
                _ => longest.indices()[random.below(vectors.rows().min(SAMPLE * count))],
            })
            .collect();
        let entry = |i: usize, j: usize| vectors.row(rows[i] as usize)[j];
        let sample = Matrix::from_fn(rows.len(), vectors.cols(), entry).normalized();
        let mut centres = sample.part(0..count, 0..vectors.cols());
        for round in 0..ROUNDS {
            let shelves = nearest(&sample, &centres, task)?;
            // A centre's old direction counts as one member, so that an empty shelf keeps it.
            for (row, &shelf) in shelves.iter().enumerate() {
                add_scaled(centres.row_mut(shelf as usize), 1.0, sample.row(row));
            }
            centres = centres.normalized();
            task.report("index", round + 1, ROUNDS + 1);
        }
        let shelves = nearest(vectors, &centres, task)?;
        Ok(Self::new(table, centres, |item| shelves[item]))
    }

    /// For each item, its shelf.
    pub fn shelves(&self) -> Vec<u32> {
        let mut shelves = vec![0; self.items.cols()];
        let placed = self.items.indices().iter().zip(self.items.owners());
        placed.for_each(|(&item, shelf)| shelves[item as usize] = shelf);
        shelves
    }

    /// The slack with which a search is sure to reach this item, given the last score of its list.
    pub fn slack_for(
        &self,
        table: Table,
        query: &[f32],
        (item, shelf): (u32, u32),
        last: f32,
    ) -> f32 {
        let length = table.query_length(query);
        let cosine = inner(query, self.centres.row(shelf as usize)) / length;
        let slack = last / (length * table.length(item as usize)) - cosine;
        if slack.is_nan() { EXACT } else { slack.clamp(-1.0, EXACT) }
    }

    /// The best `k` of the `open` items, with the number of products that it took; or `None` if that
    /// would be more than `most`.
    pub fn search(
        &self,
        table: Table,
        query: &[f32],
        (k, most): (usize, usize),
        open: &dyn Fn(u32) -> bool,
    ) -> Option<(Vec<(u32, f32)>, usize)> {
        let length = table.query_length(query);
        let mut order: Vec<(u32, f32)> = vec![];
        let reach = |shelf: usize| {
            let cosine = inner(query, self.centres.row(shelf)) / length.max(f32::MIN_POSITIVE);
            ROUNDING * length * (cosine + self.slack).clamp(0.0, 1.0)
        };
        let reaches: Vec<f32> = (0..self.items.rows()).map(reach).collect();
        for (shelf, reach) in reaches.iter().enumerate() {
            order.extend(
                self.items.row(shelf).1.first().map(|longest| (shelf as u32, reach * longest)),
            );
        }
        keep_best(&mut order, usize::MAX);
        let mut scan = Scan { k, most, products: 0, best: BinaryHeap::new(), floor: f32::MIN };
        for (shelf, bound) in order {
            if bound < scan.floor {
                break;
            }
            let (items, reach) = (self.items.row(shelf as usize), reaches[shelf as usize]);
            if !scan_shelf(&mut scan, &table, query, (items, reach), open) {
                return None;
            }
        }
        let mut list =
            scan.best.into_iter().map(|Reverse(found)| (found.item, found.score)).collect();
        keep_best(&mut list, k);
        Some((list, scan.products))
    }

    pub fn write<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.meta("shelves", (self.centres.rows(), self.slack));
        self.centres.write("shelves.centres", writer);
        self.items.write("shelves", writer);
    }

    pub fn read(vectors: &Matrix, reader: &Reader) -> Result<Self> {
        let (count, slack) = reader.meta("shelves")?;
        let centres = Matrix::read("shelves.centres", count, reader)?;
        let items = Csr::read("shelves", (count, vectors.rows()), reader)?;
        let once = items.column_counts().iter().all(|&count| count == 1);
        reader.check(once && centres.cols() == vectors.cols(), "shelves")?;
        Ok(Self { centres, items, slack })
    }
}

/// Ordered as lists are: by score, and then the lower item first.
#[derive(PartialEq)]
struct Found {
    score: f32,
    item: u32,
}

impl Eq for Found {}

impl PartialOrd for Found {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Found {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.score.total_cmp(&other.score).then(other.item.cmp(&self.item))
    }
}

struct Scan {
    k: usize,
    most: usize,
    products: usize,
    best: BinaryHeap<Reverse<Found>>,
    /// The last score of the list, once it is full.
    floor: f32,
}

type Shelf<'a> = ((&'a [u32], &'a [f32]), f32);

vectorized! {
    /// False if the search is to be given up.
    fn scan_shelf<S>(
        simd,
        scan: &mut Scan,
        table: &Table,
        query: &[f32],
        shelf: Shelf,
        open: &dyn Fn(u32) -> bool,
    ) -> bool {
        let ((items, lengths), reach) = shelf;
        for (at, (&item, &length)) in items.iter().zip(lengths).enumerate() {
            if reach * length < scan.floor {
                break;
            }
            if !open(item) {
                continue;
            }
            scan.products += 1;
            let left = || lengths[at..].partition_point(|length| reach * length >= scan.floor);
            if scan.products > scan.most || (scan.products.is_multiple_of(GLANCE) && left() > 2 * scan.most) {
                return false;
            }
            let score = table.lifted(item, dot(simd, query, table.vectors.row(item as usize)));
            if score >= scan.floor {
                scan.best.push(Reverse(Found { score, item }));
                if scan.best.len() > scan.k {
                    scan.best.pop();
                }
                if let Some(last) = scan.best.peek().filter(|_| scan.best.len() == scan.k) {
                    scan.floor = last.0.score;
                }
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exact_search_equals_a_sort_under_every_kind_of_lift() {
        let (mut random, task) = (Random::new(1), Task::default());
        let sizes: Vec<f32> = (0..3000).map(|_| random.unit().powi(4)).collect();
        let vectors = Matrix::from_fn(3000, 12, |item, _| sizes[item] * random.normal());
        let lifts: Vec<f32> = (0..3000).map(|_| 0.5 + random.unit()).collect();
        for (lifts, adds) in [(None, false), (Some(&lifts[..]), false), (Some(&lifts[..]), true)] {
            let table = Table { vectors: &vectors, lifts, adds };
            for shelves in [Shelves::exact(table), Shelves::by_direction(table, 1, &task).unwrap()]
            {
                for k in [1, 10, 2500] {
                    let query = Matrix::random(1, 12, 1.0, &mut random);
                    let open = |item: u32| !item.is_multiple_of(3);
                    let score =
                        |i: u32| (i, table.lifted(i, inner(query.row(0), vectors.row(i as usize))));
                    let mut all: Vec<_> = (0..3000).filter(|&item| open(item)).map(score).collect();
                    all.sort_by(|a, b| b.1.total_cmp(&a.1));
                    all.truncate(k);
                    let (list, products) =
                        shelves.search(table, query.row(0), (k, 3000), &open).unwrap();
                    assert_eq!(list, all);
                    assert!(k > 10 || adds || products < 1000, "{products} products");
                }
            }
        }
    }
}
