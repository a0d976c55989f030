"""The keys that say what resists in a network, and what they come to for given rods.

The matrix around the rods insulates here. matrix.py has the circuit in which it conducts.
"""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.junction_resistances import (
    JunctionResistance,
    are_some_open,
    checked_junctions,
    law_of,
    of_record,
    remarks_on_tables,
    typical_ohms,
    words_for,
)
from rodperc_mpi.model.keyed import Keyed, key
from rodperc_mpi.model.keys import POSITIVE_LENGTH, ohm_metres, ohms_per_length, one_of
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.part import Remarks
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.model.users_function import UsersFunction
from rodperc_mpi.physics.circuits.currents import Currents, currents_in
from rodperc_mpi.physics.circuits.junction_laws import JunctionLaw
from rodperc_mpi.physics.circuits.resistances import Resistances, along_rods
from rodperc_mpi.physics.clipping import ROUNDING
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.rods import Rods, kinds_of
from rodperc_mpi.units import per_metre

# One value for all rods; or values by the names of the species, if any has its own.
BySpecies = float | Mapping[str, float] | None
ALONG_RODS = "resistivity", "resistance_per_length", "filler_conductivity"  # each replaces the others
LISTED_DECAYS = 11  # of tunnelling, that the gaps of a circuit reach to
_LEAST_OHMS = 1e-5  # of a resistivity over a diameter. A copper wire has less only if it is over 2 mm thick.
NO_JUNCTION_RESISTANCE = (
    "the lengths have units, but no junction_resistance is given; add it in ohms, as in --junction-resistance 1e5, "
    "or let `rodperc fit` find it"
)


def check_resistivity_unit(resistivity: float, diameter: float, unit: str | None) -> None:
    """Refuses a resistivity in ohm metres for rods with no unit, which would make them next to perfect conductors."""
    if not unit and 0 < resistivity < _LEAST_OHMS * diameter:
        raise InputError(
            f"a resistivity of {resistivity:g} is tiny for rods so thick, as if it were in ohm metres, but the lengths "
            'have no unit; give their unit, as in --unit um or unit="um", or give resistance_per_length instead'
        )


@dataclass(frozen=True)
class Resistors(Keyed):
    MATRIX_CONDUCTS: ClassVar[bool] = False
    MOST_FILLED: ClassVar[float] = 5.0  # the highest summed volume of the rods, per volume, that a search simulates

    decay_length: float | None = key(POSITIVE_LENGTH, "of tunnelling; stores the network's conductivity")
    junction_resistance: JunctionResistance | None = key(
        checked_junctions, "of each junction: ohms, like 1kohm, or a distribution; stores the network's conductivity"
    )
    resistivity: BySpecies = key(ohm_metres, "of the rods; in ohm metres, if the lengths have units")
    resistance_per_length: BySpecies = key(ohms_per_length, "along the rods, like 30ohm/um; in place of resistivity")
    overlaps_conduct: str | None = key(
        one_of("once", "each"),
        "the volume that penetrable rods share conducts once (the default), or in each of them",
        sweeps=False,
    )

    @classmethod
    def of_keys(cls, keys: Mapping[str, Any]) -> Self:
        return super().of_keys({**keys, "junction_resistance": of_record(keys.get("junction_resistance"))})

    def main_form(self, material: Material) -> str:
        """The key under which rows give a bulk's σ to people."""
        return "conductivity_si" if material.unit else "conductivity"

    def unit_keys(self) -> dict[str, Any]:
        """The keys of a row that tell its resistances are not in ohms. With no R_j given, they are multiples of it."""
        return {} if self.junction_resistance else {"resistance_unit": "R_j"}

    def numbers(self) -> dict[str, Any]:
        """The keys that are given as plain numbers, and those that tell their unit."""
        return {name: value for name, value in self.given().items() if isinstance(value, float)} | self.unit_keys()

    @property
    def junction_unit(self) -> str:
        return "ohms"

    def words(self, material: Material) -> str:
        """The circuit, for the line that says which model was taken."""
        if self.decay_length:
            kind = "with tunnelling between all pairs"
        else:
            kind = "with junctions across the gap" if material.gap else "with junctions where they touch"
        return kind + words_for(self.junction_resistance, self.junction_unit)

    def unit_words(self, material: Material) -> list[str]:
        """The units that its keys were taken in, for the same line."""
        unit = material.unit or "unit of length"
        words = ["resistances in multiples of a junction's, R_j"] if "resistance_unit" in self.unit_keys() else []
        if along := self.resistance_per_length:
            words.append(
                f"resistance_per_length {'in' if isinstance(along, Mapping) else f'{along:g}'} ohms per {unit}"
            )
        if self.resistivity:
            words.append("resistivity in ohm metres" if material.unit else f"resistivity in ohms times the {unit}")
        return words

    def remarks(self) -> Remarks:
        return remarks_on_tables(self.junction_resistance)

    @property
    def rods_resist(self) -> bool:
        return bool(_nonzero(self.resistivity) or _nonzero(self.resistance_per_length))

    @property
    def has_junctions(self) -> bool:
        return bool(self.junction_resistance or self.decay_length)

    def without_rods(self, material: Material) -> float:
        """σ with no filler at all, in the material's unit."""
        return 0.0

    @property
    def needs_network(self) -> bool:
        """Whether nothing conducts under the threshold of contacts."""
        return not (self.decay_length or self.MATRIX_CONDUCTS)

    @property
    def may_be_open(self) -> bool:
        """Whether some junctions may carry no current, so that the rods' thresholds are not those of the circuit."""
        return are_some_open(self.junction_resistance) or isinstance(self.junction_resistance, UsersFunction)

    def without_zeros(self) -> Self:
        """The same circuit, without the resistances of 0 that only state that rods are ideal."""
        return replace(
            self, resistivity=_nonzero(self.resistivity), resistance_per_length=_nonzero(self.resistance_per_length)
        )

    def unstated_species(self, material: Material) -> list[str | None]:
        """The names of the conducting species whose resistance is not given, not even as 0."""
        along = self.resistivity, self.resistance_per_length
        if any(isinstance(each, float) for each in along):
            return []
        stated = {name for each in along if isinstance(each, Mapping) for name in each}
        return [each.name for each in material.filler.sizes.members if each.conducts and each.name not in stated]

    def are_unstated(self, material: Material, rods: Rods) -> NDArray[np.bool_] | bool:
        """Whether each rod is of such a species."""
        names = self.unstated_species(material)
        if not (names and material.filler.shares() and (kinds := kinds_of(rods))):
            return bool(names)
        return np.array([name in names for name in kinds.names])[kinds.numbers]

    def conducting_section(self, setup: Setup) -> float:
        """The share of a rod's cross-section that conducts: φ/η, if the volume that rods share is to count once."""
        if (self.overlaps_conduct == "each" and not self.MATRIX_CONDUCTS) or not share_volume(setup):
            return 1.0
        summed_volume = setup.sample.number_density * float(setup.material.theory.volume())
        return -math.expm1(-summed_volume) / summed_volume if summed_volume else 1.0

    @cached_property
    def junction_ohms(self) -> float:
        """The resistance of a typical junction with no gap."""
        return typical_ohms(self.junction_resistance)

    def _law(self, material: Material, key: int = 0) -> JunctionLaw:
        species = {each.name: each.conducts for each in material.filler.sizes.members if each.name}
        return law_of(self.junction_resistance, species, key)

    def resistances(self, setup: Setup, rods: Rods, key: int = 0) -> Resistances:
        """The resistances of these rods and their junctions, in ohms and the material's unit of length.

        `key` seeds the junctions that draw their resistances.
        """
        material = setup.material
        resistivity = of_each_rod(self.resistivity, rods) / self.conducting_section(setup)
        along = of_each_rod(self.resistance_per_length, rods)
        gap = material.gap * (1 + ROUNDING)  # on a grid of pixels, many rods are exactly the gap apart
        per_length = along + along_rods(rods, resistivity * per_metre(material.unit)) if self.resistivity else along
        return Resistances.checked(rods, self.decay_length, gap, self._law(material, key), per_length)

    def currents(self, setup: Setup, rods: Rods, key: int, axis: int, depth: float) -> Currents:
        """The currents along an axis, between electrodes that lie `depth` inside its faces."""
        return currents_in(rods, self.resistances(setup, rods, key), axis, depth)

    def working_bytes(self, rods: Rods) -> float:
        """The memory that a solve takes beyond that of the rods' circuit."""
        return 0.0

    def effect_of_a_rod(self, material: Material) -> float:
        """The logarithm of how much dilute rods change the matrix's σ, per number density; 0 if it insulates."""
        return 0.0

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
        resistivity = by_species(partial(operator.mul, factor), self.resistivity)
        per_length = by_species(partial(operator.mul, factor), self.resistance_per_length)
        return replace(self, resistivity=resistivity, resistance_per_length=per_length)

    def contacts_per_rod(self, material: Material, density: float) -> float:
        """About how many contacts of a rod have to be listed."""
        reach = LISTED_DECAYS * self.decay_length if self.decay_length else material.gap
        return float(3 + density * material.theory.excluded(reach, not material.is_hard) / 2)

    def check_keys(self, material: Material) -> None:
        if isinstance(self.resistivity, float) and self.resistance_per_length is not None:
            raise InputError("give resistivity or resistance_per_length, not both")
        if self.junction_resistance is None and self.rods_resist:
            raise InputError("rods that resist need a junction_resistance too; for welded junctions, give a tiny one")
        if self.junction_resistance is None and material.unit:
            raise InputError(NO_JUNCTION_RESISTANCE)

    def check_rods(self, setup: Setup, rods: Rods) -> None:
        """Refuses rods that its solver cannot take."""

    def check_unit(self, material: Material) -> None:
        """Checks the resistivity as the user gave it. A fit may try any other."""
        values = self.resistivity.values() if isinstance(self.resistivity, Mapping) else [self.resistivity or 0.0]
        check_resistivity_unit(max(values), material.mean_diameter, material.unit)

    def check_circuit(self, material: Material) -> None:
        """For the commands that cannot do without one."""
        if not (self.has_junctions or self.MATRIX_CONDUCTS):
            raise InputError("no junction_resistance given; add it, in ohms")
        self.check_material(material)

    def check_material(self, material: Material) -> None:
        self.check_keys(material)
        if not (self.decay_length or material.can_touch):
            raise InputError("these rods never touch, so they have no junctions; give a gap or a decay_length")
        if not isinstance(self.junction_resistance, UsersFunction):
            self._law(material)
        for member in material.filler.sizes.members:
            diameters, own = member.sizes.diameters, self.resistivity
            thinnest = diameters.quantiles(np.full(1, 1e-12))[0] if isinstance(diameters, Distribution) else diameters
            if (own.get(member.name) if isinstance(own, Mapping) else own and member.conducts) and not thinnest:
                raise InputError("resistivity needs rods with diameters above 0; give those, or resistance_per_length")


def share_volume(setup: Setup) -> bool:
    """Whether these rods pass through each other. Those of a film lie on each other, and given ones are as they are."""
    return setup.material.dimensions == 3 and not (setup.material.is_hard or setup.sampling.frames)


def by_species(function: Callable[[float], float], value: BySpecies) -> BySpecies:
    """The function of the one value, or of each species' value."""
    if isinstance(value, Mapping):
        return {name: function(each) for name, each in value.items()}
    return None if value is None else function(value)


def _nonzero(value: BySpecies) -> BySpecies:
    return ({name: x for name, x in value.items() if x} if isinstance(value, Mapping) else value) or None


def of_each_rod(value: BySpecies, rods: Rods) -> Floats | float:
    """A property of the rods, as one number or as one for each. Insulators have 0."""
    if not (kinds := kinds_of(rods)) or not value:
        return value if isinstance(value, float) else 0.0
    values = [value.get(name, 0.0) if isinstance(value, Mapping) else value for name in kinds.names]
    return np.multiply(values, kinds.conduct)[kinds.numbers]
