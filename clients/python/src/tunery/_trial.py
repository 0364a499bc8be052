"""One run of an objective, with the methods of Optuna's trials."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa

from ._errors import InputError
from ._frames import table_of
from ._http import Transport, api, to_json
from ._options import values_of

if TYPE_CHECKING:
    from ._study import Study

Choice = TypeVar("Choice")


class TrialPruned(Exception):
    """Raise it in an objective to end the trial as pruned. Optuna's own does as well."""


def stored_name(name: str) -> str:
    """Names become MLflow keys, so a sign that those cannot hold is spelt out."""
    return re.sub(r"^\W|[^\w\-. :]", lambda found: f"_x{ord(found[0]):02x}_", name)


def given_name(name: str) -> str:
    return re.sub(r"_x([0-9a-f]{2,5})_", lambda found: chr(int(found[1], 16)), name)


def stored_choice(choice: Any) -> Any:
    """JSON has only plain values. Any other choice goes by its name, or else its `repr`."""
    value = choice.item() if type(choice).__module__ == "numpy" and choice.ndim == 0 else choice
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    return getattr(value, "__qualname__", None) or repr(value)


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


@dataclass(frozen=True)
class FinishedTrial:
    """A trial as the server holds it."""

    number: int
    state: str
    """One of complete, pruned and failed."""
    params: dict[str, Any]
    values: list[float] | None
    intermediate_values: dict[int, float | None]
    user_attrs: dict[str, Any]
    reason: str | None
    run_id: str

    @property
    def value(self) -> float | None:
        return self.values[0] if self.values else None


def finished_trial(record: Mapping[str, Any]) -> FinishedTrial:
    floats = {name for name, kind in record["distributions"].items() if kind["type"] == "float"}
    return FinishedTrial(
        number=record["number"],
        state=record["state"],
        params={
            given_name(name): float(value) if name in floats else value
            for name, value in record["params"].items()
        },
        values=record["values"] and [float(value) for value in record["values"]],
        intermediate_values=dict(record["intermediate"]),
        user_attrs=record["attributes"],
        reason=record["reason"],
        run_id=record["runId"],
    )


def trials_table(records: Sequence[Mapping[str, Any]]) -> pa.Table:
    def row_of(trial: FinishedTrial) -> dict[str, Any]:
        others = {f"value_{at}": value for at, value in enumerate(trial.values or []) if at > 0}
        params = {f"params_{name}": value for name, value in trial.params.items()}
        own = {"number": trial.number, "state": trial.state, "value": trial.value}
        return {**own, **others, "run_id": trial.run_id, **params}

    first = {"number": pa.int64(), "state": pa.string(), "value": pa.float64()}
    return table_of([row_of(finished_trial(record)) for record in records], first)


class Trial:
    """A running trial. The server's sampler chooses each value as it is asked for."""

    number: int
    run_id: str
    """The trial's MLflow run."""
    study: "Study"
    params: dict[str, Any]
    user_attrs: dict[str, Any]

    def __init__(self, study: "Study", http: Transport, asked: Mapping[str, Any]) -> None:
        self.number = asked["number"]
        self.run_id = asked["runId"]
        self.study = study
        self.params = {}
        self.user_attrs = {}
        self._http = http
        self._lease = asked["lease"]
        self._prune = False
        self._suggested: dict[bytes, Any] = {}

    def _post(self, verb: str, **fields: Any) -> Any:
        path = api("studies", self.study.name, "trials", self.number, verb)
        return self._http.json("POST", path, {"lease": self._lease, **fields})

    def _suggest(self, name: str, **distribution: Any) -> Any:
        key = stored_name(name)
        space = {key: {part: value for part, value in distribution.items() if value is not None}}
        asked = to_json(space)
        if asked not in self._suggested:
            self._suggested[asked] = self._post("suggest", space=space)["params"][key]
        return self._suggested[asked]

    def suggest_float(
        self, name: str, low: float, high: float, *, step: float | None = None, log: bool = False
    ) -> float:
        value = float(self._suggest(name, type="float", low=low, high=high, step=step, log=log))
        self.params[name] = value
        return value

    def suggest_int(self, name: str, low: int, high: int, step: int = 1, log: bool = False) -> int:
        value = int(self._suggest(name, type="int", low=low, high=high, step=step, log=log))
        self.params[name] = value
        return value

    def suggest_categorical(self, name: str, choices: Sequence[Choice]) -> Choice:
        # Python takes True for 1, and JSON does not.
        def key_of(value: Any) -> tuple[bool, Any]:
            return isinstance(value, bool), value

        by_key = {key_of(stored_choice(choice)): choice for choice in choices}
        taken = self._suggest(name, type="categorical", choices=[value for _, value in by_key])
        self.params[name] = by_key[key_of(taken)]
        return by_key[key_of(taken)]

    def suggest_uniform(self, name: str, low: float, high: float) -> float:
        return self.suggest_float(name, low, high)

    def suggest_loguniform(self, name: str, low: float, high: float) -> float:
        return self.suggest_float(name, low, high, log=True)

    def suggest_discrete_uniform(self, name: str, low: float, high: float, q: float) -> float:
        return self.suggest_float(name, low, high, step=q)

    def report(self, value: float, step: int) -> None:
        """Records the objective's value partway, for the pruner. A step's first report stands."""
        self._prune = self._post("report", step=int(step), value=finite(float(value)))["prune"]

    def should_prune(self) -> bool:
        return bool(self._prune)

    def set_user_attr(self, key: str, value: Any) -> None:
        """Keeps a JSON value with the trial, from when it ends."""
        self.user_attrs[key] = value

    def _end(self, state: str, reason: str | None = None, result: Any = None) -> FinishedTrial:
        attributes = {key: _storable(value) for key, value in self.user_attrs.items()}
        fields: dict[str, Any] = {"state": state, "attributes": attributes}
        if state == "complete":
            fields |= _outcome_of(result, self.study.directions)
        elif reason:
            fields["reason"] = reason.replace("\0", "")[:1000]
        return finished_trial(self._post("tell", **fields))


def _storable(value: Any) -> Any:
    """A note that JSON cannot hold must not cost the trial its result."""
    try:
        to_json(value)
    except InputError:
        return repr(value)
    return value


def _outcome_of(result: Any, directions: Sequence[str]) -> dict[str, Any]:
    try:
        values = [float(value) for value in values_of(result)]
    except (TypeError, ValueError):
        values = []
    if len(values) != len(directions):
        wanted = "a number" if len(directions) == 1 else f"{len(directions)} numbers"
        return {"state": "failed", "reason": f"The objective gave {result!r:.200}, not {wanted}."}
    for value, direction in zip(values, directions, strict=True):
        if value == (math.inf if direction == "minimize" else -math.inf):
            return {"state": "pruned", "reason": f"The objective gave {value}."}
    return {"value": [finite(value) for value in values]}
