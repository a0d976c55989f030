"""What the rods are, however many and however dense."""

from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Sides
from rodperc_mpi.model.distributions.spread import Spread
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.excluded_volume import rod_volume
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.physics.sampling import random_rods


@dataclass(frozen=True)
class Material:
    lengths: Spread
    core_diameter: float = 0.0
    nematic_order: float = 0.0

    @property
    def distribution(self) -> Distribution:
        """Of the lengths."""
        return self.lengths.distribution

    @property
    def is_hard(self) -> bool:
        return self.core_diameter > 0

    @property
    def core_volume(self) -> float:
        """Of the mean rod."""
        return float(rod_volume(self.core_diameter, self.distribution.mean))

    def draw(self, count: int, box: Sides, source: np.random.BitGenerator) -> Rods:
        """Rods at random places. Their cores may overlap."""
        return random_rods(self.distribution, count, box, source, self.core_diameter, self.nematic_order)
