"""From checked keys to a `Material`, refusing what cannot be sampled and what only the user can settle."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.field import AlignedStart
from rodperc_mpi.model.parts.species import Species
from rodperc_mpi.physics.excluded_volume import MAX_VOLUME_FRACTION, nematic_limit

# Between the phases, the share of the way to the nematic from which that fills nearly all the space.
_MOSTLY_NEMATIC = 0.75


def checked_material(settings: Mapping[str, Any]) -> Material:
    """`settings` have no sweeps or shorthands left, their files read, and one unit."""
    material = Material.of_keys(settings)
    material.check()
    _check_hardness_is_stated(material, settings)
    filler, diameters = material.filler, material.filler.sizes.diameters
    if material.is_hard and isinstance(filler, Species) and filler.diameters and isinstance(diameters, float):
        return replace(material, filler=replace(filler, diameters=diameters))  # a distribution of one value
    return material


def _check_hardness_is_stated(material: Material, settings: Mapping[str, Any]) -> None:
    """Rods that connect across a gap may be meant to overlap or not, which changes the answer by decades."""
    across = next((name for name in ("gap", "decay_length") if settings.get(name)), None)
    could_be_hard = material.dimensions == 3 and material.mean_diameter and not material.is_wavy
    if not (across and could_be_hard) or "hard" in settings:
        return
    if settings.get("find") == "density" or "device" in settings:
        raise InputError(
            f"with a {across}, say whether the rods may overlap: here they must, so pass --no-hard (hard = false); "
            "for the threshold of hard rods, use `rodperc loading --hard`"
        )
    raise InputError(
        f"with a {across}, say whether the rods may overlap: --hard (hard = true) keeps them apart, so that they "
        "connect across gaps alone, and --no-hard (hard = false) lets them touch and overlap"
    )


def in_stable_phase(material: Material, density: float, settings: Mapping[str, Any]) -> Material:
    """The material with the `start` of the phase that is stable at this number density, unless one is stated."""
    is_free = material.is_hard and not material.conditions_at(0.0).fixed_directions
    fraction = material.volume_fraction_at(density)
    if "start" in settings or not is_free or density <= material.densest or fraction > MAX_VOLUME_FRACTION:
        return material
    ordering = f"over a volume fraction of about {material.volume_fraction_at(material.densest):.3g}"
    stay = "--start isotropic samples the disordered fluid, which is metastable there"
    aligned = replace(material, orientation=AlignedStart.of_keys(material.orientation.given()))
    if not material.has_nematic_phase:
        raise InputError(f"these particles freeze {ordering}, and no crystal is sampled; lower the loading, or {stay}")
    if not material.is_bulk or material.orientation.given().get("field", 0) < 0:
        raise InputError(
            f"these rods line up in a plane {ordering}, which no start gives; lower the loading, or {stay}"
        )
    lowest, highest = material.ordering_fraction, material.phase_boundary(nematic_limit)
    if fraction < lowest + _MOSTLY_NEMATIC * (highest - lowest) and not material.conditions_at(0.0).field:
        raise InputError(
            f"between volume fractions of about {lowest:.3g} and {highest:.3g}, these rods separate into an isotropic "
            "and a nematic phase, whose thresholds differ; choose one with --start isotropic or --start aligned"
        )
    return aligned
