//! The prefix tree of baskets, and FP-Growth on it (Han, Pei and Yin 2000).

use super::emitter::Emitter;
use crate::Result;
use crate::mining::baskets::Ranked;
use crate::mining::lists::{Lists, Tally};

const ROOT: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Node {
    item: u32,
    parent: u32,
    pub count: u32,
}

pub struct Tree {
    /// In pre-order, so a node's position is its pre-order code.
    pub nodes: Vec<Node>,
    /// The nodes of each item.
    pub header: Lists,
    /// The code and count of each item.
    pub items: Vec<(u32, u32)>,
}

impl Tree {
    /// Inserts the paths in dictionary order, so each shares nodes only with the one before.
    pub fn new(paths: &Lists, weight: impl Fn(usize) -> u32, items: Vec<(u32, u32)>) -> Self {
        let (mut nodes, mut last) = (Vec::<Node>::new(), Vec::<u32>::new());
        for at in paths.sorted_order() {
            let path = paths.get(at as usize);
            let same = |&(&node, &item): &(&u32, &u32)| nodes[node as usize].item == item;
            last.truncate(last.iter().zip(path).take_while(same).count());
            for &item in &path[last.len()..] {
                nodes.push(Node { item, parent: last.last().copied().unwrap_or(ROOT), count: 0 });
                last.push(nodes.len() as u32 - 1);
            }
            last.iter().for_each(|&node| nodes[node as usize].count += weight(at as usize));
        }
        let header = Lists::grouped(items.len(), nodes.iter().map(|node| node.item).zip(0..));
        Self { nodes, header, items }
    }

    /// The items above a node, nearest first.
    #[inline]
    pub fn above(&self, node: u32) -> impl Iterator<Item = u32> {
        let parent = |node: &Node| self.nodes.get(node.parent as usize);
        std::iter::successors(parent(&self.nodes[node as usize]), move |node| parent(node))
            .map(|node| node.item)
    }

    /// Reports the prefix, which ends in `item`, and returns its other frequent extensions.
    pub fn extensions(
        &self,
        item: usize,
        out: &mut Emitter,
        tally: &mut Tally,
    ) -> Result<Vec<(u32, u32)>> {
        if out.room() > 0 {
            for &node in self.header.get(item) {
                let count = self.nodes[node as usize].count;
                self.above(node).for_each(|other| tally.add(other, count));
            }
        }
        out.sink.tick(self.header.get(item).len() + tally.touched.len())?;
        let mut found = tally.take(out.settings.min_count);
        out.split_perfect(&mut found, self.items[item].1, &self.items);
        out.report(self.items[item].1)?;
        Ok(found)
    }

    fn grow(&self, out: &mut Emitter, tally: &mut Tally) -> Result<()> {
        let fresh = || Tally::new(self.items.len());
        out.branches(self.items.len(), (tally, fresh), |out, tally, item| {
            out.with(self.items[item].0, |out| {
                let found = self.extensions(item, out, tally)?;
                let coded = found.iter().map(|&(other, n)| (self.items[other as usize].0, n));
                if found.len() < 2 || out.room() == 1 {
                    return out.report_leaves(coded);
                }
                let (nodes, mut base) = (self.header.get(item), Lists::default());
                tally.numbering(&found, |numbers| {
                    for &node in nodes {
                        let path = self.above(node).map(|other| numbers[other as usize]);
                        base.values.extend(path.filter_map(|number| number.checked_sub(1)));
                        base.open().reverse();
                        base.end_list();
                    }
                });
                let weight = |at: usize| self.nodes[nodes[at] as usize].count;
                Self::new(&base, weight, coded.collect()).grow(out, tally)
            })
        })
    }
}

pub fn fp_growth(baskets: &Ranked, out: &mut Emitter) -> Result<()> {
    Tree::new(&baskets.lists, |_| 1, baskets.items.clone()).grow(out, &mut Tally::new(0))
}
