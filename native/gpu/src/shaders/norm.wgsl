// Layer normalization, a row to a lane. `layer` holds the gains, then the shifts.

fn run(group: u32, lane: u32) {
    let at = group * LANES + lane;
    if at >= p.count { return; }
    var base = at * p.d;
    if p.picks == 1u { base = rows_bits(at) * p.d; }
    var mean = 0.0;
    for (var j = 0u; j < p.d; j++) { mean += x(base + j); }
    mean /= f32(p.d);
    var squares = 0.0;
    for (var j = 0u; j < p.d; j++) { squares += (x(base + j) - mean) * (x(base + j) - mean); }
    let scale = inverseSqrt(squares / f32(p.d) + 1e-6);
    for (var j = 0u; j < p.d; j++) {
        let standard = (x(base + j) - mean) * scale;
        set_out((p.first + at) * p.stride + j, standard * layer(j) + layer(p.d + j));
    }
}
