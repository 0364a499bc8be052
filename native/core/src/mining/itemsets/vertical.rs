//! The two searches that merge sorted lists: FIN on node sets, and Eclat on diffsets.

use super::emitter::Emitter;
use super::fp_tree::Tree;
use crate::Result;
use crate::mining::baskets::Ranked;
use crate::mining::lists::{Lists, Tally};

/// Appends the members of `a` that are in `b`, or those that are not.
#[inline(always)]
fn merge(a: &[u32], b: &[u32], in_both: bool, out: &mut Vec<u32>) {
    let mut at = 0;
    out.extend(a.iter().filter(|&&value| {
        while at < b.len() && b[at] < value {
            at += 1;
        }
        (b.get(at) == Some(&value)) == in_both
    }));
}

/// Extends the prefix by each of `items`. `join` takes an item's list and count and an earlier
/// item's list, appends the list of their union, and returns its count.
fn search(
    items: &[(u32, u32)],
    lists: &Lists,
    out: &mut Emitter,
    join: &(impl Fn((&[u32], u32), &[u32], &mut Vec<u32>) -> u32 + Sync),
) -> Result<()> {
    out.branches(items.len(), (&mut (), || ()), |out, (), at| {
        let (item, count) = items[at];
        out.with(item, |out| {
            let (mut found, mut joined) = (vec![], Lists::default());
            let earlier = if out.room() > 0 { &items[..at] } else { &[] };
            for (other, &(code, _)) in earlier.iter().enumerate() {
                let start = joined.values.len();
                let both = join((lists.get(at), count), lists.get(other), &mut joined.values);
                out.sink.tick(lists.get(at).len() + lists.get(other).len())?;
                if both == count {
                    out.add_perfect(code);
                }
                if both == count || both < out.settings.min_count {
                    joined.values.truncate(start);
                } else {
                    joined.end_list();
                    found.push((code, both));
                }
            }
            out.report(count)?;
            search(&found, &joined, out, join)
        })
    })
}

/// FIN (Deng and Lv 2014). An itemset's node set holds the pre-order codes of the nodes of its
/// rarest item that lie under all its other items. Perfect extensions are the paper's promotion.
pub fn fin(baskets: &Ranked, out: &mut Emitter) -> Result<()> {
    let tree = Tree::new(&baskets.lists, |_| 1, baskets.items.clone());
    let intersect = |(a, _): (&[u32], u32), b: &[u32], out: &mut Vec<u32>| {
        let start = out.len();
        merge(a, b, true, out);
        out[start..].iter().map(|&node| tree.nodes[node as usize].count).sum()
    };
    let fresh = || Tally::new(tree.items.len());
    out.branches(tree.items.len(), (&mut fresh(), fresh), |out, tally, item| {
        out.with(tree.items[item].0, |out| {
            let found = tree.extensions(item, out, tally)?;
            let node_sets = tally.numbering(&found, |numbers| {
                let mut pairs = vec![];
                for &node in tree.header.get(item) {
                    let above = tree.above(node).filter_map(|i| numbers[i as usize].checked_sub(1));
                    pairs.extend(above.map(|other| (other, node)));
                }
                Lists::grouped(found.len(), pairs.iter().copied())
            });
            let items: Vec<_> = found.iter().map(|&(i, n)| (tree.items[i as usize].0, n)).collect();
            search(&items, &node_sets, out, &intersect)
        })
    })
}

/// dEclat (Zaki and Gouda 2003): d(PXY) = d(PY) − d(PX), and count(PXY) = count(PX) − |d(PXY)|.
pub fn declat(baskets: &Ranked, out: &mut Emitter) -> Result<()> {
    let (items, holders) = (&baskets.items, baskets.lists.inverted(baskets.items.len()));
    let subtract = |(own, count): (&[u32], u32), other: &[u32], out: &mut Vec<u32>| {
        let start = out.len();
        merge(other, own, false, out);
        count - (out.len() - start) as u32
    };
    let fresh = || Tally::new(items.len());
    out.branches(items.len(), (&mut fresh(), fresh), |out, tally, item| {
        out.with(items[item].0, |out| {
            for &basket in holders.get(item).iter().filter(|_| out.room() > 0) {
                let others = baskets.lists.get(basket as usize).iter();
                others.take_while(|&&other| other < item as u32).for_each(|&i| tally.add(i, 1));
            }
            let mut found = tally.take(out.settings.min_count);
            out.split_perfect(&mut found, items[item].1, items);
            out.report(items[item].1)?;
            let mut diffsets = Lists::default();
            for (other, _) in &mut found {
                out.sink.tick(holders.get(*other as usize).len())?;
                out.sink.budget.allow_bytes(4 * diffsets.values.len())?;
                merge(holders.get(item), holders.get(*other as usize), false, &mut diffsets.values);
                diffsets.end_list();
                *other = items[*other as usize].0;
            }
            search(&found, &diffsets, out, &subtract)
        })
    })
}
