// The changes that one rating asks of its user and its item.

fn run(group: u32, lane: u32) {
    let sample = 3u * (p.first + group);
    let user = samples_bits(sample) * p.cols;
    let item = samples_bits(sample + 1u) * p.cols;
    let bias = p.cols - 1u;
    var part = 0.0;
    for (var j = lane; j < bias; j += LANES) { part += table(user + j) * table(item + j); }
    let predicted = p.mean + table(user + bias) + table(item + bias) + sum_of(part, lane);
    // g = η(r − predicted),  Δp = −ηλp + gq,  Δq = −ηλq + gp,  Δb = −ηλb + g
    let gradient = p.rate * (samples(sample + 2u) - predicted);
    for (var j = lane; j < p.cols; j += LANES) {
        let own = vec2f(table(user + j), table(item + j));
        let change = (p.kept - 1.0) * own + gradient * select(own.yx, vec2f(1.0), j == bias);
        set_changes(2u * group * p.cols + j, change.x);
        set_changes((2u * group + 1u) * p.cols + j, change.y);
    }
}
