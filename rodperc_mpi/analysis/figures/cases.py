"""Charts with a curve for each case: P(δ), the lengths, and finite-size scaling."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rodperc_mpi.analysis.figures.chart import Chart, Series, axis_label, legend_of
from rodperc_mpi.analysis.results import CaseResult, case_of
from rodperc_mpi.analysis.scaling import BY_MEANS, Scaling
from rodperc_mpi.model.description import unit_keys
from rodperc_mpi.model.quantities import as_typed
from rodperc_mpi.physics.distribution import Discrete
from rodperc_mpi.study.sweeps import swept_in, typed_units

Cases = Mapping[str, CaseResult]  # by their labels
_POINTS = 300
_PROBABILITY = "probability of percolating"


def labelled(cases: list[CaseResult]) -> Cases:
    """Cases by what tells them apart: the names that the user gave, and the swept values in words."""
    swept = [{"name": case.name.rpartition(":")[0] or case.name, **swept_in(case_of(case))} for case in cases]
    rows = as_typed([own | _units(case) for own, case in zip(swept, cases, strict=True)])
    keys = dict.fromkeys(key for row in swept for key in [*row, "dimensions"] if key != "unit")
    varied = [key for key in keys if len({repr(row.get(key)) for row in rows}) > 1]
    labels = [legend_of(row, varied or ["name"]) for row in rows]
    are_distinct = all(labels) and len(set(labels)) == len(labels)
    return dict(zip(labels if are_distinct else [case.name for case in cases], cases, strict=True))


def _units(result: CaseResult) -> dict[str, Any]:
    case = case_of(result)
    return unit_keys(case.material, case.resistors) | typed_units(case.name, case.material.unit)


def label_for(key: str, cases: Cases) -> str:
    return axis_label(key, [unit_keys(case.material, case.resistors) for case in map(case_of, cases.values())])


def spanning_curve(label: str, case: CaseResult, criterion: str, unit: float = 1.0, **how: Any) -> Series:
    curve, found = case.probability(criterion), case_of(case).percolation.QUANTITY
    kept = np.unique(np.linspace(0, len(curve[found]) - 1, _POINTS).astype(int))
    x, y, error = (curve[key][kept] for key in (found, "probability", "probability_error"))
    return Series(label, x / unit, y, error, style=how.pop("style", "line"), **how)


def spanning_chart(name: str, series: list[Series], x_label: str) -> Chart:
    middles = [np.median(entry.x) for entry in series]
    wide = min(entry.x.min() for entry in series) > 0 and max(middles) > 4 * min(middles)
    return Chart(name, x_label, _PROBABILITY, series, "x" if wide else "")


def lengths_chart(name: str, cases: Cases) -> Chart:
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
    styles = {each.style for each in series}
    y_label = " or ".join({"points": "share of the rods", "line": "probability density"}[x] for x in sorted(styles))
    return Chart(name, label_for("length", cases), y_label, series, "x" if wide else "")


def _size_label(case: CaseResult) -> str:
    if case_of(case).sampling.adds_rods:
        return f"box {case.parameters['box'][0]:.4g}"
    return f"N = {case.parameters['rods']:,}"


def scaling_charts(scalings: list[Scaling], prefix: str) -> Iterator[Chart]:
    """Materials that find the same quantity, and scale by one exponent. If they are several, each has a colour."""
    first, is_single = scalings[0], len(scalings) == 1
    materials = labelled([scaling.cases[-1] for scaling in scalings])
    quantity, power = case_of(first.cases[-1]).percolation.QUANTITY, first.exponent
    # Sides are counted in critical gaps, or else as they are.
    is_in_gaps = quantity == "delta" and all(scaling.limit.value > 0 for scaling in scalings)
    box = r"(\mathrm{box}/\delta_c)" if is_in_gaps else r"\mathrm{box}"
    curves, crossings, collapsed, limits, widths = (list[Series]() for _ in range(5))
    for look, (name, scaling) in enumerate(zip(materials, scalings, strict=True)):
        fit, (inverse_nu, _, width_fit) = scaling.limit, scaling.inverse_nu
        side = scaling.cases[-1].parameters["box"][0]
        reach = side / fit.value if is_in_gaps else side
        for number, (case, size) in enumerate(zip(scaling.cases, scaling.sizes, strict=True)):
            label = _size_label(case) if is_single else name
            curve = spanning_curve(label, case, scaling.criterion, look=number if is_single else look)
            curves.append(curve)
            collapsed.append(replace(curve, x=(curve.x / fit.value - 1) * (reach * size) ** inverse_nu))
        if found := scaling.crossings():
            crossings.append(Series.of("crossings", found, quantity, "probability"))
        # Several materials share an axis as multiples of their limits.
        scale, limit_label = (1.0, "limit") if is_single else (fit.value or 1.0, f"limit {fit.value:.5g}")
        label = "simulated" if is_single else name
        values, errors = np.array(scaling.points) / scale
        line = (reach * fit.sizes) ** -power, fit.curve / scale
        limit = np.array([[0], [fit.value], [fit.error]]) / scale
        limits += [
            Series(label, (reach * scaling.sizes) ** -power, values, errors, look=look),
            Series(f"fit: {fit.description}", *line, style="line", look=look),
            Series(limit_label, limit[0], limit[1], limit[2], style="open", look=look),
        ]
        values, errors = np.array([(width.value, width.error) for width in scaling.widths]).T
        widths += [
            Series(label, side * scaling.sizes, values, errors, look=look),
            Series(f"fit: {width_fit.description}", side * width_fit.sizes, width_fit.curve, style="line", look=look),
        ]
    title = f"{first.name}, {first.criterion}" if is_single else first.criterion
    yield Chart(f"{prefix}_crossings", label_for(quantity, materials), _PROBABILITY, curves + crossings, title=title)
    symbol = r"\delta" if quantity == "delta" else r"\rho"
    scaled = rf"scaled distance from the threshold, $({symbol}/{symbol}_c - 1)\,{box}^{{1/\nu}}$"
    exponents = ", ".join(f"{1 / scaling.inverse_nu[0]:.3f}" for scaling in scalings)
    yield Chart(f"{prefix}_collapse", scaled, _PROBABILITY, collapsed, title=f"{title}, ν = {exponents}")
    y_label = label_for(f"{quantity}_c", materials) if is_single else "threshold over its limit"
    method = "means" if first.method == BY_MEANS else "at the universal probability"
    yield Chart(
        f"{prefix}_limit", f"inverse size, ${box}^{{-{power:.3g}}}$", y_label, limits, title=f"{title}, {method}"
    )
    yield Chart(
        f"{prefix}_width", label_for("box", materials), "standard deviation of the thresholds", widths, "xy", title
    )
