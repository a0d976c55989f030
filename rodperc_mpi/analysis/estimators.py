"""Estimates of δc from a sample of thresholds, each with its bootstrap spread."""

import math

import numpy as np

from rodperc_mpi.analysis.bootstrap import Resampled, inflation_for
from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.estimate import UNKNOWN, Estimate
from rodperc_mpi.physics.hard.clock import FEWEST_TO_BRANCH
from rodperc_mpi.physics.hard.diagnostics import Mixing
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.text import suggestion

_BLOCKS, _SHORTNESS = 8, 3
_TIMES_IN_A_BLOCK = 5  # autocorrelation times, which short chains underestimate


def _autocorrelation_time(ledger: Ledger, values: Floats) -> float:
    """That of values with a row for each finished realization; 1 if they cannot tell it."""
    if not (values.size and np.isfinite(values).all()):
        return 1.0
    series = np.full(len(ledger.rows), np.nan)
    series[ledger.finished] = values.reshape(len(values), -1).mean(axis=1)
    return float(np.nan_to_num(Mixing.of(series, ledger.chains).autocorrelation_time, nan=1.0))


def resampling_units(ledger: Ledger, values: Floats | None = None) -> Integers:
    """For each finished realization, the independent unit that it is resampled with.

    Few replicas give no usable spread, so each is cut into blocks that outlast the memory of the thresholds, and that
    of any other `values`, which have a row for each finished realization.
    """
    index, replicas = np.flatnonzero(ledger.finished), ledger.chains
    if not 0 < replicas < FEWEST_TO_BRANCH or not len(index):
        return index % replicas if replicas else index
    times = [ledger.diagnostics()["autocorrelation_time"]]
    if values is not None:
        times.append(_autocorrelation_time(ledger, values))
    samples = index[-1] // replicas + 1
    length = max(samples * replicas / _BLOCKS, _TIMES_IN_A_BLOCK * np.nan_to_num(times).max(), 1)
    blocks = max(samples // length, 2 if replicas == 1 else 1)
    return index % replicas + replicas * (index // replicas * blocks // samples).astype(int)


def widening_of(ledger: Ledger, values: Floats) -> float:
    """The factor on an error that takes the finished realizations as independent, where they come from chains.

    The scatter of a few blocks is often small by chance, and sampling would stop just then. This is far steadier.
    """
    if not ledger.chains:
        return 1.0
    time = _autocorrelation_time(ledger, values)
    # A short chain sees too little of its own correlation.
    return math.sqrt(time) * (1 + _SHORTNESS * time / len(values))


def _around(value: float, resamples: Floats, source: Resampled) -> Estimate:
    return Estimate(float(value), value + (resamples - resamples.mean()) * source.inflation)


def _median(values: Floats, resampled: Resampled) -> Estimate:
    """Where P(δ) = 1/2."""
    return _around(float(np.median(values)), resampled.quantiles(0.5), resampled)


def _mean(values: Floats, resampled: Resampled) -> Estimate:
    """The mean of dP/dδ."""
    return _around(float(values.mean()), resampled.means, resampled)


def _sigmoid(values: Floats, resampled: Resampled) -> Estimate:
    """The centre of 1 / (1 + exp(-(δ - δc) / w)), fitted to P(δ) at the thresholds by least squares."""
    if len(resampled.points) < 3:
        return _median(values, resampled)
    from scipy.optimize import least_squares
    from scipy.special import expit

    center, width = values.mean(), values.std()
    x = (resampled.points - center) / width
    target = resampled.curve - 0.5 / values.size  # the middle of each step
    fit = least_squares(lambda p: expit((x - p[0]) * p[1]) - target, [0.0, 1.7])
    # A resample moves the curve little, so one linear step refits it.
    shifts = (resampled.curves - resampled.curve) @ np.linalg.pinv(fit.jac)[0]
    return _around(center + width * fit.x[0], width * shifts, resampled)


ESTIMATORS = {"median": _median, "sigmoid": _sigmoid, "mean": _mean}


def check_estimator(estimator: str) -> None:
    if estimator not in ESTIMATORS:
        raise InputError(f"unknown estimator {estimator!r}; {suggestion(estimator, ESTIMATORS)}")


def estimate(estimator: str, values: Floats, units: Integers) -> Estimate:
    """`values` has a row, or one value, for each realization."""
    if values.size == 0 or not np.isfinite(values).all():
        return UNKNOWN
    return ESTIMATORS[estimator](values, Resampled(values.reshape(len(values), -1), units))


def probability(values: Floats, units: Integers) -> dict[str, Floats]:
    """P(δ) at the thresholds, with its standard error: a 68% band."""
    if values.size == 0:
        return {name: np.empty(0) for name in ("delta", "probability", "probability_error")}
    resampled = Resampled(values, units)
    error = resampled.curves.std(axis=0) * resampled.inflation
    return {"delta": resampled.points, "probability": resampled.curve, "probability_error": error}


def mean_and_error(values: Floats, units: Integers) -> tuple[Floats, Floats]:
    """The mean over the first axis, and its standard error from the scatter of whole units."""
    if not len(values):
        return np.full(values.shape[1:], np.nan), np.full(values.shape[1:], np.nan)
    mean, (distinct, labels) = values.mean(axis=0), np.unique(units, return_inverse=True)
    excess = np.zeros((len(distinct), *values.shape[1:]))
    np.add.at(excess, labels, values - mean)
    return mean, np.sqrt((excess * excess).sum(axis=0)) * inflation_for(len(distinct), len(values)) / len(values)
