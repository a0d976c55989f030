"""Charts with a curve for each case: P(δ), the lengths, and finite-size scaling."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rodperc_mpi.analysis.figures.chart import Chart, Series, in_unit
from rodperc_mpi.analysis.results import CaseResult, case_of
from rodperc_mpi.analysis.scaling import BY_MEANS, Scaling
from rodperc_mpi.physics.distribution import Discrete

_POINTS = 300
SYMBOLS = {"delta": r"\delta", "number_density": r"\rho"}  # of what a case finds


def spanning_curve(label: str, case: CaseResult, criterion: str, unit: float = 1.0, **how: Any) -> Series:
    curve, found = case.probability(criterion), case_of(case).percolation.QUANTITY
    kept = np.unique(np.linspace(0, len(curve[found]) - 1, _POINTS).astype(int))
    x, y, error = (curve[key][kept] for key in (found, "probability", "probability_error"))
    return Series(label, x / unit, y, error, style=how.pop("style", "line"), **how)


def found_label(cases: list[CaseResult], form: str = "{}") -> str:
    """The symbol of what these cases find, with its unit."""
    quantity, dimensions = case_of(cases[0]).percolation.QUANTITY, {case_of(case).material.dimensions for case in cases}
    power = 1 if quantity == "delta" else -min(dimensions) * (len(dimensions) == 1)
    return in_unit(form.format(f"${SYMBOLS[quantity]}$"), (case.parameters for case in cases), power)


def spanning_chart(name: str, series: list[Series], x_label: str, found: str = "delta") -> Chart:
    middles = [np.median(entry.x) for entry in series]
    wide = min(entry.x.min() for entry in series) > 0 and max(middles) > 4 * min(middles)
    return Chart(name, x_label, f"$P({SYMBOLS[found]})$", series, "x" if wide else "")


def lengths_chart(name: str, cases: Mapping[str, CaseResult]) -> Chart:
    """The share of rods at each length where lengths are few, and their density otherwise."""
    series = []
    for look, (label, case) in enumerate(cases.items()):
        lengths = case_of(case).material.distribution
        if isinstance(lengths, Discrete) and (len(lengths.values) < 20 or (np.diff(lengths.values) == 1).all()):
            series.append(Series(label, lengths.values, lengths.weights, look=look))
            continue
        sample = lengths.quantiles((np.arange(100_000) + 0.5) / 100_000 * 0.999)
        counts, edges = np.histogram(sample, 25 if isinstance(lengths, Discrete) else 50)
        density = np.pad(np.repeat(counts / np.diff(edges) * 0.999 / len(sample), 2), 1)
        series.append(Series(label, np.repeat(edges, 2), density, style="line", look=look))
    wide = min(s.x.min() for s in series) > 0 and max(s.x.max() for s in series) > 30 * min(s.x.max() for s in series)
    return Chart(
        name, in_unit("$L$", (case.parameters for case in cases.values())), "$f(L)$", series, "x" if wide else ""
    )


def _size_label(case: CaseResult) -> str:
    if case_of(case).sampling.adds_rods:
        return f"box {case.parameters['box'][0]:.4g}"
    return f"N = {case.parameters['rods']:,}"


def scaling_charts(scaling: Scaling, prefix: str) -> Iterator[Chart]:
    fit, limit, (inverse_nu, _, width_fit) = scaling.limit, scaling.limit.value, scaling.inverse_nu
    title, side = f"{scaling.name}, {scaling.criterion}", scaling.cases[-1].parameters["box"][0]
    curves = [
        spanning_curve(_size_label(case), case, scaling.criterion, look=look) for look, case in enumerate(scaling.cases)
    ]
    largest = case_of(scaling.cases[-1])
    quantity = largest.percolation.QUANTITY
    x = SYMBOLS[quantity]
    crossings = [Series.of("crossings", found, quantity, "probability")] if (found := scaling.crossings()) else []
    yield Chart(f"{prefix}_crossings", found_label(scaling.cases), f"$P({x})$", curves + crossings, title=title)

    # Sides are counted in critical gaps, or else as they are.
    unit, box = (limit, r"(\mathrm{box}/\delta_c)") if quantity == "delta" and limit > 0 else (1.0, r"\mathrm{box}")
    collapsed = [
        replace(curve, x=(curve.x / limit - 1) * (side * size / unit) ** inverse_nu)
        for curve, size in zip(curves, scaling.sizes, strict=True)
    ]
    scaled = rf"$({x}/{x}_c - 1)\,{box}^{{1/\nu}}$"
    yield Chart(f"{prefix}_collapse", scaled, f"$P({x})$", collapsed, title=f"{title}, ν = {1 / inverse_nu:.3f}")

    power = scaling.exponent
    series = [
        Series("simulated", (side * scaling.sizes / unit) ** -power, *scaling.points, look=0),
        Series(f"fit: {fit.description}", (side * fit.sizes / unit) ** -power, fit.curve, style="line"),
        Series("limit", np.zeros(1), np.array([limit]), np.array([fit.error]), look=1),
    ]
    y_label = found_label(scaling.cases, "mean {}" if scaling.method == BY_MEANS else "{} at the universal probability")
    yield Chart(f"{prefix}_limit", f"${box}^{{-{power:.3g}}}$", y_label, series, title=title)

    widths = np.array([(width.value, width.error) for width in scaling.widths]).T
    series = [
        Series("simulated", side * scaling.sizes, widths[0], widths[1], look=0),
        Series(f"best fit: {width_fit.description}", side * width_fit.sizes, width_fit.curve, style="line"),
    ]
    yield Chart(f"{prefix}_width", "box side", "standard deviation of the thresholds", series, "xy", title)
