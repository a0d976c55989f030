"""Which charts to draw: all that a results file supports, or those of the paper."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from rodperc_mpi.analysis.comparisons import Overview
from rodperc_mpi.analysis.figures.cases import (
    Cases,
    label_for,
    labelled,
    lengths_chart,
    scaling_charts,
    spanning_chart,
    spanning_curve,
)
from rodperc_mpi.analysis.figures.chart import Chart, evenly_picked
from rodperc_mpi.analysis.figures.clusters import cluster_charts, cluster_lengths_chart
from rodperc_mpi.analysis.figures.curves import devices_chart
from rodperc_mpi.analysis.figures.materials import material_charts
from rodperc_mpi.analysis.figures.sweeps import alignment_chart, conductivity_charts, removal_chart, threshold_charts
from rodperc_mpi.analysis.results import CaseResult, Results, case_of, pooled
from rodperc_mpi.analysis.scaling import Scaling, scalable_groups
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.measurements.device_resistance import quantiles_of

_PAPER_NAMES = {
    "ratio": "fig1a",
    "ratio_limit": "fig1b",
    "collapse": "fig2",
    "collapse_deviation": "fig2_deviation",
    "hard_collapse": "fig2_inset",
    "coordination": "fig3",
    "variance": "figS3",
}


def is_joined(case: CaseResult) -> bool:
    """Whether every realization is a network with no gap to bridge, which leaves no curve to draw."""
    return bool(len(case.index)) and not case_of(case).sampling.adds_rods and not pooled(case, "span").any()


def _of_some(draw: Callable[[Cases], Iterable[Chart]], cases: list[CaseResult]) -> Iterator[Chart]:
    """Charts with a curve for each case, or for as many as stay legible."""
    chosen = evenly_picked(cases)
    title = f"{len(chosen)} of {len(cases)} cases; --case picks others" if len(chosen) < len(cases) else ""
    return (replace(chart, title=title) for chart in (draw(labelled(chosen)) if cases else ()))


def _spanning(name: str, quantity: str, criterion: str, cases: Cases) -> list[Chart]:
    curves = [spanning_curve(label, case, criterion, look=look) for look, (label, case) in enumerate(cases.items())]
    return [spanning_chart(name, curves, label_for(quantity, cases))]


def _devices(cases: Cases) -> Iterator[Chart]:
    resistances = {label: case.data["device_resistance"] for label, case in cases.items()}
    sets = ((label, quantiles_of(x), float(np.isinf(x).mean())) for label, x in resistances.items())
    return devices_chart(sets, label_for("resistance", cases))


def _scaling(results: Results, criterion: str | None) -> Iterator[Chart]:
    kinds: dict[tuple[object, ...], list[Scaling]] = {}
    for group in evenly_picked(scalable_groups(results)):
        try:
            scaling = Scaling.of(group, criterion)
        except InputError:  # no spread to scale
            continue
        case = case_of(group[0])
        kind = case.percolation.QUANTITY, case.material.dimensions, scaling.criterion, scaling.exponent
        kinds.setdefault(kind, []).append(scaling)
    for number, scalings in enumerate(kinds.values(), 1):
        yield from scaling_charts(scalings, "scaling" if len(kinds) == 1 else f"scaling_{number}")


def supported_charts(results: Results, chosen: str | None) -> Iterator[Chart]:
    """Yields every chart that these results allow, with those of a sweep first.

    If no criterion is `chosen`, the curves are those of `span`, and thresholds are as `summary` and `extrapolate` give.
    """
    criterion, overview = chosen or "span", Overview.of(results, chosen)
    yield from conductivity_charts(overview)
    yield from threshold_charts(overview)
    cases = [case for case in results.values() if len(case.index)]
    unjoined = [case for case in cases if not is_joined(case) and np.isfinite(pooled(case, criterion)).all()]
    for name, quantity in (("spanning", "delta"), ("spanning_density", "number_density")):
        finding = [case for case in unjoined if quantity == case_of(case).percolation.QUANTITY]
        yield from _of_some(partial(_spanning, name, quantity, criterion), finding)
    yield from _of_some(_devices, [case for case in cases if case_of(case).sample.device])
    keys = [(case, case.parameters) for case in cases]
    spread = {repr([x.get("lengths"), x.get("species")]): case for case, x in keys if x["scaled_variance"] > 1e-12}
    yield from _of_some(lambda some: [lengths_chart("lengths", some)], list(spread.values()))
    yield from _of_some(cluster_lengths_chart, [case for case, given in keys if given["cluster_lengths"]])
    yield from _of_some(cluster_charts, [case for case, given in keys if "clusters_at" in given])
    for charts in (material_charts, alignment_chart, removal_chart):
        yield from charts(overview)
    yield from _scaling(results, chosen)


def paper_charts(results: Results, overview: Overview) -> Iterator[Chart]:
    def named(start: str) -> list[CaseResult]:
        return [case for name, case in results.items() if name.startswith(start)]

    yield from (replace(chart, name=_PAPER_NAMES[chart.name]) for chart in material_charts(overview))
    series = []
    for kind, style in (("bimodal", "line"), ("mono", "dashed")):
        for look, case in enumerate(named(f"s1-{kind}")):
            label = f"{kind}, N = {case.parameters['rods']:,}"
            series.append(spanning_curve(label, case, "span", case.parameters["mean_length"], look=look, style=style))
    yield spanning_chart("figS1", series, "gap over mean length, δ/⟨L⟩")
    series = [
        spanning_curve(f"ρD³ = {case.parameters['number_density']:.2e}", case, "span", look=k)
        for k, case in enumerate(named("hard-bimodal-20"))
    ]
    yield spanning_chart("figS2", series, "gap over diameter, δ/D")
    for kind, key, symbol in (("weibull", "scale", "λ"), ("uniform", "min", "L₂")):
        cases = {f"{symbol} = {case.parameters['lengths'][key]:g}": case for case in named(kind)}
        yield replace(lengths_chart(f"figS4_{kind}", cases), log="xy" if kind == "weibull" else "x")
