"""The threshold of any material, hard or penetrable."""

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.material import Material
from rodperc_mpi.workflows.critical_density import Threshold, penetrable_threshold
from rodperc_mpi.workflows.hard_density import hard_threshold
from rodperc_mpi.workflows.requests import Request
from rodperc_mpi.workflows.stages import Runner


def check_can_touch(material: Material) -> None:
    if material.is_hard and material.gap < 1e-6 * material.mean_diameter:
        raise InputError(
            "hard rods never touch; give a gap of at least 1e-6 diameters, or let them overlap (--no-hard)"
        )
    material.likely_density()


def check_has_threshold(material: Material) -> None:
    if material.orientation.STARTS_ALIGNED:
        raise InputError(
            "in the nematic phase the critical gap hardly depends on the loading, so no loading can be searched for; "
            "leave out start, or sweep the loading with `rodperc run` or `rodperc conductivity`"
        )


def threshold_of(runner: Runner, request: Request) -> Threshold | None:
    """The critical density of a material; None if hard rods would order first, or start in order."""
    if request.material.orientation.STARTS_ALIGNED:
        return None
    return (hard_threshold if request.material.is_hard else penetrable_threshold)(runner, request)
