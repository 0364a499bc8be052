//! How rules hold up on baskets and sequences that they were not mined from.

use super::model::RuleModel;
use crate::math::Csr;

/// Confidence and lift, pooled over every rule whose antecedent occurs in a case, once a case.
/// Each row of `cases` is one case's items, oldest first, with the time since the one before.
pub fn held_out_figures(model: &RuleModel, cases: &Csr) -> [(&'static str, f64); 4] {
    let mut shares = vec![0.0; cases.cols()];
    let (mut count, mut matches, mut hits) = (0.0, 0.0, 0.0);
    let (mut promised, mut by_training_chance) = (0.0, 0.0);
    let mut matches_by_item = vec![0.0; cases.cols()];
    for (sequence, gaps) in (0..cases.rows()).map(|case| cases.row(case)) {
        let mut items = sequence.to_vec();
        items.sort_unstable();
        items.dedup();
        count += f64::from(!items.is_empty());
        items.iter().for_each(|&item| shares[item as usize] += 1.0);
        for (rule, held) in model.verdicts(&items, sequence, gaps) {
            let (item, confidence, support) = model.promise(rule);
            matches += 1.0;
            hits += f64::from(held);
            promised += confidence;
            by_training_chance += support;
            matches_by_item[item as usize] += 1.0;
        }
    }
    let by_chance: f64 = matches_by_item.iter().zip(&shares).map(|(n, of)| n * of / count).sum();
    [
        ("trainConfidence", promised / matches),
        ("heldOutConfidence", hits / matches),
        ("trainLift", promised / by_training_chance),
        ("heldOutLift", hits / by_chance),
    ]
}
