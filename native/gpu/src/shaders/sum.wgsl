var<workgroup> addends: array<f32, LANES>;
var<workgroup> subtotals: array<f32, 8>;

// The sum over the workgroup. Every lane must call it.
fn sum_of(value: f32, lane: u32) -> f32 {
    addends[lane] = value;
    workgroupBarrier();
    if lane < 8u {
        var subtotal = 0.0;
        for (var at = lane; at < LANES; at += 8u) { subtotal += addends[at]; }
        subtotals[lane] = subtotal;
    }
    workgroupBarrier();
    var sum = 0.0;
    for (var at = 0u; at < 8u; at++) { sum += subtotals[at]; }
    return sum;
}

