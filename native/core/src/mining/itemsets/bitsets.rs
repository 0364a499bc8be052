//! Eclat's dense stage: supports by AND and population count.

use super::emitter::Emitter;
use crate::Result;

/// The frequent extensions of one prefix: each one's code and count, and its row of bits.
#[derive(Default)]
pub struct Class {
    items: Vec<(u32, u32)>,
    bits: Vec<u64>,
}

/// Fills `class` with the rows of `bits` that stay frequent within `mask`, which has `count` bits.
#[inline(always)]
fn narrow(
    (items, bits): (&[(u32, u32)], &[u64]),
    (mask, count): (&[u64], u32),
    class: &mut Class,
    out: &mut Emitter,
) {
    let (words, min_count) = (mask.len(), out.settings.min_count);
    if class.bits.len() < bits.len() {
        class.bits.resize(bits.len(), 0);
    }
    class.items.clear();
    for (&(item, _), row) in items.iter().zip(bits.chunks_exact(words)) {
        let both = &mut class.bits[class.items.len() * words..][..words];
        let mut common = 0;
        for ((both, a), b) in both.iter_mut().zip(row).zip(mask) {
            *both = a & b;
            common += u64::from(both.count_ones());
        }
        if common as u32 == count {
            out.add_perfect(item);
        } else if common as u32 >= min_count {
            class.items.push((item, common as u32));
        }
    }
}

crate::vectorized! {
    fn intersect<S>(
        _simd,
        rows: (&[(u32, u32)], &[u64]),
        mask: &[u64],
        count: u32,
        class: &mut Class,
        out: &mut Emitter,
    ) {
        // A known length lets the short loops unroll.
        match mask.len() {
            1 => narrow(rows, (&mask[..1], count), class, out),
            2 => narrow(rows, (&mask[..2], count), class, out),
            3 => narrow(rows, (&mask[..3], count), class, out),
            4 => narrow(rows, (&mask[..4], count), class, out),
            _ => narrow(rows, (mask, count), class, out),
        }
    }
}

/// Extends the prefix by each of `items`, whose rows are in `bits`. `spare` recycles memory.
pub fn search(
    items: &[(u32, u32)],
    bits: &[u64],
    out: &mut Emitter,
    spare: &mut Vec<Class>,
) -> Result<()> {
    let words = bits.len() / items.len();
    out.branches(items.len(), (spare, Vec::new), |out, spare, at| {
        let (item, count) = items[at];
        out.with(item, |out| {
            if at == 0 || out.room() == 0 {
                return out.report(count);
            }
            let mut class = spare.pop().unwrap_or_default();
            let (before, rest) = bits.split_at(at * words);
            intersect((&items[..at], before), &rest[..words], count, &mut class, out);
            out.sink.tick(before.len())?;
            out.report(count)?;
            if !class.items.is_empty() {
                search(&class.items, &class.bits[..class.items.len() * words], out, spare)?;
            }
            spare.push(class);
            Ok(())
        })
    })
}
