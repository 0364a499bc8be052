"""What Optuna computes on the histories that the TypeScript tests hand it."""

import functools
import json
import math
import sys
import warnings

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.samplers._tpe import sampler as tpe
from optuna.trial import TrialState

warnings.simplefilter("ignore")
optuna.logging.set_verbosity(optuna.logging.ERROR)
# Which of two equal observations gets the wider kernel depends on NumPy's sort; pin it.
np.argsort = functools.partial(np.argsort, kind="stable")


def distribution(raw):
    if raw["type"] == "categorical":
        return CategoricalDistribution(raw["choices"])
    if raw["type"] == "int":
        return IntDistribution(raw["low"], raw["high"], raw.get("log", False), raw.get("step", 1))
    return FloatDistribution(raw["low"], raw["high"], raw.get("log", False), raw.get("step"))


def replay(case):
    study = optuna.create_study(directions=case["directions"])
    for record in case["trials"]:
        study.enqueue_trial(record["params"])
        trial = study.ask({k: distribution(v) for k, v in record["distributions"].items()})
        for step, value in record["intermediate"]:
            trial.report(math.nan if value is None else value, step)
        for name, value in record["constraints"].items():
            trial.set_constraint(name, value)
        if record["state"] == "complete":
            study.tell(trial, record["values"])
        elif record["state"] == "pruned":
            study.tell(trial, state=TrialState.PRUNED)
    return study


def densities(case):
    study = replay(case)
    finished = sum(trial.state.is_finished() for trial in study.trials)
    gamma = tpe.default_gamma if len(study.directions) == 1 else tpe.default_gamma_multiobjective
    good, bad = tpe._split_trials(study, study.trials, gamma(finished))
    space = {name: distribution(raw) for name, raw in case["space"].items()}
    points = {
        name: np.array([space[name].to_internal_repr(point[i]) for point in case["points"]])
        for i, name in enumerate(space)
    }
    build = optuna.samplers.TPESampler()._build_parzen_estimator
    return {
        "good": [trial.number for trial in good],
        "l": build(study, space, good, True).log_pdf(points).tolist(),
        "g": build(study, space, bad, False).log_pdf(points).tolist(),
    }


def pruning(case):
    """The number of reports each curve gets to make."""
    pruner = getattr(optuna.pruners, case["pruner"])(**case["options"])
    study = optuna.create_study(study_name="study", direction=case["direction"], pruner=pruner)
    for curve in case["curves"]:
        trial = study.ask()
        for step, value in enumerate(curve):
            trial.report(math.nan if value is None else value, step)
            if trial.should_prune():
                study.tell(trial, state=TrialState.PRUNED)
                break
        else:
            study.tell(trial, sum(value or 0 for value in curve))
    return [[trial.state.name.lower(), len(trial.intermediate_values)] for trial in study.trials]


def importance(case):
    evaluator = optuna.importance.PedAnovaImportanceEvaluator()
    return optuna.importance.get_param_importances(replay(case), evaluator=evaluator)


request = json.load(sys.stdin)
answer = {"densities": densities, "pruning": pruning, "importance": importance}[request["ask"]]
print(json.dumps([answer(case) for case in request["cases"]]))
