"""A figure as numbers and labels, apart from how it is drawn."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from rodperc_mpi.analysis.comparisons import Row, column
from rodperc_mpi.arrays import Floats
from rodperc_mpi.model.quantities import label_of, unit_of, words_of

T = TypeVar("T")
MOST_CURVES = 12


@dataclass(frozen=True)
class Series:
    """`label` is plain text. Series with one `look` share a colour and a marker; None is black."""

    label: str
    x: Floats
    y: Floats
    y_error: Floats | None = None
    x_error: Floats | None = None
    style: str = "points"  # one of those that render.py draws
    look: int | None = None
    in_legend: bool = True

    @classmethod
    def of(cls, label: str, rows: list[Row], x: str, y: str, **how: Any) -> "Series":
        """Two keys of some rows, with their errors where they have them."""
        y_error, x_error = (column(rows, f"{key}_error") if f"{key}_error" in rows[0] else None for key in (y, x))
        return cls(label, column(rows, x), column(rows, y), y_error, x_error, **how)

    @classmethod
    def upright(cls, label: str, x: float, look: int | None) -> "Series":
        return cls(label, np.array([x]), np.full(1, np.nan), style="upright", look=look)


@dataclass(frozen=True)
class Chart:
    """`name` is that of the files. Axis labels may hold TeX, so users' text in them is escaped."""

    name: str
    x_label: str
    y_label: str
    series: list[Series]
    log: str = ""  # the axes that are logarithmic: x, y or xy
    title: str = ""
    below: "Chart | None" = None  # a lower panel on the same x axis, with no legend
    x_names: Sequence[str] = ()  # of the places 0, 1, 2 and so on, if the x axis is one of names


def axis_label(key: str, rows: list[Row]) -> str:
    return label_of(key, rows).replace("$", r"\$")


def legend_of(row: Row, keys: Iterable[str]) -> str:
    """The values that a row has of these keys, in words and units."""
    parts = []
    for key in (key for key in keys if row.get(key) not in (None, "")):
        words, unit = words_of(key, row.get("dimensions", 3)), unit_of(key, row)
        value = f"{row[key]:g}" if isinstance(row[key], float) else str(row[key])
        parts.append(value if key in ("name", "series", "variant") else f"{words} = {value} {unit}".rstrip())
    return ", ".join(parts)


def is_wide(values: Floats) -> bool:
    """Whether values call for a logarithmic axis."""
    return bool(len(values) and 0 < 9 * values.min() < values.max())


def evenly_picked(entries: Sequence[T], most: int = MOST_CURVES) -> list[T]:
    """Entries in even steps from the first to the last; or the middle one."""
    places = np.linspace(0, len(entries) - 1, min(most, len(entries))) if most > 1 else [len(entries) // 2]
    return [entries[round(place)] for place in places]
