"""Python's spelling of options and IDs, as the API's."""

import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

from ._errors import InputError

Duration = float | str | timedelta

UNITS = {"ms": 0.001, "min": 60, "s": 1, "m": 60, "h": 3600, "d": 86_400, "": 1}
PART = re.compile(r"(\d+(?:\.\d+)?)(ms|min|[smhd]|$)")


def camel(options: Mapping[str, Any]) -> dict[str, Any]:
    """Renames the options themselves, not the keys within them, and drops those that are None."""
    return {
        re.sub(r"_([a-z])", lambda found: found[1].upper(), name): value
        for name, value in options.items()
        if value is not None
    }


def seconds(duration: Duration | None) -> float | None:
    if isinstance(duration, timedelta):
        return duration.total_seconds()
    if not isinstance(duration, str):
        return duration
    total = sum(float(amount) * UNITS[unit] for amount, unit in PART.findall(duration))
    if total > 0 and not PART.sub("", duration).strip():
        return total
    raise InputError(f'"{duration}" is not a time such as 90s, 5m or 1h30m.')


def names(given: str | Iterable[str] | None) -> list[str] | None:
    """A list, or one text with commas in it."""
    if isinstance(given, str):
        return [name.strip() for name in given.split(",")]
    return None if given is None else list(given)


def values_of(given: Any) -> list[Any]:
    """Plain Python values, from one value, a list, a NumPy array or any library's column."""
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(given, method):
            given = getattr(given, method)()
            break
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    return [value.item() if hasattr(value, "item") else value for value in given]


def id_text(value: Any) -> str:
    """An ID as the server's reader spells it."""
    if value is None or value != value:
        raise InputError("An ID is missing: leave out None and NaN.")
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def id_texts(given: Any) -> list[str] | None:
    return None if given is None else [id_text(value) for value in values_of(given)]
