"""Tables for a notebook."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from rodperc_mpi.text import with_error

MOST_ROWS = 60


class NotebookRows(list[dict[str, Any]]):
    """A list of dicts that a notebook shows with a column for each key."""

    def _repr_html_(self) -> str | None:
        # Its owner may have put anything in it; None asks for the plain text.
        return table_of(self[:MOST_ROWS], len(self)) if all(isinstance(row, Mapping) for row in self) else None

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (), None, iter(self)


def listing_of(row: Mapping[str, Any]) -> str:
    return _table(f"<th>{escape(str(key))}</th><td>{_cell(row, key)}</td>" for key in _keys([row]))


def table_of(rows: Sequence[Mapping[str, Any]], total: int) -> str:
    """The first rows of `total`."""
    keys = _keys(rows)
    lines = ["".join(f"<th>{escape(str(key))}</th>" for key in keys)]
    lines += ["".join(f"<td>{_cell(row, key)}</td>" for key in keys) for row in rows]
    return _table(lines) + notes([f"The first {len(rows)} of {total} rows."] if total > len(rows) else [])


def notes(texts: Iterable[str]) -> str:
    return "".join(_element("p", escape(text)) for text in texts)


def _table(lines: Iterable[str]) -> str:
    return _element("table", "".join(f"<tr>{line}</tr>" for line in lines))


def _element(tag: str, content: str) -> str:
    # The classes keep MathJax from reading a user's $ as a formula.
    return f'<{tag} class="tex2jax_ignore mathjax_ignore">{content}</{tag}>'


def _keys(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys that have a value in any row, without the errors, which stand beside their values."""
    keys = {key: None for row in rows for key, value in row.items() if not _is_missing(value)}
    errors = {f"{key}_error" for key in keys}
    return [key for key in keys if key not in errors]


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _cell(row: Mapping[str, Any], key: str) -> str:
    value, error = row.get(key), row.get(f"{key}_error")
    if _is_missing(value):
        return ""
    if isinstance(value, float):
        return with_error(value, error if isinstance(error, float) else math.nan).replace(" +- ", "&nbsp;±&nbsp;")
    return escape(str(value))
