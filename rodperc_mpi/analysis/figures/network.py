"""Charts of what the network does: its conductivity, and the rods that carry it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rodperc_mpi.analysis.comparisons import Overview, Row, column, grouped, tidy
from rodperc_mpi.analysis.estimators import mean_and_error, resampling_units
from rodperc_mpi.analysis.figures.chart import Chart, Series, in_unit
from rodperc_mpi.analysis.figures.sweeps import PROPERTIES, families
from rodperc_mpi.analysis.results import CaseResult, ledger_of
from rodperc_mpi.arrays import Floats

_KINDS = {
    **{name: symbol for name, symbol in PROPERTIES.items() if name != "number_density"},
    **{"decay_length": "ξ", "junction_resistance": "Rj", "resistivity": "resistivity", "resistance_per_length": "r"},
}
_STYLES = {"_along": "points", "_across": "open", "_x": "points", "_y": "points", "_z": "points"}


def conductivity_label(rows: list[Row]) -> tuple[str, str]:
    """The key to draw, and its axis label."""
    if all("sheet_resistance" in row for row in rows):
        return "sheet_resistance", "sheet resistance (Ω per square)"
    if all("conductivity_si" in row for row in rows):
        return "conductivity_si", "σ (S/m)"
    unit = "S" if all("junction_resistance" in row for row in rows) else "contact conductance"
    return "conductivity", f"σ ({unit} / length)"


def conductivity_charts(overview: Overview) -> Iterator[Chart]:
    """σ against loading; with tunnelling, the critical distance approximation is scaled to meet it on average."""
    for name, hard, dimensions in (
        ("conductivity", False, 3),
        ("conductivity_hard", True, 3),
        ("sheet_resistance", False, 2),
    ):
        rows = [row for row in overview.rows if (row["is_hard"], row.get("dimensions", 3)) == (hard, dimensions)]
        if not (rows := [row for row in rows if row.get("conductivity", 0) > 0]):
            continue
        series, (y, y_label) = list[Series](), conductivity_label(rows)
        if all("transmittance" in row for row in rows):
            x = x_label = "transmittance"
        elif all(row.get("volume_fraction") for row in rows):
            x, x_label = "volume_fraction", "covered area" if dimensions == 2 else r"volume fraction $\phi$"
        else:
            x, x_label = "number_density", in_unit(r"number density $\rho$", rows, -dimensions)
        for look, (label, members) in enumerate(families(rows, _KINDS, x)):
            if ways := [way for way in _STYLES if all(y + way in row for row in members)]:
                for way in ways:  # the two ways of a director share a look, but the three axes would be confused
                    own = look if "_along" in ways else len(series)
                    series.append(Series.of(f"{label}: {way[1:]}", members, x, y + way, look=own, style=_STYLES[way]))
                continue
            series.append(Series.of(label, members, x, y, look=look))
            guess = np.array([row.get("critical_distance_estimate", 0) for row in members])
            if len(members) > 1 and guess.all() and y != "sheet_resistance":
                guess *= np.exp(np.log(column(members, y) / guess).mean())
                series.append(Series("∝ exp(−2δc/ξ)", column(members, x), guess, style="dashed", look=look))
        yield Chart(name, x_label, y_label, series, "y" if x == "transmittance" else "xy")


def _shares(counts: Floats, case: CaseResult) -> tuple[Floats, Floats]:
    return mean_and_error(counts / counts.sum(axis=1, keepdims=True), resampling_units(ledger_of(case)))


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
    return Chart(
        name,
        in_unit("lower edge of the bin of $L$", (case.parameters for case in cases)),
        "share of the rods",
        series,
        "y",
    )


def removal_chart(overview: Overview) -> Iterator[Chart]:
    rows = [row for row in overview.rows if "remove_volume" in row]
    keys = "mean_length", "weight_mean_length", "mean_diameter", "number_density"

    def material(row: Row) -> tuple[Any, ...]:
        shape = (
            row.get("persistence_length", 0),
            row.get("nematic_order", 0),
            row["is_hard"],
            row.get("dimensions") == 2,
        )
        return *(tidy(row[key]) for key in keys), *shape

    series = []
    for look, (kind, members) in enumerate(grouped(rows, material, "remove_volume").items()):
        label = f"⟨L⟩ = {kind[0]:.4g}, L_w = {kind[1]:.4g}" + f", D = {kind[2]:g}" * bool(kind[2])
        label += f", P = {kind[4]:g}" * bool(kind[4]) + f", S = {kind[5]:g}" * bool(kind[5])
        label += ", hard" * kind[6] + ", film" * kind[7]
        for way, style in (("longest", "points"), ("random", "open")):
            series.append(
                Series.of(f"{label}: {way}", members, "remove_volume", f"delta_c_without_{way}", look=look, style=style)
            )
    if series:
        yield Chart("removal", "share of the volume removed", in_unit(r"$\delta_c$", rows), series)
