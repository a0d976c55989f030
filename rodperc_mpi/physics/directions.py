"""What a law of directions tells. The base class is the isotropic law."""

import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.excluded_volume import ISOTROPIC_SINE


def director_of(dimensions: int) -> int:
    """The axis that rods are aligned about: z, or x in a plane."""
    return 2 if dimensions == 3 else 0


@dataclass(frozen=True)
class Directions:
    """The isotropic law of directions, and the base of the others. A fibre's direction is from end to end."""

    dimensions: int = 3

    @property
    def strength(self) -> float:
        """The κ of a factor exp(κ cos²θ) that the kernels apply as they draw: about z, or about x in a plane."""
        return 0.0

    @property
    def depends_on_length(self) -> bool:
        """Whether each rod has a κ of its own, which `strengths` gives."""
        return False

    def strengths(self, lengths: Floats) -> Floats:
        """The κ of each rod."""
        return np.broadcast_to(self.strength, len(lengths))

    @property
    def scales(self) -> tuple[float, ...]:
        """The factors along x, y and z by which `turned` stretches directions, if that is what it does."""
        return 1.0, 1.0, 1.0

    def turned(self, axes: Floats) -> Floats:
        """Maps the unit vectors that the kernels drew, of shape (N, 3), to those of this law. May overwrite them."""
        return axes

    @property
    def mean_squares(self) -> Floats:
        """The mean square of a direction's component along each axis."""
        return np.full(self.dimensions, 1 / self.dimensions)

    def mean_sine(self, coil: float) -> float:
        """The mean sine of the angle between two segments. `coil` is a fibre's contour over its reach, or 1."""
        return ISOTROPIC_SINE if self.dimensions == 3 else 2 / math.pi

    def leading_sine(self, coil: float) -> float:
        """The sine that sets the threshold, as in `onsager.Order`; 0 if theory is to take the mean sine for it."""
        return 0.0
