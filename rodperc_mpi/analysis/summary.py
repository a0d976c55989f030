"""The critical values of one case, with their errors."""

import math
from typing import Any

import numpy as np

from rodperc_mpi.analysis.criteria import select
from rodperc_mpi.analysis.estimators import Estimate, estimate, resampling_units
from rodperc_mpi.analysis.theory import predictions
from rodperc_mpi.model.case import Case
from rodperc_mpi.physics.alignment import mean_sine
from rodperc_mpi.physics.excluded_volume import excluded_volume, rod_volume
from rodperc_mpi.store.ledger import Ledger


def critical_values(case: Case, delta: Estimate) -> dict[str, Estimate]:
    """What follows from δc."""
    lengths, density = case.distribution, case.number_density
    values = {
        "delta_c": delta,
        "delta_c_over_mean_length": delta.map(lambda x: x / (lengths.mean or math.nan)),
        "weight_mean_length_over_delta_c": delta.map(lambda x: lengths.weight_mean / x),
        "rms_length_over_delta_c": delta.map(lambda x: math.sqrt(lengths.moment(2)) / x),
        "reduced_density": delta.map(lambda x: density * x**3),
        "eta_c": delta.map(lambda x: density * rod_volume(x, lengths.mean)),
    }
    # The excluded volume gives the number of contacts for uncorrelated rods only.
    if not (case.is_hard or case.frames):
        sine = mean_sine(case.nematic_order)
        values["z_c"] = delta.map(lambda x: density * excluded_volume(x, lengths.mean, sine))
    return values


def flattened(estimates: dict[str, Estimate]) -> dict[str, float]:
    return {key: x for name, e in estimates.items() for key, x in ((name, e.value), (f"{name}_error", e.error))}


def summary_row(ledger: Ledger, criterion: str, estimator: str = "median") -> dict[str, Any]:
    case, rows, units = ledger.case, ledger.rows[ledger.finished], resampling_units(ledger)
    delta = estimate(estimator, select(criterion, rows["span"], rows["wrap"]), units)
    counted = estimate(estimator, select(criterion, rows["span_coordination"], rows["wrap_coordination"]), units)
    estimates = critical_values(case, delta) | {"z_c_counted": counted}
    estimates.setdefault("z_c", counted)
    if case.nematic_order:
        by_axis = rows["span" if criterion == "span" else "wrap"]
        estimates["delta_c_along"] = estimate(estimator, by_axis[:, 2], units)
        estimates["delta_c_across"] = estimate(estimator, by_axis[:, :2], units)
    if case.replicas:
        estimates |= {key: estimate("mean", rows[key], units) for key in ("compressibility_factor", "nematic_order")}
    if decay_length := case.decay_length:
        estimates["conductivity"] = estimate("mean", np.log(np.maximum(rows["conductivity"], 5e-324)), units).map(
            np.exp
        )
        estimates["critical_distance_estimate"] = delta.map(lambda x: np.exp(-2 * x / decay_length))
    if case.cluster_lengths:
        estimates["cluster_mean_length"] = estimate("mean", rows["cluster_mean_length"], units)
    for way in ("longest", "random") if case.remove_volume else ():
        left = select(criterion, rows[f"span_without_{way}"], rows[f"wrap_without_{way}"])
        estimates[f"delta_c_without_{way}"] = estimate(estimator, left, units)
    given = case.parameters()
    shown = (
        "mean_length",
        "weight_mean_length",
        "scaled_variance",
        "number_density",
        "core_diameter",
        "volume_fraction",
        "nematic_order",
        "decay_length",
        "remove_volume",
    )
    return {
        **{"name": case.name, "criterion": criterion, "estimator": estimator},
        **{"realizations": len(rows), "rods": case.rods},
        **flattened(estimates),
        **{key: given[key] for key in shown if given[key] is not None},
        **ledger.diagnostics(),
        **predictions(case, delta.value),
    }
