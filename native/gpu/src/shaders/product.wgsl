// A workgroup computes a 32 × 32 tile, and each lane 4 × 4 of it, over 16 terms at a time.

var<workgroup> from_a: array<vec4f, 128>;
var<workgroup> from_b: array<vec4f, 128>;

fn entry_of_a(row: u32, term: u32) -> f32 {
    let value = a(p.a_first + min(row, p.rows - 1u) * p.a_down + term * p.a_across);
    if WEIGHTED == 1u { return value * weights(term); }
    return value;
}

fn entry_of_b(col: u32, term: u32) -> f32 {
    return b(p.b_first + term * p.b_down + min(col, p.cols - 1u) * p.b_across);
}

fn store_row(part: u32, row: u32, col: u32, sums: vec4f) {
    if row >= p.rows { return; }
    for (var j = 0u; j < 4u && col + j < p.cols; j++) {
        let at = p.out_first + (part * p.rows + row) * p.out_down + (col + j) * p.out_across;
        var value = p.scale * sums[j];
        if p.kept != 0.0 { value += p.kept * out(at); }
        set_out(at, value);
    }
}

fn run(group: u32, lane: u32) {
    let across = (p.cols + 31u) / 32u;
    let tiles = across * ((p.rows + 31u) / 32u);
    let part = group / tiles;
    let top = group % tiles / across * 32u;
    let left = group % across * 32u;
    let end = min(p.terms, (part + 1u) * p.share);
    var sums = mat4x4f();
    for (var first = part * p.share; first < end; first += 16u) {
        for (var slot = lane; slot < 128u; slot += LANES) {
            let k = first + slot / 8u;
            let i = top + slot % 8u * 4u;
            let j = left + slot % 8u * 4u;
            var x = vec4f();
            var y = vec4f();
            if k < end {
                x = vec4f(entry_of_a(i, k), entry_of_a(i + 1u, k), entry_of_a(i + 2u, k), entry_of_a(i + 3u, k));
                y = vec4f(entry_of_b(j, k), entry_of_b(j + 1u, k), entry_of_b(j + 2u, k), entry_of_b(j + 3u, k));
            }
            from_a[slot] = x;
            from_b[slot] = y;
        }
        workgroupBarrier();
        for (var k = 0u; k < 16u; k++) {
            let x = from_a[k * 8u + lane / 8u];
            let y = from_b[k * 8u + lane % 8u];
            sums += mat4x4f(x.x * y, x.y * y, x.z * y, x.w * y);
        }
        workgroupBarrier();
    }
    for (var i = 0u; i < 4u; i++) {
        store_row(part, top + lane / 8u * 4u + i, left + lane % 8u * 4u, sums[i]);
    }
}
