fn run(group: u32, lane: u32) {
    let at = group * LANES + lane;
    if at < p.count { set_out(at, out(at) + added(at)); }
}
