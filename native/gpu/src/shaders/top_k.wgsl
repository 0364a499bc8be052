// A workgroup takes a row. Each lane offers the best item of every 64th, and after each round the
// winner looks for its next. Scores are compared as integers: shaders may assume finite floats.

const NONE = 0xffffffffu;
const NEVER = 0xff800000u;

// A key that rises with the score, 0 for no item; and the item.
var<workgroup> offers: array<vec2u, LANES>;
var<workgroup> finalists: array<vec2u, 8>;

fn key_of(bits: u32) -> u32 {
    let size = bits & 0x7fffffffu;
    if size > 0x7f800000u { return 0u; }
    return select(0x80000000u - size, 0x80000000u + size, bits == size);
}

// Ties go to the lower item.
fn better(a: vec2u, b: vec2u) -> vec2u {
    return select(b, a, a.x > b.x || (a.x == b.x && a.y < b.y));
}

fn offer(base: u32, lane: u32) -> vec2u {
    let lowest = key_of(bitcast<u32>(p.lowest));
    var best = vec2u(0u, NONE);
    for (var item = lane; item < p.items; item += LANES) {
        let key = key_of(scores_bits(base + item));
        let dropped = key < lowest || (p.drops_zeros == 1u && key == key_of(0u));
        if key > best.x && !dropped { best = vec2u(key, item); }
    }
    return best;
}

fn mask(base: u32, list: u32, lane: u32) {
    let end = masks_bits(list + 1u);
    for (var at = masks_bits(list) + lane; at < end; at += LANES) {
        set_scores_bits(base + masks_bits(at), NEVER);
    }
}

fn run(row: u32, lane: u32) {
    let base = row * p.items;
    mask(base, 0u, lane);
    mask(base, row + 1u, lane);
    storageBarrier();
    offers[lane] = offer(base, lane);
    for (var rank = 0u; rank < p.k; rank++) {
        workgroupBarrier();
        if lane < 8u {
            var best = offers[lane];
            for (var at = lane + 8u; at < LANES; at += 8u) { best = better(best, offers[at]); }
            finalists[lane] = best;
        }
        workgroupBarrier();
        var winner = finalists[0];
        for (var at = 1u; at < 8u; at++) { winner = better(winner, finalists[at]); }
        if lane == winner.y % LANES {
            let place = 2u * (row * p.k + rank);
            set_lists_bits(place, winner.y);
            if winner.y != NONE {
                set_lists_bits(place + 1u, scores_bits(base + winner.y));
                set_scores_bits(base + winner.y, NEVER);
                offers[lane] = offer(base, lane);
            }
        }
    }
}
