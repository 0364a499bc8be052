// A lane takes one head of one token. Rows of `qkv` are [query, key, value].

fn run(group: u32, lane: u32) {
    let at = group * LANES + lane;
    if at >= p.count { return; }
    let width = p.d / p.heads;
    let row = at / p.heads;
    let head = at % p.heads * width;
    let first = seen_bits(2u * row);
    let others = seen_bits(2u * row + 1u) - first;
    var largest = -3e38;
    for (var k = 0u; k < others; k++) {
        var logit = 0.0;
        for (var j = head; j < head + width; j++) {
            logit += qkv(3u * row * p.d + j) * qkv((3u * (first + k) + 1u) * p.d + j);
        }
        logit *= inverseSqrt(f32(width));
        largest = max(largest, logit);
        set_shares(k * p.count + at, logit);
    }
    var total = 0.0;
    for (var k = 0u; k < others; k++) {
        let share = exp(max(shares(k * p.count + at) - largest, -40.0));
        total += share;
        set_shares(k * p.count + at, share);
    }
    for (var j = head; j < head + width; j++) {
        var mixed = 0.0;
        for (var k = 0u; k < others; k++) {
            mixed += shares(k * p.count + at) * qkv((3u * (first + k) + 2u) * p.d + j);
        }
        set_out(row * p.d + j, mixed / total);
    }
}
