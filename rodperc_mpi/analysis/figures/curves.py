"""Curves through the rows of a sweep, and the figures of `loading` and `conductivity`.

The rows alone say what to draw. They begin with the swept keys, and their first loading is the one that the user gave.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from rodperc_mpi.analysis.comparisons import Row, column
from rodperc_mpi.analysis.figures.chart import Chart, Series, axis_label, evenly_picked, is_wide, legend_of
from rodperc_mpi.arrays import Floats
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.model.measurements.device_resistance import QUANTILES
from rodperc_mpi.model.quantities import AXIS_WORDS
from rodperc_mpi.study.vocabulary import KEYS, TARGET_KEYS

# The forms of a network's conductance, with those first that a lab would draw.
CONDUCTANCES = ("device_resistance", "sheet_resistance", "thermal_conductivity", "conductivity_si", "conductivity")
Curves = Mapping[str, list[Row]]  # by their labels


def first_in_all(keys: Iterable[str], rows: list[Row]) -> str:
    return next(key for key in keys if all(key in row for row in rows))


def are_numbers(key: str, rows: list[Row]) -> bool:
    return all(isinstance(row.get(key), int | float) and not isinstance(row[key], bool) for row in rows)


def drawn_measure(rows: list[Row]) -> str:
    return first_in_all((key for key in rows[0] if key in LOADINGS), rows)


def swept_keys(rows: list[Row]) -> list[str]:
    """The keys that tell these rows apart, but for their loadings."""

    def is_given(key: str) -> bool:
        return key.partition(".")[0].removesuffix("_start") in KEYS or key == "series"

    leading = dict.fromkeys(key for row in rows for key in itertools.takewhile(is_given, row))
    varied = [key for key in leading if len({repr(row.get(key)) for row in rows}) > 1]
    return [key for key in varied if key.rpartition(".")[2] not in LOADINGS]


def curves_of(rows: list[Row], keys: list[str], x: str) -> Curves:
    """The rows that agree in all these keys but `x`, in the order of `x`."""
    curves: dict[str, list[Row]] = {}
    for row in rows:
        curves.setdefault(legend_of(row, [key for key in keys if key != x]), []).append(row)
    return {label: sorted(members, key=lambda row: row[x]) for label, members in curves.items()}


def _axis_groups(rows: list[Row], y: str) -> dict[str, str]:
    """The endings of `y` for the axes along which aligned rods differ from their mean, with their words."""
    found = {end: words for end, words in AXIS_WORDS.items() if any(row.get(y + end, row[y]) != row[y] for row in rows)}
    return {"": "mean"} | found if found else {"": ""}


def _has_no_current(row: Row, y: str) -> bool:
    return y in CONDUCTANCES and not 0 < (row[y] or 0) < math.inf


def sweep_series(curves: Curves, x: str, y: str, style: str = "joined") -> list[Series]:
    """Points with their errors, and any table error behind them. Those of 0 or infinity go on the edge of the axes."""
    series = []
    for look, (label, members) in enumerate(curves.items()):
        off_scale = [row for row in members if _has_no_current(row, y)]
        shown = [row for row in members if not _has_no_current(row, y)]
        groups = _axis_groups(shown, y) if shown else {}
        for (ending, words), own_style in zip(groups.items(), (style, "open", "crosses", "pluses"), strict=False):
            name = ", ".join(filter(None, (label, words))) or "simulated"
            rows = [row for row in shown if y + ending in row]
            series.append(Series.of(name, rows, x, y + ending, style=own_style, look=look))
        if tabled := [row for row in shown if f"{y}_table_error" in row]:
            bars = Series.of("table error", tabled, x, y, style="bars", look=look)
            series.append(replace(bars, y_error=column(tabled, f"{y}_table_error")))
        if off_scale:
            edges = np.nan_to_num(column(off_scale, y), nan=np.inf, posinf=np.inf)
            name = ", ".join(filter(None, (label if not shown else "", "no current")))
            series.append(Series(name, column(off_scale, x), edges, style="edge", look=look))
    return series


def _thresholds(curves: Curves, x: str) -> list[Series]:
    """A line for each different critical loading. One that all curves share is black."""
    looks = {members[0].get(f"{x}_c") or 0: look for look, members in enumerate(curves.values())}
    return [Series.upright("threshold", at, look if len(looks) > 1 else None) for at, look in looks.items() if at > 0]


def conductivity_chart(name: str, curves: Curves, x: str, style: str = "joined") -> Chart:
    rows = [row for members in curves.values() for row in members]
    y = first_in_all(CONDUCTANCES, rows)
    series = sweep_series(curves, x, y, style) + (_thresholds(curves, x) if x in LOADINGS else [])
    for look, members in enumerate(curves.values()):
        if all(f"theory_{y}" in row for row in members):
            series.append(Series.of("Nan et al.", members, x, f"theory_{y}", style="dashed", look=look))
    for look, members in enumerate(curves.values() if y == "device_resistance" else ()):
        for key in (f"{y}_low", f"{y}_high"):
            series.append(Series.of("5% and 95%", members, x, key, style="dotted", look=look))
    return Chart(name, axis_label(x, rows), axis_label(y, rows), series, "xy" if is_wide(column(rows, x)) else "y")


def devices_chart(sets: Iterable[tuple[str, Floats, float]], x_label: str) -> Iterator[Chart]:
    """Each set has a label, `quantiles_of` its resistances, and its open share, by which its curve ends under 1."""
    series = []
    for look, (label, values, open_share) in enumerate(each for each in sets if len(each[1])):
        shares = (1 - open_share) * (np.arange(len(values)) + 0.5) / len(values)
        series.append(Series(f"{label}: {open_share:.1%} open".lstrip(": "), values, shares, style="line", look=look))
    if series:
        log = "x" if is_wide(np.concatenate([each.x for each in series])) else ""
        yield Chart("devices", x_label, "share of the devices with less", series, log)


def _like_the_first(rows: list[Row]) -> list[Row]:
    """Films, bulks, devices and other units have no common axis."""
    kinds = [(row.get("dimensions"), row.get("unit"), "open_share" in row) for row in rows]
    return [row for row, kind in zip(rows, kinds, strict=True) if kind == kinds[0]]


def curve_charts(rows: list[Row], x: str | None = None) -> Iterator[Chart]:
    """The rows of `conductivity` against their loading; or, if that is not swept, against a number that is."""
    alike = _like_the_first(rows)
    measure, keys = drawn_measure(alike), swept_keys(alike)
    # The loading comes back from the number density, so its last digits vary with the material.
    if len({f"{row[measure]:.9g}" for row in alike}) > 1:
        keys = [measure, *keys]
    usual = next(key for key in (*keys, measure) if are_numbers(key, alike))
    others = [key for key in keys if key != measure or x not in LOADINGS]
    yield conductivity_chart("conductivity", curves_of(alike, others, x or usual), x or usual)
    devices = evenly_picked([row for row in rows if "open_share" in row])
    if devices:
        sets = ((legend_of(row, keys), np.array(row[QUANTILES]), row["open_share"]) for row in devices)
        yield from devices_chart(sets, axis_label("resistance", devices))


def loading_charts(rows: list[Row], x: str | None = None) -> Iterator[Chart]:
    """The rows of `loading` against the first swept number, or else side by side."""
    alike = _like_the_first(rows)
    keys = swept_keys(alike)
    has_volume = all(row["diameter"] for row in alike)
    y = first_in_all(reversed(LOADINGS), alike) if has_volume else "number_density"
    x = x or next((key for key in keys if are_numbers(key, alike)), None)
    names = [] if x else [legend_of(row, keys) or "this material" for row in alike]
    found = [row | {"place": place} for place, row in enumerate(alike) if np.isfinite(column([row], y)[0])]
    if not found:
        return
    series = sweep_series(curves_of(found, keys, x), x, y) if x else sweep_series({"": found}, "place", y, "points")
    log = "".join(axis for axis, key in (("x", x), ("y", y)) if key and is_wide(column(found, key)))
    targets = [key for key in TARGET_KEYS if key in found[0]]
    title = legend_of(found[0], [key for key in targets if key not in keys])
    y_label = axis_label(y if targets else f"{y}_c", found)
    name = "target" if any("is_reached" in row for row in rows) else "threshold"
    yield Chart(name, axis_label(x, found) if x else "", y_label, series, log, title, x_names=names)
