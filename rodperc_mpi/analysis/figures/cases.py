"""Charts with a curve for each case: P(δ), the lengths, and finite-size scaling."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rodperc_mpi.analysis.figures.chart import Chart, Series
from rodperc_mpi.analysis.results import CaseResult, case_of
from rodperc_mpi.analysis.scaling import Scaling
from rodperc_mpi.physics.distribution import Discrete

_POINTS = 300


def spanning_curve(label: str, case: CaseResult, criterion: str, unit: float = 1.0, **how: Any) -> Series:
    curve = case.probability(criterion)
    kept = np.unique(np.linspace(0, len(curve["delta"]) - 1, _POINTS).astype(int))
    x, y, error = (curve[key][kept] for key in ("delta", "probability", "probability_error"))
    return Series(label, x / unit, y, error, style=how.pop("style", "line"), **how)


def spanning_chart(name: str, series: list[Series], x_label: str = r"$\delta$", title: str = "") -> Chart:
    middles = [np.median(entry.x) for entry in series]
    wide = min(entry.x.min() for entry in series) > 0 and max(middles) > 4 * min(middles)
    return Chart(name, x_label, r"$P(\delta)$", series, "x" if wide else "", title)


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
    return Chart(name, "$L$", "$f(L)$", series, "x" if wide else "")


def scaling_charts(scaling: Scaling, prefix: str) -> Iterator[Chart]:
    (limit, error, fit), (inverse_nu, _, width_fit) = scaling.limit, scaling.inverse_nu
    title, side = f"{scaling.name}, {scaling.criterion}", scaling.cases[-1].parameters["box"][0]
    curves = [
        spanning_curve(f"N = {case.parameters['rods']:,}", case, scaling.criterion, look=look)
        for look, case in enumerate(scaling.cases)
    ]
    crossings = [Series.of("crossings", found, "delta", "probability")] if (found := scaling.crossings()) else []
    yield Chart(f"{prefix}_crossings", r"$\delta$", r"$P(\delta)$", curves + crossings, title=title)

    collapsed = [
        Series(
            c.label, (c.x / limit - 1) * (side * size / limit) ** inverse_nu, c.y, c.y_error, style="line", look=c.look
        )
        for c, size in zip(curves, scaling.sizes, strict=True)
    ]
    scaled = r"$(\delta/\delta_c - 1)\,(\mathrm{box}/\delta_c)^{1/\nu}$"
    yield Chart(f"{prefix}_collapse", scaled, r"$P(\delta)$", collapsed, title=f"{title}, ν = {1 / inverse_nu:.3f}")

    means, widths = (
        np.array([(e.value, e.error) for e in estimates]).T for estimates in (scaling.means, scaling.widths)
    )
    series = [
        Series("measured", (side * scaling.sizes / limit) ** -inverse_nu, means[0], means[1], look=0),
        Series(f"best fit: {fit.description}", (side * fit.sizes / limit) ** -inverse_nu, fit.curve, style="line"),
        Series("limit, over all fits", np.zeros(1), np.array([limit]), np.array([error]), look=1),
    ]
    yield Chart(f"{prefix}_limit", r"$(\mathrm{box}/\delta_c)^{-1/\nu}$", r"mean threshold", series, title=title)

    series = [
        Series("measured", side * scaling.sizes, widths[0], widths[1], look=0),
        Series(f"best fit: {width_fit.description}", side * width_fit.sizes, width_fit.curve, style="line"),
    ]
    yield Chart(f"{prefix}_width", "box side", "standard deviation of the thresholds", series, "xy", title)
