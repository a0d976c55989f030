"""The figure of `rodperc fit`: the measurements and the model's curve, above their ratio."""

from collections.abc import Iterator

import numpy as np

from rodperc_mpi.analysis.comparisons import Row, column
from rodperc_mpi.analysis.figures.chart import Chart, Series
from rodperc_mpi.analysis.figures.curves import axis_label, label_of
from rodperc_mpi.arrays import Floats

_UNITS = {"ohm/sq": " (Ω per square)", "S/m": " (S/m)", "ohm m": " (Ω m)", None: ""}


def _smooth(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """A curve through the points, in the logarithm of y, with no wiggles of its own."""
    from scipy.interpolate import PchipInterpolator

    x, firsts = np.unique(x, return_index=True)
    if len(x) < 3:
        return x, y[firsts]
    fine = np.union1d(np.linspace(x[0], x[-1], 100), x[:: len(x) // 100 + 1])
    return fine, np.exp(PchipInterpolator(x, np.log(y[firsts]))(fine))


def _power_law(rows: list[Row], measure: str) -> list[Series]:
    first = rows[0]
    if np.isnan(first["power_law_exponent"]):
        return []
    rows = [row for row in rows if row[first["power_law_measure"]] > first["power_law_threshold"]]
    excess = column(rows, first["power_law_measure"]) - first["power_law_threshold"]
    values = first["power_law_prefactor"] * excess ** first["power_law_exponent"]
    curve = _smooth(column(rows, measure), values if first["quantity"] == "conductivity" else 1 / values)
    return [Series(f"power law, t = {first['power_law_exponent']:.2f}", *curve, style="dotted")]


def fit_chart(fits: list[tuple[list[str], list[Row]]], measure: str, is_film: bool) -> Iterator[Chart]:
    """Each fit has its swept keys and its rows, which are of the same measurements."""
    if not fits:
        return
    every = fits[0][1]
    x, first = column(every, measure), every[0]
    series = [
        Series(
            "measured",
            x,
            column(every, "measured"),
            np.nan_to_num(column(every, "measured_error")),
            style="open",
            look=0,
        )
    ]
    ratios = [Series("agreement", np.array([x.min(), x.max()]), np.ones(2), style="dashed")]
    for look, (swept, rows) in enumerate(fits, 1):
        rows, label = [row for row in rows if 0 < row["predicted"] < np.inf], label_of(rows[0], swept) or "model"
        x, predicted = column(rows, measure), column(rows, "predicted")
        series.append(Series(label, *_smooth(x, predicted), style="line" if np.ptp(x) else "points", look=look))
        errors = np.nan_to_num(column(rows, "measured_error")) / predicted
        ratios.append(Series(f"measured over {label}", x, column(rows, "measured") / predicted, errors, look=look))
    across = axis_label(measure, first, is_film)
    up = first["quantity"].replace("_", " ") + _UNITS[first["quantity_unit"]]
    below = Chart("", across, "measured / model", ratios, "y")
    yield Chart("fit", across, up, series + _power_law(every, measure), "y", below=below)
