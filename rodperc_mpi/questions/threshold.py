"""The threshold of any material, hard or penetrable."""

import math
from dataclasses import replace

from rodperc_mpi.analysis.endless import UNIVERSAL
from rodperc_mpi.analysis.summary import threshold_in
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.domains import Bulk, Coating
from rodperc_mpi.model.setup import Sampling
from rodperc_mpi.questions.chosen_cases import chosen_case, sample_of
from rodperc_mpi.questions.columns import Value
from rodperc_mpi.questions.request import Request
from rodperc_mpi.questions.threshold_goals import (
    BOX_IN_THICKNESSES,
    FARTHEST_CORRECTION,
    HardThreshold,
    PenetrableThreshold,
    Threshold,
    corrected_density,
    uncrowded,
)
from rodperc_mpi.running.precision import sample_to_precision
from rodperc_mpi.running.runner import Runner
from rodperc_mpi.store.ledger import Ledger

_RODS_OF_A_COATING = 300_000  # in the box of the thickest one that is simulated, for a precision of 1%
_MOST_TRIALS, _TRIAL_SAMPLES, _TRIAL_PRECISION = 8, 10, 0.025
_CHEAP_RODS = 10_000
_NEAR = 0.04  # a trial's density is near enough if its correction is under this
_MOST_REPEATS = 2  # of chains whose answer lies far from where they ran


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


def is_costly(request: Request) -> bool:
    """Whether its threshold is likely to take more than a fraction of a second."""
    material = request.material
    return material.is_hard or PenetrableThreshold(request, material.likely_density()).first_size().rods > _CHEAP_RODS


def threshold_of(runner: Runner, request: Request) -> Threshold | None:
    """The critical density of a material; None if hard rods would order first, or start in order."""
    if request.material.orientation.STARTS_ALIGNED:
        return None
    request = replace(request, material=request.material.well_dispersed())  # so that all dispersions share it
    search = _of_hard_rods if request.material.is_hard else _of_penetrable_rods
    return runner.once(("threshold", request), lambda: search(runner, request))


def _of_penetrable_rods(runner: Runner, request: Request) -> Threshold:
    material = request.material
    if isinstance(material.domain, Coating):
        volume = (
            _RODS_OF_A_COATING * max(0.01 / request.precision, 1) / replace(material, domain=Bulk()).likely_density()
        )
        sampler = material.sampler
        thickest = max((volume / BOX_IN_THICKNESSES**2) ** (1 / 3), 2 * sampler.longest_reach, 10 * sampler.thickest)
        thickest = float(f"{thickest:.2g}")
        if material.depth > thickest:
            return _of_a_thick_coating(runner, request, thickest)
    return sample_to_precision(runner, [PenetrableThreshold(request, material.likely_density())])[0]


def _of_a_thick_coating(runner: Runner, request: Request, thickest: float) -> Threshold:
    """A coating too thick for a box that is wider still lies between a thinner one and the bulk.

    Its walls shift the threshold as 1/thickness, and its finite thickness as the power 1/ν of that. The error has both.
    """
    materials = [replace(request.material, domain=domain) for domain in (Coating(thickest), Bulk())]
    goals = [PenetrableThreshold(replace(request, material=each), each.likely_density()) for each in materials]
    thin, bulk = sample_to_precision(runner, goals)
    most, least = ((thickest / request.material.depth) ** power for power in (1, UNIVERSAL[3].inverse_nu))
    share = (most + least) / 2
    step = thin.density.value - bulk.density.value
    error = math.hypot(share * thin.density.error, (1 - share) * bulk.density.error, step * (most - least) / 2)
    return Threshold(Value(bulk.density.value + share * step, error), thin.size)


def _critical_gap(ledgers: list[Ledger]) -> Value:
    found = threshold_in(ledgers[0])
    return Value(found.value, found.error)


def _near_the_threshold(runner: Runner, request: Request) -> float | None:
    """A density near the answer; None if the densest fluid does not percolate.

    Each sample of a trial is freshly inserted rods after a few sweeps, whose thresholds are some per cent too high.
    """
    material, theory, densest = request.material, request.material.theory, request.material.densest
    # A network needs each rod to lead to one more. If none leads to half, theory leaves no doubt.
    if densest * theory.crowding(densest) * theory.branching(material.gap) < 0.5:
        return None
    density = min(uncrowded(material, float(theory.likely_density(material.gap))), 0.85 * densest)
    rough = replace(request, precision=max(request.precision, _TRIAL_PRECISION))
    for number, stage in zip(range(1, _MOST_TRIALS + 1), runner.rounds(0.6), strict=False):
        sample = sample_of(material, density, HardThreshold(rough, density).first_size().rods)
        sweeps = math.ceil(1 + 150 * material.volume_fraction_at(density))
        case = chosen_case(f"trial {number}", material, sample, Sampling(request.seed, _TRIAL_SAMPLES, burn_in=sweeps))
        gap = stage.stage(0, 1, f"trial {number}").run([case], _critical_gap)
        if density == densest and gap.value - 3 * gap.error > 1.1 * material.gap:
            return None
        before = density
        density = min(float(f"{corrected_density(material, density, gap.value):.3g}"), densest)
        if abs(density / before - 1) < _NEAR or abs(gap.value - material.gap) < 1.5 * gap.error:
            break
    return density


def _of_hard_rods(runner: Runner, request: Request) -> Threshold | None:
    """None, with a warning, if the rods would order or jam before they percolate."""
    material = request.material
    density = _near_the_threshold(runner.stage(0, 0.1), request)
    if density:
        for _, stage in zip(range(1 + _MOST_REPEATS), runner.stage(0.1, 1, "hard rods").rounds(0.8), strict=False):
            (found,) = sample_to_precision(stage, [HardThreshold(request, density)])
            # Fresh starts know little of a well or a field, so chains may find the answer far from theirs.
            before, density = density, min(float(f"{found.density.value:.3g}"), material.densest)
            if abs(math.log(density / before)) < FARTHEST_CORRECTION * request.precision or found.doubts:
                break
        if found.density.value - 2 * found.density.error < material.densest:
            for doubt in found.doubts:
                runner.progress.warn(doubt)
            return found
    runner.progress.warn(
        f"{material.when_densest} near volume fraction {material.volume_fraction_at(material.densest):.3g}, "
        f"before they percolate at a gap of {material.gap:g}; a network of them needs a larger gap. "
        "For fibres that are pressed into contact, as those in a moulded part are, pass --no-hard"
    )
    return None
