"""Critical densities from the universal probabilities of wrapping.

At the threshold, a square or cubic torus is wrapped with a probability that no detail of an isotropic
material changes. So each size gives a density, which nears the threshold much faster than a median does.
"""

import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.analysis.results import CaseResult, case_of, pooled
from rodperc_mpi.arrays import Floats
from rodperc_mpi.model.case import Case
from rodperc_mpi.physics.bisection import least_where


@dataclass(frozen=True)
class _Universal:
    probabilities: dict[str, float]
    uncertainty: float
    shift_exponent: float


UNIVERSAL = {
    # Exact: Mertens and Moore, arXiv:1209.4936.
    2: _Universal({"wrap-axis": 0.521058289, "wrap-any": 0.690473725, "wrap-all": 0.351642854}, 0.0, 11 / 4),
    # From lattices, with 1/ν = 1.141 and a correction exponent of 1.2: Wang et al., arXiv:1302.0421.
    3: _Universal({"wrap-axis": 0.25780, "wrap-any": 0.45998, "wrap-all": 0.08044}, 1e-4, 1.141 + 1.2),
}


def is_universal(case: Case) -> bool:
    is_square = np.allclose(case.sample.box, case.sample.box[0], rtol=1e-9, atol=0)
    return case.sampling.adds_rods and is_square and not case.material.nematic_order and not case.sample.periodic


@dataclass(frozen=True)
class Meeting:
    """Where one size wraps with the universal probability."""

    density: float
    error: float
    slope: float  # of the probability against the density


def wrapping_probability(counts: Floats, mean_count: float) -> Floats:
    """For each realization, the chance that a Poisson number of rods reaches its counts."""
    from scipy.special import gammainc

    values, places = np.unique(counts, return_inverse=True)
    return np.asarray(gammainc(values, mean_count)[places].reshape(counts.shape).mean(axis=1))


def meeting(counts: Floats, volume: float, probability: float) -> Meeting:
    """`counts` has a row for each realization."""
    from scipy.special import gammainc

    values, repeats = np.unique(counts, return_counts=True)

    def mean_count_at(level: float) -> float:
        highest = values[-1] + 10 * math.sqrt(values[-1]) + 10
        return least_where(lambda mean: gammainc(values, mean) @ repeats >= level * counts.size, 0.0, highest, 45)

    mean_count, half = mean_count_at(probability), 0.4 * min(probability, 1 - probability)
    # Over a range, since a few realizations of a large box give a curve with steps.
    slope = 2 * half * volume / (mean_count_at(probability + half) - mean_count_at(probability - half))
    spread = float(wrapping_probability(counts, mean_count).std(ddof=1))
    return Meeting(mean_count / volume, spread / math.sqrt(len(counts)) / slope, slope)


def meeting_of(result: CaseResult, criterion: str) -> Meeting:
    sample = case_of(result).sample
    probability = UNIVERSAL[sample.dimensions].probabilities[criterion]
    return meeting(np.round(pooled(result, criterion) * sample.volume), sample.volume, probability)


@dataclass(frozen=True)
class Limit:
    """density = value + shift * (side / the largest side)^-exponent."""

    value: float
    error: float
    shift: float
    chi_squared: float


def fit_shift(sizes: Floats, meetings: list[Meeting], dimensions: int) -> Limit:
    """`sizes` are sides, in units of the largest."""
    known = UNIVERSAL[dimensions]
    densities, errors, slopes = np.array([(each.density, each.error, each.slope) for each in meetings]).T
    design = np.column_stack([np.ones(len(sizes)), sizes**-known.shift_exponent]) / errors[:, None]
    solver = np.linalg.pinv(design)
    value, shift = parameters = solver @ (densities / errors)
    from_probability = solver[0] @ (known.uncertainty / slopes / errors)
    chi_squared = float(((design @ parameters - densities / errors) ** 2).sum())
    return Limit(float(value), math.hypot(np.linalg.norm(solver[0]), from_probability), float(shift), chi_squared)
