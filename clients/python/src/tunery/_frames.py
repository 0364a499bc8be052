"""Frames of pandas, Polars and Arrow, and the types of their IDs."""

import importlib
import importlib.util
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pyarrow as pa

from ._errors import InputError

Library = Literal["pandas", "polars", "arrow"]
# By role, such as {"user": "int64"}. The server knows IDs only as text.
IdTypes = Mapping[str, str]

ROLE_OF_COLUMN = {
    "user": "user",
    **dict.fromkeys(["item", "items", "antecedent", "consequent", "sequence"], "item"),
    "group": "group",
}


def library_of(data: Any) -> Library | None:
    for kind in type(data).__mro__:
        package = kind.__module__.partition(".")[0]
        if package == "pandas":
            return "pandas"
        if package == "polars":
            return "polars"
        if package == "pyarrow":
            return "arrow"
    return None


def usual_library() -> Library:
    if importlib.util.find_spec("pandas"):
        return "pandas"
    return "polars" if importlib.util.find_spec("polars") else "arrow"


def _pandas_column(series: Any) -> Any:
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        # Numbers mixed with text, as a spreadsheet's codes often are.
        return pa.array(series.map(str, na_action="ignore"), pa.string(), from_pandas=True)


def to_arrow(data: Any) -> pa.Table:
    library = library_of(data)
    if library == "pandas" and hasattr(data, "columns"):
        if any(name is not None and name not in data.columns for name in data.index.names):
            data = data.reset_index()
        columns = [_pandas_column(series) for _, series in data.items()]
        return pa.table(columns, names=[str(name) for name in data.columns])
    if library == "polars" and hasattr(data, "lazy"):
        return data.lazy().collect().to_arrow()
    try:
        return table_of(data, {}) if isinstance(data, list) else pa.table(data)
    except (TypeError, ValueError, AttributeError, pa.ArrowException) as error:
        raise InputError(
            f"Give a path, or a frame of pandas, Polars or Arrow, not a {type(data).__name__}."
        ) from error


def _is_list(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind))


def number_type(kind: pa.DataType) -> str | None:
    """The name of the type, if the column holds numbers, however wrapped."""
    while pa.types.is_dictionary(kind) or _is_list(kind):
        kind = kind.value_type
    return str(kind) if pa.types.is_integer(kind) or pa.types.is_floating(kind) else None


def id_types(schema: pa.Schema, columns: Mapping[str, str]) -> dict[str, str]:
    """`columns` is how the server read the table: a column's name by role."""
    roles = {**columns, "user": columns.get("user") or columns.get("basket", "")}
    kinds = {field.name.strip(): number_type(field.type) for field in schema}
    found = {role: kinds.get(roles.get(role, "")) for role in ("user", "item", "group")}
    return {role: kind for role, kind in found.items() if kind}


def _like(kind: pa.DataType, leaf: pa.DataType) -> pa.DataType:
    return pa.list_(_like(kind.value_type, leaf)) if _is_list(kind) else leaf


def with_id_types(table: pa.Table, types: IdTypes) -> pa.Table:
    for at, field in enumerate(table.schema):
        name = types.get(ROLE_OF_COLUMN.get(field.name, ""))
        if name is None:
            continue
        try:
            column = table.column(at).cast(_like(field.type, pa.type_for_alias(name)))
        except (ValueError, pa.ArrowException):
            # An ID that came later, from an event or a catalog, need not be a number.
            continue
        table = table.set_column(at, field.name, column)
    return table


def table_of(rows: Sequence[Mapping[str, Any]], first: Mapping[str, Any]) -> pa.Table:
    """Has the typed columns of `first` even with no rows, and then any that some row has."""
    keys = dict.fromkeys([*first, *(key for row in rows for key in row)])
    columns = {}
    for key in keys:
        values = [row.get(key) for row in rows]
        try:
            columns[key] = pa.array(values, first.get(key))
        except (pa.ArrowException, OverflowError):
            columns[key] = pa.array([None if value is None else str(value) for value in values])
    return pa.table(columns)


def to_frame(table: pa.Table, library: Library) -> Any:
    if library == "arrow":
        return table
    if library == "polars":
        return importlib.import_module("polars").from_arrow(table)
    frame = table.to_pandas()
    for field in table.schema:
        # Lists print and compare better than the NumPy arrays that Arrow would give.
        if _is_list(field.type):
            frame[field.name] = table.column(field.name).to_pylist()
    return frame
