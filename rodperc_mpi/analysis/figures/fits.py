"""The figure of `rodperc fit`: the measurements and the model's curve, above their ratio."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rodperc_mpi.analysis.comparisons import Row, column
from rodperc_mpi.analysis.figures.chart import Chart, Series
from rodperc_mpi.analysis.figures.curves import Label, axis_label, legend_of
from rodperc_mpi.arrays import Floats

_UNITS = {"ohm/sq": " (Ω per square)", "S/m": " (S/m)", "ohm m": " (Ω m)", None: ""}
Amount = Callable[[Floats], Floats]  # from loadings in the figure's measure to numbers in proportion to the filler


def _between(x: Floats, amounts: Floats, amount: Amount) -> tuple[Floats, Floats]:
    """Loadings from the least of these to the greatest, and their amounts on the scale of these `amounts`."""
    fine = np.union1d(np.linspace(x.min(), x.max(), 100), np.unique(x)[:: len(x) // 100 + 1])
    return fine, amount(fine) * (amounts[0] / amount(x[:1])[0])


def _model_curve(rows: list[Row], measure: str, amount: Amount) -> tuple[Floats, Floats]:
    """Joins the predictions along the logarithm of the distance from the threshold, where they are nearly straight."""
    from scipy.interpolate import PchipInterpolator

    x, firsts = np.unique(column(rows, measure), return_index=True)
    densities, predicted = (column(rows, key)[firsts] for key in ("number_density", "predicted"))
    if len(x) < 2:
        return x, predicted
    critical = min(rows[0].get("number_density_c", 0.0), 0.999 * densities.min())
    (fine, between), order = _between(x, densities, amount), np.argsort(densities)
    curve = PchipInterpolator(np.log(densities[order] - critical), np.log(predicted[order]))
    return fine, np.exp(curve(np.log(np.clip(between, densities.min(), densities.max()) - critical)))


def _power_law(rows: list[Row], measure: str, amount: Amount) -> list[Series]:
    first = rows[0]
    if np.isnan(first["power_law_exponent"]):
        return []
    own, critical = first["power_law_measure"], first["power_law_threshold"]
    rows = [row for row in rows if row[own] > critical and not row["insulates"]]
    fine, loadings = _between(column(rows, measure), column(rows, own), np.asarray if own == measure else amount)
    excess = np.maximum(loadings, column(rows, own).min()) - critical
    values = first["power_law_prefactor"] * excess ** first["power_law_exponent"]
    values = values if first["quantity"] == "conductivity" else 1 / values
    return [Series(f"power law, t = {first['power_law_exponent']:.2f}", fine, values, style="dotted")]


def _measured(fits: list[list[Row]], measure: str, name: str, look: int) -> list[Series]:
    """The points of one series of measurements, given the rows of each fit to it. An insulator has no place to be."""
    rows = fits[0]
    x, measured, errors = column(rows, measure), column(rows, "measured"), np.nan_to_num(column(rows, "measured_error"))
    used = np.any([column(each, "is_used") for each in fits], axis=0)
    unused = ~used & np.logical_not(column(rows, "insulates"))
    series = [Series(name, x[used], measured[used], errors[used], style="open", look=look)] if used.any() else []
    if unused.any():
        series.append(Series(f"{name}, but not used", x[unused], measured[unused], style="faint"))
    return series


def fit_chart(fits: list[tuple[list[str], list[Row]]], measure: str, amount: Amount, label: Label) -> Iterator[Chart]:
    """Each fit has its swept keys and its rows. Fits to one series are of the same measurements."""
    if not fits:
        return
    first = fits[0][1][0]
    series = []
    for look, name in enumerate(dict.fromkeys(rows[0].get("series") for _, rows in fits), 1):
        own = [rows for _, rows in fits if rows[0].get("series") == name]
        series += _measured(own, measure, f"{name}, measured" if name else "measured", look if name else 0)
    x = column([row for _, rows in fits for row in rows], measure)
    ratios = [Series("agreement", np.array([x.min(), x.max()]), np.ones(2), style="dashed")]
    for look, (swept, rows) in enumerate(fits, 1):
        name = legend_of(rows[0], swept) or "model"
        rows = [row for row in rows if row["is_used"] and 0 < row["predicted"] < np.inf]
        if not rows:
            continue
        x, predicted = column(rows, measure), column(rows, "predicted")
        style: Any = "line" if len(set(x)) > 1 else "points"
        series.append(Series(name, *_model_curve(rows, measure, amount), style=style, look=look))
        errors = np.nan_to_num(column(rows, "measured_error")) / predicted
        ratios.append(Series(f"measured over {name}", x, column(rows, "measured") / predicted, errors, look=look))
    across = axis_label(measure, label)
    up = first["quantity"].replace("_", " ") + _UNITS[first["quantity_unit"]]
    below = Chart("", across, "measured / model", ratios, "y")
    if "series" not in first:  # a law for each of several would crowd the figure
        series += _power_law(fits[0][1], measure, amount)
    yield Chart("fit", across, up, series, "y", below=below)
