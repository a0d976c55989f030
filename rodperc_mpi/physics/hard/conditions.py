"""What acts on hard rods besides their cores. Walls are not among it: they stand where the rods' z axis is open."""

import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.physics.contacts import all_contacts
from rodperc_mpi.physics.field import Field
from rodperc_mpi.physics.rods import Rods

DEPTHS = -20.0, 50.0  # the least and the greatest of a well, in kT


@dataclass(frozen=True)
class Well:
    """Each pair of rods, in each periodic image, whose gap is under `width` has the energy -`depth` in kT."""

    depth: float
    width: float

    def pairs(self, rods: Rods) -> int:
        return int(np.count_nonzero(all_contacts(rods, self.width)["gap"] < self.width))


@dataclass(frozen=True)
class Conditions:
    """The parts that a chain is given."""

    field: Field | None = None
    well: Well | None = None
    fixed_directions: bool = False
    guide: Field | None = None  # for an aligned start: it holds the rods in line until their cores have grown

    def orders(self, rods: Rods) -> bool:
        """Whether anything gives these rods' directions another law than the isotropic one."""
        return bool(self.field or self.guide or self.fixed_directions or has_walls(rods))

    def energy(self, rods: Rods) -> float:
        """The energy of a configuration with no overlaps, in kT."""
        of_well = self.well.depth * self.well.pairs(rods) if self.well else 0.0
        of_field = self.field.strengths(rods.lengths) * rods.axes[:, 2] ** 2 if self.field else ()
        return 0.0 - of_well - math.fsum(of_field)


PLAIN = Conditions()


def has_walls(rods: Rods) -> bool:
    return not rods.periodic[2]
