// The changes that one sample of BPR asks of its rows, as the CPU's `pairwise_step` makes them.

const SLOTS = PARTS + 2u * PAIRS;
const TEAM = LANES / PAIRS;

// Where each slot's row starts, and the first slot with that row, which collects its changes.
var<workgroup> starts: array<u32, SLOTS>;
var<workgroup> leaders: array<u32, SLOTS>;
var<workgroup> margins: array<f32, LANES>;
var<workgroup> gradients: array<f32, PAIRS>;

// The bias faces a 1.
fn query(j: u32) -> f32 {
    if j == p.cols - 1u { return 1.0; }
    var sum = 0.0;
    for (var part = 0u; part < PARTS; part++) { sum += table(starts[part] + j); }
    return sum;
}

fn run(group: u32, lane: u32) {
    let sample = SLOTS * (p.first + group);
    if lane < SLOTS {
        let row = samples_bits(sample + lane);
        var leader = 0u;
        while samples_bits(sample + leader) != row { leader++; }
        starts[lane] = row * p.cols;
        leaders[lane] = leader;
    }
    workgroupBarrier();
    let pair = PARTS + lane / TEAM;
    var margin = 0.0;
    for (var j = lane % TEAM; j < p.cols; j += TEAM) {
        margin += query(j) * (table(starts[pair] + j) - table(starts[pair + PAIRS] + j));
    }
    margins[lane] = margin;
    workgroupBarrier();
    if lane < PAIRS {
        var total = 0.0;
        for (var at = 0u; at < TEAM; at++) { total += margins[lane * TEAM + at]; }
        // g = η·σ(−margin). e⁸⁰ is still finite in f32.
        gradients[lane] = p.rate / (1.0 + exp(min(total, 80.0)));
    }
    workgroupBarrier();

    for (var j = lane; j < p.cols; j += LANES) {
        let base = group * SLOTS * p.cols + j;
        for (var slot = PARTS; slot < SLOTS; slot++) { set_changes(base + slot * p.cols, 0.0); }
        let x = query(j);
        var moved = 0.0;
        var kept = 1.0;
        for (var k = 0u; k < PAIRS; k++) {
            kept *= p.kept;
            let up = leaders[PARTS + k];
            let down = leaders[PARTS + PAIRS + k];
            if up == down { continue; }
            // y⁺ ← (1 − ηλ)y⁺ + gx,  y⁻ ← (1 − ηλ)y⁻ − gx,  Δx += g(y⁺ − y⁻)
            let before = vec2f(changes(base + up * p.cols), changes(base + down * p.cols));
            let now = vec2f(table(starts[up] + j), table(starts[down] + j)) + before;
            let after = before + (p.kept - 1.0) * now + gradients[k] * vec2f(x, -x);
            moved += gradients[k] * (now.x - now.y);
            set_changes(base + up * p.cols, after.x);
            set_changes(base + down * p.cols, after.y);
        }
        for (var part = 0u; part < PARTS; part++) {
            let trained = j < p.cols - 1u && (j < p.factors) == (part == 0u);
            let change = select(1.0, 0.1, part == 2u) * ((kept - 1.0) * table(starts[part] + j) + moved);
            set_changes(base + part * p.cols, select(0.0, change, trained));
        }
    }
}
