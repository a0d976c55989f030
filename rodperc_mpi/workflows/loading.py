"""The filler fraction at which a material percolates."""

import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.description import model_of
from rodperc_mpi.model.distributions.discrete import Listed
from rodperc_mpi.model.keys import POSITIVE, POSITIVE_LENGTH
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.measurements.conductivity import Conductivity
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.parallel.world import World
from rodperc_mpi.study.materials import checked_material
from rodperc_mpi.study.resolve import single_settings
from rodperc_mpi.workflows.critical_density import Threshold, penetrable_threshold
from rodperc_mpi.workflows.hard_density import hard_threshold
from rodperc_mpi.workflows.stages import Runner

MATERIAL_KEYS = (
    *("lengths", "diameters", "hard", "gap", "persistence_length", "segment_length"),
    *("dimensions", "nematic_order", "unit", "seed"),
)
_STUBBY, _MOST_SLENDER = 3, 1e5  # aspect ratios


@dataclass(frozen=True)
class Compound:
    """A material in its matrix."""

    material: Material
    mass_densities: tuple[float, float] | None = None  # of the filler and the matrix

    def __post_init__(self) -> None:
        if self.mass_densities and self.material.dimensions == 2:
            raise InputError("a film has no weight per cent; leave out filler_density and matrix_density")

    def loadings_at(self, density: float, error: float = 0.0, suffix: str = "") -> dict[str, float]:
        """A number density in each way that a loading is given, with errors."""
        found = {"number_density": np.array([density, density + error])}
        found["volume_fraction"] = fraction = self.material.volume_fraction_at(found["number_density"])
        if self.mass_densities:
            filler, matrix = self.mass_densities
            found["weight_percent"] = 100 * fraction * filler / (fraction * filler + (1 - fraction) * matrix)
        ends = {name + suffix: values.tolist() for name, values in found.items()}
        return {name + end: x for name, (low, high) in ends.items() for end, x in (("", low), ("_error", high - low))}

    def number_density_at(self, loading: str, value: float) -> float:
        if loading == "weight_percent":
            if not self.mass_densities:
                raise InputError("weight_percent needs filler_density and matrix_density")
            if value >= 100:
                raise InputError(f"weight_percent must be under 100, not {value:g}")
            filler, matrix = self.mass_densities
            value = value / filler / (value / filler + (100 - value) / matrix)
        return value if loading == "number_density" else self.material.number_density_at(value)

    def remarks(self, circuit: Conductivity | None = None) -> list[tuple[str, bool]]:
        """What was understood. With no units, the aspect ratio shows whether lengths and diameter are in one."""
        material, lines = self.material, self.material.remarks()
        lines.append((f"model: {model_of(material, circuit)}", False))
        if (
            material.gap
            and material.dimensions == 3
            and material.theory.mean_diameter
            and not material.persistence_length
        ):
            kind = "hard; --no-hard lets them overlap" if material.is_hard else "penetrable; --hard keeps them apart"
            lines.append((f"the rods are {kind}", False))
        diameter, length = material.theory.mean_diameter, material.distribution.weight_mean
        if material.unit or not (diameter and length):
            return lines
        lines.append(
            (f"the aspect ratio L_w/D is {length / diameter:.4g}, with lengths and diameter in one unit", False)
        )
        if length < _STUBBY * diameter:
            shape = "shorter than" if length < diameter else "hardly longer than"
            lines.append((f"the rods are {shape} they are thick; if the units differ, give them, as in 30nm", True))
        return lines


def mass_densities(filler_density: float | None, matrix_density: float | None) -> tuple[float, float] | None:
    if filler_density is None and matrix_density is None:
        return None
    if filler_density is None or matrix_density is None:
        raise InputError("weight per cent needs both filler_density and matrix_density")
    return POSITIVE("filler_density", filler_density), POSITIVE("matrix_density", matrix_density)


def described(keys: Mapping[str, Any], diameter: Any, tip_to_tip: bool) -> tuple[Material, dict[str, Any]]:
    """The material of some study keys, and those keys resolved. One `diameter` with a gap means hard rods."""
    keys = dict(keys)
    if diameter is not None:
        if keys.get("diameters") is not None:
            raise InputError("give diameter or diameters, not both")
        keys["diameters"] = diameter if keys.get("dimensions") == 2 else POSITIVE_LENGTH("diameter", diameter)
        if keys.get("hard") is None and keys.get("gap") is not None:
            if keys.get("dimensions") == 2 or keys.get("persistence_length") is not None:
                raise InputError("diameter with gap means hard rods, which are straight and in a bulk; add --no-hard")
            keys["hard"] = True
    material = checked_material(settings := single_settings(keys))
    if tip_to_tip:
        material = replace(material, lengths=_without_caps(material))
    thickness = material.theory.mean_diameter + (0 if material.is_hard else material.gap)
    thickness += settings.get("decay_length", 0) * (not material.is_hard)
    if material.dimensions == 3 and not thickness:
        raise InputError("no diameter given; add --diameter, --diameters, or a diameter_column to the lengths")
    if material.dimensions == 3 and material.distribution.weight_mean > _MOST_SLENDER * thickness:
        raise InputError("the rods are over 100,000 diameters long; check that lengths and diameter are in one unit")
    return material, settings


def _without_caps(material: Material) -> Any:
    """Beyond any `subtract`, each rod loses its own diameter where that is paired, and else the mean one."""
    lengths = material.lengths
    if (pairs := lengths.pairs()) is None:
        return replace(lengths, subtract=(lengths.subtract or 0) + material.theory.mean_diameter)
    values, diameters, weights = map(np.asarray, pairs)
    weights = weights * (values <= (lengths.max or math.inf))
    values = np.maximum(values - diameters - (lengths.subtract or 0), 0)
    return Listed(values=values.tolist(), weights=weights.tolist(), diameters=diameters.tolist())


def threshold_of(runner: Runner, material: Material, seed: int) -> Threshold | None:
    """None if hard rods would order first."""
    if material.is_hard and material.gap < 1e-6 * material.theory.mean_diameter:
        raise InputError(
            "hard rods never touch; give a gap of at least 1e-6 diameters, or let them overlap (--no-hard)"
        )
    return (hard_threshold if material.is_hard else penetrable_threshold)(runner, material, seed)


def critical_loading(world: World, progress: Progress, compound: Compound, seed: int) -> dict[str, Any]:
    """The row of `rodperc loading`, on every rank."""
    material, lengths = compound.material, compound.material.distribution
    progress.tell(compound.remarks())
    with closing(progress):
        found = threshold_of(Runner(world, progress), material, seed)
    theory = float(material.volume_fraction_at(material.theory.second_virial_density(material.gap)))
    row = {
        **{"diameter": material.theory.mean_diameter, "gap": material.gap or None},
        **{
            "nematic_order": material.nematic_order,
            "mean_length": lengths.mean,
            "weight_mean_length": lengths.weight_mean,
        },
        **{"theory_volume_fraction": math.nan if theory > 1 else theory, "turns_nematic": found is None},
        **({"unit": material.unit} if material.unit else {}),
    }
    if found is None:
        return row | {"volume_fraction": math.nan, "volume_fraction_error": math.nan}
    for key, (density, error) in found.densities.items():
        row |= compound.loadings_at(density, error, key)
    if not material.is_hard:
        row["eta_c"] = found.densities[""][0] * material.theory.volume(material.gap)
    return row | {"rods": found.rods, "realizations": found.realizations}
