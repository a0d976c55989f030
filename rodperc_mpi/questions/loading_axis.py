"""The axis of loadings along which ln σ is nearly straight, and the loadings that can be simulated."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rodperc_mpi.model.material import Material
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.questions.columns import Value
from rodperc_mpi.questions.request import Request
from rodperc_mpi.questions.threshold import check_can_touch, check_has_threshold, threshold_of
from rodperc_mpi.running.runner import Runner

_EXPONENTS = {2: 1.30, 3: 2.0}  # of σ just above the threshold, by the number of endless axes
# Distances from the threshold, relative to it. Closer than the first, samples would have to be huge.
NEAREST_SIMULATED, STRAIGHT_UNDER = 0.08, 0.005
_MOST_CONTACTS = 1000  # of a rod


def check_circuit(material: Material, resistors: Resistors) -> None:
    """Refuses a material whose conductivity cannot be followed over loadings."""
    resistors.check_circuit(material)
    check_has_threshold(material)
    if not (resistors.decay_length or (resistors.MATRIX_CONDUCTS and not material.can_touch)):
        check_can_touch(material)


def densest(material: Material, resistors: Resistors) -> float:
    """The highest number density that is simulated: hard rods order, and penetrable ones get too many junctions."""
    by_volume = resistors.MOST_FILLED / (material.theory.volume() or 1e-300)
    if material.is_hard:
        return min(material.densest, by_volume)
    contacts_per_density = resistors.contacts_per_rod(material, 1.0) - resistors.contacts_per_rod(material, 0.0)
    return min(_MOST_CONTACTS / contacts_per_density, by_volume)


@dataclass(frozen=True)
class LoadingAxis:
    """Its coordinate is the logarithm of the number density's distance from the threshold, which tunnelling makes 0."""

    threshold: Value
    exponent: float

    @classmethod
    def of(cls, runner: Runner, request: Request, resistors: Resistors) -> Self | None:
        """None if the rods are hard, and order before they percolate."""
        exponent = _EXPONENTS[len(request.material.domain.endless_axes)]
        if resistors.decay_length:
            return cls(Value(0.0, 0.0), exponent)
        return cls(found.density, exponent) if (found := threshold_of(runner, request)) else None

    def at(self, densities: Any) -> Any:
        """The coordinate. Toward the threshold and below it, it goes on as a steep line, which a fit can climb."""
        if not (least := STRAIGHT_UNDER * self.threshold.value):
            return np.log(densities)
        excess = np.asarray(densities) - self.threshold.value
        return np.log(np.maximum(excess, least)) + np.minimum(excess / least - 1, 0)

    def density(self, coordinate: float) -> float:
        """The inverse of `at`, rounded, so that the last bits of a search choose no other samples."""
        return float(f"{self.threshold.value + math.exp(coordinate):.6g}")

    @property
    def lowest(self) -> float:
        """The lowest coordinate that is simulated. Under it, σ follows the universal `exponent`."""
        return math.log(NEAREST_SIMULATED * self.threshold.value) if self.threshold.value else -math.inf

    def steepness(self, densities: Any) -> Any:
        """How fast the coordinate changes with the logarithm of the density."""
        return densities / np.maximum(densities - self.threshold.value, STRAIGHT_UNDER * self.threshold.value)
