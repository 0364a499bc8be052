//! Finds the rows whose item their owner, a basket or a user, already has.

use crate::events::{Column, MISSING};

/// Visits the `tag` of each repeat among the rows not yet dropped. `item_of` takes a tag.
/// An owner's rows are taken in file order, unless `arrange` reorders their tags.
fn scan(
    (owner, item): (&Column, &Column),
    dropped: &[bool],
    arrange: Option<impl Fn(&mut [u32])>,
    (tag, item_of): (impl Fn(usize) -> u32, impl Fn(u32) -> u32),
    mut visit: impl FnMut(u32),
) {
    let live = |row: &usize| !dropped[*row] && owner.codes[*row] != MISSING;
    let rows = || (0..dropped.len()).filter(live);
    let mut last_owner = vec![MISSING; item.names.len()];
    let mut check = |owner: u32, tag: u32| {
        if std::mem::replace(&mut last_owner[item_of(tag) as usize], owner) == owner {
            visit(tag);
        }
    };
    if arrange.is_none() && rows().map(|row| owner.codes[row]).is_sorted() {
        return rows().for_each(|row| check(owner.codes[row], tag(row)));
    }
    let mut next = vec![0u32; owner.names.len() + 1];
    rows().for_each(|row| next[owner.codes[row] as usize + 1] += 1);
    (1..next.len()).for_each(|code| next[code] += next[code - 1]);
    let mut tags = vec![0u32; next[owner.names.len()] as usize];
    for row in rows() {
        let slot = &mut next[owner.codes[row] as usize];
        tags[*slot as usize] = tag(row);
        *slot += 1;
    }
    let mut start = 0;
    for (code, &end) in (0..).zip(&next) {
        let own = &mut tags[std::mem::replace(&mut start, end as usize)..end as usize];
        if let Some(arrange) = &arrange {
            arrange(own);
        }
        own.iter().for_each(|&tag| check(code, tag));
    }
}

/// Ascending. Of an owner's rows of an item, the earliest is no repeat; with `backwards`, the
/// latest. Rows of one time are in file order, and a row with no time is the earliest.
pub fn repeated_rows(
    pair: (&Column, &Column),
    times: Option<&[f64]>,
    dropped: &[bool],
    backwards: bool,
) -> Vec<u32> {
    let (mut rows, item_of) = (vec![], |row: u32| pair.1.codes[row as usize]);
    let arrange = |own: &mut [u32]| {
        if let Some(times) = times {
            let time = |row: &u32| times[*row as usize].max(f64::MIN);
            own.sort_by(|a, b| time(a).total_cmp(&time(b)));
        }
        if backwards {
            own.reverse();
        }
    };
    scan(pair, dropped, Some(arrange), (|row| row as u32, item_of), |row| rows.push(row));
    rows.sort_unstable();
    rows
}

/// Groups the items themselves, since going back to each row would miss the cache.
pub fn count_repeats(pair: (&Column, &Column), dropped: &[bool]) -> usize {
    let mut count = 0;
    scan(pair, dropped, None::<fn(&mut [u32])>, (|row| pair.1.codes[row], |item| item), |_| {
        count += 1
    });
    count
}

pub fn distinct_pairs(owner: &Column, item: &Column) -> usize {
    let owned = owner.codes.iter().filter(|&&code| code != MISSING).count();
    owned - count_repeats((owner, item), &vec![false; item.codes.len()])
}
