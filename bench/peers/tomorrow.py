"""Scores lists against what users did next, and computes reference lists to beat.

The last tenth of the events, by time, is the future. The goal "new" counts only items that the user
had not had; "any" counts repeats too. The `lightgbm` reference is the usual competition
recipe: candidates from time-decayed EASE, co-visits, trend and the user's own history, ranked by
boosted trees trained on the two windows before the cut. Of the future, the references know only its
length and whom to ask for.

It reads one JSON request: `split` writes past.csv and future.csv into a folder, `references`
gives each reference's ndcg@10 user by user, and `score` does so for a file of ranked lists.
"""

import json
import sys
from itertools import pairwise
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd
import scipy.linalg
import scipy.sparse as sp

K, MOST_USERS, MOST_EASE_ITEMS, PER_SOURCE = 10, 4000, 6000, 50
DISCOUNT = 1 / np.log2(np.arange(K) + 2)
Wanted = dict[str, set[str]]
Lists = dict[str, list[str]]


def read(path: Path | str) -> pd.DataFrame:
    events = pd.read_csv(
        path, dtype={"user": str, "item": str, "basket": str}, keep_default_na=False
    )
    numeric = pd.api.types.is_numeric_dtype(events.time)
    events["t"] = (
        events.time.astype(float)
        if numeric
        else (pd.to_datetime(events.time) - pd.Timestamp(0)).dt.total_seconds()
    )
    return events


def truth(past: pd.DataFrame, future: pd.DataFrame, goal: str) -> Wanted:
    """{user: items to be found}, for a fixed sample of the users that the past knows."""
    future = future[future.user.isin(set(past.user))][["user", "item"]].drop_duplicates()
    if goal == "new":
        had = future.merge(past[["user", "item"]].drop_duplicates(), how="left", indicator=True)
        future = had[had._merge == "left_only"]
    wanted = future.groupby("user").item.agg(set).sort_index()
    return wanted.sample(min(len(wanted), MOST_USERS), random_state=0).to_dict()


def ndcg(lists: Lists, wanted: Wanted) -> list[float]:
    def of_user(user: str, items: set[str]) -> float:
        ranked = zip(DISCOUNT, dict.fromkeys(lists.get(user, ())), strict=False)
        return float(sum(d for d, item in ranked if item in items) / DISCOUNT[: len(items)].sum())

    return [of_user(user, items) for user, items in wanted.items()]


class Sources:
    """Score tables from the events up to a moment. `window` is how far ahead to predict."""

    def __init__(self, events: pd.DataFrame, window: float) -> None:
        u, self.users = pd.factorize(events.user)
        i, self.items = pd.factorize(events.item)
        age = (events.t.max() - events.t.to_numpy()) / window
        shape = len(self.users), len(self.items)

        def table(w: np.ndarray) -> sp.csr_matrix:
            return sp.csr_matrix((np.asarray(w, "f4"), (u, i)), shape)

        pairs = (
            pd.DataFrame({"u": u, "i": i, "age": age}).groupby(["u", "i"]).age.min().reset_index()
        )

        def latest(w: np.ndarray) -> sp.csr_matrix:
            return sp.csr_matrix((np.asarray(w, "f4"), (pairs.u, pairs.i)), shape)

        self.count, self.seen = table(np.ones(len(u))), latest(np.ones(len(pairs)))
        self.again, self.fresh = table(0.5 ** (age / 3)), latest(1 / (1 + pairs.age))
        back = events.assign(u=u).groupby("u").t.rank(method="min", ascending=False).to_numpy() - 1
        self.last = table(0.7**back)
        self.decayed = latest(0.5 ** (pairs.age / 4))
        self.trend = {
            h: np.bincount(pairs.i, 0.5 ** (pairs.age / h), shape[1]) for h in (0.1, 0.5, 2, 1e9)
        }
        self.item_age = pd.Series(age).groupby(i).max().to_numpy()
        self.user_age = pd.Series(age).groupby(u).min().to_numpy()
        self.repeat_rate = np.bincount(i, minlength=shape[1]) / (self.trend[1e9] + 2)
        self.head = np.argsort(-self.trend[2])[:MOST_EASE_ITEMS]
        x = self.decayed[:, self.head]
        gram = (x.T @ x).toarray()
        gram[np.diag_indices_from(gram)] += 10 * x.data.mean() * np.sqrt(x.nnz / len(self.head)) * 3
        p = scipy.linalg.inv(gram, overwrite_a=True, check_finite=False)
        self.ease = np.eye(len(p), dtype="f4") - p / np.diag(p)
        self.walk = sp.diags((1 / np.sqrt(self.seen.getnnz(axis=1))).astype("f4")) @ self.decayed

    def scores(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        def ease(history: sp.csr_matrix) -> np.ndarray:
            out = np.zeros((len(rows), len(self.items)), "f4")
            out[:, self.head] = history[rows][:, self.head] @ self.ease
            return out

        damp = (self.trend[2] + 1).astype("f4") ** -0.5

        def visit(history: sp.csr_matrix) -> np.ndarray:
            return (
                (history[rows].multiply(damp).tocsr() @ self.walk.T) @ self.walk
            ).toarray() * damp**0.6

        def wide(v: np.ndarray) -> np.ndarray:
            return np.broadcast_to(v.astype("f4"), (len(rows), len(v)))

        return {
            "ease": ease(self.decayed),
            "easeLast": ease(self.last),
            "visits": visit(self.decayed),
            "visitsLast": visit(self.last),
            "trending": wide(self.trend[0.5]),
            "popular": wide(self.trend[1e9]),
            "again": self.again[rows].toarray() + 1e-9 * wide(self.trend[0.5]),
        }

    def candidates(self, users: list[str], goal: str) -> tuple[pd.DataFrame, dict[str, Lists]]:
        """One row per user and candidate item, with features; and each source's own top 10."""
        frames, lists = [], {}
        for start in range(0, len(users), 250):
            names = users[start : start + 250]
            rows = self.users.get_indexer(names)
            scores, seen = self.scores(rows), self.seen[rows].toarray() > 0
            chosen, ranks = np.zeros(seen.shape, bool), {}
            for name, table in scores.items():
                table = np.where(seen, -np.inf, table) if goal == "new" else table
                top = np.argpartition(-table, PER_SOURCE, axis=1)[:, :PER_SOURCE]
                top = np.take_along_axis(
                    top, np.argsort(-np.take_along_axis(table, top, 1), axis=1), 1
                )
                ranks[name] = np.full(seen.shape, 99, "i1")
                np.put_along_axis(ranks[name], top, np.arange(PER_SOURCE), 1)
                chosen |= ranks[name] < 99
                lists.setdefault(name, {}).update(
                    zip(names, self.items.to_numpy()[top[:, :K]], strict=True)
                )
            r, i = np.nonzero(chosen & ~seen if goal == "new" else chosen)
            features = {
                **{n: t[r, i] for n, t in scores.items()},
                **{n + "Rank": t[r, i] for n, t in ranks.items()},
                "count": self.count[rows].toarray()[r, i],
                "fresh": self.fresh[rows].toarray()[r, i],
                "hot": self.trend[0.1][i] / self.trend[0.1].sum(),
                "rise": self.trend[0.1][i] / (self.trend[2][i] + 1),
                "itemAge": self.item_age[i],
                "repeatRate": self.repeat_rate[i],
                "userAge": self.user_age[rows][r],
                "userItems": seen.sum(1)[r],
            }
            for name in ("trending", "popular"):
                features[name] = features[name] / scores[name][0].sum()
            frames.append(
                pd.DataFrame(
                    {"user": np.asarray(names)[r], "item": self.items.to_numpy()[i], **features}
                )
            )
        return pd.concat(frames), lists


def references(past: pd.DataFrame, future: pd.DataFrame) -> dict[str, dict[str, list[float]]]:
    window = future.t.max() - past.t.max()
    cuts = [past.t.quantile(7 / 9), past.t.quantile(8 / 9), past.t.max()]
    stages = [
        (Sources(past[past.t <= a], window), past[past.t <= a], past[(past.t > a) & (past.t <= b)])
        for a, b in pairwise(cuts)
    ]
    now, result = Sources(past, window), {}
    for goal in ("new", "any"):
        lessons = []
        for stage, (sources, before, after) in enumerate(stages):
            wanted = truth(before, after, goal)
            rows, _ = sources.candidates(list(wanted), goal)
            rows["hit"] = [
                item in wanted[user] for user, item in zip(rows.user, rows.item, strict=True)
            ]
            lessons.append(rows[rows.groupby("user").hit.transform("any")].assign(stage=stage))
        lessons = pd.concat(lessons)
        features = [c for c in lessons if c not in ("user", "item", "hit", "stage")]
        settings = {
            "objective": "lambdarank",
            "learning_rate": 0.05,
            "num_leaves": 15,
            "min_data_in_leaf": 200,
            "feature_fraction": 0.7,
            "lambdarank_truncation_level": 30,
            "verbose": -1,
            "seed": 0,
            "num_threads": 1,
        }
        groups = lessons.groupby(["stage", "user"], sort=False).size()
        ranker = lightgbm.train(
            settings, lightgbm.Dataset(lessons[features], lessons.hit, group=groups), 150
        )
        wanted = truth(past, future, goal)
        rows, lists = now.candidates(list(wanted), goal)
        rows["score"] = ranker.predict(rows[features], num_threads=1)
        lists["lightgbm"] = (
            rows.sort_values("score", ascending=False)
            .groupby("user")
            .item.agg(lambda s: list(s[:K]))
            .to_dict()
        )
        result[goal] = {name: ndcg(made, wanted) for name, made in lists.items()}
    return result


def answer(request: dict[str, str]) -> object:
    folder = Path(request["folder"])
    if request["verb"] == "split":
        events = read(request["events"]).sort_values("t", kind="stable")
        folder.mkdir(parents=True, exist_ok=True)
        early = events.t <= events.t.quantile(0.9)
        events[~early].drop(columns="t").to_csv(folder / "future.csv", index=False)
        events[early].drop(columns="t").to_csv(folder / "past.csv", index=False)
        return None
    past, future = read(folder / "past.csv"), read(folder / "future.csv")
    if request["verb"] == "references":
        return references(past, future)
    rows = pd.read_csv(request["lists"], dtype=str, keep_default_na=False)
    return ndcg(rows.groupby("user").item.agg(list).to_dict(), truth(past, future, request["goal"]))


if __name__ == "__main__":
    print(json.dumps(answer(json.load(sys.stdin))))
