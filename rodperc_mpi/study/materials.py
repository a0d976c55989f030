"""From the keys of a material to a `Material`, with one spelling for each, and refusing what cannot be sampled."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.species import Species
from rodperc_mpi.model.spellings import respelt


def checked_material(settings: Mapping[str, Any]) -> Material:
    """`settings` have no sweeps left, their files read, and one unit."""
    material = Material.of_keys(respelt(settings))
    material.check()
    filler, diameters = material.filler, material.filler.sizes.diameters
    if material.is_hard and isinstance(filler, Species) and filler.diameters and isinstance(diameters, float):
        return replace(material, filler=replace(filler, diameters=diameters))  # a distribution of one value
    return material
