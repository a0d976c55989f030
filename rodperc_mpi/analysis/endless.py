"""The threshold of the endless material, from the thresholds to wrap one finite box.

At the threshold, a box that is shaped like the rods' reach wraps with a probability that no detail of the material
changes. So the estimate is where P(δ) reaches that probability. Its error allows for what one box leaves unknown.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from rodperc_mpi.analysis.bootstrap import RESAMPLES, Resampled
from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.estimate import UNKNOWN, Estimate
from rodperc_mpi.model.material import Material
from rodperc_mpi.study.sizes import axis_reaches

_NORMAL = NormalDist()
# P(δ) is smoothed by a curve through so many of its quantiles, within so many normal scores of the wanted one.
_LEVELS, _SCORES_AROUND = 20, 1.3
# For each estimator, the scale of probabilities on which that curve is a polynomial, and its degree.
_CURVES: dict[str, tuple[Callable[[float], float], int]] = {
    "median": (_NORMAL.inv_cdf, 2),
    "mean": (_NORMAL.inv_cdf, 1),
    "sigmoid": (lambda level: math.log(level / (1 - level)), 1),
}
_FEWEST_TO_ALIGN = 8  # realizations, for the means of the axes to be known
# Noise of unit spread, by which an allowance widens the resamples.
_NOISE = np.resize([-1.0, 1.0], RESAMPLES)


@dataclass(frozen=True)
class Universal:
    """The constants of percolation that depend on the number of endless axes alone."""

    probabilities: dict[str, float]
    uncertainty: float
    inverse_nu: float
    correction: float  # the probabilities are reached as side^-correction
    steep: float  # the power of the side in the next term of a threshold


UNIVERSAL = {
    # Exact: Mertens and Moore, arXiv:1209.4936.
    2: Universal({"wrap-axis": 0.521058289, "wrap-any": 0.690473725, "wrap-all": 0.351642854}, 0.0, 3 / 4, 2.0, 3.75),
    # Attributed to Wang et al., arXiv:1302.0421, but not confirmed from its text: see docs/validation.md#real-fillers.
    3: Universal({"wrap-axis": 0.25780, "wrap-any": 0.45998, "wrap-all": 0.08044}, 1e-4, 1.141, 1.2, 3.141),
}


def universal_for(case: Case) -> Universal:
    """The constants of its endless axes: seen from afar, a coating is a film."""
    return UNIVERSAL[len(case.material.domain.endless_axes)]


def _axes_aligned(values: Floats) -> Floats:
    """Moves each axis's thresholds to the mean of all. A box of another shape than the rods' parts them."""
    count = len(values)
    if count < _FEWEST_TO_ALIGN:
        return values
    return np.asarray(values.mean() + (values - values.mean(axis=0)) * math.sqrt(count / (count - 0.5)))


def _tail_moments(material: Material, gap: float) -> tuple[float, float]:
    """The means of the square and of the fourth power of the conductors' sizes, by which they count in a network."""
    members = [member for member, _ in material.sampler.species if member.conducts]
    thickness = material.mean_diameter + gap
    squares, fourths = (
        math.fsum(each.share * (each.sizes.moment(power, 0) + thickness**power) for each in members) for power in (2, 4)
    )
    return squares, fourths


def _missing_spread(case: Case, critical: float) -> float:
    """By how much thresholds would scatter if the number of rods of each size did, as in a piece of the material."""
    if case.sampling.adds_rods:
        return math.sqrt(critical / case.sample.volume * case.material.theory.conducting_share)
    theory, density = case.material.theory, case.sample.number_density
    squares, fourths = _tail_moments(case.material, critical)
    variance = fourths / squares**2 / case.sample.rods
    if case.material.is_hard:  # their cores damp the density's fluctuations
        variance /= 1 + density * theory.excluded(0.0) * theory.crowding(density)
    near, far = theory.likely_density(critical * np.array([1, 1.01]))
    return math.sqrt(variance) * 0.01 * critical / math.log(near / far) if near > far else 0.0


def network_reaches(material: Material, density: float, gap: float) -> Floats:
    """How far the rods that carry the network reach along each endless axis. The long ones count most."""
    squares, fourths = _tail_moments(material, gap)
    reaches = axis_reaches(material, density, gap)
    tail = math.sqrt(fourths / squares) / math.hypot(material.distribution.weight_mean, material.mean_diameter + gap)
    return np.asarray(math.sqrt(len(reaches)) * tail * reaches)


def _box_effects(case: Case, gap: float, parting: float) -> tuple[float, float]:
    """How far the box is likely to lower the threshold, and what it leaves unknown beyond that.

    Both are in standard deviations of single thresholds; docs/validation.md has the evidence.
    `parting` is the scatter of the axes' mean thresholds, in the same unit.
    """
    material, sample = case.material, case.sample
    axes, rods = len(sample.periodic_axes), sample.rods * material.theory.conducting_share
    shares = np.minimum(network_reaches(material, sample.number_density, gap) / sample.box[:axes], 2)
    # Many rods within one rod's reach make a network that is like a tree, until it is several rods wide.
    neighbours = rods * float(shares.prod())
    # The threshold then comes out low by up to twice this much.
    for_slender_rods = 0.18 * float(shares.max()) ** 1.3 * neighbours / (neighbours + 150)
    for_few_rods = (0.6 if axes == 3 and case.sampling.adds_rods else 0.2) / rods**0.4
    for_shape = min(0.12 * parting**2, 0.25 * parting)
    # A coating in a box that is taller than wide wraps like no film.
    for_thickness = 0.3 * max(math.log(material.depth / sample.shortest_side), 0) if axes < sample.dimensions else 0
    return for_slender_rods, math.hypot(for_slender_rods, for_few_rods, for_shape, for_thickness)


@dataclass(frozen=True)
class EndlessReading:
    """How the endless material's value is read from what a case's realizations give at their thresholds to wrap."""

    score: float  # where it lies among them, as a normal score
    allowance: float  # in their standard deviations

    @classmethod
    def of(cls, case: Case, thresholds: Floats) -> Self:
        """`thresholds` has a row for each realization, and a column for each periodic axis."""
        score = _NORMAL.inv_cdf(universal_for(case).probabilities["wrap-axis"])
        if not (thresholds.size and np.isfinite(thresholds).all()):
            return cls(score, 0.0)
        spread, critical = float(_axes_aligned(thresholds).std()), float(thresholds.mean())
        if not spread > 1e-12 * critical:
            return cls(score, 0.0)
        widening = min(math.hypot(1, _missing_spread(case, critical) / spread), 1.5)
        gap = case.material.gap if case.sampling.adds_rods else critical
        lowering, allowance = _box_effects(case, gap, float(thresholds.mean(axis=0).std()) / spread)
        return cls(score * widening + lowering, allowance)

    def estimate(self, estimator: str, values: Floats, units: Integers) -> Estimate:
        """`values` are shaped like the thresholds, and rows of one unit may be correlated."""
        if not (values.size and np.isfinite(values).all()):
            return UNKNOWN
        values = _axes_aligned(values)
        lowest, highest = (_NORMAL.cdf(self.score + side * _SCORES_AROUND) for side in (-1, 1))
        levels = np.linspace(lowest, highest, _LEVELS)
        scale, degree = _CURVES[estimator]
        offsets = np.array([scale(level) - scale(_NORMAL.cdf(self.score)) for level in levels])
        weights = np.linalg.pinv(np.vander(offsets, degree + 1))[-1]
        value = max(float(weights @ np.quantile(values, levels, method="normal_unbiased")), 0.0)
        resampled = Resampled(values, units)
        resamples = weights @ [resampled.quantiles(level) for level in levels]
        allowance = self.allowance * float(values.std())
        noise = (resamples - resamples.mean()) * resampled.inflation + allowance * _NOISE
        return Estimate(value, value + noise, allowance)
