"""The measures of how much filler there is. Each converts to and from the number density."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.keys import POSITIVE, Key, areal_mass, real, share, weight_percent
from rodperc_mpi.model.material import Material
from rodperc_mpi.physics.sizes import Sizes
from rodperc_mpi.units import convert


class Measure(ABC):
    KEY: ClassVar[Key]
    SHARED_BY: ClassVar[str]  # the share in which species divide it: by number, volume or weight, if in any

    def serves(self, material: Material) -> bool:
        """Whether the material's keys allow this measure."""
        return True

    def at(self, material: Material, number_density: Any) -> Any:
        """The weighed loading in this measure, for a number density of the network or an array of them."""
        return self._at(material, number_density / material.dispersion)

    def number_density(self, material: Material, value: float) -> float:
        """The inverse of `at`. Raises InputError if the material does not allow this measure, or this value."""
        return material.dispersion * self._number_density(material, value)

    @abstractmethod
    def _at(self, material: Material, number_density: Any) -> Any:
        """The same two conversions, where all the filler takes part."""

    @abstractmethod
    def _number_density(self, material: Material, value: float) -> float: ...


class NumberDensity(Measure):
    SHARED_BY = "number"
    KEY = Key(real(0, 1e100, above=True), "rods per volume, or per area (for run, the default is the paper's)")

    def _at(self, material: Material, number_density: Any) -> Any:
        return number_density

    def _number_density(self, material: Material, value: float) -> float:
        return value


class VolumeFraction(Measure):
    SHARED_BY = "volume"
    KEY = Key(share(POSITIVE), "like 0.02 or 2%; in a film, the covered area")

    def _at(self, material: Material, number_density: Any) -> Any:
        return material.volume_fraction_at(number_density)

    def _number_density(self, material: Material, value: float) -> float:
        if not (volume := material.theory.volume()):
            raise InputError("volume_fraction is for hard rods, or those with diameters; give them, or number_density")
        if not material.is_hard and value >= 1:
            raise InputError(f"volume_fraction must be under 1, not {value:g}; for per cent, write {value:g}%")
        return float((value if material.is_hard else -math.log1p(-value)) / volume)


class WeightPercent(VolumeFraction):
    SHARED_BY = "weight"
    KEY = Key(weight_percent, "of filler; needs the two mass densities")

    def serves(self, material: Material) -> bool:
        return bool(material.matrix_density)

    def _at(self, material: Material, number_density: Any) -> Any:
        fraction, filler = material.volume_fraction_at(number_density), material.filler.mass_density
        return 100 * fraction * filler / (fraction * filler + (1 - fraction) * material.matrix_density)

    def _number_density(self, material: Material, value: float) -> float:
        if not ((filler := material.filler.mass_density) and (matrix := material.matrix_density)):
            raise InputError("weight_percent needs filler_density and matrix_density")
        if value >= 100:
            raise InputError(f"weight_percent must be under 100, not {value:g}")
        return super()._number_density(material, value / filler / (value / filler + (100 - value) / matrix))


class ArealMass(Measure):
    SHARED_BY = "weight"
    KEY = Key(areal_mass, "of a film or a coating, in mg/m2; needs units, and --filler-density in g/cm3")
    _DENSEST = 30  # g/cm³, more than any element has

    def serves(self, material: Material) -> bool:
        is_weighable = material.filler.has_diameters and 0 < (material.filler.mass_density or 0) < self._DENSEST
        return bool(material.unit and is_weighable and not material.is_bulk)

    def _at(self, material: Material, number_density: Any) -> Any:
        assert material.unit and material.filler.mass_density
        volume = material.filler.sizes.mean_volume
        # A nanometre of 1 g/cm³ weighs 1 mg/m².
        return number_density * convert(material.depth * volume, material.unit, "nm") * material.filler.mass_density

    def _number_density(self, material: Material, value: float) -> float:
        if material.is_bulk:
            raise InputError("areal_mass is for a film or a coating; add dimensions = 2 or a thickness")
        if not self.serves(material):
            raise InputError(
                "areal_mass needs diameters, lengths with units, and a filler_density in g/cm3, like 10.49"
            )
        return float(value / self._at(material, 1.0))


class Transmittance(Measure):
    SHARED_BY = ""
    KEY = Key(share(POSITIVE), "of a film on its substrate, like 0.9 or 90%; needs --refractive-index")

    def serves(self, material: Material) -> bool:
        return bool(material.cross_section)

    def _at(self, material: Material, number_density: Any) -> Any:
        return material.optics.substrate_transmittance * np.exp(-number_density * material.cross_section)

    def _number_density(self, material: Material, value: float) -> float:
        if material.dimensions != 2:
            raise InputError("transmittance is for a film; add dimensions = 2")
        if not material.cross_section:
            raise InputError("transmittance needs a refractive_index, such as silver, or an extinction_efficiency")
        if value >= (bare := material.optics.substrate_transmittance):
            way = f"for per cent, write {value:g}%" if value > 1 else "a film cannot be clearer than its substrate"
            raise InputError(f"transmittance must be under {bare:g}, not {value:g}; {way}")
        return -math.log(value / bare) / material.cross_section


LOADINGS: dict[str, Measure] = {
    "number_density": NumberDensity(),
    "volume_fraction": VolumeFraction(),
    "weight_percent": WeightPercent(),
    "areal_mass": ArealMass(),
    "transmittance": Transmittance(),
}


def measures_of(material: Material) -> dict[str, Measure]:
    """The measures that a material's keys allow."""
    return {name: measure for name, measure in LOADINGS.items() if measure.serves(material)}


def given_measure(keys: Mapping[str, Any]) -> str | None:
    """The name of the one measure that these keys give a loading in, if any."""
    if len(given := [name for name in LOADINGS if name in keys]) > 1:
        raise InputError(f"give the loading in one way: {given[0]} or {given[1]}, not both")
    return next(iter(given), None)


def species_parts(material: Material, measure: Measure) -> dict[str, float]:
    """Each species' share of a loading in this measure, by the start of its keys: "species.NAME."."""
    shares = material.filler.shares()
    if not (shares and measure.SHARED_BY):
        return {}
    parts = {name: each[measure.SHARED_BY] for name, each in shares.items()}
    if measure.SHARED_BY == "volume" and material.dimensions == 2:  # the covered area is divided by the rods' areas
        areas = {each.name: each.share * area_of(each.sizes) for each in material.filler.sizes.members}
        parts = {name: areas[name] / (sum(areas.values()) or 1) for name in shares}
    return {f"species.{name}.": part for name, part in parts.items()}


def species_loadings(material: Material, loadings: Mapping[str, float | None]) -> dict[str, float]:
    """Each species' part of these loadings, by keys like species.NAME.weight_percent."""
    return {
        prefix + name: value * part
        for name, value in loadings.items()
        if value is not None
        for prefix, part in species_parts(material, LOADINGS[name]).items()
    }


def area_of(sizes: Sizes) -> float:
    """The mean area that a rod covers in a plane."""
    return sizes.moment(1, 1) + math.pi / 4 * sizes.moment(0, 2)
