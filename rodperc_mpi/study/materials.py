"""From the keys of a material to a `Material`, with one spelling for each, and refusing what cannot be sampled."""

from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import material_of
from rodperc_mpi.model.material import Material
from rodperc_mpi.physics.distribution import Distribution


def checked_material(settings: dict[str, Any]) -> Material:
    """`settings` have no sweeps left, their files read, and one unit."""
    diameters, core = settings.get("diameters"), settings.get("core_diameter")
    if isinstance(diameters, dict) and "diameters" in diameters:
        raise InputError("pairs belong in lengths; diameters takes one distribution")
    if sum(map(bool, (diameters, core, "diameters" in settings["lengths"]))) > 1:
        raise InputError("give only one of diameters, core_diameter, and diameters that are paired with the lengths")
    if core and settings.get("hard") is False:
        raise InputError("core_diameter means hard rods; for penetrable ones, use diameters")
    material = material_of(settings | {"diameters": diameters or None, "hard": bool(settings.get("hard")) and not core})
    sizes = material.sampler.sizes
    if material.hard and not isinstance(sizes.diameters, Distribution):
        if not sizes.diameters:
            raise InputError("hard = true needs diameters above 0")
        if not material.lengths.paired:
            material = material_of(settings | {"diameters": None, "hard": False, "core_diameter": sizes.diameters})
    _check_combination(material)
    return material


def _check_combination(material: Material) -> None:
    if material.dimensions == 3 and material.nematic_order < -0.5:
        raise InputError(f"nematic_order must be from -0.5 to 1 in a bulk, not {material.nematic_order:g}")
    if material.segment_length and not material.persistence_length:
        raise InputError("segment_length is for wavy fibres; give persistence_length too")
    if not material.is_hard:
        return
    for refused, what in ((material.persistence_length, "wavy"), (material.dimensions == 2, "in a plane")):
        if refused:
            raise InputError(f"hard rods cannot be {what}; make them penetrable, with diameters and without hard")
    if material.nematic_order:
        raise InputError("nematic_order is for penetrable rods; hard rods find their own order")
    if isinstance(diameters := material.sampler.sizes.diameters, Distribution) and not diameters.mean:
        raise InputError("hard = true needs diameters above 0")
