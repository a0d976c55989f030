"""The critical values of one case, with their errors."""

import math
from typing import Any

import numpy as np

from rodperc_mpi.analysis.bootstrap import Resampled
from rodperc_mpi.analysis.criteria import select
from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.io.ledger import Ledger
from rodperc_mpi.physics.excluded_volume import excluded_volume, rod_volume

# A value, and what it is in each resample, spread as its error is.
Estimate = tuple[float, Floats]
_UNKNOWN = math.nan, np.full(1, math.nan)
_FEWEST_REPLICAS, _BLOCKS = 4, 8


def resampling_units(ledger: Ledger) -> Integers:
    """For each finished realization, the independent unit that it is resampled with."""
    index, replicas = np.flatnonzero(ledger.finished), ledger.case.replicas
    if not 0 < replicas < _FEWEST_REPLICAS or not len(index):
        return index % replicas if replicas else index
    # So few replicas give no usable spread: cut each into long blocks.
    samples = index[-1] // replicas + 1
    length = max(samples * replicas / _BLOCKS, 3 * np.nan_to_num(ledger.diagnostics()["autocorrelation_time"]), 1)
    return index % replicas + replicas * (index // replicas * max(samples // length, 1) // samples).astype(int)


def _median(values: Floats, units: Integers) -> Estimate:
    if values.size == 0 or np.isnan(values).any():
        return _UNKNOWN
    resampled = Resampled.of(values, units)
    return resampled.around(float(np.median(values)), resampled.medians())


def _mean(values: Floats, units: Integers) -> Estimate:
    if values.size == 0:
        return _UNKNOWN
    resampled = Resampled.of(values.reshape(len(values), -1), units)
    return resampled.around(float(values.mean()), resampled.means)


def summary_row(ledger: Ledger, criterion: str) -> dict[str, Any]:
    case, rows, units = ledger.case, ledger.rows[ledger.finished], resampling_units(ledger)
    lengths, density = case.distribution, case.number_density
    row: dict[str, Any] = {"name": case.name, "criterion": criterion, "realizations": len(rows), "rods": case.rods}

    def put(name: str, estimate: Estimate, function: Any = lambda x: x) -> None:
        with np.errstate(divide="ignore", invalid="ignore"):
            row[name] = float(function(np.float64(estimate[0])))
            row[f"{name}_error"] = float(np.std(function(estimate[1])))

    delta = _median(select(criterion, rows["span"], rows["wrap"]), units)
    counted = _median(select(criterion, rows["span_coordination"], rows["wrap_coordination"]), units)
    put("delta_c", delta)
    put("delta_c_over_mean_length", delta, lambda x: x / (lengths.mean or math.nan))
    put("eta_c", delta, lambda x: density * rod_volume(x, lengths.mean))
    if case.is_hard:
        put("z_c", counted)  # the excluded volume gives it for uncorrelated rods only
        put("reduced_density", delta, lambda x: density * x**3)
        put("rms_length_over_delta_c", delta, lambda x: math.sqrt(lengths.moment(2)) / x)
        put("compressibility_factor", _mean(rows["compressibility_factor"], units))
        put("nematic_order", _mean(rows["nematic_order"], units))
        row |= {"volume_fraction": case.volume_fraction} | ledger.diagnostics()
    else:
        put("z_c", delta, lambda x: density * excluded_volume(x, lengths.mean))
    put("z_c_counted", counted)
    return row | {
        "mean_length": lengths.mean,
        "weight_mean_length": lengths.weight_mean,
        "scaled_variance": lengths.scaled_variance,
        "number_density": density,
        "core_diameter": case.core_diameter,
    }
