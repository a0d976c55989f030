"""Charts of what the network does: its conductivity, and the rods that carry it."""

from collections.abc import Iterator

import numpy as np

from rodperc_mpi.analysis.comparisons import Overview, Row, column, grouped, tidy
from rodperc_mpi.analysis.estimators import estimate, resampling_units
from rodperc_mpi.analysis.figures.chart import Chart, Series
from rodperc_mpi.analysis.results import CaseResult, ledger_of
from rodperc_mpi.arrays import Floats

_SIGMA = r"$\sigma$ (contact conductance / length)"


def conductivity_charts(overview: Overview) -> Iterator[Chart]:
    """σ against loading, with the critical distance approximation scaled to meet it on average."""

    def material(row: Row) -> tuple[float, ...]:
        keys = "mean_length", "weight_mean_length", "core_diameter", "decay_length"
        return (*(tidy(row[key]) for key in keys), 0 if row["core_diameter"] else row.get("nematic_order", 0))

    for name, x, x_label, hard in (
        ("conductivity", "number_density", r"number density $\rho$", False),
        ("conductivity_hard", "volume_fraction", r"volume fraction $\phi$", True),
    ):
        rows = [row for row in overview.rows if row.get("conductivity", 0) > 0 and bool(row["core_diameter"]) == hard]
        series = []
        for look, ((mean, weight_mean, core, decay, order), members) in enumerate(grouped(rows, material, x).items()):
            extras = f", D = {core:g}" * hard + f", S = {order:g}" * bool(order)
            label = f"⟨L⟩ = {mean:.4g}, L_w = {weight_mean:.4g}{extras}, ξ = {decay:g}"
            series.append(Series.of(label, members, x, "conductivity", look=look))
            guess = column(members, "critical_distance_estimate")
            if len(members) > 1 and guess.all():
                guess *= np.exp(np.log(column(members, "conductivity") / guess).mean())
                series.append(Series("∝ exp(−2δc/ξ)", column(members, x), guess, style="dashed", look=look))
        if series:
            yield Chart(name, x_label, _SIGMA, series, "xy")


def _shares(counts: Floats, case: CaseResult) -> tuple[Floats, Floats]:
    units = resampling_units(ledger_of(case))
    found = [estimate("mean", shares, units) for shares in (counts / counts.sum(axis=1, keepdims=True)).T]
    return np.array([share.value for share in found]), np.array([share.error for share in found])


def cluster_lengths_chart(name: str, cases: list[CaseResult]) -> Chart:
    series = []
    for look, case in enumerate(cases):
        edges = np.array(case.parameters["length_bins"])
        for key, style, label in (
            ("sample_counts", "open", "all rods"),
            ("cluster_counts", "points", "spanning cluster"),
        ):
            shares, errors = _shares(case.data[key], case)
            shown = shares > 0
            how = {"style": style, "look": look}
            series.append(Series(f"{case.name}: {label}", edges[shown], shares[shown], errors[shown], **how))  # type: ignore[arg-type]
    return Chart(name, "$L$ (lower edge of the bin)", "share of the rods", series, "y")


def removal_chart(overview: Overview) -> Iterator[Chart]:
    rows = [row for row in overview.rows if "remove_volume" in row]
    keys = "mean_length", "weight_mean_length", "mean_diameter", "number_density"
    series = []
    for look, (kind, members) in enumerate(
        grouped(rows, lambda r: (*(tidy(r[k]) for k in keys), r.get("persistence_length", 0)), "remove_volume").items()
    ):
        label = f"⟨L⟩ = {kind[0]:.4g}, L_w = {kind[1]:.4g}" + f", D = {kind[2]:g}" * bool(kind[2])
        label += f", P = {kind[4]:g}" * bool(kind[4])
        for way, style in (("longest", "points"), ("random", "open")):
            series.append(
                Series.of(f"{label}: {way}", members, "remove_volume", f"delta_c_without_{way}", look=look, style=style)
            )
    if series:
        yield Chart("removal", "share of the volume removed", r"$\delta_c$", series)
