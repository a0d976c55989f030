"""The figure of `rodperc fit`: the measurements and the model's curve, above their ratio."""

from collections.abc import Iterator

import numpy as np

from rodperc_mpi.analysis.comparisons import Row, column
from rodperc_mpi.analysis.figures.chart import Chart, Series, axis_label
from rodperc_mpi.analysis.figures.curves import curves_of, drawn_measure, swept_keys
from rodperc_mpi.arrays import Floats

_CURVE_POINTS = 100


def _through(x: Floats, y: Floats, at: Floats) -> Floats:
    """A smooth curve through points, which rises where they do."""
    from scipy.interpolate import PchipInterpolator

    x, firsts = np.unique(x, return_index=True)
    return np.asarray(PchipInterpolator(x, y[firsts])(at) if len(x) > 1 else np.full(len(at), y[0]))


def _filled_in(rows: list[Row], key: str) -> Floats:
    """A measure of loading, at number densities that fill the range of these rows."""
    densities = column(rows, "number_density")
    own = np.unique(densities)[:: len(rows) // _CURVE_POINTS + 1]
    fine = np.union1d(np.linspace(densities.min(), densities.max(), _CURVE_POINTS), own)
    return _through(densities, column(rows, key), fine)


def _model(label: str, rows: list[Row], x: str, look: int) -> Series:
    """Joins the predictions along the logarithm of the distance from the threshold, where they are nearly straight."""
    densities = column(rows, "number_density")
    origin = rows[0].get("number_density_c") or 0.0
    if not origin < densities.min():  # as in a matrix that conducts
        origin = densities.min() - (np.ptp(densities) or 1)
    at = np.log(_filled_in(rows, "number_density") - origin)
    values = np.exp(_through(np.log(densities - origin), np.log(column(rows, "predicted")), at))
    return Series(label, _filled_in(rows, x), values, style="line" if len(values) > 1 else "points", look=look)


def _power_law(rows: list[Row], x: str) -> list[Series]:
    law = {name: rows[0][f"power_law_{name}"] for name in ("measure", "threshold", "prefactor", "exponent")}
    if not np.isfinite(column(rows, "power_law_exponent")[0]):
        return []
    rows = [row for row in rows if row[law["measure"]] > law["threshold"] and not row["insulates"]]
    values = law["prefactor"] * (_filled_in(rows, law["measure"]) - law["threshold"]) ** law["exponent"]
    values = 1 / values if _resists(rows) else values
    return [Series(f"power law, t = {law['exponent']:.2f}", _filled_in(rows, x), values, style="dotted")]


def _resists(rows: list[Row]) -> bool:
    return "resist" in rows[0]["quantity"]


def _measured(name: str, rows: list[Row], x: str, look: int) -> list[Series]:
    """The points of one series. An arrow starts from an insulator's bound, past which lies any reading."""
    readings = [row for row in rows if row["insulates"] and 0 < (row["measured"] or 0) < np.inf]
    rows = [row | {"measured": row["bound"], "measured_error": np.nan} if row["insulates"] else row for row in rows]
    kinds = {
        ("measured", "open"): [row for row in rows if row["is_used"] and not row["insulates"]],
        ("measured, but not used", "faint"): [row for row in rows if not (row["is_used"] or row["insulates"])],
        ("insulates", "over" if _resists(rows) else "under"): [row for row in rows if row["insulates"]],
        ("measured where it insulates", "faint"): readings,
    }
    return [
        Series.of(f"{name}, {words}" if name else words, some, x, "measured", style=style, look=look)
        for (words, style), some in kinds.items()
        if some
    ]


def fit_charts(rows: list[Row], x: str | None = None) -> Iterator[Chart]:
    """A series has one colour for its points and its fit. Several fits to one series have a colour each."""
    x = x or drawn_measure(rows)
    fits = curves_of(rows, swept_keys(rows), x)
    series: list[Series] = []
    span = np.array([column(rows, x).min(), column(rows, x).max()])
    ratios = [Series("agreement", span, np.ones(2), style="dashed")]
    drawn = set()
    for look, (label, members) in enumerate(fits.items()):
        name = members[0].get("series", "")
        if name not in drawn:
            series += _measured(name, members, x, look)
            drawn.add(name)
        used = [row for row in members if row["is_used"] and 0 < (row["predicted"] or 0) < np.inf]
        used = [row for row in used if not row["insulates"]]
        if used:
            model = f"{label}, model" if label else "model"
            series.append(_model(model, used, x, look))
            ratio, error = (column(used, key) / column(used, "predicted") for key in ("measured", "measured_error"))
            ratios.append(Series(f"measured over {model}", column(used, x), ratio, error, look=look))
    if len(drawn) == 1:  # a law and a threshold for each of several series would crowd the figure
        members = next(iter(fits.values()))
        series += _power_law(members, x)
        critical = members[0].get(f"{x}_c") or np.nan  # tunnelling has none
        if span[0] < critical < span[1]:
            series.append(Series.upright("the model's threshold", critical, 0))
    y_label, unit = rows[0]["quantity"].replace("_", " "), rows[0]["quantity_unit"]
    y_label += f" ({unit.replace('ohm', 'Ω')})" if unit else ""
    x_label = axis_label(x, rows)
    yield Chart("fit", x_label, y_label, series, "y", below=Chart("", x_label, "measured / model", ratios, "y"))
