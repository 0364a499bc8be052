// An item with no user has an empty row, which a 1 on the diagonal sets aside.

fn run(group: u32, lane: u32) {
    let row = group * LANES + lane;
    if row >= p.count { return; }
    let at = row * p.count + row;
    set_a(at, select(1.0, a(at) + p.ridge, a(at) > 0.0));
}
