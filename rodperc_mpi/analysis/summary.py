"""The critical values of one case, with their errors."""

import math
from typing import Any

import numpy as np

from rodperc_mpi.analysis.bootstrap import Resampled
from rodperc_mpi.analysis.criteria import select
from rodperc_mpi.arrays import Floats, Integers, Records
from rodperc_mpi.physics.excluded_volume import excluded_volume, rod_volume
from rodperc_mpi.study.case import Case


def _median(values: Floats, units: Integers) -> tuple[float, Floats]:
    """The median, and its value in each resample, spread as its error is."""
    if values.size == 0 or np.isnan(values).any():
        return math.nan, np.full(1, math.nan)
    resampled = Resampled.of(values, units)
    median, medians = float(np.median(values)), resampled.medians()
    return median, median + (medians - medians.mean()) * resampled.inflation


def summary_row(case: Case, rows: Records, units: Integers, criterion: str) -> dict[str, Any]:
    lengths, density = case.distribution, case.number_density
    row: dict[str, Any] = {"name": case.name, "criterion": criterion, "realizations": len(rows), "rods": case.rods}

    def put(name: str, estimate: tuple[float, Floats], function: Any = lambda x: x) -> None:
        row[name] = float(function(estimate[0]))
        row[f"{name}_error"] = float(np.std(function(estimate[1])))

    delta = _median(select(criterion, rows["span"], rows["wrap"]), units)
    put("delta_c", delta)
    put("delta_c_over_mean_length", delta, lambda x: x / (lengths.mean or math.nan))
    put("eta_c", delta, lambda x: density * rod_volume(x, lengths.mean))
    put("z_c", delta, lambda x: density * excluded_volume(x, lengths.mean))
    put("z_c_counted", _median(select(criterion, rows["span_coordination"], rows["wrap_coordination"]), units))
    return row | {
        "mean_length": lengths.mean,
        "weight_mean_length": lengths.weight_mean,
        "scaled_variance": lengths.scaled_variance,
        "number_density": density,
    }
