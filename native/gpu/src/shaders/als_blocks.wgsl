// Improves a block of coordinates at a time: exactly, or by one update of each in turn (eALS).

// Past the end of a row these are other numbers, whose products are not stored.
fn four(at: u32, last: u32) -> vec4f {
    let to = min(at + vec4u(0u, 1u, 2u, 3u), vec4u(last));
    return vec4f(others(to.x), others(to.y), others(to.z), others(to.w));
}

// The lower triangle of the block's matrix. A lane sums 4 × 4 entries at a time.
fn build(row: Row, first: u32, n: u32, base: u32, lane: u32) {
    let tiles = (n + 3u) / 4u;
    for (var tile = lane; tile < tiles * tiles; tile += LANES) {
        let top = tile / tiles * 4u;
        let left = tile % tiles * 4u;
        if left > top { continue; }
        var sums = mat4x4f();
        for (var e = row.first; e < row.end; e++) {
            let y = pairs_bits(2u * e) * p.d + first;
            let a = terms(2u * e) * four(y + top, y + n - 1u);
            let b = four(y + left, y + n - 1u);
            sums += mat4x4f(a.x * b, a.y * b, a.z * b, a.w * b);
        }
        for (var at = 0u; at < 16u; at++) {
            let i = top + at / 4u;
            let j = left + at % 4u;
            if i >= n || j > i { continue; }
            var entry = sums[at / 4u][at % 4u];
            if i == j { entry += diagonal(row, first + i); }
            set_squares(base + i * n + j, entry);
        }
    }
}

fn improve(row: Row, first: u32, n: u32, base: u32, lane: u32) {
    // Solves A_BB δ = r_B for the block B, and then x_B ← x_B + δ.
    build(row, first, n, base, lane);
    for (var k = lane; k < n; k += LANES) { direction[k] = residual(row, first + k); }
    // Elimination. Without its changes to the matrix, it updates each coordinate in turn.
    var definite = true;
    for (var k = 0u; k < n; k++) {
        workgroupBarrier();
        storageBarrier();
        let pivot = squares(base + k * n + k);
        definite = definite && pivot > 0.0;
        for (var i = k + 1u + lane; i < n && definite; i += LANES) {
            let factor = squares(base + i * n + k) / pivot;
            direction[i] -= factor * direction[k];
            for (var j = k + 1u; j <= i && p.exact == 1u; j++) {
                let at = base + i * n + j;
                set_squares(at, squares(at) - factor * squares(base + j * n + k));
            }
        }
    }
    // Back substitution.
    for (var k = n - 1u; k > 0u && p.exact == 1u; k--) {
        workgroupBarrier();
        let known = direction[k] / squares(base + k * n + k);
        for (var i = lane; i < k; i += LANES) { direction[i] -= squares(base + k * n + i) * known; }
    }
    workgroupBarrier();
    for (var k = lane; k < n; k += LANES) {
        // If the block is singular, which takes λ near 0, the previous values stand.
        direction[k] = select(0.0, direction[k] / squares(base + k * n + k), definite);
        x[first + k] += direction[k];
    }
    follow(row, first, n, 1.0, lane);
}

fn solve(row: Row, group: u32, lane: u32) {
    for (var sweep = 0u; sweep < p.sweeps; sweep++) {
        for (var first = 0u; first < p.d; first += p.size) {
            improve(row, first, min(p.size, p.d - first), group * p.size * p.size, lane);
        }
    }
}
