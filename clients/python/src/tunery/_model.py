"""A registered model, as the server serves it."""

import json
import uuid
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from ._errors import InputError, NotFoundError
from ._events import event_batches, stored_events
from ._frames import IdTypes, table_of
from ._http import api
from ._options import camel, id_text, id_texts, seconds, values_of
from ._rollout import Rollout
from ._session import Session, split_options

TYPES_TAG = "tunery.idTypes"
MLFLOW = "/api/2.0/mlflow/"
# What the server takes in one request.
MOST_USERS = 10_000
MOST_ITEMS = 1_000_000
MOST_CHANGES = 400
LIST = {"rank": pa.int64(), "item": pa.string(), "score": pa.float64()}


def _rows(answer: Mapping[str, Any], start: int) -> list[dict[str, Any]]:
    shared = {key: answer[key] for key in ("fallback", "version", "request") if key in answer}
    rows = []
    for rank, entry in enumerate(answer["items"], start + 1):
        own = {key: entry[key] for key in ("item", "score", "label") if key in entry}
        attributes = {
            f"attribute_{key}" if key in (*LIST, *own, *shared, "user") else key: value
            for key, value in entry.get("attributes", {}).items()
        }
        rows.append({"rank": rank, **own, **attributes, **shared})
    return rows


def _list_options(n: int, options: Mapping[str, Any]) -> dict[str, Any]:
    ids = {name: id_texts(options.get(name)) for name in ("allow", "block")}
    return camel({**options, **ids, "n": n})


class Model:
    """What `Client.model` gives. An alias is looked up afresh for each request."""

    name: str
    reference: str
    """`NAME@ALIAS`, `NAME@latest` or `NAME@3`."""

    def __init__(self, session: Session, reference: str) -> None:
        name, at, which = reference.removeprefix("models:/").replace("/", "@").partition("@")
        self.name = name
        self._which = which if at else "latest"
        self.reference = f"{name}@{self._which}"
        self._session = session
        self._http = session.http
        self._known_types: IdTypes | None = None

    def _version(self, which: str) -> Any:
        route, field = ("model-versions/get", "version")
        if not which.isdigit():
            route, field = ("registered-models/alias", "alias")
        try:
            found = self._http.json("GET", MLFLOW + route, query={"name": self.name, field: which})
        except InputError as error:
            # MLflow calls a missing alias bad input.
            raise NotFoundError(str(error)) from None
        return found["model_version"]

    @property
    def version(self) -> str:
        """The number of the version that the reference names now."""
        return str(self._version(self._which)["version"])

    def _types(self) -> IdTypes:
        """As the frame had them from which the model was last tuned in Python."""
        if self._known_types is None:
            quoted = f'"{self.name}"' if "'" in self.name else f"'{self.name}'"
            query = {
                "filter": f"name = {quoted} AND tags.`{TYPES_TAG}` LIKE '%'",
                "order_by": "version_number DESC",
                "max_results": 1,
            }
            found = self._http.json("GET", MLFLOW + "model-versions/search", query=query)
            tags = [tag for one in found.get("model_versions", []) for tag in one["tags"]]
            texts = [tag["value"] for tag in tags if tag["key"] == TYPES_TAG]
            self._known_types = json.loads(texts[0]) if texts else {}
        return self._known_types

    def _ask(self, question: str, request: Mapping[str, Any]) -> Any:
        return self._http.json("POST", api("models", self.reference, question), request)

    def recommend(
        self, users: Any = None, n: int = 10, *, items: Any = None, **options: Any
    ) -> Any:
        """A frame with a row for each recommended item: `user`, `rank`, `item` and `score`.

        Give `users`; or `items`, a cart or a new user's history, perhaps with one user; or neither,
        for every user of the model. The options are those of the HTTP API, such as `block`.
        """
        request = _list_options(n, options)
        if users is None and items is None and "session" not in request:
            return self._recommend_all(request)
        given = [] if users is None else values_of(users)
        texts = [id_text(user) for user in given]
        rows: list[dict[str, Any]] = []
        start = request.get("offset", 0)
        if users is None or items is not None or len(texts) == 1:
            if len(texts) > 1:
                raise InputError("Items go with one user at most.")
            who = {"user": texts[0]} if texts else {}
            answer = self._ask("recommend", camel({**request, **who, "items": id_texts(items)}))
            rows = [{**who, **row} for row in _rows(answer, start)]
        else:
            size = max(1, min(MOST_USERS, MOST_ITEMS // max(n + start, 1)))
            for at in range(0, len(texts), size):
                answer = self._ask("batch", {**request, "users": texts[at : at + size]})
                for one in answer["lists"]:
                    listed = _rows({"version": answer["version"], **one}, start)
                    rows += [{"user": one["user"], **row} for row in listed]
        types = dict(self._types())
        if given and all(type(user) is int for user in given):
            types.setdefault("user", "int64")
        first = LIST if users is None else {"user": pa.string(), **LIST}
        return self._session.frame(table_of(rows, first), types)

    def _recommend_all(self, request: Mapping[str, Any]) -> Any:
        options = {**request, "model": self.name, "version": self.version}
        order = {"kind": "recommend", "options": options, "experiment": "recommendations"}
        return self._session.results(self._session.run_job(api("jobs"), order), self._types())

    def similar(self, item: Any, n: int = 10, **options: Any) -> Any:
        """A frame of the items most like this one."""
        request = {**_list_options(n, options), "item": id_text(values_of(item)[0])}
        rows = _rows(self._ask("similar", request), request.get("offset", 0))
        return self._session.frame(table_of(rows, LIST), self._types())

    def audience(self, items: Any, n: int = 10, **options: Any) -> Any:
        """A frame of the users most likely to want these items."""
        answer = self._ask("audience", camel({**options, "items": id_texts(items), "n": n}))
        table = table_of(answer["users"], {"user": pa.string(), "score": pa.float64()})
        return self._session.frame(table, self._types())

    def promote(self, alias: str = "champion", **options: Any) -> dict[str, Any]:
        """Moves the alias to this version if it passes the gate: see `promoted` and `reason`."""
        request = camel({**options, "version": self.version, "alias": alias})
        return dict(self._session.run_job(api("models", self.name, "promote"), request)["result"])

    def rollback(self, alias: str = "champion") -> dict[str, Any]:
        """Gives the alias back to the version that held it before."""
        path = api("models", self.name, "rollback")
        return dict(self._http.json("POST", path, {"alias": alias}, key=str(uuid.uuid4())))

    def set_catalog(
        self, catalog: Any, *, id: str | None = None, title: str | None = None
    ) -> dict[str, Any]:
        """Replaces the live catalog of every version with this frame or file."""
        with self._session.file_of(catalog) as (path, _):
            columns = {"id": id, "title": title}
            return dict(
                self._http.json("PUT", api("models", self.name, "catalog"), path, query=columns)
            )

    def update_catalog(self, items: Any, *, id: str = "id") -> None:
        """Changes or adds rows. None clears an attribute, and one that is left out stays."""
        rows = items if isinstance(items, list) else self._session.arrow(items).to_pylist()
        if any(id not in row for row in rows):
            raise InputError(f'Each row needs "{id}". Name the column of IDs as in id="sku".')
        changes = [
            {key: value if value == value else None for key, value in row.items() if key != id}
            | {"id": id_text(row[id])}
            for row in rows
        ]
        for at in range(0, len(changes), MOST_CHANGES):
            batch = {"items": changes[at : at + MOST_CHANGES]}
            self._http.json("PATCH", api("models", self.name, "catalog"), batch)

    def send_events(self, events: Any, **columns: str) -> dict[str, int]:
        """Tells the model what users have done, which its next answers heed.

        `events` is a frame or a list of dicts, with `user` or `session`, `item`, and perhaps
        `event`, `value`, `time`, `id` and `request`. Name other columns as in `user="customer_id"`.
        """
        totals = Counter(stored=0, duplicates=0, unknownItems=0, futureTimes=0)
        for batch in event_batches(self._session.arrow(events), columns):
            totals.update(
                self._http.json("POST", api("models", self.name, "events"), {"events": batch})
            )
        return dict(totals)

    def events(self, after: int = 0) -> Any:
        """A frame of the stored events whose `seq` is above `after`."""
        return self._session.frame(stored_events(self._http, self.name, after), self._types())

    def erase_user(self, user: Any) -> dict[str, int]:
        """Erases their events and impressions. From now on they are a stranger to the model."""
        return dict(self._http.json("DELETE", api("models", self.name, "users", id_text(user))))

    def refresh(self, data: Any = None, **options: Any) -> dict[str, Any]:
        """Refits this version's settings on `data`, or else on its own data and the events since.

        The answer has the new `version`, and with `promote` or `rollout` the gate's `promotion`.
        """
        reading, rest = split_options(options)
        request = {**rest, "from": self.version, "within": seconds(rest.get("within"))}
        if data is not None:
            request["dataset"] = self._session.store(data, self.name, "tune", reading).hash
        elif reading:
            raise InputError(f"{min(reading)} applies only to new data.")
        result = self._session.run_job(api("models", self.name, "refresh"), camel(request))[
            "result"
        ]
        gate = result.get("gateJob")
        return {**result, "promotion": gate and self._session.wait_for_job(gate)["result"]}

    def start_rollout(self, challenger: int | str, share: float = 0.1, **options: Any) -> Rollout:
        """Gives this share of the alias's users to the version `challenger`, to compare the two."""
        if self._which.isdigit() or self._which == "latest":
            raise InputError(f'A rollout splits an alias, as in model("{self.name}@champion").')
        times = {name: seconds(options.get(name)) for name in ("within", "timeout")}
        sides = {"model": self.name, "alias": self._which, "challenger": challenger}
        request = camel({**options, **times, **sides, "share": share})
        started = self._http.json("POST", api("rollouts"), request, key=str(uuid.uuid4()))
        return Rollout(self._http, started["id"])

    def rollouts(self) -> list[Rollout]:
        """The model's rollouts, newest first."""
        found = self._http.json("GET", api("rollouts"), query={"model": self.name})["rollouts"]
        return [Rollout(self._http, one["id"]) for one in found]

    def __repr__(self) -> str:
        return f"<Model {self.reference!r} at {self._http.url}>"
