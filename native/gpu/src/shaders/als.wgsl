// One row's system, (D + Σ w_k y_k y_kᵀ) x = c + Σ b_k y_k, which `solve` improves from the
// previous x. `terms` holds w_k and b_k where `pairs` has entry k. `basics` holds the eigenvalues,
// then −c, then the mean square of each coordinate.

var<workgroup> x: array<f32, WIDTH>;
var<workgroup> direction: array<f32, WIDTH>;

struct Row { first: u32, end: u32, unseen: f32, ridge: f32 }

fn diagonal(row: Row, j: u32) -> f32 { return row.unseen * basics(j) + row.ridge; }

// Coordinate j of the residual, where `terms` holds b_k − w_k (x·y_k).
fn residual(row: Row, j: u32) -> f32 {
    return seen_sum(row, j) - basics(p.d + j) - diagonal(row, j) * x[j];
}

fn seen_sum(row: Row, j: u32) -> f32 {
    var sum = 0.0;
    for (var e = row.first; e < row.end; e++) {
        sum += terms(2u * e + 1u) * others(pairs_bits(2u * e) * p.d + j);
    }
    return sum;
}

// b_k ← kept·b_k − w_k (direction·y_k), over n coordinates from `first` on.
fn follow(row: Row, first: u32, n: u32, kept: f32, lane: u32) {
    workgroupBarrier();
    storageBarrier();
    for (var e = row.first + lane; e < row.end; e += LANES) {
        let y = pairs_bits(2u * e) * p.d + first;
        var along = 0.0;
        for (var j = 0u; j < n; j++) { along += direction[j] * others(y + j); }
        set_terms(2u * e + 1u, kept * terms(2u * e + 1u) - terms(2u * e) * along);
    }
    workgroupBarrier();
    storageBarrier();
}

fn run(group: u32, lane: u32) {
    let own = p.first + group;
    var row = Row(pairs_bits(own), pairs_bits(own + 1u), 1.0, ridges(own));
    if p.side == 1u { row.unseen = missing(own); }
    for (var j = lane; j < p.d; j += LANES) {
        x[j] = solved(own * p.d + j);
        direction[j] = x[j];
    }
    for (var e = row.first + lane; e < row.end; e += LANES) {
        let other = pairs_bits(2u * e);
        let weight = pairs(2u * e + 1u);
        // A negative weight marks a view.
        let confidence = 1.0 + select(p.alpha * weight, p.view_alpha, weight < 0.0);
        let extra = confidence - missing(select(own, other, p.side == 0u));
        var wanted = confidence * select(1.0, p.view_target, weight < 0.0);
        if p.ones < p.d { wanted -= extra * plain(other * p.d + p.ones); }
        set_terms(2u * e, extra);
        set_terms(2u * e + 1u, wanted);
    }
    follow(row, 0u, p.d, 1.0, lane);
    solve(row, group, lane);
    workgroupBarrier();
    for (var j = lane; j < p.d; j += LANES) {
        set_solved(own * p.d + j, select(x[j], 0.0, row.first == row.end || abs(x[j]) < 1e-12));
    }
}

