//! Each kernel against the CPU. They need an adapter, if only a software one, so they are ignored
//! unless asked for, as `npm run test:interop` does.

mod support;

use std::sync::Arc;

use serde_json::{Value, json};
use support::*;
use tunery_core::Code;
use tunery_core::device::{Choice, DeviceTask};
use tunery_core::evaluation::{Fold, Kind, Metric, Run};
use tunery_core::math::Random;
use tunery_core::model::{Filter, Model};
use tunery_core::training::Cache;
use tunery_gpu::{Gpu, Limits};

const ROWS: usize = 3000;

fn assert_same_fit(gpus: &[Gpu], rows: usize, name: &str, changes: Value, tolerance: f32) {
    let events = events(rows);
    let expected = scores(&fit(&events, name, &changes, &DeviceTask::default()));
    for (at, gpu) in gpus.iter().enumerate() {
        let found = scores(&fit(&events, name, &changes, &on(gpu)));
        let distance = distance(&found, &expected);
        assert!(distance < tolerance, "{name} {changes} on device {at} is off by {distance}");
        assert!(distance > 0.0, "{name} {changes} matches to the bit, so it ran on the CPU");
    }
}

fn fold(method: &str) -> Arc<Fold> {
    let split = json!({
        "method": method, "folds": 2, "share": 0.25, "hidden": 0.5, "seed": 1, "repeats": false,
    });
    let (split, cache) = (serde_json::from_value(split).unwrap(), Arc::new(Cache::new(1 << 26)));
    Arc::new(Fold::split(&events(ROWS), &split, &cache).unwrap().remove(0))
}

fn measure(fold: &Arc<Fold>, name: &str, changes: &Value, kind: Kind, task: &DeviceTask) -> f64 {
    let mut run = Run::new(fold.clone(), name, params(changes), 3).unwrap();
    run.score(None, &[Metric { kind, k: 10 }], task).unwrap().tallies[0].value
}

#[test]
#[ignore = "needs an adapter"]
fn every_product_gives_the_lists_of_the_cpu() {
    let (events, mut random) = (events(ROWS), Random::new(1));
    let gentle =
        json!({ "regularization": 0.02, "timeGaps": true, "maskRate": 0.3, "learningRate": 0.01 });
    let learned =
        ["bpr", "svd", "fpmc", "fm", "sasrec", "bert4rec"].map(|name| (name, gentle.clone()));
    let solved = ["als", "ease", "item-knn", "user-knn", "rp3beta"].map(|name| (name, json!({})));
    // Whether each samples, learns users and gives logarithms, as its descriptor says.
    let uses = [
        ("ease", false, false, false),
        ("item-knn", false, false, false),
        ("als", false, true, false),
        ("bpr", true, true, true),
    ];
    let timed = uses.map(|(name, samples, learns_users, logits)| {
        let timing = json!({
            "halfLifeDays": 5, "recency": 0.5, "trend": 1, "trendDays": 1,
            "samples": samples, "learnsUsers": learns_users, "logits": logits,
        });
        (name, json!({ "timing": timing, "regularization": if samples { 0.02 } else { 4.0 } }))
    });
    for (name, changes) in
        learned.into_iter().chain(solved).chain([("ease", json!({ "topK": 6 }))]).chain(timed)
    {
        let model = fit(&events, name, &changes, &DeviceTask::default());
        let all = scores(&model);
        let tolerance =
            1e-4 * all.iter().filter(|s| s.is_finite()).fold(0.0, |max, s| s.abs().max(max));
        for (gpu, n) in GPUS
            .iter()
            .flat_map(|gpu| [(gpu, 1 + random.below(20)), (gpu, 200)])
            .collect::<Vec<_>>()
        {
            let block = (0..random.below(80)).map(|_| random.below(ITEMS).to_string()).collect();
            let filter =
                Filter { n, include_seen: random.unit() < 0.3, block, ..Filter::default() };
            let lists = |task: &DeviceTask| model.recommend_users(0..45, &filter, task).unwrap();
            let before = gpu.uploaded();
            for (user, (found, expected)) in
                lists(&on(gpu)).iter().zip(lists(&DeviceTask::default())).enumerate()
            {
                assert_eq!(found.len(), expected.len(), "{name}");
                let mut codes: Vec<_> = found.iter().map(|entry| entry.code).collect();
                for (found, expected) in found.iter().zip(&expected) {
                    // Near ties may swap, but the item must really have the score of its place.
                    let own = all[user * ITEMS + found.code as usize];
                    assert!((found.score - expected.score).abs() <= tolerance, "{name}");
                    assert!((found.score - own).abs() <= tolerance, "{name}");
                }
                assert!(
                    found
                        .windows(2)
                        .all(|two| (two[0].score, two[1].code) > (two[1].score, two[0].code))
                );
                if n > ITEMS {
                    assert!(expected.iter().all(|entry| codes.contains(&entry.code)), "{name}");
                }
                codes.sort_unstable();
                codes.dedup();
                assert_eq!(codes.len(), found.len(), "{name}");
            }
            assert!(gpu.uploaded() > before, "{name} ran on the CPU");
        }
    }
}

#[test]
#[ignore = "needs an adapter"]
fn cross_validation_gives_the_metrics_of_the_cpu() {
    for fold in ["kfold", "users"].map(fold) {
        for name in ["als", "ease", "item-knn"] {
            let ndcg = |task: &DeviceTask| measure(&fold, name, &json!({}), Kind::Ndcg, task);
            let expected = ndcg(&DeviceTask::default());
            assert!(expected > 0.05);
            GPUS.iter().for_each(|gpu| assert!((ndcg(&on(gpu)) - expected).abs() < 1e-3, "{name}"));
        }
    }
}

#[test]
#[ignore = "needs an adapter"]
fn als_matches_with_every_solver_and_option() {
    for changes in [
        json!({}),
        json!({ "factors": 70, "cgSteps": 1, "iterations": 2 }),
        json!({ "solver": "cholesky", "iterations": 2 }),
        json!({ "solver": "subspace", "biases": true, "iterations": 2 }),
        json!({ "biases": true, "viewThreshold": 2, "viewAlpha": 1, "viewTarget": 0.5 }),
        json!({ "andersonWindow": 3, "iterations": 5, "factors": 8 }),
    ] {
        assert_same_fit(&*GPUS, ROWS, "als", changes, 2e-3);
    }
}

#[test]
#[ignore = "needs an adapter"]
fn eals_matches() {
    assert_same_fit(
        &*GPUS,
        ROWS,
        "eals",
        json!({ "popularityWeighting": "sqrt", "iterations": 2 }),
        2e-3,
    );
}

#[test]
#[ignore = "needs an adapter"]
fn nmf_matches() {
    assert_same_fit(&*GPUS, ROWS, "nmf", json!({ "iterations": 10, "regularization": 0.5 }), 1e-4);
}

#[test]
#[ignore = "needs an adapter"]
fn ease_matches_and_refuses_a_singular_matrix() {
    assert_same_fit(&*GPUS, ROWS, "ease", json!({ "dropout": 0 }), 1e-4);
    assert_same_fit(&*GPUS, ROWS, "ease", json!({ "dropout": 0.4, "itemPower": 0.2 }), 1e-4);
    let singular = params(&json!({ "regularization": 0, "dropout": 0, "weighting": "binary" }));
    let error = Model::fit(events(200), "ease", &singular, 0, &on(&GPUS[0])).err().unwrap();
    assert!(error.message.contains("singular"), "{error}");
}

#[test]
#[ignore = "needs an adapter"]
fn lightgcn_matches() {
    for (layers, ratio) in [(3, 0.0), (0, 0.0), (2, 0.2)] {
        let changes = json!({
            "layers": layers, "contrastiveRatio": ratio, "regularization": 0.01, "iterations": 2,
        });
        assert_same_fit(&*GPUS, ROWS, "lightgcn", changes, 2e-3);
    }
}

#[test]
#[ignore = "needs an adapter"]
fn gradient_descent_matches_one_sample_at_a_time() {
    let gpus = [Limits::default(), cramped()].map(|limits| open(Limits { wave: 1, ..limits }));
    for (name, gaps) in [("bpr", false), ("svd", false), ("fpmc", false), ("fpmc", true)] {
        let changes = json!({
            "regularization": 0.05, "learningRate": 0.2, "timeGaps": gaps, "iterations": 2,
        });
        assert_same_fit(&gpus, 500, name, changes, 1e-4);
    }
}

#[test]
#[ignore = "needs an adapter"]
fn gradient_descent_learns_as_well_in_waves() {
    let fold = fold("kfold");
    for (name, kind) in [("bpr", Kind::Ndcg), ("fpmc", Kind::Ndcg), ("svd", Kind::Rmse)] {
        let changes = json!({ "factors": 8, "regularization": 0.05, "iterations": 15, "timeGaps": true, "sampling": "users" });
        let [found, expected] = [on(&GPUS[0]), DeviceTask::default()]
            .map(|task| measure(&fold, name, &changes, kind, &task));
        assert!((found / expected - 1.0).abs() < 0.1, "{name}: {found} against {expected}");
    }
}

#[test]
#[ignore = "needs an adapter"]
fn a_fold_is_sent_once_for_all_iterations_and_trials() {
    let (gpu, fold) = (open(Limits::default()), fold("kfold"));
    let pairs = 8 * fold.train.history.pairs.entries();
    let sent = |iterations: usize| {
        let (before, changes) = (gpu.uploaded(), json!({ "factors": 4, "iterations": iterations }));
        measure(&fold, "als", &changes, Kind::Ndcg, &on(&gpu));
        gpu.uploaded() - before
    };
    let (first, second, longer) = (sent(1), sent(1), sent(6));
    assert!(first - second >= 2 * pairs);
    assert!(longer - second < 4 * 4 * ITEMS, "five more iterations sent {}", longer - second);
}

#[test]
#[ignore = "needs an adapter"]
fn work_that_does_not_fit_is_an_error_or_falls_back() {
    let (tiny, events) = (open(Limits { page_words: 4, ..Limits::default() }), events(200));
    // Drivers that bind a million buffers have no such limit to hit.
    let Err(error) = Model::fit(events.clone(), "als", &params(&json!({})), 3, &on(&tiny)) else {
        return assert!(!tiny.name.contains("llvmpipe"));
    };
    assert_eq!(error.code, Code::Limit, "{error}");
    let auto = DeviceTask::on(Choice::Auto(finder(&tiny)));
    let [found, expected] =
        [&auto, &DeviceTask::default()].map(|task| scores(&fit(&events, "als", &json!({}), task)));
    assert_eq!((found, auto.take_fallbacks()), (expected, vec![error]));
}

#[test]
#[ignore = "needs an adapter"]
fn a_software_adapter_is_refused_unless_allowed() {
    match Gpu::open(false, Limits::default()) {
        Ok(card) => assert!(!card.name.contains("llvmpipe")),
        Err(error) => assert!(error.message.contains("only imitates one in software"), "{error}"),
    }
}
