"""What resists: the junctions, and the rods themselves."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi.arrays import Floats, finite_number
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.rod_checks import checked_sizes
from rodperc_mpi.physics.rods import Rods

MOST_CONTRAST = 1e30  # between a junction and a box's length of rod


@dataclass(frozen=True, eq=False)
class Resistances:
    decay_length: float | None
    gap: float
    junction: float
    per_length: Floats  # of each rod

    @classmethod
    def checked(
        cls,
        rods: Rods,
        decay_length: float | None,
        gap: float,
        junction_resistance: float,
        resistance_per_length: ArrayLike = 0.0,
        resistivity: ArrayLike | None = None,
    ) -> Self:
        if decay_length is not None and (decay_length := finite_number("decay_length", decay_length)) == 0:
            raise InputError("decay_length must be above 0")
        if (junction := finite_number("junction_resistance", junction_resistance)) == 0:
            raise InputError("junction_resistance must be above 0; for welded junctions, give a millionth of a rod's")
        per_length = checked_sizes("resistance_per_length", resistance_per_length, len(rods))
        if resistivity is not None:
            if per_length.any():
                raise InputError("give resistivity or resistance_per_length, not both")
            per_length = checked_sizes("resistivity", resistivity, len(rods))
            if ((resists := per_length > 0) & (rods.diameters == 0)).any():
                raise InputError("resistivity needs rods with diameters above 0; give those, or resistance_per_length")
            per_length[resists] /= math.pi / 4 * np.square(rods.diameters[resists])
        if (ratio := float(per_length.max()) * float(rods.box.max()) / junction) > MOST_CONTRAST:
            raise InputError(
                f"a rod as long as the box has {ratio:.2g} times the junction_resistance, over the limit of "
                f"{MOST_CONTRAST:g}; check the units"
            )
        return cls(decay_length, finite_number("gap", gap), junction, per_length)
