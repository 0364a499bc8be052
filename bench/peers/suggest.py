"""Times one TPE suggestion of every parameter, on a history of random trials."""

import json
import random
import statistics
import sys
import time
from importlib.metadata import version
from types import ModuleType

import optuna
import rustuna

optuna.logging.set_verbosity(optuna.logging.ERROR)
request = json.load(sys.stdin)


def objective(trial: optuna.Trial, mixed: bool) -> float:
    total = 0
    for i in range(10):
        if mixed and i < 2:
            total += trial.suggest_categorical(f"x{i}", [0, 1, 2, 3])
        elif mixed and i < 5:
            total += (trial.suggest_int(f"x{i}", 1, 100) - 30) ** 2 / 100
        else:
            total += (trial.suggest_float(f"x{i}", -5, 5) - 1) ** 2
    return total + random.random()


def seconds_per_suggestion(library: ModuleType, mixed: bool) -> float:
    sampler = library.samplers.TPESampler(seed=1, n_startup_trials=request["history"])
    study = library.create_study(sampler=sampler)
    study.optimize(lambda trial: objective(trial, mixed), n_trials=request["history"])
    times = []
    for _ in range(request["suggestions"]):
        start = time.perf_counter()
        study.optimize(lambda trial: objective(trial, mixed), n_trials=1)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


print(
    json.dumps(
        {
            library.__name__: {
                "version": version(library.__name__),
                "seconds": seconds_per_suggestion(library, request["mixed"]),
            }
            for library in (optuna, rustuna)
        }
    )
)
