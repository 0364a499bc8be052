"""A study of recommenders, which the server's workers run."""

import json
import warnings
from typing import Any

import pyarrow as pa

from ._errors import CancelledError, ConflictError, InputError, TuneryError, error_of
from ._frames import table_of
from ._html import dashboard_url, study_html
from ._http import api
from ._model import Model
from ._progress import Bar
from ._session import Session, polls
from ._trial import trials_table

BUSY = ("running", "finishing")


class RecommenderStudy:
    """What `Client.tune` gives. Its results can be read once it is complete."""

    name: str
    url: str
    """The study's page in the dashboard."""

    def __init__(self, session: Session, name: str) -> None:
        self.name = name
        self.url = dashboard_url(session.http.url, name)
        self._session = session
        self._gate: dict[str, Any] | None = None
        self._view: dict[str, Any] = session.http.json("GET", api("studies", name))

    def _latest(self) -> dict[str, Any]:
        # A finished study stays readable after its server has stopped.
        if self._view["state"] in BUSY:
            self._view = self._session.http.json("GET", api("studies", self.name))
        return self._view

    @property
    def state(self) -> str:
        """One of running, finishing, complete, stopped and failed."""
        return str(self._latest()["state"])

    def _show(self, bar: Bar) -> None:
        view = self._view
        bar.explain(view.get("obstacle"))
        if view["state"] == "finishing":
            step = view["progress"] or {"done": 0, "total": 0}
            bar.show("testing and refitting", step["done"] / (step["total"] or float("inf")))
            return
        run, finished = view["run"], sum(view["counts"].values())
        by_time = 1 - (view["secondsLeft"] or 0) / run["timeout"] if run.get("timeout") else 0
        detail = f"{finished} trials"
        if view["best"]:
            detail += f", best {view['plan']['metrics'][0]} {view['best']['value']:.4f}"
        bar.show("tuning", max(finished / run.get("trials", float("inf")), by_time), detail)

    def wait(self) -> "RecommenderStudy":
        """Follows the study to its end and through the gate. Ctrl-C stops it, but keeps trials."""
        resume = f"To resume it, call tune again with study={self.name!r}."
        try:
            with Bar(self._session.progress) as bar:
                for _ in polls():
                    if self.state not in BUSY:
                        break
                    self._show(bar)
                if failure := self._view["error"]:
                    raise error_of(failure["code"], failure["message"])
                if self.state != "complete":
                    raise CancelledError(f"The study was stopped. {resume}")
        except KeyboardInterrupt:
            self.stop()
            raise KeyboardInterrupt(
                f"The study is stopped, with its trials kept. {resume}"
            ) from None
        for warning in self._warnings():
            warnings.warn(warning, stacklevel=2)
        return self

    def _is_gated(self) -> bool:
        return bool(self._view["run"].keys() & {"promote", "rollout"})

    def _warnings(self) -> list[str]:
        promoting = self._is_gated()
        try:
            verdict = self._verdict_of_gate()
        except TuneryError as error:
            if promoting:
                raise
            return [f"The new version could not be compared with the one it replaces. {error}"]
        if verdict is None:
            return []
        refusal = "Not promoted." if promoting else "The gate would not have moved the alias."
        refused = (
            []
            if verdict["promoted"] or verdict.get("rollout")
            else [f"{refusal} {verdict['reason']}"]
        )
        return [*refused, *verdict.get("warnings", [])]

    def _verdict_of_gate(self) -> dict[str, Any] | None:
        if self._gate is None and (job := self.result.get("gateJob")):
            self._gate = self._session.wait_for_job(job)["result"]
        return self._gate

    def stop(self) -> None:
        self._view = self._session.http.json("POST", api("studies", self.name, "stop"))

    @property
    def result(self) -> dict[str, Any]:
        """All that `tunery tune --json` reports of the search."""
        if self.state != "complete":
            raise ConflictError(f'The study "{self.name}" has no result: it is {self.state}.')
        return dict(self._view["result"])

    @property
    def best(self) -> dict[str, Any]:
        """The winner's `algorithm`, `params` and validation `score`."""
        return dict(self.result["best"])

    @property
    def test(self) -> dict[str, float]:
        """The winner's metrics on data that the search never saw."""
        return dict(self.result["test"])

    @property
    def verdict(self) -> str | None:
        """Against the best plain list: better, unclear or worse. Predicted ratings have none."""
        return self.result.get("verdict")

    @property
    def summary(self) -> str | None:
        """The verdict in a sentence."""
        return self.result.get("summary")

    @property
    def promotion(self) -> dict[str, Any] | None:
        """With `promote` or `rollout`: the gate's `promoted` and `reason`, and any `rollout`."""
        return self._verdict_of_gate() if self._is_gated() else None

    @property
    def leaderboard(self) -> Any:
        """A frame with the best of each algorithm, best first. `params` is JSON."""
        kept = ("algorithm", "score", "margin", "estimated", "trials", "seconds", "trial", "runId")
        rows = [
            {**{key: row.get(key) for key in kept}, "params": json.dumps(row["params"])}
            for row in self.result["leaderboard"]
        ]
        first = {"algorithm": pa.string(), "score": pa.float64(), "margin": pa.float64()}
        return self._session.frame(table_of(rows, first))

    def trials_dataframe(self) -> Any:
        records = self._session.http.json("GET", api("studies", self.name, "trials"))["trials"]
        return self._session.frame(trials_table(records))

    @property
    def model(self) -> Model:
        """The version that the study registered."""
        registered = self.result.get("model")
        if registered is None:
            raise InputError('The study registered no model. Give tune a name, as register="shop".')
        return Model(self._session, f"{registered['name']}@{registered['version']}")

    def __repr__(self) -> str:
        return f"<RecommenderStudy {self.name!r}: {self._view['state']}, at {self.url}>"

    def _repr_html_(self) -> str:
        view = self._latest()
        lines = [f"{view['state'].capitalize()}, with {sum(view['counts'].values())} trials."]
        if view["state"] != "complete":
            return study_html(self.name, self.url, lines, [], [])
        metric = self.result["metric"]
        lines.append(f"{self.best['algorithm']} has {metric} {self.test[metric]:.4f} on test data.")
        lines += filter(None, [self.summary, (self._gate or {}).get("reason")])
        columns = ("algorithm", "score", "trials", "params")
        rows = [[row[key] for key in columns] for row in self.result["leaderboard"]]
        header = ["Algorithm", f"Validation {metric}", "Trials", "Settings"]
        return study_html(self.name, self.url, lines, header, rows)
