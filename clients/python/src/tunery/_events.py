"""A model's events, as rows of a table."""

import uuid
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from ._errors import InputError
from ._frames import table_of
from ._http import Transport, api
from ._options import id_text

IDS = ("user", "session", "item", "id", "request")
FIELDS = (*IDS, "event", "value", "time")
# What the server takes, and gives, in one request.
MOST_SENT = 1000
MOST_READ = 10_000
TIME = pa.timestamp("ms", "UTC")
STORED = {
    "seq": pa.int64(),
    "user": pa.string(),
    "item": pa.string(),
    "time": TIME,
    "receivedAt": TIME,
}


def event_batches(table: pa.Table, columns: Mapping[str, str]) -> Iterator[list[dict[str, Any]]]:
    """`columns` names the table's column for a field, where that is not the field's own name."""
    for field, column in columns.items():
        if field not in FIELDS:
            raise InputError(f'An event has no "{field}". It has: {", ".join(FIELDS)}.')
        if column not in table.column_names:
            raise InputError(f'There is no column "{column}" for the {field}.')
    chosen = {field: columns.get(field, field) for field in FIELDS}
    found = {field: table[name] for field, name in chosen.items() if name in table.column_names}
    events = pa.table(found)
    if table.num_rows > 0 and ("item" not in found or not found.keys() & {"user", "session"}):
        raise InputError(
            'Events need an item, and a user or session. Name a column as in user="customer_id".'
        )
    for start in range(0, events.num_rows, MOST_SENT):
        yield [_event_of(row) for row in events.slice(start, MOST_SENT).to_pylist()]


def _event_of(row: Mapping[str, Any]) -> dict[str, Any]:
    given = {
        field: id_text(value) if field in IDS else value
        for field, value in row.items()
        if value is not None and value == value
    }
    # With an ID, an event that is sent twice counts once.
    return {"id": uuid.uuid4().hex, **given}


def stored_events(http: Transport, model: str, after: int) -> pa.Table:
    rows: list[Any] = []
    while True:
        query = {"after": after, "limit": MOST_READ}
        page = http.json("GET", api("models", model, "events"), query=query)["events"]
        if not page:
            return table_of(rows, STORED)
        rows += page
        after = page[-1]["seq"]
