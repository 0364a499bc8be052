//! Metrics of single predictions: ratings, and probabilities.

use super::fold::{Fold, is_dislike};
use super::metrics::{Kind, Metric, Tally};
use crate::algorithm::Recommender;
use crate::math::Random;
use crate::math::parallel::map_ranges;
use crate::training::Query;
use crate::{Error, Result, Task};

/// Draws allowed for finding an item that a user has not had.
const DRAWS: usize = 50;

/// Each prediction for a case's test rows, beside what happened.
///
/// For probabilities a value above 0 is a positive. Data with no negatives gets one for each row:
/// a random item that the user never had.
fn outcomes(
    fold: &Fold,
    model: &dyn Recommender,
    at: usize,
    ratings: bool,
    labelled: bool,
) -> Option<Vec<(f32, f32)>> {
    let (case, test, items) = (fold.cases[at], &fold.test, fold.train.items());
    let (query, truth) = (fold.query(case), fold.truth.row(at).0);
    let known = |item: &u32| (*item as usize) < items && fold.unknown.binary_search(item).is_err();
    let mut random = Random::new(case.into());
    let mut outcomes = vec![];
    for row in fold.test_rows.get(case as usize).iter().map(|&row| row as usize) {
        let item = test.item.codes[row];
        let value = test.value.as_ref().map_or(f32::NAN, |values| values[row]);
        let repeated = !fold.repeats && query.items.binary_search(&item).is_ok();
        let asked = test.signal(row as u32).is_target() || is_dislike(test, row as u32);
        if repeated || !asked || (ratings && value.is_nan()) {
            continue;
        }
        let context: Vec<u32> = test.context.iter().map(|(_, column)| column.codes[row]).collect();
        let query = Query { context: &context, ..query };
        let outcome = if ratings { value } else { f32::from(value > 0.0 || value.is_nan()) };
        outcomes.push((model.predict(&query, Some(item).filter(known))?, outcome));
        let new = |item: &u32| {
            query.items.binary_search(item).is_err() && truth.binary_search(item).is_err()
        };
        let mut draws = (0..DRAWS).map(|_| random.below(items) as u32);
        if !ratings
            && !labelled
            && let Some(other) = draws.find(|item| known(item) && new(item))
        {
            outcomes.push((model.predict(&query, Some(other))?, 0.0));
        }
    }
    Some(outcomes)
}

/// The chance that a positive outranks a negative, ties counting half.
fn auc(outcomes: &mut [(f32, f32)]) -> (f64, f64) {
    outcomes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut wins, mut positives, mut negatives) = (0.0, 0.0, 0.0);
    for tied in outcomes.chunk_by(|a, b| a.0 == b.0) {
        let positive: f64 = tied.iter().map(|outcome| f64::from(outcome.1)).sum();
        let negative = tied.len() as f64 - positive;
        wins += positive * (negatives + negative / 2.0);
        (positives, negatives) = (positives + positive, negatives + negative);
    }
    if positives * negatives > 0.0 { (wins / (positives * negatives), 1.0) } else { (0.0, 0.0) }
}

pub fn measure(fold: &Fold, model: &dyn Recommender, metric: Metric, task: &Task) -> Result<Tally> {
    let ratings = matches!(metric.kind, Kind::Rmse | Kind::Mae);
    let labelled = fold.test_rows.rows.iter().any(|&row| fold.test.is_labelled_negative(row));
    let loss = |&(predicted, actual): &(f32, f32)| {
        let error = f64::from((predicted - actual).abs());
        match metric.kind {
            Kind::Rmse => error * error,
            Kind::Mae => error,
            _ => -(1.0 - error).max(1e-7).ln(),
        }
    };
    let case = |at| {
        let mut outcomes = outcomes(fold, model, at, ratings, labelled).ok_or_else(|| {
            Error::input("This model ranks items but predicts no value. Choose a ranking metric.")
        })?;
        let count = outcomes.len() as f64;
        Ok(match metric.kind {
            Kind::Auc => auc(&mut outcomes),
            _ => (outcomes.iter().map(loss).sum::<f64>() / count.max(1.0), count),
        })
    };
    let blocks = map_ranges(
        task,
        (fold.cases.len(), 64),
        || (),
        |(), block| block.map(case).collect::<Result<Vec<_>>>(),
    )?;
    Ok(Tally::of_cases(metric.kind, blocks.concat()))
}

#[cfg(test)]
mod tests {
    #[test]
    fn auc_counts_ties_as_half() {
        let mut outcomes = [(0.1, 0.0), (0.4, 0.0), (0.4, 1.0), (0.8, 1.0)];
        assert_eq!(super::auc(&mut outcomes), (3.5 / 4.0, 1.0));
    }
}
