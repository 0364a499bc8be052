// Applies each item's trend to its scores.

fn run(group: u32, lane: u32) {
    let at = group * LANES + lane;
    if at >= p.count { return; }
    let lift = lifts(at % p.items);
    set_scores(at, select(scores(at) * lift, scores(at) + lift, p.adds == 1u));
}
