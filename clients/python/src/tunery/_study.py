"""A study of any objective, which processes share through the server."""

import os
import socket
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Literal

from ._errors import ConflictError, NotFoundError, TuneryError
from ._html import dashboard_url, study_html
from ._http import api
from ._options import Duration, seconds
from ._progress import Bar
from ._session import Session
from ._trial import (
    FinishedTrial,
    Trial,
    finished_trial,
    given_name,
    stored_choice,
    stored_name,
    trials_table,
)

Failures = type[Exception] | Iterable[type[Exception]]
SHOWN_TRIALS = 5


@contextmanager
def _renewing(trial: Trial, every: float) -> Iterator[None]:
    done = threading.Event()

    def renew() -> None:
        while not done.wait(every):
            # The trial's own next request finds out whether it is lost.
            with suppress(TuneryError):
                trial._post("renew")

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        done.set()


class Study:
    """What `Client.study` gives. It can be pickled, and so handed to other processes."""

    name: str
    directions: list[str]
    url: str
    """The study's page in the dashboard."""
    run_id: str
    """The MLflow run under which each trial has its own."""
    experiment_id: str

    def __init__(self, session: Session, view: Mapping[str, Any], lease_seconds: float) -> None:
        self.name = view["name"]
        self.directions = view["settings"]["directions"]
        self.url = dashboard_url(session.http.url, self.name)
        self.run_id = view["runId"]
        self.experiment_id = view["experimentId"]
        self._session = session
        self._lease_seconds = lease_seconds
        self._stopping = False

    def _get(self, *path: str) -> Any:
        return self._session.http.json("GET", api("studies", self.name, *path))

    def ask(self) -> Trial:
        """Starts a trial. Raises `ConflictError` once every configuration has been run."""
        request = {
            "space": {},
            "lease": str(uuid.uuid4()),
            "leaseSeconds": self._lease_seconds,
            "worker": f"{socket.gethostname()}:{os.getpid()}",
        }
        http = self._session.http
        return Trial(self, http, http.json("POST", api("studies", self.name, "ask"), request))

    def tell(
        self,
        trial: Trial,
        values: float | Sequence[float] | None = None,
        state: Literal["complete", "pruned", "failed"] = "complete",
    ) -> FinishedTrial:
        return trial._end(state, result=values)

    def enqueue_trial(self, params: Mapping[str, Any]) -> None:
        """Has a coming trial take these values."""
        given = {stored_name(name): stored_choice(value) for name, value in params.items()}
        path = api("studies", self.name, "trials")
        self._session.http.json("POST", path, {"params": given}, repeatable=False)

    def optimize(
        self,
        func: Callable[[Trial], Any],
        n_trials: int | None = None,
        timeout: Duration | None = None,
        *,
        catch: Failures = (),
        callbacks: Iterable[Callable[["Study", FinishedTrial], object]] | None = None,
    ) -> None:
        """Runs trials in this process until a limit, `stop`, Ctrl-C or the end of a finite space.

        An exception fails its trial, and is raised unless `catch` names it.
        """
        caught = tuple(catch) if isinstance(catch, Iterable) else (catch,)
        listeners = list(callbacks or [])
        limit, started, done = seconds(timeout), time.monotonic(), 0
        self._stopping = False

        def share() -> float:
            by_time = 0 if limit is None else (time.monotonic() - started) / max(limit, 1e-9)
            by_count = 0 if n_trials is None else done / n_trials if n_trials > 0 else 1
            return max(by_time, by_count)

        with Bar(self._session.progress) as bar:
            while share() < 1 and not self._stopping:
                try:
                    trial = self.ask()
                except ConflictError:
                    break
                finished = self._run(func, trial, caught)
                if finished is None:
                    continue
                done += 1
                bar.show("optimizing", share(), f"{done} trials")
                for listener in listeners:
                    listener(self, finished)

    def _run(
        self, func: Callable[[Trial], Any], trial: Trial, caught: tuple[type[Exception], ...]
    ) -> FinishedTrial | None:
        """None if the trial's lease ran out, and the server has given it to another."""
        state, reason, result, failure = "complete", None, None, None
        try:
            with _renewing(trial, self._lease_seconds / 4):
                result = func(trial)
        except BaseException as error:
            # By name, so that Optuna's needs no import.
            if any(kind.__name__ == "TrialPruned" for kind in type(error).__mro__):
                state, reason = "pruned", str(error)
            else:
                state, reason, failure = "failed", f"{type(error).__name__}: {error}", error
        finished = None
        try:
            finished = trial._end(state, reason, result)
        except ConflictError as error:
            warnings.warn(str(error), stacklevel=3)
            if isinstance(failure, ConflictError):
                return None
        if failure is not None and not isinstance(failure, caught):
            raise failure
        if finished is not None and finished.state == "failed":
            warnings.warn(f"Trial {trial.number} failed. {finished.reason}", stacklevel=3)
        return finished

    def stop(self) -> None:
        """Ends this process's `optimize` after the present trial."""
        self._stopping = True

    @property
    def trials(self) -> list[FinishedTrial]:
        """The finished trials of every process, by number."""
        records = self._get("trials")["trials"]
        return [
            finished_trial(one) for one in records if one["state"] not in ("waiting", "running")
        ]

    def trials_dataframe(self) -> Any:
        return self._session.frame(trials_table(self._get("trials")["trials"]))

    @property
    def best_trial(self) -> FinishedTrial:
        """By the first objective."""
        best = self._get()["best"]
        if best is None:
            raise NotFoundError(f'No trial of "{self.name}" is complete yet.')
        return next(trial for trial in self.trials if trial.number == best["trial"])

    @property
    def best_params(self) -> dict[str, Any]:
        return self.best_trial.params

    @property
    def best_value(self) -> float:
        value = self.best_trial.value
        assert value is not None
        return value

    def importance(self) -> dict[str, float]:
        """Each parameter's share in what made trials good, greatest first."""
        shares = self._get("importance")["importance"]
        return {given_name(name): float(share) for name, share in shares.items()}

    def __repr__(self) -> str:
        return f"<Study {self.name!r} at {self.url}>"

    def _repr_html_(self) -> str:
        trials = self.trials
        complete = [trial for trial in trials if trial.state == "complete"]
        complete.sort(
            key=lambda trial: trial.values or [], reverse=self.directions[0] == "maximize"
        )
        rows = [[trial.number, trial.value, trial.params] for trial in complete[:SHOWN_TRIALS]]
        lines = [f"{len(complete)} of {len(trials)} finished trials are complete."]
        return study_html(self.name, self.url, lines, ["Trial", "Value", "Settings"], rows)
