"""The critical density of the endless material, as goals for the loop that samples to a precision."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from rodperc_mpi.analysis.endless import network_reaches
from rodperc_mpi.analysis.summary import steady_error, threshold_in
from rodperc_mpi.errors import RunError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.setup import Sampling
from rodperc_mpi.physics.bisection import least_where
from rodperc_mpi.questions.chosen_cases import (
    MaterialGoal,
    chosen_case,
    doubts_about,
    effort_for,
    sample_of,
    sampling_of,
)
from rodperc_mpi.questions.columns import Value
from rodperc_mpi.running.precision import Size, Uncertainty
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.sizes import box_shape, resolve_size

# For a precision of 1%: the conducting rods of a first box, and its sides in reaches of the network's rods.
_FIRST_RODS, _FIRST_REACHES = 1500, 2.0
# Where a few large particles lie among many small ones, the box has to hold enough of the large.
_BOX_IN_DIAMETERS, BOX_IN_THICKNESSES = 6, 2
_MOST_SEGMENTS, _SEGMENTS_IN_ALL = 1_000_000, 30_000_000
# The error of a few samples is itself uncertain, so cheap ones get more from the start.
_FIRST_SAMPLES, _CHEAP_SAMPLES, _CHEAP_SEGMENTS = 24, 80, 160_000
_DOUBT_OF_CORRECTIONS = 0.1  # whose slope comes from theory
FARTHEST_CORRECTION = 5  # in units of the precision


@dataclass(frozen=True)
class Threshold:
    density: Value
    size: Size  # of the last box
    doubts: list[str] = field(default_factory=list)  # warnings about chains of hard rods


@dataclass(frozen=True)
class _ThresholdGoal(MaterialGoal[Threshold]):
    SCATTER_POWER: ClassVar = 0.38
    BOX_POWER: ClassVar = 0.8

    @property
    def fewest_samples(self) -> int:
        return _FIRST_SAMPLES

    def most_rods(self) -> int:
        return math.ceil(_MOST_SEGMENTS * max(0.01 / self.precision, 1) / self.request.material.sampler.mean_segments)

    def most_samples(self, rods: int) -> int:
        return int(_SEGMENTS_IN_ALL * effort_for(self.precision) / (rods * self.request.material.sampler.mean_segments))

    def first_size(self) -> Size:
        """A small box gives most for its cost, so this is about the smallest that leaves little unknown."""
        material = self.request.material
        scale = (0.01 / self.precision) ** (1 / self.BOX_POWER)
        sides = _FIRST_REACHES * network_reaches(material, self.density, material.gap)
        by_reach = self.density * sides.prod() * material.depth
        rods = scale * max(by_reach, _FIRST_RODS / material.theory.conducting_share)
        least_side = BOX_IN_THICKNESSES * max(material.domain.closed_sides, default=0)
        if len(material.sampler.species) > 1:
            least_side = max(least_side, _BOX_IN_DIAMETERS * material.sampler.thickest)
        rods = max(rods, self.density * least_side ** len(sides) * material.depth, 100)
        return Size(min(math.ceil(float(f"{rods:.2g}")), self.most_rods()), _FIRST_SAMPLES)


@dataclass(frozen=True)
class PenetrableThreshold(_ThresholdGoal):
    """Rods are added to the box until they wrap it."""

    def first_size(self) -> Size:
        rods = super().first_size().rods
        affordable = int(_CHEAP_SEGMENTS / (rods * self.request.material.sampler.mean_segments))
        return Size(rods, min(max(affordable, _FIRST_SAMPLES), _CHEAP_SAMPLES))

    def case(self, size: Size) -> Case:
        material = self.request.material
        sample = resolve_size({"find": "density", "rods": size.rods, "box_shape": box_shape(material)}, material)
        sampling = Sampling(self.request.seed, size.samples, find="density")
        return chosen_case(f"threshold of {size.rods} rods", material, sample, sampling)

    def estimate(self, ledger: Ledger) -> tuple[Threshold, Uncertainty]:
        density, uncertainty = critical_value(ledger)
        return Threshold(Value(density, density * uncertainty.total), Size.of(ledger)), uncertainty


def critical_value(ledger: Ledger) -> tuple[float, Uncertainty]:
    """The critical gap or density of a case, which is above 0."""
    found = threshold_in(ledger)
    statistical = steady_error(ledger) if ledger.case.sampling.replicas else found.statistical_error
    return found.value, Uncertainty(statistical / found.value, found.allowance / found.value)


def uncrowded(material: Material, density: float) -> float:
    """The density at which hard rods have as many contacts as this one would give with no crowding."""
    return least_where(lambda trial: trial * material.theory.crowding(trial) > density, 0.0, density, 60)


def corrected_density(material: Material, density: float, critical_gap: float) -> float:
    """The density at which δc would be the material's gap, from its value at one density and the theory's trend."""
    theory = material.theory
    ratio = theory.likely_density(material.gap) / theory.likely_density(max(critical_gap, 1e-3 * material.gap))
    return uncrowded(material, density * theory.crowding(density) * float(ratio))


@dataclass(frozen=True)
class HardThreshold(_ThresholdGoal):
    """Chains find the critical gap at a density near the answer, and theory corrects for the small rest."""

    def case(self, size: Size) -> Case:
        material = self.request.material
        sampling = sampling_of(material, self.density, self.request.seed, size.samples)
        return chosen_case(f"{size.rods} hard rods", material, sample_of(material, self.density, size.rods), sampling)

    def estimate(self, ledger: Ledger) -> tuple[Threshold, Uncertainty]:
        material = self.request.material
        if not np.median(ledger.rows["wrap"][:, ledger.case.sample.periodic_axes]) > 0:
            raise RunError("the longest rods fill the largest box that is used; cut the distribution off with max")
        gap, of_gap = critical_value(ledger)
        density, shifted = (corrected_density(material, self.density, factor * gap) for factor in (1, 1.01))
        slope = math.log(shifted / density) / 0.01
        uncertainty = Uncertainty(slope * of_gap.statistical, slope * of_gap.of_box)
        doubt = _DOUBT_OF_CORRECTIONS * abs(math.log(density / self.density))
        found = Value(density, density * math.hypot(uncertainty.total, doubt))
        # More samples make room for the doubt about a short correction. After a long one, the chains run again.
        room = min(doubt, _DOUBT_OF_CORRECTIONS * FARTHEST_CORRECTION * self.precision)
        uncertainty = Uncertainty(math.hypot(uncertainty.statistical, room), uncertainty.of_box)
        if doubt > self.precision:  # sampling far beyond that doubt would be wasted
            uncertainty = Uncertainty(slope * of_gap.statistical * self.precision / doubt)
        return Threshold(found, Size.of(ledger), doubts_about(ledger)), uncertainty
