"""The circuit of rods in a matrix that conducts charge or heat: its keys, and how it differs from a bare network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.junction_resistances import has_table
from rodperc_mpi.model.keyed import key, required
from rodperc_mpi.model.keys import area_resistance, conductivity, positive_conductivity
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.resistors import NO_JUNCTION_RESISTANCE, BySpecies, Resistors, by_species, of_each_rod
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.physics.circuits.currents import Currents
from rodperc_mpi.physics.circuits.matrix import check_composite, composite_currents, lattice_bytes
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.effective_medium import Matrix, nan_of_rods
from rodperc_mpi.physics.rods import Rods, kinds_of
from rodperc_mpi.units import per_metre

PILOT_RODS = 1000
NO_ELECTRODES = "the model of a conducting matrix has no electrodes"


def pilot_rods(material: Material, density: float, count: int = PILOT_RODS) -> Rods:
    """Rods that stand for a material at this number density, where only their sizes matter."""
    return material.sampler.stratified(count, (math.cbrt(count / density),) * 3, np.random.SFC64(0))


def matrix_in_unit(rods: Rods, unit: str | None, own: float, filler: ArrayLike, interface: float) -> Matrix:
    """The materials of a composite, from SI units if the rods have a unit."""
    metre = per_metre(unit)
    given = Matrix.checked(len(rods), own, filler, interface)
    return Matrix(given.conductivity / metre, given.filler / metre, given.interface_resistance * metre * metre)


@dataclass(frozen=True, kw_only=True)
class ResistorsInMatrix(Resistors):
    MATRIX_CONDUCTS = True
    MOST_FILLED = 0.295  # just under the most that the solver takes

    matrix_conductivity: float = required(
        positive_conductivity, "of what lies between the rods, like 1e-12S/m or 0.2W/mK"
    )
    filler_conductivity: BySpecies = key(conductivity, "of the rods' material; in place of resistivity")
    interface_resistance: float | None = key(
        area_resistance, "of the rods' surface in a matrix, like 1e-8m2K/W (default: 0)"
    )
    is_thermal: bool = False  # then K/W stand for ohms throughout

    def main_form(self, material: Material) -> str:
        return "thermal_conductivity" if self.is_thermal else super().main_form(material)

    def unit_keys(self) -> dict[str, Any]:
        return {"is_thermal": True} if self.is_thermal else {}

    @property
    def junction_unit(self) -> str:
        return "K/W" if self.is_thermal else super().junction_unit

    def words(self, material: Material) -> str:
        junctions = super().words(material) if self.has_junctions else "with no junctions"
        return f"in a matrix that conducts{' heat' if self.is_thermal else ''}, {junctions}"

    def unit_words(self, material: Material) -> list[str]:
        if not material.unit:
            return []
        return ["the rest in W/(m K), m2 K/W and K/W" if self.is_thermal else "conductivities in S/m"]

    @property
    def rods_resist(self) -> bool:
        return True

    @property
    def best_filler(self) -> float:
        """The highest filler_conductivity of any species."""
        filler = self.filler_conductivity
        return max(filler.values()) if isinstance(filler, Mapping) else filler or 0.0

    def without_rods(self, material: Material) -> float:
        return self.matrix_conductivity / per_metre(material.unit)

    def without_zeros(self) -> Self:
        return replace(super().without_zeros(), interface_resistance=self.interface_resistance or None)

    def without_matrix(self) -> Resistors:
        """The network alone."""
        resistivity = by_species(lambda filler: 1 / filler if filler else 0.0, self.filler_conductivity)
        return Resistors(self.decay_length, self.junction_resistance, resistivity, None, self.overlaps_conduct)

    def unstated_species(self, material: Material) -> list[str | None]:
        return []

    def _matrix_around(self, rods: Rods, unit: str | None) -> Matrix:
        given, kinds = self.filler_conductivity, kinds_of(rods)
        if isinstance(given, Mapping) and kinds:  # an insulator may still conduct heat
            filler: ArrayLike = np.array([given.get(name, 0.0) for name in kinds.names])[kinds.numbers]
        else:
            filler = of_each_rod(given, rods)
        return matrix_in_unit(rods, unit, self.matrix_conductivity, filler, self.interface_resistance or 0.0)

    def composite(self, setup: Setup, rods: Rods, key: int = 0) -> tuple[Resistances | None, Matrix, float]:
        """What the solver takes: any junctions, the materials, and the scale for overlaps."""
        junctions = self.resistances(setup, rods, key) if self.has_junctions else None
        return junctions, self._matrix_around(rods, setup.material.unit), self.conducting_section(setup)

    def currents(self, setup: Setup, rods: Rods, key: int, axis: int, depth: float) -> Currents:
        if depth:
            raise InputError(f"{NO_ELECTRODES}; leave out --electrode-depth")
        junctions, matrix, scale = self.composite(setup, rods, key)
        return composite_currents(rods, junctions, matrix, axis, scale)

    def working_bytes(self, rods: Rods) -> float:
        return lattice_bytes(rods)

    def effective_medium(self, material: Material, density: float) -> float:
        """Nan's σ at this number density, as a mean over the axes."""
        rods = pilot_rods(material, density)
        overlap_scale = material.volume_fraction_at(density) / (density * material.theory.volume())
        return float(nan_of_rods(rods, self._matrix_around(rods, material.unit), overlap_scale).mean())

    def effect_of_a_rod(self, material: Material) -> float:
        density = 1e-3 / material.theory.volume()
        change = self.effective_medium(material, density) / self.without_rods(material) - 1
        return math.log(abs(change) / density + 1e-300)

    def check_keys(self, material: Material) -> None:
        if self.is_thermal and not material.unit:
            raise InputError("thermal units need rods whose lengths have a unit; give them one, as in --unit um")
        if not material.is_bulk:
            raise InputError(
                "a conducting matrix needs a bulk, since its model has no surfaces or substrate; "
                "leave out matrix_conductivity for a film or a coating"
            )
        if self.resistance_per_length is not None:
            raise InputError("rods in a conducting matrix need a filler_conductivity, not a resistance_per_length")
        if self.is_thermal and has_table(self.junction_resistance):
            raise InputError("a table of junction resistances is in ohms; for heat, give a number or a distribution")
        if self.filler_conductivity is None:
            raise InputError("a conducting matrix needs the rods' own conductivity too; add filler_conductivity")
        if isinstance(self.filler_conductivity, Mapping):
            for each in material.filler.sizes.members:
                own = self.filler_conductivity.get(each.name)
                if own is None and (each.conducts or self.is_thermal):
                    raise InputError(f"species {each.name!r} has no filler_conductivity; add its own")
                if own == 0 and each.conducts:
                    raise InputError(f"species {each.name!r} has a filler_conductivity of 0; add conducts = false")
        if self.decay_length and self.junction_resistance is None and material.unit:
            raise InputError(NO_JUNCTION_RESISTANCE)

    def check_material(self, material: Material) -> None:
        if self.has_junctions:
            return super().check_material(material)
        self.check_keys(material)
        if not material.is_hard:
            raise InputError(
                "penetrable rods touch, so they need a junction_resistance; give a huge one if only the matrix "
                "joins them, or keep them apart with --hard"
            )

    def check_rods(self, setup: Setup, rods: Rods) -> None:
        _, _, overlap_scale = self.composite(setup, rods)
        check_composite(rods, overlap_scale)


CIRCUIT_KEYS = {**Resistors.KEYS, **ResistorsInMatrix.KEYS}


def _with_inverse(keys: Mapping[str, Any], given: str, wanted: str, way_out: str) -> dict[str, Any]:
    """The keys with `wanted` in the place of `given`, which is its inverse. Species may mix the two."""
    value = keys.get(given)
    if value is None:
        return dict(keys)
    if not all(value.values() if isinstance(value, Mapping) else [value]):
        raise InputError(f"{given} cannot be 0 here; {way_out}")
    inverse = by_species(lambda each: 1 / each, value)
    if isinstance(inverse, Mapping):
        return {**keys, given: None, wanted: {**keys.get(wanted, {}), **inverse}}
    if keys.get(wanted) is not None:
        raise InputError("give resistivity or filler_conductivity, not both")
    return {**keys, given: None, wanted: inverse}


def resistors_of(keys: Mapping[str, Any]) -> Resistors:
    """The circuit that these keys ask for. A matrix takes the rods' conductivity, and a network their resistivity."""
    if keys.get("matrix_conductivity"):
        way_out = "give a finite filler_conductivity"
        return ResistorsInMatrix.of_keys(_with_inverse(keys, "resistivity", "filler_conductivity", way_out))
    if keys.get("is_thermal"):
        raise InputError("heat passes through the matrix too; add matrix_conductivity")
    if keys.get("interface_resistance"):
        raise InputError("interface_resistance needs a matrix; add matrix_conductivity")
    return Resistors.of_keys(_with_inverse(keys, "filler_conductivity", "resistivity", "add a matrix_conductivity"))
