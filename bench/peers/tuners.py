"""Runs one peer's tuner on given folds, and scores whatever it finds with one evaluator.

Only the tuner is on the clock. Each setting that led its search is then refitted off the clock,
and its top-10 lists go through `ndcg`, as Tunery's do.
"""

import json
import logging
import sys
from collections.abc import Callable
from importlib.metadata import version

import numpy as np
import optuna
import scipy.sparse as sp

optuna.logging.set_verbosity(optuna.logging.ERROR)
request = json.load(sys.stdin)
SHAPE = tuple(request["shape"])
THREADS, SEED, K = request["threads"], request["seed"], 10


def matrix(path: str) -> sp.csr_matrix:
    users, items = np.fromfile(path, np.uint32).reshape(2, -1)
    pairs = sp.csr_matrix((np.ones(len(users), np.float32), (users, items)), SHAPE)
    pairs.data[:] = 1
    return pairs


def split(train_path: str, test_path: str) -> tuple[sp.csr_matrix, sp.csr_matrix]:
    """Leaves out of the test part what training has, and the users it does not have."""
    train, test = matrix(train_path), matrix(test_path)
    test = sp.csr_matrix((test - test.multiply(train)).multiply(train.getnnz(axis=1)[:, None] > 0))
    test.eliminate_zeros()
    return train, test


FOLDS = [split(*paths) for paths in request["folds"]]
VISIBLE, TEST = split(*request["test"])


def top_lists(scores: np.ndarray, train: sp.csr_matrix) -> np.ndarray:
    scores[train.nonzero()] = -np.inf
    scores[:, train.getnnz(axis=0) == 0] = -np.inf
    top = np.argpartition(-scores, K, axis=1)[:, :K]
    return np.take_along_axis(top, np.argsort(-np.take_along_axis(scores, top, 1), axis=1), 1)


def ndcg(lists: np.ndarray, test: sp.csr_matrix) -> float:
    sizes = test.getnnz(axis=1)
    discounts = 1 / np.log2(np.arange(K) + 2)
    gains = np.take_along_axis(test.toarray(), lists, 1) @ discounts
    ideal = np.cumsum(discounts)[np.minimum(sizes, K) - 1]
    return float(np.mean((gains / ideal)[sizes > 0]))


Scorer = Callable[[dict, sp.csr_matrix], np.ndarray]


def tune_implicit(study: optuna.Study) -> Scorer:
    """`implicit` has no tuner, so it gets Optuna, a space like ours and its own evaluator."""
    from implicit.cpu.als import AlternatingLeastSquares
    from implicit.evaluation import ndcg_at_k

    def fit(params: dict, train: sp.csr_matrix) -> AlternatingLeastSquares:
        # Its alpha is the whole confidence, where ours is what is added to 1.
        settings = {**params, "alpha": 1 + params["alpha"]}
        model = AlternatingLeastSquares(**settings, num_threads=THREADS, random_state=SEED)
        model.fit(train, show_progress=False)
        return model

    def objective(trial: optuna.Trial) -> float:
        params = {
            "factors": trial.suggest_int("factors", 16, 256, log=True),
            "regularization": trial.suggest_float("regularization", 1, 500, log=True),
            "alpha": trial.suggest_float("alpha", 0.3, 50, log=True),
            "iterations": trial.suggest_int("iterations", 2, 16),
        }
        scores = []
        for fold, (train, test) in enumerate(FOLDS):
            scores.append(ndcg_at_k(fit(params, train), train, test, K, False, THREADS))
            trial.report(float(np.mean(scores)), fold)
            if trial.should_prune():
                raise optuna.TrialPruned
        return float(np.mean(scores))

    for point in request.get("starts", []):
        study.enqueue_trial(point)
    study.optimize(objective, n_trials=request["trials"])
    return lambda params, train: (model := fit(params, train)).user_factors @ model.item_factors.T


def tune_irspack(study: optuna.Study) -> Scorer:
    """Its tuner's loop and space. It knows one holdout; a trial it keeps also gets the others."""
    import fastprogress
    from irspack import Evaluator, IALSRecommender

    fastprogress.fastprogress.NO_BAR = True
    evaluators = [Evaluator(test, cutoff=K, n_threads=THREADS) for _, test in FOLDS]

    def model_of(params: dict, train: sp.csr_matrix) -> IALSRecommender:
        return IALSRecommender(train, **params, n_threads=THREADS, random_seed=SEED)

    def objective(trial: optuna.Trial) -> float:
        params = IALSRecommender.default_suggest_parameter(trial, {})
        first = model_of(params, FOLDS[0][0])
        first.learn_with_optimizer(evaluators[0], trial, 16, 1, 3)
        trial.set_user_attr("train_epochs", first.learnt_config["train_epochs"])
        rest = (model_of(params | trial.user_attrs, train).learn() for train, _ in FOLDS[1:])
        pairs = zip(evaluators, [first, *rest], strict=True)
        return -float(np.mean([evaluator.get_target_score(model) for evaluator, model in pairs]))

    study.optimize(objective, n_trials=request["trials"])
    return lambda params, train: model_of(params, train).learn().get_score_block(0, SHAPE[0])


def tune_families() -> dict:
    """Optuna chooses among irspack's families, each with its own space, on its one holdout."""
    import time

    import fastprogress
    import irspack

    logging.disable(logging.WARNING)
    fastprogress.fastprogress.NO_BAR = True
    names = ["RP3beta", "CosineKNN", "AsymmetricCosineKNN", "CosineUserKNN", "IALS"]
    # One inversion of a larger catalogue would take most of the time.
    names += ["DenseSLIM"] if SHAPE[1] <= 10_000 else []
    train, held = FOLDS[0]
    evaluator = irspack.Evaluator(held, cutoff=K, n_threads=THREADS)

    class Scoped:
        """Keeps each family's parameters apart in one study."""

        def __init__(self, trial: optuna.Trial, family: str) -> None:
            self.trial, self.family = trial, family

        def __getattr__(self, method: str) -> Callable:
            suggest = getattr(self.trial, method)
            return lambda name, *rest, **named: suggest(f"{self.family}.{name}", *rest, **named)

    def model_of(family: str, params: dict, rows: sp.csr_matrix) -> irspack.BaseRecommender:
        threads = {} if family == "DenseSLIM" else {"n_threads": THREADS}
        return getattr(irspack, f"{family}Recommender")(rows, **params, **threads)

    def objective(trial: optuna.Trial) -> float:
        family = trial.suggest_categorical("family", names)
        kind = getattr(irspack, f"{family}Recommender")
        params = kind.default_suggest_parameter(Scoped(trial, family), {})
        model = model_of(family, params, train)
        model.learn_with_optimizer(evaluator, None, 16, 1, 3)
        trial.set_user_attr("params", params | model.learnt_config)
        return evaluator.get_target_score(model)

    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=SEED))
    for family in names:
        study.enqueue_trial({"family": family})
    start = time.perf_counter()
    study.optimize(objective, timeout=request["seconds"])
    seconds, best = time.perf_counter() - start, study.best_trial
    model = model_of(best.params["family"], best.user_attrs["params"], VISIBLE).learn()
    scores = np.asarray(model.get_score(np.arange(SHAPE[0])), np.float32)
    return {
        "version": version("irspack"),
        "best": best.params["family"],
        "trials": len(study.trials),
        "seconds": seconds,
        "test": ndcg(top_lists(scores, VISIBLE), TEST),
    }


def run(peer: str) -> dict:
    logging.disable(logging.WARNING)
    study = optuna.create_study(
        direction="minimize" if peer == "irspack" else "maximize",
        sampler=optuna.samplers.TPESampler(seed=SEED),
        pruner=optuna.pruners.MedianPruner(n_startup_trials=10 if peer == "irspack" else 5),
    )
    scorer = {"implicit": tune_implicit, "irspack": tune_irspack}[peer](study)
    start = study.trials[0].datetime_start

    def score(params: dict, train: sp.csr_matrix, test: sp.csr_matrix) -> float:
        return ndcg(top_lists(scorer(params, train), train), test)

    curve, lead, params = [], -np.inf, {}
    for trial in study.get_trials(states=[optuna.trial.TrialState.COMPLETE]):
        if abs(trial.value) > lead:
            lead, params = abs(trial.value), trial.params | trial.user_attrs
            seconds = (trial.datetime_complete - start).total_seconds()
            curve.append([seconds, float(np.mean([score(params, *fold) for fold in FOLDS]))])
    return {
        "version": version(peer),
        "curve": curve,
        "seconds": (study.trials[-1].datetime_complete - start).total_seconds(),
        "test": score(params, VISIBLE, TEST),
    }


if request["peer"] == "lists":
    result = ndcg(np.fromfile(request["lists"], np.uint32).reshape(-1, K), TEST)
elif request["peer"] == "families":
    result = tune_families()
else:
    result = run(request["peer"])
print("\n" + json.dumps(result))
