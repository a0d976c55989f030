"""A case apart from its measurements: all that they may depend on."""

import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Sides
from rodperc_mpi.model.material import Material
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.physics.sampling import Purpose, stream


@dataclass(frozen=True)
class Sample:
    """How many rods, in what box."""

    rods: int
    box: Sides

    @property
    def dimensions(self) -> int:
        return len(self.box)

    @property
    def number_density(self) -> float:
        return self.rods / math.prod(self.box)


@dataclass(frozen=True)
class Sampling:
    """Where the realizations come from: independent draws, `replicas` Markov chains, or a trajectory's `frames`."""

    seed: int
    realizations: int
    replicas: int = 0
    burn_in: int | None = None
    spacing: int | None = None
    save_configurations: int = 0
    frames: str | None = None


@dataclass(frozen=True)
class Setup:
    name: str
    material: Material
    sample: Sample
    sampling: Sampling

    @property
    def volume_fraction(self) -> float:
        return self.sample.number_density * self.material.core_volume

    def stream(self, purpose: Purpose, index: int) -> np.random.SFC64:
        return stream(self.sampling.seed, self.name, purpose, index)

    def draw(self, index: int) -> Rods:
        """The rods of one realization of a penetrable case, or the overlapping start of a replica."""
        return self.material.draw(self.sample.rods, self.sample.box, self.stream(Purpose.RODS, index))
