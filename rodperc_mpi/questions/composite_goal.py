"""The conductivity of rods in a conducting matrix, as a goal for the loop that samples to a precision."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rodperc_mpi.model.conductivity_samples import SampledConductivities
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.matrix import ResistorsInMatrix, pilot_rods
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.physics.circuits.matrix import DENSE, FEWEST_DENSE_RODS, lattice_bytes
from rodperc_mpi.questions.conduction import Conduction, ConductionGoal, share_of_rods
from rodperc_mpi.questions.request import Request
from rodperc_mpi.questions.threshold import threshold_of
from rodperc_mpi.running.precision import Size, Uncertainty
from rodperc_mpi.running.runner import Runner
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.sizes import box_shape
from rodperc_mpi.units import per_metre

_BYTES_PER_WORK = 700  # of the lattice
_FIRST_SAMPLES, _NARROWEST_BOX = 5, 8  # the latter in diameters
_FIRST_SAMPLES_UNDER_A_LEAP = 12  # rare, large clusters make fewer a poor guide to the error and to the next box
SHARP, _VERY_SHARP = 0.3, 0.03  # blurs under which σ leaps at the threshold, and under which the matrix may not matter
_DWARFS = 1e4  # a network that conducts so many times Nan's value gains nothing from the matrix
_THRESHOLD_PRECISION = 0.01


def blur_of(material: Material, resistors: ResistorsInMatrix) -> float:
    """About how far from the threshold, relative to it, the network and the matrix conduct alike.

    It is infinite where no threshold of contacts tells where the network begins.
    """
    if resistors.decay_length or not (resistors.junction_resistance and resistors.best_filler and material.can_touch):
        return math.inf
    metre = per_metre(material.unit)
    length, diameter = material.distribution.weight_mean / metre, material.mean_diameter / metre
    resistance = resistors.junction_ohms + length / (diameter * diameter * resistors.best_filler)
    # Under the threshold σ diverges with the exponent 0.7, and over it σ grows with the exponent 2.
    return float((resistors.matrix_conductivity * resistance * (20 * diameter + length)) ** (1 / 2.7))


@dataclass(frozen=True)
class CompositeGoal(ConductionGoal):
    """Its samples cost far more than those of a network alone, and mostly scatter far less."""

    resistors: tuple[ResistorsInMatrix, ...]
    is_for_excess: bool = False  # whether the precision is that of what the rods add to the matrix
    is_under_a_leap: bool = False

    @cached_property
    def work_per_rod(self) -> float:
        pilot = pilot_rods(self.request.material, self.density)
        return super().work_per_rod + lattice_bytes(pilot) / len(pilot) / _BYTES_PER_WORK

    @property
    def fewest_samples(self) -> int:
        if self.request.material.is_hard:
            return super().fewest_samples
        return _FIRST_SAMPLES_UNDER_A_LEAP if self.is_under_a_leap else _FIRST_SAMPLES

    def first_size(self) -> Size:
        material, size = self.request.material, super().first_size()
        shape = box_shape(material, self.density)
        side = _NARROWEST_BOX * material.sampler.thickest / min(shape)
        is_dense = self.density * material.theory.volume() > 0.8 * DENSE  # a sample may be denser than its material
        fewest = max(math.ceil(self.density * side**3 * math.prod(shape)), FEWEST_DENSE_RODS if is_dense else 0)
        return Size(max(size.rods, fewest), size.samples)

    def of_endless_material(self, samples: SampledConductivities) -> SampledConductivities:
        """Under the threshold only a finite box has a network, and a single such box would swamp the mean by decades.

        It counts like the best box that has none.
        """
        has_network = samples.wrap <= self.request.material.gap
        if not self.is_under_a_leap or has_network.all():
            return samples
        return replace(samples, conductivity=np.minimum(samples.conductivity, samples.conductivity[~has_network].max()))

    def estimate(self, ledger: Ledger) -> tuple[list[Conduction], Uncertainty]:
        found, uncertainty = super().estimate(ledger)
        if not self.is_for_excess:
            return found, uncertainty
        share = max(share_of_rods(self.request.material, self.resistors[0], found[0].logarithm.value), 1e-6)
        return found, Uncertainty(uncertainty.statistical / share, uncertainty.of_box / share)

    def _by_network_alone(self, runner: Runner) -> list[Conduction] | None:
        """The same results at a hundredth of the cost; None if the matrix turns out to matter."""
        networks = tuple(each.without_matrix() for each in self.resistors)
        found = ConductionGoal(self.request, self.density, networks).reached(runner)
        theories = [each.effective_medium(self.request.material, self.density) for each in self.resistors]
        found = [replace(each, theory=theory) for each, theory in zip(found, theories, strict=True)]
        return found if all(math.exp(each.logarithm.value) > _DWARFS * each.theory for each in found) else None

    def reached(self, runner: Runner) -> list[Conduction]:
        blurs = [blur_of(self.request.material, each) for each in self.resistors]
        if min(blurs) > SHARP:
            return super().reached(runner)
        threshold = threshold_of(runner.stage(0, 0), replace(self.request, precision=_THRESHOLD_PRECISION))
        is_under = not threshold or self.density < threshold.density.value
        if not is_under and max(blurs) < _VERY_SHARP and (found := self._by_network_alone(runner)):
            return found
        return ConductionGoal.reached(replace(self, is_under_a_leap=is_under), runner)


def conduction_goal(request: Request, density: float, resistors: Resistors) -> ConductionGoal:
    if isinstance(resistors, ResistorsInMatrix):
        return CompositeGoal(request, density, (resistors,))
    return ConductionGoal(request, density, (resistors,))
