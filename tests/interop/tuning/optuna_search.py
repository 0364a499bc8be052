"""Runs Optuna's default TPE on the problems of `problems.ts`, and tests our results against it."""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from math import cos, e, exp, log10, pi, sin, sqrt

import optuna
from scipy.stats import mannwhitneyu

optuna.logging.set_verbosity(optuna.logging.ERROR)


def vector(t, n, low, high):
    return [t.suggest_float(f"x{i}", low, high) for i in range(n)]


def branin(t):
    x, y = t.suggest_float("x", -5, 10), t.suggest_float("y", 0, 15)
    bowl = y - 5.1 * x * x / (4 * pi * pi) + 5 * x / pi - 6
    return bowl**2 + 10 * (1 - 1 / (8 * pi)) * cos(x) + 10


def rosenbrock(t):
    return sum(100 * (b - a * a) ** 2 + (1 - a) ** 2 for a, b in pairwise(vector(t, 4, -2, 2)))


def ackley(t):
    x = vector(t, 5, -15, 30)
    spread = sqrt(sum(v * v for v in x) / 5)
    return 20 + e - 20 * exp(-0.2 * spread) - exp(sum(cos(2 * pi * v) for v in x) / 5)


def styblinskiTang(t):
    return sum(v**4 - 16 * v * v + 5 * v for v in vector(t, 6, -5, 5)) / 2


def mixed(t):
    rate = t.suggest_float("rate", 1e-5, 1, log=True)
    width = t.suggest_int("width", 4, 1024, log=True)
    drop = t.suggest_float("drop", 0, 0.9, step=0.1)
    kind = t.suggest_categorical("kind", [0, 1, 2, 3])
    misfit = (log10(rate) + 1 + kind) ** 2 + (log10(width) - 2) ** 2
    return misfit + abs(drop - 0.3) + abs(kind - 2) / 2


def conditional(t):
    model = t.suggest_categorical("model", ["linear", "tree", "net"])
    if model == "linear":
        return 0.6 + (log10(t.suggest_float("c", 1e-4, 1e2, log=True)) + 1) ** 2
    if model == "tree":
        return 0.3 + (t.suggest_int("depth", 1, 30) - 9) ** 2 / 100 + t.suggest_float("leaf", 0, 1)
    return sum((v - 0.4) ** 2 for v in vector(t, 3, -1, 1))


def constrained(t):
    x, y = vector(t, 2, 0, 6)
    t.set_constraint("c", cos(x) * cos(y) - sin(x) * sin(y) - 0.5)
    return cos(2 * x) * cos(y) + sin(x)


def zdt1(t):
    first, *rest = vector(t, 4, 0, 1)
    g = 1 + 3 * sum(rest)
    return first, g - sqrt(first * g)


def binhKorn(t):
    x, y = t.suggest_float("x", -15, 30), t.suggest_float("y", -15, 30)
    return 4 * x * x + 4 * y * y, (x - 5) ** 2 + (y - 5) ** 2


def search(job):
    """The best value, or the negated hypervolume: lower is better."""
    name, reference, trials, seed = job
    study = optuna.create_study(
        directions=["minimize"] * (2 if reference else 1),
        sampler=optuna.samplers.TPESampler(seed=seed),
    )
    study.optimize(globals()[name], n_trials=trials)
    if not reference:
        return study.best_value
    area, ceiling = 0, reference[1]
    for x, y in sorted(trial.values for trial in study.best_trials):
        if x < reference[0] and y < ceiling:
            area, ceiling = area + (reference[0] - x) * (ceiling - y), y
    return -area


if __name__ == "__main__":
    request = json.load(sys.stdin)
    report = {}
    with ProcessPoolExecutor(2) as pool:
        for name, samplers in request["results"].items():
            reference = request["references"].get(name)
            jobs = [(name, reference, request["trials"], seed) for seed in range(request["seeds"])]
            theirs = list(pool.map(search, jobs))
            report[name] = {
                sampler: mannwhitneyu(ours, theirs, alternative="greater").pvalue
                for sampler, ours in samplers.items()
            }
    print(json.dumps(report))
