import math
import multiprocessing
import time

import numpy as np
import optuna
import pytest

import tunery


def objective(trial):
    """Written for Optuna."""
    x = trial.suggest_float("x", -10, 10)
    shape = trial.suggest_categorical("model/shape", [(1, 2), None, 1.0, True])
    if shape is None:
        x += trial.suggest_int("shift", 0, 4, step=2)
    trial.set_user_attr("seen", np.float32(1))
    for step in range(3):
        trial.report((x - 2) ** 2 + 3 - step, step)
        if trial.should_prune():
            raise optuna.TrialPruned()
    return np.float64((x - 2) ** 2)


def runs_under(t, study):
    search = {
        "experiment_ids": [study.experiment_id],
        "filter": f"tags.mlflow.parentRunId = '{study.run_id}'",
    }
    return t._http.json("POST", "/api/2.0/mlflow/runs/search", search)["runs"]


def test_an_optuna_objective_is_optimised_and_pruned(t):
    study = t.study("alone", seed=1)
    study.optimize(objective, n_trials=40)
    assert study.best_value < 0.1
    assert study.best_params["x"] + study.best_params.get("shift", 0) == pytest.approx(2, abs=0.4)
    assert {trial.state for trial in study.trials} == {"complete", "pruned"}
    assert all(
        ("shift" in one.params) == (one.params["model/shape"] is None) for one in study.trials
    )
    assert study.best_trial.user_attrs == {"seen": 1}
    assert "x" in study.importance()
    assert len(study.trials_dataframe()) == 40
    assert f'href="{study.url}"' in study._repr_html_()


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_processes_share_a_study_and_each_trial_is_a_run(t, method):
    study = t.study(method)
    context = multiprocessing.get_context(method)
    workers = [context.Process(target=study.optimize, args=(objective, 5)) for _ in range(2)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert [trial.number for trial in study.trials] == list(range(10))
    logged = {
        run["info"]["run_id"]: next(
            float(p["value"]) for p in run["data"]["params"] if p["key"] == "x"
        )
        for run in runs_under(t, study)
    }
    assert logged == {trial.run_id: trial.params["x"] for trial in study.trials}
    assert len(set(logged.values())) == 10


def test_choices_come_back_as_given_and_a_finite_space_ends(t):
    choices, seen = [(1, 2), 1.0, True, "1", None, max, math.inf], []
    study = t.study("finite")
    study.enqueue_trial({"c": (1, 2)})
    study.optimize(lambda trial: seen.append(trial.suggest_categorical("c", choices)) or 0)
    assert seen[0] == (1, 2)
    assert sorted(map(repr, seen)) == sorted(map(repr, choices))


def test_failures_end_their_trials(t):
    def fail(error):
        def run(_trial):
            raise error

        return run

    study = t.study("failing", direction="maximize")
    with pytest.raises(KeyboardInterrupt):
        study.optimize(fail(KeyboardInterrupt()), 5)
    with pytest.raises(tunery.InputError, match="above high"):
        study.optimize(lambda trial: trial.suggest_float("x", 2, 1), 5)
    with pytest.warns(match="failed"):
        study.optimize(fail(ZeroDivisionError()), 1, catch=ArithmeticError)
        for value in (math.nan, None, -math.inf):
            study.optimize(lambda _, value=value: value, 1)
    assert [trial.state for trial in study.trials] == ["failed"] * 5 + ["pruned"]
    with pytest.raises(tunery.NotFoundError):
        _ = study.best_params


def test_several_objectives_a_callback_and_a_bar(capsys):
    study = tunery.connect(progress=True).study("two", directions=["minimize", "maximize"])
    stop = [lambda study, trial: trial.number == 2 and study.stop()]
    study.optimize(lambda trial: (trial.suggest_float("x", 0, 1), 5), callbacks=stop)
    assert [trial.values for trial in study.trials] == [
        [one.params["x"], 5] for one in study.trials
    ]
    assert "3 trials" in capsys.readouterr().err


def test_a_lease_is_renewed_while_the_objective_runs(t, monkeypatch):
    verbs, post = [], tunery.Trial._post

    def noting(trial, verb, **fields):
        answer = post(trial, verb, **fields)
        verbs.append(verb)
        return answer

    def slow(_trial):
        while "renew" not in verbs:
            time.sleep(0.05)
        return 1

    monkeypatch.setattr(tunery.Trial, "_post", noting)
    study = t.study("slow", lease="12s")
    study.optimize(slow, 1)
    assert study.best_value == 1
