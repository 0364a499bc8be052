fn run(group: u32, lane: u32) {
    let at = group * LANES + lane;
    if at >= p.count { return; }
    let row = at / p.cols;
    let end = sparse_bits(row + 1u);
    var sum = 0.0;
    for (var e = sparse_bits(row); e < end; e++) {
        sum += sparse(2u * e + 1u) * dense(sparse_bits(2u * e) * p.cols + at % p.cols);
    }
    if ADDS == 1u { sum += added(at); }
    set_out(at, p.scale * sum);
}
