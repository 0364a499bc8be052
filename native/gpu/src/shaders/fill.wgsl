fn run(group: u32, lane: u32) {
    let at = group * LANES + lane;
    if at < p.count { set_out(p.first + at / p.cols * p.down + at % p.cols * p.across, p.value); }
}
