"""The entry to a server."""

import json
import os
import secrets
import time
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from ._errors import InputError, NotFoundError
from ._frames import Library
from ._http import Transport, api
from ._local_server import LocalServer
from ._model import TYPES_TAG, Model
from ._options import Duration, camel, id_texts, names, seconds
from ._recommender_study import RecommenderStudy
from ._session import Session, split_options, stem_of
from ._study import Study

Direction = Literal["minimize", "maximize"]

# Among the miners' options.
ITEM_LISTS = (
    *("items", "excludes", "contains"),
    *("antecedent_items", "consequent_items", "not_in_antecedent", "not_in_consequent"),
)
DURATIONS = ("timeout", "min_gap", "max_gap")


def connect(
    url: str | None = None,
    *,
    token: str | None = None,
    home: "str | os.PathLike[str] | None" = None,
    frames: Library | None = None,
    progress: bool | None = None,
) -> "Client":
    """Connects to `url` or `TUNERY_URL`, or else starts `tunery serve` until the client is closed.

    `frames` is the library of the results; by default, that of the last frame given.
    """
    if frames not in (None, "pandas", "polars", "arrow"):
        raise InputError(f'frames cannot be "{frames}". Choose from: pandas, polars, arrow.')
    url = url or (None if home else os.environ.get("TUNERY_URL"))
    server = None
    if not url:
        server = LocalServer(home)
        url = server.url
    http = Transport(url, token or os.environ.get("TUNERY_TOKEN"))
    return Client(Session(http, server, frames, progress))


def _settings(given: str | Mapping[str, Any] | None) -> Any:
    return camel(given) if isinstance(given, Mapping) else given


class Client:
    """What `connect` gives. Data is a frame, a file's path, or `datasets:/NAME`."""

    url: str
    """The server's address, which is also its dashboard and its `MLFLOW_TRACKING_URI`."""

    def __init__(self, session: Session) -> None:
        self.url = session.http.url
        self._session = session
        self._http = session.http

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stops the server, if this client started it."""
        self._session.close()

    def upload(self, data: Any, name: str, **reading: Any) -> dict[str, Any]:
        """Stores the data as `datasets:/NAME`. The answer's `report` says how it was read."""
        options, unknown = split_options(reading)
        if unknown:
            raise InputError(f'"{min(unknown)}" is not an option of the reader.')
        return self._session.store(data, name, None, options).view

    def tune(
        self,
        data: Any,
        *,
        algorithm: str | Sequence[str] | None = None,
        metric: str | Sequence[str] | None = None,
        trials: int | None = None,
        timeout: Duration | None = None,
        goal: str | None = None,
        test: Any = None,
        study: str | None = None,
        register: str | None = None,
        promote: str | None = None,
        wait: bool = True,
        **options: Any,
    ) -> RecommenderStudy:
        """Searches algorithms and settings, tests the winner, and registers it if asked.

        The options are those of `tunery tune`, with the reader's, such as `user="customer_id"`.
        A `study` that exists is resumed.
        """
        reading, rest = split_options(options)
        stem = stem_of(data) or register or study or "data"
        name = study or f"{stem[:100]}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
        search = {"algorithm": names(algorithm), "metric": names(metric), "goal": goal}
        limits = {
            "trials": trials,
            "timeout": seconds(timeout),
            "within": seconds(rest.get("within")),
        }
        lists = {key: names(rest.get(key)) for key in ("constraints", "require")}
        by_basket = rest["split"] == "baskets" if rest.get("split") else goal == "cart"
        purpose = "cart" if by_basket else "tune"
        stored = self._session.store(data, stem, purpose, reading)
        request = {**rest, **search, **limits, **lists, "register": register, "promote": promote}
        if test is not None:
            # A k-core of the test data would drop users for having few test items.
            plain = {
                key: value for key, value in reading.items() if key not in ("k_core", "catalog")
            }
            request["test"] = self._session.store(test, f"{stem[:195]}-test", purpose, plain).hash
        if stored.types is not None:
            request["tags"] = {**rest.get("tags", {}), TYPES_TAG: json.dumps(stored.types)}

        before = self._epoch_of(name) if study else None
        self._http.json(
            "POST",
            api("studies", "launch"),
            camel({**request, "study": name, "dataset": stored.hash}),
            # A second launch would give the study its time again.
            repeatable=lambda: self._epoch_of(name) == before,
        )
        started = RecommenderStudy(self._session, name)
        return started.wait() if wait else started

    def _epoch_of(self, study: str) -> int | None:
        """Rises when the study is run, and is None until it has been."""
        try:
            view = self._http.json("GET", api("studies", study))
        except NotFoundError:
            return None
        return int(view["epoch"]) if view["run"] else None

    def recommender_study(self, name: str) -> RecommenderStudy:
        """A study that `tune` started, here or elsewhere."""
        return RecommenderStudy(self._session, name)

    def mine(self, task: str, data: Any, **options: Any) -> Any:
        """A frame of itemsets, rules, sequences or any other task of `tunery mine`."""
        reading, rest = split_options(options)
        stem = stem_of(data) or "data"
        job = {key: rest.pop(key, None) for key in ("experiment", "shards", "priority", "needs")}
        stored = self._session.store(data, stem, task, reading)
        items = {key: id_texts(rest.get(key)) for key in ITEM_LISTS}
        times = {key: seconds(rest.get(key)) for key in DURATIONS}
        order = {
            "kind": "mine",
            "dataset": stored.hash,
            "experiment": stem,
            "options": camel({**rest, **items, **times, "task": task}),
            **camel(job),
        }
        return self._session.results(self._session.run_job(api("jobs"), order), stored.types or {})

    def model(self, reference: str) -> Model:
        """`shop@champion`, `shop@3`, or `shop` for its latest version."""
        return Model(self._session, reference)

    def study(
        self,
        name: str,
        *,
        direction: Direction | None = None,
        directions: Sequence[Direction] | None = None,
        sampler: str | Mapping[str, Any] | None = None,
        pruner: str | Mapping[str, Any] | None = None,
        seed: int | None = None,
        repeats: bool | None = None,
        experiment: str | None = None,
        lease: Duration = 600,
    ) -> Study:
        """Creates a study of any objective, or opens the one of this name.

        A trial whose process has been silent for `lease` goes to the next process that asks.
        """
        request = {
            "name": name,
            "direction": direction,
            "directions": directions,
            "sampler": _settings(sampler),
            "pruner": _settings(pruner),
            "seed": seed,
            "repeats": repeats,
            "experiment": experiment,
        }
        view = self._http.json("POST", api("studies"), camel(request))
        return Study(self._session, view, seconds(lease) or 0)

    def __repr__(self) -> str:
        return f"<Client of {self.url}>"
