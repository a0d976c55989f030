"""Charts of the clusters' statistics at the gaps of `clusters_at`."""

from collections.abc import Iterator

import numpy as np

from rodperc_mpi.analysis.figures.chart import Chart, Series, in_unit
from rodperc_mpi.analysis.results import CaseResult, case_of

_MOST_CURVES = 7
_AGAINST_GAP = {"percolating_share": r"percolating share $P_\infty$", "mean_cluster_size": "mean cluster size"}
# For each distribution: its figure, its dimension, the labels of its axes, and which of those are logarithmic.
_DISTRIBUTIONS = {
    "cluster_size_distribution": (
        "cluster_sizes",
        "cluster_size",
        "rods in a cluster $s$",
        "clusters per rod $n_s$",
        "xy",
    ),
    "contact_distribution": ("contacts", "contact_count", "contacts of a rod", "share of the rods", ""),
    "pair_connectedness": ("pair_connectedness", "pair_distance", "distance of the centres $r$", "$P(r)$", "xy"),
}


def _label(case: CaseResult) -> str:
    """Where rods are added, the statistics are not those at the critical density."""
    if not case_of(case).sampling.adds_rods:
        return case.name
    return f"{case.name}, at a final density of {case.summary()['final_number_density']:.3g}"


def gap_charts(ending: str, cases: list[CaseResult]) -> Iterator[Chart]:
    """The percolating share and the mean cluster size against the gap, with a curve for each case."""
    for name, label in _AGAINST_GAP.items():
        series = []
        for look, case in enumerate(cases):
            order = np.argsort(gaps := np.array(case.parameters["clusters_at"]))
            mean, error = case.average(name)
            series.append(Series(_label(case), gaps[order], mean[order], error[order], style="joined", look=look))
        is_wide = name == "mean_cluster_size" and all(each.y.all() for each in series)
        across = in_unit(r"gap $\delta$", (case.parameters for case in cases))
        yield Chart(name + ending, across, label, series, "y" if is_wide else "")


def distribution_charts(ending: str, case: CaseResult) -> Iterator[Chart]:
    """The three distributions of one case, with a curve for each gap; or for some, evenly chosen, if they are many."""
    coordinates, order = case_of(case).coordinates(), np.argsort(case.parameters["clusters_at"])
    chosen = order[np.unique(np.linspace(0, len(order) - 1, _MOST_CURVES).round().astype(int))]
    for name, (figure, dimension, x_label, y_label, log) in _DISTRIBUTIONS.items():
        if name not in case_of(case).built_in:
            continue
        x, (means, errors), series = np.array(coordinates[dimension], float), case.average(name), []
        for look, row in enumerate(chosen):
            label, shown = f"δ = {coordinates['cluster_gap'][row]:g}", means[row] > 0
            if shown.any():
                series.append(Series(label, x[shown], means[row, shown], errors[row, shown], style="joined", look=look))
        if series:
            across = in_unit(x_label, [case.parameters], int(dimension == "pair_distance"))
            yield Chart(figure + ending, across, y_label, series, log, _label(case))  # type: ignore[arg-type]
