// Adds a wave's changes to the rows that its samples name.

fn run(group: u32, lane: u32) {
    let at = group * LANES + lane;
    if at >= p.count || changes_bits(at) == 0u { return; }
    let slot = at / p.cols;
    let row = samples_bits((p.first + slot / p.rows) * p.words + slot % p.rows);
    add_table(row * p.cols + at % p.cols, changes(at));
}
