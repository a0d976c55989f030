"""The figure of `rodperc conductivity`."""

from collections.abc import Iterator

import numpy as np

from rodperc_mpi.analysis.comparisons import Row
from rodperc_mpi.analysis.figures.chart import Chart, Series
from rodperc_mpi.analysis.figures.network import conductivity_label

_WAYS = {"_along": "along the director", "_across": "across the director", **{f"_{a}": f"along {a}" for a in "xyz"}}


def _x_label(x: str, first: Row) -> str:
    room, power = ("covered area", "²") if "volume_fraction" in first and _is_film(first) else ("volume fraction", "³")
    density = f"rods per {first['unit']}{power}" if "unit" in first else "number density"
    return {"volume_fraction": room, "weight_percent": "weight %", "number_density": density}.get(
        x, x.replace("_", " ")
    )


def _is_film(row: Row) -> bool:
    return "sheet_resistance" in row


def _label(row: Row, keys: list[str]) -> str:
    return ", ".join(
        f"{key} = {row[key]:g}" if isinstance(row[key], float) else f"{key} = {row[key]}" for key in keys if key in row
    )


def curve_chart(rows: list[Row], measure: str, swept: list[str]) -> Iterator[Chart]:
    """The rows against their loading in this `measure`, with a curve for each value of the other `swept` keys.

    If the loading is not swept but a number is, that takes its place. Films and bulks have no common axis, so the
    figure has those of the first row's kind.
    """
    if not (rows := [row for row in rows if row["conductivity"] > 0 and measure in row]):
        return
    rows = [row for row in rows if _is_film(row) == _is_film(rows[0])]
    numbers = [key for key in swept if all(isinstance(row.get(key), float) for row in rows)]
    x = measure if measure in swept or not numbers else numbers[0]
    (y, y_label), curves = conductivity_label(rows), dict[str, list[Row]]()
    for row in sorted(rows, key=lambda row: row[x]):
        curves.setdefault(_label(row, [key for key in swept if key != x]), []).append(row)
    series: list[Series] = []
    for label, members in curves.items():
        ways = {way: words for way, words in _WAYS.items() if y + way in members[0]}
        for way, words in ({"": "mean" * bool(ways)} | ways).items():
            name = ", ".join(filter(None, (label or "simulated" * (not way), words)))
            series.append(Series.of(name, members, x, y + way, look=len(series), style="joined"))
    if x == measure and len(thresholds := {row.get(f"{x}_c", 0) for row in rows}) == 1 and min(thresholds) > 0:
        heights = np.array([min(each.y.min() for each in series) / 2, max(each.y.max() for each in series) * 2])
        series.append(Series("threshold", np.full(2, min(thresholds)), heights, style="dashed"))
    is_wide = x != measure and 0 < 20 * min(row[x] for row in rows) < max(row[x] for row in rows)
    yield Chart("conductivity", _x_label(x, rows[0]), y_label, series, "xy" if is_wide else "y")
