"""The cases that a question chooses for itself: their names, their boxes, and how hard rods are sampled in them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from rodperc_mpi.analysis.health import doubts_about_chains
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.setup import Sample, Sampling, Setup
from rodperc_mpi.questions.request import Request
from rodperc_mpi.running.precision import Goal
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.checks import check_case
from rodperc_mpi.study.sizes import box_shape, resolve_size

T = TypeVar("T")
_USUAL_PRECISION = 0.01
_START_OF_CHAINS = 15.0  # about what they cost before their first sample, in samples
_REPLICAS = 2  # which share their burn-in, and are cut into blocks for their errors
# Up to this volume fraction, and this share of the one at which rods order, the time that contacts take is known.
_KNOWN_FRACTION, _KNOWN_CROWDING = 0.2, 0.8


@dataclass(frozen=True)
class MaterialGoal(Goal[T]):
    """Something to estimate of a request's material, at or near a number density."""

    request: Request
    density: float

    @property
    def precision(self) -> float:
        return self.request.precision

    @property
    def start_cost(self) -> float:
        return _START_OF_CHAINS if self.request.material.is_hard else 0.0


def effort_for(precision: float) -> float:
    """How many times the work of the usual precision this one may take before a command gives up on it."""
    return max(_USUAL_PRECISION / precision, 1) ** 2


def sample_of(material: Material, density: float, rods: int) -> Sample:
    """So many rods at this number density, in a box that is shaped like them."""
    return resolve_size(
        {"rods": rods, "number_density": density, "box_shape": box_shape(material, density)}, material.well_dispersed()
    )


def sampling_of(material: Material, density: float, seed: int, count: int) -> Sampling:
    """Hard rods get chains that burn in for as long as contacts take to settle.

    That time is known only for the simple fluid, well away from ordering. Other chains measure theirs.
    """
    if not material.is_hard:
        return Sampling(seed, count)
    fraction = float(material.volume_fraction_at(density))
    if not material.is_simple_fluid or fraction > min(_KNOWN_FRACTION, _KNOWN_CROWDING * material.ordering_fraction):
        return Sampling(seed, count, _REPLICAS)
    shares = material.filler.shares()
    aspect = sum(
        each.sizes.lengths.weight_mean / each.sizes.moment(0, 1) * (shares[each.name]["volume"] if shares else 1)
        for each in material.filler.sizes.members
    )
    caging = 2 * fraction * aspect
    return Sampling(seed, count, _REPLICAS, burn_in=math.ceil(10 + 10_000 * fraction**2 + 8 * caging**2))


def chosen_case(
    purpose: str, material: Material, sample: Sample, sampling: Sampling, keys: Mapping[str, Any] | None = None
) -> Case:
    """A case that a command has chosen for some purpose, checked.

    The purpose alone keys its random streams, so a row does not depend on the others of a sweep.
    Its name adds a digest of its physics, so one store can hold the cases of any number of materials.
    """
    case = Case.of(Setup(purpose, material.well_dispersed(), sample, replace(sampling, streams=purpose)), keys or {})
    try:
        check_case(case)
    except InputError as error:
        if not sample.device:  # the advice is about a box that the user has not given
            error.args = (f"{error} (this command chooses the box and the number of rods; `rodperc run` takes yours)",)
        raise
    return replace(case, name=f"{purpose} #{case.fingerprint[:8]}")


def doubts_about(ledger: Ledger) -> list[str]:
    """Warnings about chains that measured their own burn-in."""
    case = ledger.case
    doubts = [] if case.sampling.burn_in else doubts_about_chains(ledger)
    fluid = f"the fluid at volume fraction {case.volume_fraction:.3g}"
    return [f"{fluid} {doubt} (`rodperc run` takes a burn_in)" for doubt in doubts]
