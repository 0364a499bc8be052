// One triple's gradient: of −ln σ(u·i − u·j) by the smoothed nodes, and of the penalty by the nodes.

fn run(triple: u32, lane: u32) {
    let starts = p.cols * vec3u(triples_bits(3u * triple), triples_bits(3u * triple + 1u), triples_bits(3u * triple + 2u));
    var part = 0.0;
    for (var j = lane; j < p.cols; j += LANES) {
        part += smoothed(starts.x + j) * (smoothed(starts.y + j) - smoothed(starts.z + j));
    }
    // With s = 1 − σ(u·i − u·j):  ∂u = s(j − i),  ∂i = −su,  ∂j = su
    let slope = p.share / (1.0 + exp(min(sum_of(part, lane), 80.0)));
    for (var j = lane; j < p.cols; j += LANES) {
        let user = smoothed(starts.x + j);
        let slopes = slope * vec3f(smoothed(starts.z + j) - smoothed(starts.y + j), -user, user);
        for (var k = 0u; k < 3u; k++) {
            let at = starts[k] + j;
            add_by_smoothed(at, slopes[k]);
            add_by_nodes(at, p.ridge * p.share * nodes(at));
        }
    }
}
