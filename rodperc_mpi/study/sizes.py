"""Resolving the number of rods and the box from whichever sizes a case gives."""

import math
from collections.abc import Mapping
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.setup import Sample
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.rods import MAX_RODS, checked_box

# The size rule of Nigro et al.
BOX_IN_RODS = 5
LEAST_RODS = 20_000


def resolve_size(settings: Mapping[str, Any], material: Material) -> Sample:
    lengths = material.distribution
    shape = [ratio / max(settings["box_shape"]) for ratio in settings["box_shape"]]
    stretch = [ratio / (math.prod(shape) ** (1 / 3) or 1) for ratio in shape]
    rods, side, density = settings.get("rods"), settings.get("box"), _density(settings, material)
    if rods is not None and side is not None:
        # Three rounded figures rarely agree exactly.
        if density is not None and abs(density * side**3 - rods) > max(0.5, 1e-3 * rods):
            raise InputError(
                f"three sizes disagree: box {side:g} at number_density {density:g} holds "
                f"{density * side**3:.6g} rods, not {rods}; give only two of them"
            )
    else:
        if density is None and material.is_hard:
            raise InputError("hard rods have no default density; give volume_fraction, number_density, or rods and box")
        density = density or _paper_density(lengths)
        if side is not None:
            rods = _checked_count(density * side**3)
        elif rods is None:
            needed = density * (BOX_IN_RODS * lengths.longest / max(min(stretch), 1e-9)) ** 3
            rods = _checked_count(max(LEAST_RODS, needed + 0.5), "a box of 5 longest rods")
        side = side or (rods / density) ** (1 / 3)
    return Sample(rods, tuple(checked_box([side * factor for factor in stretch]).tolist()))


def _density(settings: Mapping[str, Any], material: Material) -> float | None:
    if "volume_fraction" not in settings:
        return settings.get("number_density")
    if "number_density" in settings:
        raise InputError("give number_density or volume_fraction, not both")
    if (volume := material.core_volume) == 0:
        raise InputError("volume_fraction is for hard rods; give a core_diameter, or use number_density")
    return float(settings["volume_fraction"] / volume)


def _paper_density(lengths: Distribution) -> float:
    if lengths.mean < 1e-30:
        raise InputError("spheres have no default density; give number_density, or both rods and box")
    return 2 / (math.pi * lengths.mean**2)


def _checked_count(count: float, box: str = "this box") -> int:
    if not 0.5 < count <= MAX_RODS:
        raise InputError(
            f"at this density {box} holds {count:.3g} rods, outside 1 to {MAX_RODS:,}; "
            "give rods, and check that lengths, box and number_density are in one unit"
        )
    return round(count)
