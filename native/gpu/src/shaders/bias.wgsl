// Adds a layer's bias; then, if asked, GELU(x) ≈ x·σ(1.702x).

fn run(group: u32, lane: u32) {
    let at = group * LANES + lane;
    if at >= p.count { return; }
    var x = out(at) + layer(p.first + at % p.cols);
    if p.activated == 1u { x /= 1.0 + exp(min(-1.702 * x, 30.0)); }
    set_out(at, x);
}
