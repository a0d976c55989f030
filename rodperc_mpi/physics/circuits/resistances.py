"""What resists: the junctions, and the rods themselves."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi.arrays import Floats, finite_number
from rodperc_mpi.errors import InputError, StudyWarning
from rodperc_mpi.physics.circuits.junction_laws import EqualJunctions, JunctionLaw
from rodperc_mpi.physics.rod_checks import checked_sizes
from rodperc_mpi.physics.rods import Rods, checked_rods
from rodperc_mpi.units import (
    Length,
    OhmsPerLength,
    checked_unit,
    in_unit_of_rods,
    parse_length,
    parse_ohms,
    per_metre,
    unit_named,
)

MOST_CONTRAST = 1e30  # between a junction and a box's length of rod
# Resistivity over diameter. A copper wire has less only if it is over 2 mm thick.
_LEAST_OHMS = 1e-5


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
        junction_resistance: float,
        resistance_per_length: ArrayLike = 0.0,
        resistivity: ArrayLike | None = None,
    ) -> Self:
        """All arguments are in ohms and the rods' own unit of length."""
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
        return cls(decay_length, finite_number("gap", gap), EqualJunctions(junction), per_length)


def with_unit(name: str, value: Any, unit: str | None) -> Any:
    """An argument of a public call, as a plain number if it is a text like "2 nm", "1 kohm" or "30 ohm/um"."""
    if not isinstance(value, str):
        return value
    unit, way = unit and unit_named(unit), 'pass their unit, as in unit="um"'
    if not name.startswith(("junction", "resistance")):
        if (length := parse_length(value)) and (own := unit_named(length[1])):
            return in_unit_of_rods(name, Length(length[0], own), unit, way)
    elif (ohms := parse_ohms(value)) and name == "junction_resistance" and not ohms[1]:
        return ohms[0]
    elif ohms and name == "resistance_per_length" and (own := unit_named(ohms[1] or "")):
        return in_unit_of_rods(name, OhmsPerLength(ohms[0], own), unit, way)
    return value


def resistances_of_call(
    rods: Rods,
    unit: str | None,
    decay_length: Any,
    gap: Any,
    junction: Any,
    per_length: Any,
    resistivity: ArrayLike | None,
) -> Resistances:
    """Checks the arguments of a public call. If the rods have a `unit`, the resistivity is in ohm metres."""
    rods, unit = checked_rods(rods), None if unit is None else checked_unit("unit", unit)
    if resistivity is not None:
        resistivity = checked_sizes("resistivity", resistivity, len(rods)) * per_metre(unit)
        if not unit and 0 < resistivity.max() < _LEAST_OHMS * rods.diameters.mean():
            warnings.warn(
                "this resistivity is tiny for rods so thick, as if it were in ohm metres and they were not in metres; "
                'if so, pass their unit, as in unit="um"',
                StudyWarning,
                stacklevel=3,
            )
    given = {"decay_length": decay_length, "gap": gap}
    given |= {"junction_resistance": junction, "resistance_per_length": per_length}
    return Resistances.checked(
        rods, resistivity=resistivity, **{name: with_unit(name, x, unit) for name, x in given.items()}
    )
