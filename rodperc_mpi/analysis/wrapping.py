"""Thresholds from the universal probabilities of wrapping.

At the threshold, a square or cubic torus is wrapped with a probability that no detail of an isotropic
material changes. So each size gives a density or a gap, which nears the threshold much faster than a median does.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.analysis.endless import universal_for
from rodperc_mpi.analysis.estimators import estimate
from rodperc_mpi.analysis.fits import Fit, Term, fit_limit
from rodperc_mpi.analysis.health import is_nematic
from rodperc_mpi.analysis.results import CaseResult, case_of, ledger_of, pooled
from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.model.case import Case
from rodperc_mpi.physics.bisection import least_where


def is_universal(result: CaseResult) -> bool:
    """Whether its rods are isotropic, and wrap a square or a cube."""
    case = case_of(result)
    axes, box = case.material.domain.endless_axes, case.sample.box
    is_torus = case.sample.periodic_axes == axes and np.allclose(box[: len(axes)], box[0], rtol=1e-9, atol=0)
    is_torus &= all(box[0] >= side for side in box[len(axes) :])  # a coating that is taller than wide is no film
    is_isotropic = case.material.is_isotropic and not is_nematic(ledger_of(result))
    return is_torus and is_isotropic and bool(pooled(result, "wrap-axis").std() > 0)


def shift_exponent(case: Case) -> float:
    """The power of the side by which a size's `Meeting` nears the threshold."""
    known = universal_for(case)
    if case.sampling.adds_rods:
        return known.inverse_nu + known.correction
    # A fixed number of rods lacks Poisson's fluctuation, which narrows P(δ): a slower correction than any other.
    return len(case.sample.periodic_axes) - known.inverse_nu


@dataclass(frozen=True)
class Meeting:
    """The density or gap at which one size wraps with the universal probability."""

    value: float
    error: float
    slope: float  # of the probability


def _slope(where: Callable[[float], float], probability: float) -> float:
    """The slope of the probability curve, taken over a range, since few realizations give a curve with steps."""
    half = 0.4 * min(probability, 1 - probability)
    rise = where(probability + half) - where(probability - half)
    return 2 * half / rise if rise else math.inf


def wrapping_probability(counts: Floats, mean_count: float) -> Floats:
    """For each realization, the chance that a Poisson number of rods reaches its counts."""
    from scipy.special import gammainc

    values, places = np.unique(counts, return_inverse=True)
    return np.asarray(gammainc(values, mean_count)[places].reshape(counts.shape).mean(axis=1))


def density_meeting(counts: Floats, volume: float, probability: float) -> Meeting:
    """`counts` has a row for each realization."""
    from scipy.special import gammainc

    values, repeats = np.unique(counts, return_counts=True)

    def mean_count_at(level: float) -> float:
        highest = values[-1] + 10 * math.sqrt(values[-1]) + 10
        return least_where(lambda mean: gammainc(values, mean) @ repeats >= level * counts.size, 0.0, highest, 45)

    mean_count, slope = mean_count_at(probability), volume * _slope(mean_count_at, probability)
    spread = float(wrapping_probability(counts, mean_count).std(ddof=1))
    return Meeting(mean_count / volume, spread / math.sqrt(len(counts)) / slope, slope)


def gap_meeting(gaps: Floats, units: Integers, probability: float) -> Meeting:
    """`gaps` has a row for each realization; rows of one unit may be correlated."""

    def gap_at(level: float) -> float:
        return float(np.quantile(gaps, level, method="median_unbiased"))

    gap, slope = gap_at(probability), _slope(gap_at, probability)
    # A few units can show too little scatter by chance, but have no less than independent values do.
    least = math.sqrt(probability * (1 - probability) / gaps.size)
    return Meeting(gap, max(estimate("mean", (gaps <= gap).astype(float), units).error, least) / slope, slope)


def meeting_of(case: Case, values: Floats, units: Integers, criterion: str) -> Meeting:
    probability, volume = universal_for(case).probabilities[criterion], case.sample.volume
    if case.sampling.adds_rods:
        return density_meeting(np.round(values * volume), volume, probability)
    return gap_meeting(values, units, probability)


def fit_meetings(case: Case, sizes: Floats, meetings: Sequence[Meeting], more: Sequence[Term] = ()) -> Fit:
    """Fits the meetings to infinite size. The error includes the uncertainty of the universal probability."""
    values, errors, slopes = np.array([(each.value, each.error, each.slope) for each in meetings]).T
    common = universal_for(case).uncertainty / slopes
    return fit_limit(sizes, values, errors, [Term(shift_exponent(case)), *more], common)
