"""The density at which penetrable rods percolate at their gap, in boxes and counts that are chosen for a precision."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rodperc_mpi.analysis.results import CaseResult, case_of, pooled
from rodperc_mpi.analysis.universal import UNIVERSAL
from rodperc_mpi.analysis.wrapping import fit_meetings, meeting_of
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.bulk import Bulk
from rodperc_mpi.model.parts.coating import Coating
from rodperc_mpi.model.setup import Sampling
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.study.sizes import box_shape, resolve_size
from rodperc_mpi.workflows.requests import Request
from rodperc_mpi.workflows.stages import Runner, chosen_case, effort_for, more_samples


class Density(NamedTuple):
    value: float
    error: float

    @property
    def relative_error(self) -> float:
        return self.error / self.value


@dataclass(frozen=True)
class Threshold:
    density: Density
    rods: int  # in the largest box
    realizations: int
    ways: dict[str, Density] = field(default_factory=dict)  # along each set of axes that the material tells apart
    is_sound: bool = True  # False if chains of hard rods gave cause for a warning


@dataclass(frozen=True)
class FirstBox:
    """The size to begin with, for a precision of 1%."""

    longest_rods: float  # to a side
    segments: int  # at least
    growth: float  # the side grows as this power of 1 / precision

    def rods(self, material: Material, density: float, precision: float, most_segments: int) -> int:
        sampler, axes, scale = material.sampler, len(material.domain.endless_axes), (0.01 / precision) ** self.growth
        side = max(
            self.longest_rods * sampler.longest_reach,
            _BOX_IN_THICKNESSES * max(material.domain.closed_sides, default=0),
        )
        # Where a few large particles lie among many small ones, the box has to hold enough of the large.
        side = max(side, _BOX_IN_DIAMETERS * sampler.thickest) if len(sampler.species) > 1 else side
        room = side**axes * math.prod(box_shape(material)) * material.depth
        segments = (
            max(density * room * sampler.mean_segments, self.segments / material.theory.conducting_share) * scale**axes
        )
        return math.ceil(np.clip(segments, min(1000, self.segments), most_segments) / sampler.mean_segments)


# Small boxes give more for their cost, and the universal probability of wrapping leaves them little bias.
_ISOTROPIC, _ANISOTROPIC = {2: FirstBox(5, 3000, 0.15), 3: FirstBox(1.4, 6000, 0.3)}, FirstBox(3, 20_000, 0.3)
_MOST_SEGMENTS, _SEGMENTS_IN_ALL = 3_000_000, 30_000_000
_BOX_IN_THICKNESSES, _BOX_IN_DIAMETERS = 2, 6
_SEGMENTS_OF_A_COATING = 300_000  # in the box of the thickest one that is simulated
_FIRST_SAMPLES, _ANISOTROPIC_SAMPLES = 20, 10
_SIZE_FOR_SCATTER = 2.65  # the number of rods goes as the scatter of thresholds to minus this power


def check_box(progress: Progress, case: Case) -> None:
    if max(case.sample.box[: len(case.sample.periodic_axes)]) < case.material.sampler.longest_reach:
        progress.warn(
            "the largest box that this command uses is shorter than the longest rods, which biases the result down; "
            "ask for a finer precision, or give `rodperc run --find density` a larger box"
        )


def _case(request: Request, rods: int, count: int) -> Case:
    material = request.material
    sample = resolve_size({"find": "density", "rods": rods, "box_shape": box_shape(material)}, material)
    return chosen_case(f"threshold of {rods} rods", material, sample, Sampling(request.seed, count, find="density"))


def penetrable_threshold(runner: Runner, request: Request) -> Threshold:
    """The critical density, from critical counts."""
    material = request.material
    if isinstance(material.domain, Coating):
        rods = _SEGMENTS_OF_A_COATING * max(0.01 / request.precision, 1)
        bulk = replace(material, domain=Bulk())
        thickest = max(
            (rods / bulk.likely_density() / _BOX_IN_THICKNESSES**2) ** (1 / 3), 2 * material.sampler.longest_reach
        )
        if material.depth > (thickest := float(f"{max(thickest, 10 * material.sampler.thickest):.2g}")):
            return _toward_the_bulk(runner, request, thickest)
    return (_from_two_boxes if material.is_isotropic else _from_one_box)(runner, request)


def _toward_the_bulk(runner: Runner, request: Request, thickest: float) -> Threshold:
    """A coating too thick for a box that is wider still lies between a thinner one and the bulk.

    Its walls shift the threshold as 1/thickness, and its finite thickness as the power 1/ν of that. The error has both.
    """
    thin, bulk = (
        penetrable_threshold(
            runner.stage(start, start + 0.5), replace(request, material=replace(request.material, domain=x))
        )
        for start, x in ((0, Coating(thickest)), (0.5, Bulk()))
    )
    most, least = ((thickest / request.material.depth) ** power for power in (1, UNIVERSAL[3].inverse_nu))
    share, step = (most + least) / 2, thin.density.value - bulk.density.value
    error = math.hypot(share * thin.density.error, (1 - share) * bulk.density.error, step * (most - least) / 2)
    density = Density(bulk.density.value + share * step, error)
    return Threshold(density, thin.rods, thin.realizations, dict.fromkeys(thin.ways, density))


def _from_two_boxes(runner: Runner, request: Request) -> Threshold:
    """Extrapolates from a box and one of half its side. Two sizes cannot test that, so half the step is error."""
    material, precision, axes = request.material, request.precision, len(request.material.domain.endless_axes)
    rods = _ISOTROPIC[axes].rods(material, material.likely_density(), precision, _MOST_SEGMENTS // 3)
    count, segments = _FIRST_SAMPLES, material.sampler.mean_segments
    for stage in runner.rounds(0.3):
        cases = _case(request, max(rods >> axes, 1), max(axes**2 * count // 6, 32)), _case(request, rods, count)
        meetings = [
            meeting_of(case_of(each), pooled(each, "wrap-axis"), each.index, "wrap-axis") for each in stage.run(*cases)
        ]
        sides = np.array([case.sample.box[0] for case in cases])
        limit = fit_meetings(cases[-1], sides / sides[-1], meetings)
        error, allowance = limit.error / limit.value, abs(meetings[-1].value / limit.value - 1) / 2
        affordable = int(_SEGMENTS_IN_ALL * effort_for(precision) / (rods * segments))
        if math.hypot(error, allowance) <= precision:
            break
        if allowance > 0.7 * max(precision, error) and (rods << axes) * segments <= _MOST_SEGMENTS:
            rods, count = rods << axes, _FIRST_SAMPLES
        elif count < affordable and error > precision / 2:
            count = min(more_samples(count, error, allowance, precision), affordable)
        else:
            break
    check_box(runner.progress, cases[-1])
    density = Density(limit.value, limit.value * math.hypot(error, allowance))
    return Threshold(density, rods, count, dict.fromkeys(material.ways, density))


def _from_one_box(runner: Runner, request: Request) -> Threshold:
    """No probability is known for aligned rods, so the box grows until their thresholds scatter little enough."""
    material, precision = request.material, request.precision
    rods = _ANISOTROPIC.rods(material, material.likely_density(), precision, _MOST_SEGMENTS)
    most = math.ceil(_MOST_SEGMENTS / material.sampler.mean_segments)
    for stage in runner.rounds(0.1):
        (result,) = stage.run(_case(request, rods, _ANISOTROPIC_SAMPLES))
        ways = _by_way(result)
        if (error := (density := ways.pop("")).relative_error) <= precision or rods >= most:
            break
        rods = min(math.ceil(rods * (error / (0.85 * precision)) ** _SIZE_FOR_SCATTER), most)
    check_box(runner.progress, case_of(result))
    return Threshold(density, rods, _ANISOTROPIC_SAMPLES, ways)


def _by_way(result: CaseResult) -> dict[str, Density]:
    """Half the spread of single thresholds bounds what finite size does."""
    # Of the criteria this one lies nearest to infinite size, and no single long rod can meet it.
    row, values = result.summary("wrap-any"), pooled(result, "wrap-axis")
    parts = {"": values} | {way: values[:, axes] for way, axes in case_of(result).material.ways.items()}
    return {
        way: Density(row[f"number_density_c{way}"], math.hypot(row[f"number_density_c{way}_error"], part.std() / 2))
        for way, part in parts.items()
    }
