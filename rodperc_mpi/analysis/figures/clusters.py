"""Charts of the clusters' statistics at the gaps of `clusters_at`, and of the rods in the spanning cluster."""

from collections.abc import Iterator

import numpy as np

from rodperc_mpi.analysis.estimators import mean_and_error, resampling_units
from rodperc_mpi.analysis.figures.cases import Cases, label_for
from rodperc_mpi.analysis.figures.chart import MOST_CURVES, Chart, Series, evenly_picked, legend_of
from rodperc_mpi.analysis.results import CaseResult, case_of, ledger_of

# For each distribution: its figure, its dimension, and the axes that are logarithmic.
_DISTRIBUTIONS = {
    "cluster_size_distribution": ("cluster_sizes", "cluster_size", "xy"),
    "contact_distribution": ("contacts", "contact_count", ""),
    "pair_connectedness": ("pair_connectedness", "pair_distance", "xy"),
}
_COUNTED = {"sample_counts": ("open", "all rods"), "cluster_counts": ("points", "spanning cluster")}


def _with_density(label: str, case: CaseResult) -> str:
    """Where rods are added, the statistics are not those at the critical density."""
    if not case_of(case).sampling.adds_rods:
        return label
    return f"{label}, at a final density of {case.summary()['final_number_density']:.3g}"


def cluster_charts(cases: Cases) -> Iterator[Chart]:
    """Curves against the gap for each case, and distributions for each case at as many gaps as leave them legible."""
    cases = {_with_density(label, case): case for label, case in cases.items()}
    for name in ("percolating_share", "mean_cluster_size"):
        series = []
        for look, (label, case) in enumerate(cases.items()):
            gaps = np.array(case.parameters["clusters_at"])
            order = np.argsort(gaps)
            mean, error = case.average(name)
            series.append(Series(label, gaps[order], mean[order], error[order], style="joined", look=look))
        log = "y" if name == "mean_cluster_size" and all(each.y.all() for each in series) else ""
        yield Chart(name, label_for("gap", cases), label_for(name, cases), series, log)
    for name, (figure, dimension, log) in _DISTRIBUTIONS.items():
        series = []
        for label, case in ((label, case) for label, case in cases.items() if name in case_of(case).built_in):
            x, gaps = np.array(case_of(case).coordinates()[dimension], float), case.parameters["clusters_at"]
            means, errors = case.average(name)
            for row in evenly_picked(np.argsort(gaps).tolist(), MOST_CURVES // len(cases)):
                gap = legend_of(case.parameters | {"gap": gaps[row]}, ["gap"])
                shown = means[row] > 0
                if shown.any():
                    points = x[shown], means[row, shown], errors[row, shown]
                    series.append(Series(f"{label}, {gap}", *points, style="joined", look=len(series)))
        if series:
            yield Chart(figure, label_for(dimension, cases), label_for(name, cases), series, log)


def cluster_lengths_chart(cases: Cases) -> Iterator[Chart]:
    series = []
    for look, (label, case) in enumerate(cases.items()):
        edges = np.array(case.parameters["length_bins"])
        for key, (style, rods) in _COUNTED.items():
            counts = case.data[key]
            shares, errors = mean_and_error(counts / counts.sum(1, keepdims=True), resampling_units(ledger_of(case)))
            shown = shares > 0
            series.append(
                Series(f"{label}: {rods}", edges[shown], shares[shown], errors[shown], style=style, look=look)
            )
    yield Chart("cluster_lengths", label_for("length_bins", cases), "share of the rods", series, "y")
