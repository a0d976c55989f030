"""The keys that say what resists in a network, and what they come to for given rods."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.junction_resistances import (
    JunctionResistance,
    checked_junctions,
    law_of,
    of_record,
    remarks_on_tables,
    typical_ohms,
)
from rodperc_mpi.model.keyed import Keyed
from rodperc_mpi.model.keys import POSITIVE_LENGTH, Key, ohm_metres, ohms_per_length
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.part import Remarks
from rodperc_mpi.model.users_function import UsersFunction
from rodperc_mpi.physics.circuits.junction_laws import JunctionLaw
from rodperc_mpi.physics.circuits.resistances import Resistances, along_rods
from rodperc_mpi.physics.clipping import ROUNDING
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.rods import Rods, kinds_of
from rodperc_mpi.units import per_metre

_LISTED_DECAYS = 11


@dataclass(frozen=True)
class Resistors(Keyed):
    KEYS: ClassVar = {
        "decay_length": Key(POSITIVE_LENGTH, "of tunnelling; stores the network's conductivity"),
        "junction_resistance": Key(
            checked_junctions,
            "of each junction: ohms, like 1kohm, or a distribution; stores the network's conductivity",
        ),
        "resistivity": Key(ohm_metres, "of the rods; in ohm metres, if the lengths have units"),
        "resistance_per_length": Key(ohms_per_length, "along the rods, like 30ohm/um; in place of resistivity"),
    }

    decay_length: float | None = None
    junction_resistance: JunctionResistance | None = None
    # One for all rods; or by the name of a species, if any has its own.
    resistivity: float | Mapping[str, float] | None = None
    resistance_per_length: float | Mapping[str, float] | None = None

    @classmethod
    def of_keys(cls, keys: Mapping[str, Any]) -> Self:
        return super().of_keys({**keys, "junction_resistance": of_record(keys.get("junction_resistance"))})

    def numbers(self) -> dict[str, float]:
        """The keys that are given as plain numbers."""
        return {name: value for name, value in self.given().items() if isinstance(value, float)}

    def remarks(self) -> Remarks:
        return remarks_on_tables(self.junction_resistance)

    @property
    def rods_resist(self) -> bool:
        along = self.resistivity, self.resistance_per_length
        return any(any(each.values()) if isinstance(each, Mapping) else each for each in along)

    @cached_property
    def junction_ohms(self) -> float:
        """The resistance of a typical junction with no gap."""
        return typical_ohms(self.junction_resistance)

    def _law(self, material: Material, key: int = 0) -> JunctionLaw:
        species = {each.name: each.conducts for each in material.filler.sizes.members if each.name}
        return law_of(self.junction_resistance, species, key)

    def resistances(self, material: Material, rods: Rods, key: int = 0) -> Resistances:
        """The resistances of these rods and their junctions, in ohms and the material's unit of length.

        `key` seeds the junctions that draw their resistances.
        """
        resistivity = _of_each(self.resistivity, rods)
        along = _of_each(self.resistance_per_length, rods)
        gap = material.gap * (1 + ROUNDING)  # on a grid of pixels, many rods are exactly the gap apart
        per_length = along + along_rods(rods, resistivity * per_metre(material.unit)) if self.resistivity else along
        return Resistances.checked(rods, self.decay_length, gap, self._law(material, key), per_length)

    def factors_over(self, other: "Resistors") -> tuple[float, float] | None:
        """How many times its junctions' and its rods' resistances are the other's; None if more than that differs."""
        factors, ours, theirs = {}, self.given(), other.given()
        for name in ours.keys() | theirs.keys():
            one, another = ours.get(name), theirs.get(name)
            if name != "decay_length" and isinstance(one, float) and isinstance(another, float) and one and another:
                factors[name] = one / another
            elif one != another:
                return None
        return factors.pop("junction_resistance", 1.0), math.prod(factors.values())

    def with_rods_times(self, factor: float) -> Self:
        """The same junctions, between rods whose resistance is so many times theirs."""
        along: dict[str, Any] = {"resistivity": self.resistivity, "resistance_per_length": self.resistance_per_length}
        for name, value in along.items():
            along[name] = (
                {key: factor * x for key, x in value.items()}
                if isinstance(value, Mapping)
                else value and factor * value
            )
        return replace(self, **along)

    def contacts_per_rod(self, material: Material, density: float) -> float:
        """About how many contacts of a rod have to be listed."""
        reach = _LISTED_DECAYS * self.decay_length if self.decay_length else material.gap
        return float(3 + density * material.theory.excluded(reach, not material.is_hard) / 2)

    def check_keys(self) -> None:
        if isinstance(self.resistivity, float) and self.resistance_per_length is not None:
            raise InputError("give resistivity or resistance_per_length, not both")
        if self.junction_resistance is None and (self.resistivity, self.resistance_per_length) != (None, None):
            raise InputError("rods that resist need a junction_resistance too; for welded junctions, give a tiny one")

    def check_material(self, material: Material) -> None:
        self.check_keys()
        if not self.decay_length and math.isinf(material.theory.second_virial_density(material.gap)):
            raise InputError("these rods never touch, so they have no junctions; give a gap or a decay_length")
        if not isinstance(self.junction_resistance, UsersFunction):
            self._law(material)
        for member in material.filler.sizes.members:
            diameters, own = member.sizes.diameters, self.resistivity
            thinnest = diameters.quantiles(np.full(1, 1e-12))[0] if isinstance(diameters, Distribution) else diameters
            if (own.get(member.name) if isinstance(own, Mapping) else own and member.conducts) and not thinnest:
                raise InputError("resistivity needs rods with diameters above 0; give those, or resistance_per_length")


def _of_each(value: float | Mapping[str, float] | None, rods: Rods) -> Floats | float:
    """A property of the rods, as one number or as one for each. Insulators have 0."""
    if not (kinds := kinds_of(rods)) or not value:
        return value if isinstance(value, float) else 0.0
    values = [value.get(name, 0.0) if isinstance(value, Mapping) else value for name in kinds.names]
    return np.multiply(values, kinds.conduct)[kinds.numbers]
