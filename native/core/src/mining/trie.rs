//! A prefix tree over lists of items, for finding those that a basket contains.

use std::ops::Range;

use super::lists::Lists;

/// Node 0 is the root. A node's children are consecutive, come after it, and ascend by item.
#[derive(Default)]
pub struct Trie {
    pub items: Vec<u32>,
    first_child: Vec<u32>,
    /// The lists that end at each node, as a range of `order`.
    ending: Vec<(u32, u32)>,
    order: Vec<u32>,
}

impl Trie {
    pub fn new(lists: &Lists) -> Self {
        let order = lists.sorted_order();
        let list = |at: u32| lists.get(order[at as usize] as usize);
        let (mut items, mut first_child) = (vec![0], vec![]);
        let (mut ending, mut depths) = (vec![(0, order.len() as u32)], vec![0u32]);
        while first_child.len() < items.len() {
            let node = first_child.len();
            let ((mut at, end), depth) = (ending[node], depths[node] as usize);
            first_child.push(items.len() as u32);
            while at < end && list(at).len() == depth {
                at += 1;
            }
            ending[node].1 = at;
            while at < end {
                let (item, start) = (list(at)[depth], at);
                while at < end && list(at)[depth] == item {
                    at += 1;
                }
                items.push(item);
                ending.push((start, at));
                depths.push(depth as u32 + 1);
            }
        }
        first_child.push(items.len() as u32);
        Self { items, first_child, ending, order }
    }

    #[inline]
    pub fn children(&self, node: usize) -> Range<usize> {
        self.first_child[node] as usize..self.first_child[node + 1] as usize
    }

    #[inline]
    pub fn child(&self, node: usize, item: u32) -> Option<usize> {
        let children = self.children(node);
        self.items[children.clone()].binary_search(&item).ok().map(|at| children.start + at)
    }

    /// The positions of the lists that end at `node`.
    #[inline]
    pub fn ending_at(&self, node: usize) -> &[u32] {
        let (start, end) = self.ending[node];
        &self.order[start as usize..end as usize]
    }

    pub fn contains(&self, mut list: impl Iterator<Item = u32>) -> bool {
        let node = list.try_fold(0, |node, item| self.child(node, item));
        node.is_some_and(|node| !self.ending_at(node).is_empty())
    }

    /// Visits each list that is a subset of `basket`. Both must ascend.
    pub fn for_each_subset(&self, basket: &[u32], visit: &mut impl FnMut(u32)) {
        self.subsets_below(0, basket, visit);
    }

    fn subsets_below(&self, node: usize, basket: &[u32], visit: &mut impl FnMut(u32)) {
        self.ending_at(node).iter().for_each(|&list| visit(list));
        let children = self.children(node);
        if children.len() < basket.len() {
            for child in children {
                if let Ok(at) = basket.binary_search(&self.items[child]) {
                    self.subsets_below(child, &basket[at + 1..], visit);
                }
            }
        } else {
            for (at, &item) in basket.iter().enumerate() {
                if let Some(child) = self.child(node, item) {
                    self.subsets_below(child, &basket[at + 1..], visit);
                }
            }
        }
    }
}
