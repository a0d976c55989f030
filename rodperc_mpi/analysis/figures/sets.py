"""Which charts to draw: all that a results file supports, or those of the paper."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rodperc_mpi.analysis.comparisons import Overview
from rodperc_mpi.analysis.figures.cases import (
    found_label,
    lengths_chart,
    scaling_charts,
    spanning_chart,
    spanning_curve,
)
from rodperc_mpi.analysis.figures.chart import Chart
from rodperc_mpi.analysis.figures.clusters import distribution_charts, gap_charts
from rodperc_mpi.analysis.figures.devices import distribution_chart
from rodperc_mpi.analysis.figures.materials import material_charts
from rodperc_mpi.analysis.figures.network import cluster_lengths_chart, conductivity_charts, removal_chart
from rodperc_mpi.analysis.figures.sweeps import threshold_charts
from rodperc_mpi.analysis.results import CaseResult, Results, case_of, pooled
from rodperc_mpi.analysis.scaling import Scaling, scalable_groups
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.measurements.device_resistance import quantiles_of

CURVES_PER_CHART, MOST_PAGES = 7, 30
_PAPER_NAMES = {
    "ratio": "fig1a",
    "ratio_limit": "fig1b",
    "collapse": "fig2",
    "collapse_deviation": "fig2_deviation",
    "hard_collapse": "fig2_inset",
    "coordination": "fig3",
    "variance": "figS3",
}


def _pages(name: str, cases: list[CaseResult]) -> Iterator[tuple[str, list[CaseResult]]]:
    pages = [cases[start : start + CURVES_PER_CHART] for start in range(0, len(cases), CURVES_PER_CHART)]
    for number, page in enumerate(pages[:MOST_PAGES], 1):
        yield name if len(pages) == 1 else f"{name}_{number}", page


def is_joined(case: CaseResult) -> bool:
    """Whether every realization is a network with no gap to bridge, which leaves no curve to draw."""
    return bool(len(case.index)) and not case_of(case).sampling.adds_rods and not pooled(case, "span").any()


def supported_charts(results: Results, chosen: str | None) -> Iterator[Chart]:
    """Yields every chart that these results allow.

    If no criterion is `chosen`, the curves are those of `span`, and thresholds are as `summary` and `extrapolate` give.
    """
    criterion = chosen or "span"
    cases = [case for case in results.values() if len(case.index)]
    unjoined = [case for case in cases if not is_joined(case) and np.isfinite(pooled(case, criterion)).all()]
    for stem, found in (("spanning", "delta"), ("spanning_density", "number_density")):
        for name, page in _pages(stem, [case for case in unjoined if found == case_of(case).percolation.QUANTITY]):
            curves = [spanning_curve(case.name, case, criterion, look=k) for k, case in enumerate(page)]
            yield spanning_chart(name, curves, found_label(page), found)
    spread = {
        repr([case.parameters.get(key) for key in ("lengths", "species")]): case
        for case in cases
        if case.parameters["scaled_variance"] > 1e-12
    }
    for name, page in _pages("lengths", list(spread.values())):
        yield lengths_chart(name, {case.name: case for case in page})
    for name, page in _pages("cluster_lengths", [case for case in cases if case.parameters["cluster_lengths"]]):
        yield cluster_lengths_chart(name, page)
    for name, page in _pages("devices", [case for case in cases if case_of(case).sample.device]):
        values = [(case.name, case.data["device_resistance"]) for case in page]
        yield from distribution_chart(
            name, ((label, quantiles_of(x), float(np.isinf(x).mean())) for label, x in values)
        )
    clustered = [case for case in cases if "clusters_at" in case.parameters]
    for ending, page in _pages("", clustered):
        yield from gap_charts(ending, page)
    for number, case in enumerate(clustered[:MOST_PAGES], 1):
        yield from distribution_charts(f"_{number}" * (len(clustered) > 1), case)
    overview = Overview.of(results, chosen)
    for charts in (material_charts, threshold_charts, conductivity_charts, removal_chart):
        yield from charts(overview)
    groups = scalable_groups(results)[:MOST_PAGES]
    for number, group in enumerate(groups, 1):
        try:
            scaling = Scaling.of(group, chosen)
        except InputError:  # no spread to scale
            continue
        yield from scaling_charts(scaling, "scaling" if len(groups) == 1 else f"scaling_{number}")


def paper_charts(results: Results, overview: Overview) -> Iterator[Chart]:
    def named(start: str) -> list[CaseResult]:
        return [case for name, case in results.items() if name.startswith(start)]

    yield from (replace(chart, name=_PAPER_NAMES[chart.name]) for chart in material_charts(overview))
    series = [
        spanning_curve(
            f"{kind}, N = {case.parameters['rods']:,}",
            case,
            "span",
            case.parameters["mean_length"],
            look=k,
            style=style,
        )
        for kind, style in (("bimodal", "line"), ("mono", "dashed"))
        for k, case in enumerate(named(f"s1-{kind}"))
    ]
    yield spanning_chart("figS1", series, r"$\delta/\langle L\rangle$")
    series = [
        spanning_curve(f"ρD³ = {case.parameters['number_density']:.2e}", case, "span", look=k)
        for k, case in enumerate(named("hard-bimodal-20"))
    ]
    yield spanning_chart("figS2", series, r"$\delta/D$")
    for kind, key, symbol in (("weibull", "scale", "λ"), ("uniform", "min", "L₂")):
        cases = {f"{symbol} = {case.parameters['lengths'][key]:g}": case for case in named(kind)}
        yield replace(lengths_chart(f"figS4_{kind}", cases), log="xy" if kind == "weibull" else "x")
