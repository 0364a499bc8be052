"""How a study looks in a notebook. All that comes from the server is escaped."""

from collections.abc import Iterable, Sequence
from html import escape
from urllib.parse import quote


def dashboard_url(server: str, study: str) -> str:
    return f"{server}/#/studies/{quote(study, safe='')}"


def _cell(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{_cell(key)}={_cell(part)}" for key, part in value.items())
    return f"{value:.4g}" if isinstance(value, float) else escape(str(value))


def study_html(
    name: str,
    url: str,
    lines: Iterable[str],
    header: Sequence[str],
    rows: Sequence[Sequence[object]],
) -> str:
    def row_html(tag: str, cells: Sequence[object]) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{_cell(one)}</{tag}>' for one in cells)
        return f"<tr>{inner}</tr>"

    link = f'<a href="{escape(url)}" target="_blank" rel="noopener">Open in the dashboard</a>'
    text = "".join(f"<p>{escape(line)}</p>" for line in lines)
    body = "".join(row_html("td", row) for row in rows)
    table = f"<table>{row_html('th', header)}{body}</table>" if rows else ""
    return f"<div><p><b>{escape(name)}</b> · {link}</p>{text}{table}</div>"
