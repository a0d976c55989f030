"""What resists: the junctions, and the rods themselves."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi.arrays import Floats, finite_number
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.circuits.junction_laws import EqualJunctions, JunctionLaw
from rodperc_mpi.physics.rod_checks import checked_sizes
from rodperc_mpi.physics.rods import Rods

MOST_CONTRAST = 1e30  # between a junction and a box's length of rod


def along_rods(rods: Rods, resistivity: ArrayLike) -> Floats:
    """Each rod's resistance per length, for a resistivity in ohms times the rods' unit of length."""
    per_length = checked_sizes("resistivity", resistivity, len(rods))
    if ((resists := per_length > 0) & (rods.diameters == 0)).any():
        raise InputError("resistivity needs rods with diameters above 0; give those, or resistance_per_length")
    per_length[resists] /= math.pi / 4 * np.square(rods.diameters[resists])
    return per_length


@dataclass(frozen=True, eq=False)
class Resistances:
    decay_length: float | None
    gap: float
    junction: JunctionLaw
    per_length: Floats  # of each rod

    @classmethod
    def checked(
        cls,
        rods: Rods,
        decay_length: float | None,
        gap: float,
        junction_resistance: float | JunctionLaw,
        resistance_per_length: ArrayLike = 0.0,
        resistivity: ArrayLike | None = None,
    ) -> Self:
        """All arguments are in ohms and the rods' own unit of length."""
        if decay_length is not None and (decay_length := finite_number("decay_length", decay_length)) == 0:
            raise InputError("decay_length must be above 0")
        law = junction_resistance
        if not isinstance(law, JunctionLaw):
            law = EqualJunctions(finite_number("junction_resistance", law))
        if law.ohms == 0:
            raise InputError("junction_resistance must be above 0; for welded junctions, give a millionth of a rod's")
        per_length = checked_sizes("resistance_per_length", resistance_per_length, len(rods))
        if resistivity is not None:
            if per_length.any():
                raise InputError("give resistivity or resistance_per_length, not both")
            per_length = along_rods(rods, resistivity)
        if (ratio := float(per_length.max()) * float(rods.box.max()) / law.ohms) > MOST_CONTRAST:
            raise InputError(
                f"a rod as long as the box has {ratio:.2g} times the junction_resistance, over the limit of "
                f"{MOST_CONTRAST:g}; check the units"
            )
        return cls(decay_length, finite_number("gap", gap), law, per_length)
