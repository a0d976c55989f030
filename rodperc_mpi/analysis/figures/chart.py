"""A figure as numbers and labels, apart from how it is drawn."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from rodperc_mpi.analysis.comparisons import Row, column
from rodperc_mpi.arrays import Floats

_POWERS = {1: "", -1: "⁻¹", -2: "⁻²", -3: "⁻³"}


def in_unit(label: str, rows: Iterable[Mapping[str, Any]], power: int = 1) -> str:
    """An axis label with a power of the rows' unit of length, if they all have the same."""
    units = {row.get("unit") for row in rows}
    return f"{label} ({unit}{_POWERS[power]})" if power and len(units) == 1 and (unit := units.pop()) else label


@dataclass(frozen=True)
class Series:
    """`label` is plain text. Series with one `look` share a colour and a marker; None is black."""

    label: str
    x: Floats
    y: Floats
    y_error: Floats | None = None
    x_error: Floats | None = None
    style: Literal["points", "joined", "open", "line", "dashed", "dotted", "faint"] = "points"
    look: int | None = None
    in_legend: bool = True

    @classmethod
    def of(cls, label: str, rows: list[Row], x: str, y: str, **how: Any) -> "Series":
        """Two keys of some rows, with their errors where they have them."""
        y_error, x_error = (column(rows, f"{key}_error") if f"{key}_error" in rows[0] else None for key in (y, x))
        return cls(label, column(rows, x), column(rows, y), y_error, x_error, **how)


@dataclass(frozen=True)
class Chart:
    """`name` is that of the files. Axis labels may hold TeX, and never hold users' text."""

    name: str
    x_label: str
    y_label: str
    series: list[Series]
    log: Literal["", "x", "y", "xy"] = ""
    title: str = ""
    below: "Chart | None" = None  # a lower panel on the same x axis, with no legend
