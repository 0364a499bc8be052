// Conjugate gradients, preconditioned by the diagonal. A lane owns every 64th coordinate.

var<workgroup> r: array<f32, WIDTH>;
// −A·direction.
var<workgroup> image: array<f32, WIDTH>;

fn solve(row: Row, group: u32, lane: u32) {
    var part = 0.0;
    for (var e = row.first + lane; e < row.end; e += LANES) { part += terms(2u * e); }
    let total = max(sum_of(part, lane), 0.0);
    for (var j = lane; j < p.d; j += LANES) { r[j] = residual(row, j); }
    // Every lane must reach each barrier, so a row that is done idles instead of leaving.
    var live = true;
    var before = 0.0;
    for (var round = 0u; round < p.steps; round++) {
        part = 0.0;
        for (var j = lane; j < p.d; j += LANES) {
            image[j] = r[j] / (diagonal(row, j) + total * basics(2u * p.d + j));
            part += r[j] * image[j];
        }
        let rho = sum_of(part, lane);
        for (var j = lane; j < p.d; j += LANES) {
            if round > 0u && live { image[j] += rho / before * direction[j]; }
            direction[j] = image[j];
        }
        follow(row, 0u, p.d, 0.0, lane);
        part = 0.0;
        for (var j = lane; j < p.d; j += LANES) {
            image[j] = seen_sum(row, j) - diagonal(row, j) * direction[j];
            part -= direction[j] * image[j];
        }
        let bend = sum_of(part, lane);
        live = live && rho >= 1e-20 && bend > 0.0;
        for (var j = lane; j < p.d && live; j += LANES) {
            x[j] += rho / bend * direction[j];
            r[j] += rho / bend * image[j];
        }
        before = rho;
    }
}
