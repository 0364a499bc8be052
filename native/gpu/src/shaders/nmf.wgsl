// W ← W ∘ XH ⁄ W(HᵀH + λI), given both products.

fn run(group: u32, lane: u32) {
    let at = group * LANES + lane;
    if at < p.count { set_w(at, max(w(at) * above(at) / max(below(at), p.tiny), p.lowest)); }
}
