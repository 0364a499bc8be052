// A workgroup takes a row of `left`, and adds one row of `right` at a time, as the CPU does.

fn run(row: u32, lane: u32) {
    let last = left_bits(row + 1u);
    for (var e = left_bits(row); e < last; e++) {
        let other = left_bits(2u * e);
        let scale = left(2u * e + 1u);
        let end = right_bits(other + 1u);
        for (var f = right_bits(other) + lane; f < end; f += LANES) {
            let at = row * p.cols + right_bits(2u * f);
            set_out(at, out(at) + scale * right(2u * f + 1u));
        }
        storageBarrier();
    }
}
