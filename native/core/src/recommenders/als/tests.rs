use serde_json::{Value, json};

use super::*;
use crate::math::simd::inner;
use crate::testing::{merged, planted, setup};
use crate::training::Query;

fn trained(solver: Solver, extra: Value, iterations: usize) -> Als {
    let base = json!({
        "factors": 20, "regularization": 2, "frequencyScaling": 0.5, "alpha": 3,
        "weighting": "log", "viewAlpha": 1, "viewTarget": 0.5,
    });
    let (params, task) = (merged(base, extra), DeviceTask::default());
    let mut als = Als::new(setup(&planted(), &params, &task), solver).unwrap();
    (0..iterations).for_each(|_| als.step(&task).unwrap());
    als
}

/// The loss, and the largest entry of its gradient in the item vectors, pair by pair.
fn plainly(als: &Als) -> (f32, f32) {
    let (users, items, objective) = (&als.users, &als.items, &als.objective);
    let free = |side, j: usize| j < als.latent || (j == als.latent) == (side == Side::Users);
    let (mut loss, mut steepest) = (0.0, 0f32);
    for item in 0..items.rows() {
        let (y, ridge) =
            (items.row(item), objective.ridge(Side::Items, als.pairs.by_item.span(item).len()));
        let mut gradient: Vec<f32> = y.iter().map(|y| ridge * y).collect();
        for user in 0..users.rows() {
            let missing = objective.missing.as_ref().map_or(1.0, |all| all[item]);
            let (confidence, target) = match als.pairs.by_user.get(user, item as u32) {
                Some(weight) if weight < 0.0 => (2.0, 0.5),
                Some(weight) => (1.0 + 3.0 * weight, 1.0),
                None => (missing, 0.0),
            };
            let error = inner(users.row(user), y) - target;
            loss += confidence * error * error;
            gradient
                .iter_mut()
                .zip(users.row(user))
                .for_each(|(g, x)| *g += confidence * error * x);
        }
        for j in (0..items.cols()).filter(|&j| free(Side::Items, j)) {
            loss += ridge * y[j] * y[j];
            steepest = steepest.max(gradient[j].abs());
        }
    }
    for user in 0..users.rows() {
        let ridge = objective.ridge(Side::Users, als.pairs.by_user.span(user).len());
        let learned = (0..users.cols()).filter(|&j| free(Side::Users, j));
        loss += learned.map(|j| ridge * users.row(user)[j].powi(2)).sum::<f32>();
    }
    (loss, steepest)
}

#[test]
fn every_solver_reaches_a_stationary_point_of_the_stated_loss() {
    let solvers = [
        Solver::ConjugateGradient { steps: 3 },
        Solver::Blocks { size: usize::MAX },
        Solver::Blocks { size: 6 },
        Solver::Coordinates { sweeps: 2 },
    ];
    let options = [
        json!({}),
        json!({ "biases": true }),
        json!({ "viewThreshold": 2 }),
        json!({ "popularityWeighting": "sqrt" }),
    ];
    for extra in options {
        let (best, exact) = plainly(&trained(solvers[1], extra.clone(), 60));
        assert!(exact < 1e-3, "{extra}: {exact}");
        for solver in solvers {
            let (loss, gradient) = plainly(&trained(solver, extra.clone(), 60));
            assert!(
                gradient < 0.05 && (loss / best - 1.0).abs() < 0.01,
                "{extra}: {loss} {gradient}"
            );
        }
    }
}

#[test]
fn anderson_acceleration_lowers_the_loss_sooner() {
    let loss = |extra| plainly(&trained(Solver::Blocks { size: usize::MAX }, extra, 12)).0;
    assert!(loss(json!({ "andersonWindow": 5 })) < loss(json!({})));
}

#[test]
fn folding_in_a_known_history_gives_that_user() {
    for extra in [json!({}), json!({ "biases": true }), json!({ "popularityWeighting": "log" })] {
        let als = trained(Solver::Blocks { size: usize::MAX }, extra, 150);
        let (data, model) = (planted(), als.model(&Task::default()).unwrap());
        let known = data.history.query(3);
        let mut scores = vec![0.0; 2 * data.items()];
        model.score(&[known, Query { user: None, ..known }], &mut scores);
        let (known, folded) = scores.split_at(data.items());
        assert!(known.iter().zip(folded).all(|(a, b)| (a - b).abs() < 0.01));
    }
}
