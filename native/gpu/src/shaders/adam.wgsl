// Moves the weights, and clears the gradient for the next batch.

fn run(group: u32, lane: u32) {
    let at = group * LANES + lane;
    if at >= p.count { return; }
    // m ← β₁m + (1 − β₁)g,  v ← β₂v + (1 − β₂)g²,  w ← w − η·m / (√v + ε), with the CPU's constants
    let g = gradient(at);
    let m = 0.9 * moments(2u * at) + 0.1 * g;
    let v = 0.999 * moments(2u * at + 1u) + 0.001 * g * g;
    set_moments(2u * at, m);
    set_moments(2u * at + 1u, v);
    set_weights(at, weights(at) - p.rate * m / (sqrt(v) + 1e-9));
    set_gradient(at, 0.0);
}
