"""The figures of `rodperc conductivity`, and of `rodperc loading` with a target."""

from collections.abc import Callable, Iterator

import numpy as np

from rodperc_mpi.analysis.comparisons import Row
from rodperc_mpi.analysis.figures.chart import Chart, Series
from rodperc_mpi.analysis.figures.devices import RESISTANCE_LABEL, band_of, distribution_chart
from rodperc_mpi.analysis.figures.network import conductivity_label
from rodperc_mpi.model.measurements.device_resistance import QUANTILES
from rodperc_mpi.model.quantities import AXIS_WORDS

Label = Callable[[str], str]  # gives the words and the unit of a key
_MOST_DISTRIBUTIONS = 14


def axis_label(key: str, label: Label) -> str:
    """A swept key may hold a user's text, which is no formula."""
    return label(key).replace("$", r"\$")


def legend_of(row: Row, keys: list[str]) -> str:
    """The values that a row has of these keys, for a legend."""
    return ", ".join(
        f"{key} = {row[key]:g}" if isinstance(row[key], float) else f"{key} = {row[key]}" for key in keys if key in row
    )


def curve_chart(rows: list[Row], measure: str, swept: list[str], label: Label) -> Iterator[Chart]:
    """The rows against their loading in this `measure`, with a curve for each value of the other `swept` keys.

    If the loading is not swept but a number is, that takes its place. The rows must be of one kind: devices or not,
    and of a film or not.
    """
    is_device = bool(rows) and "open_share" in rows[0]
    if not (
        rows := [
            row for row in rows if row["device_resistance" if is_device else "conductivity"] > 0 and measure in row
        ]
    ):
        return
    numbers = [key for key in swept if all(isinstance(row.get(key), float) for row in rows)]
    x = measure if measure in swept or not numbers else numbers[0]
    (y, y_label), curves = ("", RESISTANCE_LABEL) if is_device else conductivity_label(rows), dict[str, list[Row]]()
    for row in sorted(rows, key=lambda row: row[x]):
        curves.setdefault(legend_of(row, [key for key in swept if key != x]), []).append(row)
    series: list[Series] = []
    for look, (legend, members) in enumerate(curves.items()):
        if is_device:
            series += band_of(legend, members, x, look)
            continue
        ways = {way: words for way, words in AXIS_WORDS.items() if y + way in members[0]}
        for way, words in ({"": "mean" * bool(ways)} | ways).items():
            name = ", ".join(filter(None, (legend or "simulated" * (not way), words)))
            series.append(Series.of(name, members, x, y + way, look=len(series), style="joined"))
    if x == measure and len(thresholds := {row.get(f"{x}_c", 0) for row in rows}) == 1 and min(thresholds) > 0:
        heights = np.array([min(each.y.min() for each in series) / 2, max(each.y.max() for each in series) * 2])
        series.append(Series("threshold", np.full(2, min(thresholds)), heights, style="dashed"))
    is_wide = x != measure and 0 < 20 * min(row[x] for row in rows) < max(row[x] for row in rows)
    yield Chart("conductivity", axis_label(x, label), y_label, series, "xy" if is_wide else "y")


def device_chart(rows: list[Row], swept: list[str]) -> Iterator[Chart]:
    """The distributions of resistance of the first rows that are of devices."""
    rows = [row for row in rows if "open_share" in row][:_MOST_DISTRIBUTIONS]
    return distribution_chart(
        "devices", ((legend_of(row, swept), np.array(row[QUANTILES]), row["open_share"]) for row in rows)
    )


def target_chart(rows: list[Row], measure: str, swept: list[str], label: Label) -> Iterator[Chart]:
    """The loading that reaches a target against the first swept number, with a curve for each value of the rest."""
    if not (rows := [row for row in rows if row["is_reached"]]):
        return
    x = next((key for key in swept if all(isinstance(row.get(key), float) for row in rows)), "mean_length")
    curves = dict[str, list[Row]]()
    for row in sorted(rows, key=lambda row: row[x]):
        curves.setdefault(legend_of(row, [key for key in swept if key != x]), []).append(row)
    series = [
        Series.of(legend or "simulated", members, x, measure, look=k, style="joined")
        for k, (legend, members) in enumerate(curves.items())
    ]
    targets = [key for key in rows[0] if key.startswith("target_") and key not in swept]
    across = axis_label(x, label)
    yield Chart("target", across, axis_label(measure, label), series, title=legend_of(rows[0], targets))
