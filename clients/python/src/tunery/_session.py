"""What a client's studies and models share: the connection, uploads and jobs."""

import os
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ._errors import CancelledError, InputError, error_of
from ._frames import (
    IdTypes,
    Library,
    id_types,
    library_of,
    to_arrow,
    to_frame,
    usual_library,
    with_id_types,
)
from ._http import Transport, api
from ._local_server import LocalServer
from ._options import camel
from ._progress import Bar

STORED = "datasets:/"
READ_OPTIONS = {
    *("user", "item", "basket", "time", "value", "utility", "price", "label", "text", "group"),
    *("context", "event", "target_event", "format", "sheet", "table", "separator", "quote"),
    *("encoding", "header", "skip_lines", "decimal", "date_order", "zone_offset", "returns"),
    *("repeats", "min_rating", "k_core", "catalog", "catalog_id", "catalog_title"),
}


@dataclass(frozen=True)
class Stored:
    """A dataset on the server."""

    view: dict[str, Any]
    types: IdTypes | None
    """None for one that was stored before."""

    @property
    def hash(self) -> str:
        return str(self.view["hash"])


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The reader's options, and the rest."""
    given = {"group" if name == "group_by" else name: value for name, value in options.items()}
    reading = {name: given.pop(name) for name in list(given) if name in READ_OPTIONS}
    return reading, given


def stem_of(data: Any) -> str | None:
    if not isinstance(data, str | os.PathLike):
        return None
    return Path(data).name.partition(".")[0][:100] or None


def polls() -> Iterator[None]:
    """Quick at first, for work that takes no time."""
    wait = 0.02
    while True:
        yield
        time.sleep(wait)
        wait = min(1.5 * wait, 0.25)


def _query_text(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else value


class Session:
    def __init__(
        self,
        http: Transport,
        server: LocalServer | None,
        library: Library | None,
        progress: bool | None,
    ) -> None:
        self.http = http
        self.progress = progress
        self._server = server
        self._chosen = library
        self._last: Library | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_server": None}

    def close(self) -> None:
        self.http.close()
        if self._server is not None:
            self._server.close()

    def frame(self, table: pa.Table, types: IdTypes | None = None) -> Any:
        """Of the library that was asked for, or else that of the last frame given."""
        library = self._chosen or self._last or usual_library()
        return to_frame(with_id_types(table, types or {}), library)

    def arrow(self, data: Any) -> pa.Table:
        self._last = library_of(data) or self._last
        return to_arrow(data)

    @contextmanager
    def file_of(self, data: Any) -> Iterator[tuple[Path, pa.Schema]]:
        """A path as it is, or a frame as Parquet. The schema is empty for a file that has none."""
        if isinstance(data, str | os.PathLike):
            path = Path(data).expanduser()
            try:
                schema = pq.read_schema(path) if path.is_file() else pa.schema([])
            except (OSError, pa.ArrowException):
                schema = pa.schema([])
            yield path, schema
            return
        table = self.arrow(data)
        with tempfile.TemporaryDirectory(prefix="tunery-") as folder:
            path = Path(folder, "frame.parquet")
            try:
                pq.write_table(table, path, write_statistics=False)
            except pa.ArrowException as error:
                raise InputError(f"The frame cannot be written as Parquet: {error}") from None
            yield path, table.schema

    def store(self, data: Any, name: str, purpose: str | None, reading: dict[str, Any]) -> Stored:
        reading = {option: value for option, value in reading.items() if value is not None}
        catalog = reading.pop("catalog", None)
        columns = {role: reading.pop(f"catalog_{role}", None) for role in ("id", "title")}
        stored = self._store(data, name, purpose, reading)
        if catalog is None:
            return stored
        with self.file_of(catalog) as (path, _):
            view = self.http.json(
                "POST", api("datasets", stored.hash, "catalog"), path, query=columns
            )
        return Stored(view, stored.types)

    def _store(self, data: Any, name: str, purpose: str | None, reading: dict[str, Any]) -> Stored:
        if isinstance(data, str) and data.startswith(STORED):
            if reading:
                raise InputError(f"{min(reading)} does not apply to {data}, which is already read.")
            return Stored(self.http.json("GET", api("datasets", data.removeprefix(STORED))), None)
        options = {option: _query_text(value) for option, value in camel(reading).items()}
        with self.file_of(data) as (path, schema):
            query = {"name": name, "file": path.name, "for": purpose, **options}
            view = self.http.json("POST", api("datasets"), path, query=query)
        return Stored(view, id_types(schema, view["report"].get("columns", {})))

    def run_job(self, path: str, request: Mapping[str, Any]) -> dict[str, Any]:
        """Starts a job under an ID of our own, so that a repeated request makes only one."""
        job = self.http.json("POST", path, {**request, "id": str(uuid.uuid4())})
        return self.wait_for_job(job["id"])

    def wait_for_job(self, job_id: str) -> dict[str, Any]:
        """Ctrl-C cancels the job."""
        try:
            with Bar(self.progress) as bar:
                for _ in polls():
                    job: dict[str, Any] = self.http.json("GET", api("jobs", job_id))
                    if job["state"] not in ("waiting", "running"):
                        break
                    bar.explain(job.get("obstacle"))
                    step = job["progress"] or {"stage": job["kind"], "done": 0, "total": 0}
                    bar.show(step["stage"], step["done"] / (step["total"] or float("inf")))
                if job["error"]:
                    raise error_of(job["error"]["code"], job["error"]["message"])
                if job["state"] != "complete":
                    raise CancelledError(f"The job {job_id} was cancelled.")
        except KeyboardInterrupt:
            self.http.json("POST", api("jobs", job_id, "cancel"))
            raise
        return job

    def results(self, job: Mapping[str, Any], types: IdTypes) -> Any:
        path = api("jobs", job["id"], "results")
        content = self.http.send("GET", path, query={"format": "parquet"})
        return self.frame(pq.ParquetFile(pa.BufferReader(content)).read(), types)
