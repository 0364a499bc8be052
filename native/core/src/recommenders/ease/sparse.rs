//! EASE for catalogues too large for a dense matrix, after Steck's sparse Markov random fields
//! (2019). Each item is regressed exactly on its nearest neighbours alone. Items that are close
//! share a block of neighbours, and so one factorization.

use serde::Deserialize;
use tunery_linalg::last_inverse_columns;

use super::degrees::{Normalisation, Normalised};
use super::singular;
use crate::algorithm::{Algorithm, Setup, Trainer, fitted};
use crate::math::Csr;
use crate::math::parallel::map_ranges;
use crate::math::top_k::TopK;
use crate::recommenders::item_item::ItemItem;
use crate::recommenders::knn::best_of_each;
use crate::recommenders::products::lower_gram;
use crate::training::{BothWays, Weigher, Weighting};
use crate::{Result, Task};

pub const SPARSE_EASE: Algorithm = Algorithm { name: "sparse-ease", start, load: ItemItem::load };

/// Products among this many of the most popular items are counted once, and not for each block.
const HEAD: usize = 3000;
/// A block holds at most this many times the neighbours of one item.
const ROOM: usize = 3;
/// An item joins a block that has room for this share of its neighbours, the nearest.
const NEAREST: f32 = 0.5;
/// Steck's power of an item's own product, by which the choice of neighbours leans to popular ones.
const LEANING: f32 = 0.375;

#[derive(Deserialize)]
struct Params {
    k: usize,
    regularization: f32,
    weighting: Weighting,
    #[serde(flatten)]
    normalisation: Normalisation,
}

/// Items whose weights are wanted, and the others that they are regressed on besides each other.
struct Block {
    core: Vec<u32>,
    others: Vec<u32>,
}

fn neighbours(x: &BothWays, k: usize, task: &Task) -> Result<Csr> {
    let items = x.by_item.rows();
    let own = |item| x.by_item.row(item).1.iter().map(|value| value * value).sum::<f32>();
    let scales: Vec<f32> = (0..items).map(|item| own(item).max(1e-12).powf(-LEANING)).collect();
    best_of_each(items, k, task, |item, scratch| {
        let row = &mut scratch.row;
        row.compute(x.by_item.row(item), &x.by_user);
        for (value, &other) in row.values.iter_mut().zip(&row.indices) {
            let own = other as usize == item;
            *value = if own { f32::NEG_INFINITY } else { *value * scales[other as usize] };
        }
    })
}

/// Every item with a neighbour is in the core of one block. Popular items found blocks first.
fn plan(lists: &Csr, by_popularity: &[u32], room: usize) -> Vec<Block> {
    let (mut solved, mut blocks) = (vec![false; lists.rows()], Vec::<Block>::new());
    // One more than the latest block that holds each item.
    let mut held = vec![0; lists.rows()];
    // An item's own neighbours are popular, so those who name it are the ones left to join it.
    let followers = lists.transposed();
    for &founder in by_popularity {
        if solved[founder as usize] || lists.span(founder as usize).is_empty() {
            continue;
        }
        let (mark, own) = (blocks.len() + 1, lists.row(founder as usize).0);
        let (mut core, mut all) = (vec![], vec![]);
        let near = own.iter().take(8).flat_map(|&item| followers.row(item as usize).0);
        let hopefuls = [&founder].into_iter().chain(own).chain(near.take(8 * room));
        for &item in hopefuls {
            let list = lists.row(item as usize).0;
            let share = if item == founder { 1.0 } else { NEAREST };
            let needed = &list[..(share * list.len() as f32).ceil() as usize];
            let lacking = || needed.iter().chain([&item]).filter(|&&i| held[i as usize] != mark);
            if solved[item as usize] || list.is_empty() || all.len() + lacking().count() > room {
                continue;
            }
            let before = all.len();
            all.extend(lacking());
            all[before..].iter().for_each(|&added: &u32| held[added as usize] = mark);
            solved[item as usize] = true;
            core.push(item);
        }
        core.sort_unstable();
        all.retain(|item| core.binary_search(item).is_err());
        blocks.push(Block { core, others: all });
    }
    blocks
}

/// The products between items: those of the head from a table, and the others from their users.
struct Products<'a> {
    x: &'a BothWays,
    /// Each item's place by popularity.
    ranks: Vec<u32>,
    head: usize,
    table: Vec<f32>,
}

impl<'a> Products<'a> {
    fn new(x: &'a BothWays, by_popularity: &[u32], task: &Task) -> Result<Self> {
        let (head, mut ranks) = (HEAD.min(by_popularity.len()), vec![0; by_popularity.len()]);
        (0..).zip(by_popularity).for_each(|(rank, &item)| ranks[item as usize] = rank);
        let mut rows = Csr::new(x.by_user.rows());
        for &item in &by_popularity[..head] {
            x.by_item.pairs(item as usize).for_each(|(user, value)| rows.push(user, value));
            rows.end_row();
        }
        Ok(Self { x, ranks, head, table: lower_gram(&rows, &rows.transposed(), task)? })
    }

    /// Fills the square `gram` for these items. `places` is all `u32::MAX`, before and after.
    fn among(&self, items: &[u32], places: &mut [u32], gram: &mut Vec<f32>) {
        let n = items.len();
        gram.clear();
        gram.resize(n * n, 0.0);
        (0..).zip(items).for_each(|(at, &item)| places[item as usize] = at);
        let ranks: Vec<usize> =
            items.iter().map(|&item| self.ranks[item as usize] as usize).collect();
        let (head, tail): (Vec<usize>, Vec<usize>) = (0..n).partition(|&at| ranks[at] < self.head);
        // What falls outside the block goes to a spare last place, which saves a branch.
        let mut sums = vec![0.0; n + 1];
        for &at in &tail {
            sums.fill(0.0);
            for (user, value) in self.x.by_item.pairs(items[at] as usize) {
                for (item, other) in self.x.by_user.pairs(user as usize) {
                    sums[n.min(places[item as usize] as usize)] += value * other;
                }
            }
            gram[at * n..][..n].copy_from_slice(&sums[..n]);
            head.iter().for_each(|&other| gram[other * n + at] = sums[other]);
        }
        for &at in &head {
            for &other in &head {
                let (high, low) = (ranks[at].max(ranks[other]), ranks[at].min(ranks[other]));
                gram[at * n + other] = self.table[high * self.head + low];
            }
        }
        items.iter().for_each(|&item| places[item as usize] = u32::MAX);
    }
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (Params { k, regularization, weighting, normalisation }, data) =
        (setup.params()?, setup.data);
    let (items, task, weigher) = (data.items(), setup.task, Weigher::new(weighting, &data.history));
    let (plain, k) = (data.weighted(&weigher)?, k.min(items));
    let mut by_popularity: Vec<u32> = (0..items as u32).collect();
    by_popularity.sort_by_key(|&item| std::cmp::Reverse(data.history.popularity[item as usize]));
    let blocks = data.cached(&format!("blocks/{weighting:?}/{k}"), || {
        let blocks = plan(&neighbours(&plain, k, task)?, &by_popularity, ROOM * k);
        let bytes = blocks.iter().map(|block| 4 * (block.core.len() + block.others.len())).sum();
        Ok((blocks, bytes))
    })?;
    let Normalised { x, scales } = normalisation.apply(&plain, regularization);
    let products = Products::new(&x, &by_popularity, task)?;

    let scratch = || (vec![u32::MAX; items], vec![], TopK::default());
    let parts = map_ranges(task, (blocks.len(), 4), scratch, |(places, gram, top), range| {
        task.report("fit", range.start, blocks.len());
        let mut columns = Csr::new(items);
        for Block { core, others } in &blocks[range] {
            let (all, first) = ([&others[..], core].concat(), others.len());
            products.among(&all, places, gram);
            gram.iter_mut().step_by(all.len() + 1).for_each(|diagonal| *diagonal += 1.0);
            let mut inverse =
                last_inverse_columns(gram, all.len(), core.len()).ok_or_else(singular)?;
            for (own, column) in (first..).zip(inverse.chunks_mut(all.len())) {
                let scale = -1.0 / (std::mem::take(&mut column[own]) * scales[all[own] as usize]);
                column
                    .iter_mut()
                    .zip(&all)
                    .for_each(|(p, &item)| *p *= scale * scales[item as usize]);
                let size =
                    |&weight: &f32| if weight == 0.0 { f32::NEG_INFINITY } else { weight.abs() };
                let sizes: Vec<f32> = column.iter().map(size).collect();
                top.select(&sizes, 2 * k)
                    .for_each(|at| columns.push(all[at as usize], column[at as usize]));
                columns.end_row();
            }
        }
        Ok(columns)
    })?;
    // The columns came in the order of the blocks.
    let owners: Vec<u32> = blocks.iter().flat_map(|block| &block.core).copied().collect();
    let weights = Csr::stack(items, parts).transposed().renamed(items, &owners);
    if !weights.values().iter().all(|weight| weight.is_finite()) {
        return Err(singular());
    }
    Ok(fitted(ItemItem { weights, weigher, by_candidate: false }))
}
