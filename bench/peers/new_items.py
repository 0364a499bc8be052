"""Ranks hidden items from their tags with LightFM and with plain TF-IDF, and scores any lists.

LightFM's settings are chosen on a fifth of the visible items, never on the hidden ones.
"""

import json
import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy.sparse as sp
from lightfm import LightFM
from sklearn.feature_extraction.text import TfidfVectorizer

K = 10
CHECKPOINTS = [3, 6, 12, 20]
SETTINGS = [
    {"no_components": 64, "norm": "l2"},
    {"no_components": 64, "norm": "l1"},
    {"no_components": 160, "norm": "l2"},
]

job = json.load(sys.stdin)
events = pd.read_csv(job["events"], dtype=str)
users, user_ids = pd.factorize(events["user"])
items, item_ids = pd.factorize(events["item"])
pairs = sp.csr_matrix((np.ones(len(users), np.float32), (users, items)))
tags = pd.read_csv(job["items"], dtype=str).set_index("item")["tags"].reindex(item_ids).fillna("")
hidden = item_ids.get_indexer(job["hidden"])
visible = np.setdiff1d(np.arange(len(item_ids)), hidden)


def measure(top: np.ndarray, known: np.ndarray, cold: np.ndarray) -> list[float]:
    """ndcg@10 of each user who has both a known and a cold item. -1 in `top` is no item."""
    truth = pairs[:, cold].toarray() > 0
    scored = (pairs[:, known].getnnz(axis=1) > 0) & truth.any(axis=1)
    gains = 1 / np.log2(np.arange(K) + 2)
    hits = np.take_along_axis(truth, top, axis=1) & (top >= 0)
    ideal = np.cumsum(gains)[np.minimum(truth.sum(axis=1), K) - 1]
    return ((hits @ gains) / ideal)[scored].tolist()


def best_of(scores: np.ndarray) -> np.ndarray:
    top = np.argpartition(-scores, K, axis=1)[:, :K]
    order = np.argsort(-np.take_along_axis(scores, top, axis=1), axis=1)
    return np.take_along_axis(top, order, axis=1)


def features(known: np.ndarray, cold: np.ndarray, norm: str = "l2") -> list[sp.csr_matrix]:
    words = TfidfVectorizer(min_df=2, norm=norm, dtype=np.float32).fit(tags.iloc[known])
    return [words.transform(tags.iloc[part]) for part in (known, cold)]


def lightfm(known: np.ndarray, cold: np.ndarray, setting: dict, checkpoints: list[int]) -> Iterator:
    own = {name: value for name, value in setting.items() if name != "norm"}
    old, new = features(known, cold, setting["norm"])
    model, done = LightFM(loss="warp", random_state=0, **own), 0
    for epochs in checkpoints:
        model.fit_partial(pairs[:, known].tocoo(), item_features=old, epochs=epochs - done)
        done = epochs
        biases, vectors = model.get_item_representations(new)
        yield epochs, measure(best_of(model.user_embeddings @ vectors.T + biases), known, cold)


if "lists" in job:
    place = {item: at for at, item in enumerate(job["hidden"])}
    top = np.full((len(user_ids), K), -1)
    for user, own in job["lists"].items():
        top[user_ids.get_loc(user), : len(own)] = [place[item] for item in own]
    print(json.dumps(measure(top, visible, hidden)))
else:
    cold, known = np.split(np.random.default_rng(0).permutation(visible), [len(visible) // 5])
    tried = [
        (np.mean(scores), at, epochs)
        for at, setting in enumerate(SETTINGS)
        for epochs, scores in lightfm(known, cold, setting, CHECKPOINTS)
    ]
    _, at, epochs = max(tried)
    [(_, scores)] = lightfm(visible, hidden, SETTINGS[at], [epochs])
    old, new = features(visible, hidden)
    cosines = (pairs[:, visible] @ old @ new.T).toarray()
    result = {
        "setting": {**SETTINGS[at], "epochs": epochs},
        "tried": tried,
        "lightfm": scores,
        "tfidf": measure(best_of(cosines), visible, hidden),
    }
    print(json.dumps(result))
