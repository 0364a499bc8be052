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
        // z = M⁻¹r,  ρ = r·z, where M ≈ diag(A)
        part = 0.0;
        for (var j = lane; j < p.d; j += LANES) {
            image[j] = r[j] / (diagonal(row, j) + total * basics(2u * p.d + j));
            part += r[j] * image[j];
        }
        let rho = sum_of(part, lane);
        // direction ← z + (ρ / ρ_before)·direction
        for (var j = lane; j < p.d; j += LANES) {
            if round > 0u && live { image[j] += rho / before * direction[j]; }
            direction[j] = image[j];
        }
        // The curvature is directionᵀ·A·direction.
        follow(row, 0u, p.d, 0.0, lane);
        part = 0.0;
        for (var j = lane; j < p.d; j += LANES) {
            image[j] = seen_sum(row, j) - diagonal(row, j) * direction[j];
            part -= direction[j] * image[j];
        }
        let curvature = sum_of(part, lane);
        live = live && rho >= 1e-20 && curvature > 0.0;
        // α = ρ / curvature,  x ← x + α·direction,  r ← r − α·A·direction
        for (var j = lane; j < p.d && live; j += LANES) {
            x[j] += rho / curvature * direction[j];
            r[j] += rho / curvature * image[j];
        }
        before = rho;
    }
}
