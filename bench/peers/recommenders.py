"""Fits one peer model, and prints its time, peak memory and top-10 lists."""

import functools
import json
import sys
import time
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

job = json.load(sys.stdin)
# Progress bars must not mix with the result.
result, sys.stdout = sys.stdout, sys.stderr
THREADS = job["threads"]
users, items, values = np.fromfile(job["rows"], dtype=np.int32).reshape(3, -1)
SHAPE = (job["users"], job["items"])
X = sp.csr_matrix((np.ones(len(users), np.float32), (users, items)), shape=SHAPE)
X.data[:] = 1

Scorer = Callable[[int], object]
Fit = Callable[[], Scorer]


def sequences() -> list[list[int]]:
    """Rows come in time order."""
    order = np.argsort(users, kind="stable")
    ends = np.cumsum(np.bincount(users, minlength=SHAPE[0]))
    return [part.tolist() for part in np.split(items[order], ends[:-1])]


def listed(found: np.ndarray) -> np.ndarray:
    """Scores that keep the order of a peer's own list."""
    scores = np.full(SHAPE[1], -np.inf)
    found = [item for item in found if 0 <= item < SHAPE[1]]
    scores[found] = -np.arange(len(found))
    return scores


# Each peer does its imports and conversions, then returns `fit`, which returns a scorer:
# from a user to every item's score or, for ratings, to a function of the item.


def implicit_peer(model: str, **params: object) -> Fit:
    import implicit

    kind = getattr(getattr(implicit, model.split(".")[0]), model.split(".")[1])
    matrix = X.astype(np.float64) if "nearest" in model else X

    def fit() -> Scorer:
        fitted = kind(num_threads=THREADS, **params)
        fitted.fit(matrix, show_progress=False)
        return lambda user: listed(fitted.recommend(user, matrix[user], N=10)[0])

    return fit


def irspack_peer(model: str, **params: object) -> Fit:
    import irspack

    def fit() -> Scorer:
        fitted = getattr(irspack, model)(X, **params).learn()
        # One call for all users: each call to EASE converts its whole matrix.
        scores = functools.cache(lambda: fitted.get_score(np.arange(SHAPE[0])))
        return lambda user: scores()[user]

    return fit


def rusket_peer(model: str, **params: object) -> Fit:
    import rusket

    ordered = model in ("FPMC", "SASRec", "BERT4Rec")
    data = sequences() if ordered else X
    if model == "SVD":
        data = sp.csr_matrix((values.astype(np.float32), (users, items)), shape=SHAPE)

    def fit() -> Scorer:
        fitted = getattr(rusket, model)(use_cuda=False, **params).fit(data)

        def score(user: int) -> object:
            if model == "SVD":
                return lambda item: fitted.predict(user, item)
            subject = data[user] if model == "BERT4Rec" else user
            return listed(fitted.recommend_items(subject, n=10 + X[user].nnz)[0])

        return score

    return fit


def gensim_peer(shuffle: bool, **params: object) -> Fit:
    from gensim.models import Word2Vec

    random = np.random.default_rng(0)
    sentences = [list(map(str, random.permutation(own) if shuffle else own)) for own in sequences()]

    def fit() -> Scorer:
        fitted = Word2Vec(sentences, workers=THREADS, **params)
        known, noise = (
            np.array(fitted.wv.index_to_key, dtype=int),
            0.75 * np.log(fitted.wv.expandos["count"]),
        )

        def score(user: int) -> object:
            own = [item for item in sentences[user] if item in fitted.wv]
            scores = np.full(SHAPE[1], -np.inf)
            scores[known] = fitted.syn1neg @ fitted.wv[own].mean(axis=0) + noise
            return scores

        return score

    return fit


def sklearn_peer(**params: object) -> Fit:
    from sklearn.decomposition import NMF

    def fit() -> Scorer:
        fitted = NMF(solver="mu", init="random", tol=0, **params)
        vectors = fitted.fit_transform(X)
        return lambda user: vectors[user] @ fitted.components_

    return fit


def surprise_peer(**params: object) -> Fit:
    import pandas as pd
    import surprise

    frame = pd.DataFrame({"user": users, "item": items, "rating": values})
    ratings = surprise.Dataset.load_from_df(frame, surprise.Reader()).build_full_trainset()

    def fit() -> Scorer:
        fitted = surprise.SVD(random_state=0, **params).fit(ratings)
        return lambda user: lambda item: fitted.predict(user, item).est

    return fit


def product_peer(factors: int) -> Fit:
    """The bare product of every user with every item, into memory that is already there."""
    left, right = (np.random.default_rng(0).random((n, factors), np.float32) for n in SHAPE)
    out = np.ones(SHAPE, np.float32)
    return lambda: np.matmul(left, right.T, out=out).__getitem__


def square_peer(size: int) -> Fit:
    """A product large enough to show the machine's full rate."""
    left, right, out = np.random.default_rng(0).random((3, size, size), np.float32)

    def fit() -> Scorer:
        np.matmul(left, right, out=out)
        return lambda _user: np.zeros(SHAPE[1])

    return fit


def peak_bytes() -> int:
    with open("/proc/self/status") as status:
        return 1024 * int(next(line for line in status if line.startswith("VmHWM")).split()[1])


fit = globals()[job["peer"] + "_peer"](**job["params"])
with open("/proc/self/clear_refs", "w") as reset_peak:
    reset_peak.write("5")
times, peak = [], None
while len(times) < job["repeats"] and sum(times) < 4:
    start = time.perf_counter()
    score = fit()
    times.append(time.perf_counter() - start)
    peak = peak or peak_bytes()


def answer(user: int, rated: list[int] | None) -> list[float]:
    if rated is not None:
        return [float(score(user)(item)) for item in rated]
    scores = np.array(score(user), dtype=np.float64)
    scores[X[user].indices] = -np.inf
    return np.argsort(-scores, kind="stable")[:10].tolist()


answers = [answer(*one) for one in job["asked"]]
print(json.dumps({"seconds": min(times), "bytes": peak, "answers": answers}), file=result)
