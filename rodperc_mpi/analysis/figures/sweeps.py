"""Charts with a point for each case of a run, against whatever the cases vary."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from rodperc_mpi.analysis.comparisons import Overview, Row, column
from rodperc_mpi.analysis.figures.chart import Chart, Series, axis_label, is_wide
from rodperc_mpi.analysis.figures.curves import (
    CONDUCTANCES,
    Curves,
    are_numbers,
    conductivity_chart,
    curves_of,
    first_in_all,
    sweep_series,
)
from rodperc_mpi.model.loadings import LOADINGS

_ENDLESS_IF_UNSET = ("persistence_length", "sag_length", "thickness")
# In the order in which they are preferred as the abscissa.
_PROPERTIES = (
    *(*_ENDLESS_IF_UNSET, "first_share", "nematic_order", "field", "well_depth", "field_exponent", "well_width"),
    *("diameter_scaled_variance", "scaled_variance", "mean_diameter", "mean_length", "gap", "segment_length"),
)
_CIRCUIT = ("decay_length", "junction_resistance", "resistivity", "resistance_per_length")
_FOUND = {"number_density_c": "critical_density", "delta_c": "critical_gap"}


def _varied(rows: list[Row], keys: Iterable[str]) -> list[str]:
    """The keys whose values differ between the rows, the one with the most values first."""
    counts = {key: len({f"{row.get(key) or 0:.3g}" for row in rows}) for key in keys}
    return sorted((key for key in counts if counts[key] > 1), key=lambda key: -counts[key])


def _swept_in_all(rows: list[Row]) -> list[str]:
    return [key for key in rows[0]["swept"] if are_numbers(key, rows)]


def _properties(rows: list[Row]) -> list[str]:
    """The properties that vary. Swept keys of the lengths stand for their moments, if all rows are of one sweep."""
    is_one_sweep = len({row["name"].rpartition(":")[0] for row in rows}) == 1
    own = [key for key in _swept_in_all(rows) if key.startswith("lengths.") and is_one_sweep]
    moments = ("scaled_variance", "mean_length") if own else ()
    return _varied(rows, [*own, *(key for key in _PROPERTIES if key not in moments)])


def _families(rows: list[Row], keys: list[str], x: str) -> Curves:
    """No curve joins different kinds of material. Values are rounded, since a box holds a whole number of rods."""
    rows = [row | {key: float(f"{row[key]:.3g}") for key in keys if key != x and row.get(key)} for row in rows]
    kinds = [key for key in ("variant", "unit") if len({row.get(key) for row in rows}) > 1]
    return curves_of(rows, [*keys, *kinds], x)


def _measure(rows: list[Row]) -> str:
    """The loading that was swept, or else the one that a lab would draw."""
    swept = [key for key in _swept_in_all(rows) if key in LOADINGS]
    usual = [key for key in ("transmittance", "volume_fraction") if all(row.get(key) for row in rows)]
    return [*swept, *usual, "number_density"][0]


def threshold_charts(overview: Overview) -> Iterator[Chart]:
    for y, name in _FOUND.items():
        for dimensions, ending in ((3, ""), (2, "_film")):
            rows = [row for row in overview.rows if y in row and row.get("dimensions", 3) == dimensions]
            rows = [row for row in rows if math.isfinite(row[y])]
            if not column(rows, y).any():
                continue
            # The paper's rods get a density that follows from their lengths, which is then no property of its own.
            is_given = LOADINGS.keys() & _swept_in_all(rows) or not all(row["is_papers"] for row in rows)
            keys = _properties(rows) + (_varied(rows, [_measure(rows)]) if is_given and y == "delta_c" else [])
            if not keys:
                continue
            x = _varied(rows, keys)[0]
            # Straight rods have no persistence length to be drawn at, and a bulk has no thickness.
            rows = [{x: 0} | row for row in rows if x in row or x not in _ENDLESS_IF_UNSET]
            curves = _families(rows, keys, x)
            series = sweep_series(curves, x, y, "points")
            for look, members in enumerate(curves.values()):
                if np.isfinite(column(members, f"theory_{y}")).any():
                    series.append(Series.of("second virial", members, x, f"theory_{y}", style="dashed", look=look))
            log = "".join(axis for axis, key in (("x", x), ("y", y)) if is_wide(column(rows, key)))
            yield Chart(name + ending, axis_label(x, rows), axis_label(y, rows), series, log)


def conductivity_charts(overview: Overview) -> Iterator[Chart]:
    """σ against loading; with tunnelling, the critical distance approximation is scaled to meet it on average."""
    names = {(False, 3): "conductivity", (True, 3): "conductivity_hard", (False, 2): "sheet_resistance"}
    for kind, name in names.items():
        rows = [row for row in overview.rows if (row["is_hard"], row.get("dimensions", 3)) == kind]
        rows = [row for row in rows if "conductivity" in row]
        if not rows:
            continue
        keys = _properties(rows) + _varied(rows, _CIRCUIT)
        x = [*_varied(rows, [_measure(rows)]), *(key for key in keys if are_numbers(key, rows)), _measure(rows)][0]
        curves, y = _families(rows, keys, x), first_in_all(CONDUCTANCES, rows)
        chart = conductivity_chart(name, curves, x, "points")
        for look, members in enumerate(curves.values()):
            guess = np.array([row.get("critical_distance_estimate", 0) for row in members])
            if len(members) > 1 and guess.all() and column(members, y).all() and y != "sheet_resistance":
                guess *= np.exp(np.log(column(members, y) / guess).mean())
                chart.series.append(Series("∝ exp(−2δc/ξ)", column(members, x), guess, style="dashed", look=look))
        yield chart


def alignment_chart(overview: Overview) -> Iterator[Chart]:
    """The paper's rods, where some are aligned."""
    if overview.aligned:
        rows = [{"nematic_order": 0.0} | row for row in overview.aligned + overview.penetrable]
        curves = _families(rows, _properties(rows) + _varied(rows, ["number_density"]), "nematic_order")
        curves = {label: members for label, members in curves.items() if column(members, "nematic_order").any()}
        series = sweep_series(curves, "nematic_order", "delta_c", "points")
        yield Chart("alignment", axis_label("nematic_order", rows), axis_label("delta_c", rows), series)


def removal_chart(overview: Overview) -> Iterator[Chart]:
    rows = [row for row in overview.rows if "remove_volume" in row]
    if not rows:
        return
    keys = _properties(rows) + _varied(rows, ["number_density", "dimensions"])
    series = []
    for look, (label, members) in enumerate(_families(rows, keys, "remove_volume").items()):
        for way, style in (("longest", "points"), ("random", "open")):
            name = f"{label}: {way} rods".lstrip(": ")
            series.append(Series.of(name, members, "remove_volume", f"delta_c_without_{way}", style=style, look=look))
    yield Chart("removal", axis_label("remove_volume", rows), axis_label("delta_c", rows), series)
