"""The density at which penetrable rods percolate at their gap, in boxes and counts that are chosen here."""

import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.analysis.results import CaseResult, case_of, pooled
from rodperc_mpi.analysis.wrapping import fit_meetings, meeting_of
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.setup import Sampling, Setup
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.study.sizes import resolve_size
from rodperc_mpi.workflows.stages import Runner


@dataclass(frozen=True)
class Threshold:
    densities: dict[str, tuple[float, float]]  # with their errors; by "", and "_along" and "_across" if aligned
    rods: int
    realizations: int


@dataclass(frozen=True)
class Effort:
    """Sizes, in segments, that give about 1% in seconds."""

    box_in_rods: float
    fewest: int
    most: int
    in_all: int

    def rods(self, material: Material, density: float, shape: list[float]) -> int:
        sampler = material.sampler
        needed = density * (self.box_in_rods * sampler.longest_reach) ** material.dimensions * math.prod(shape)
        return math.ceil(np.clip(needed * sampler.mean_segments, self.fewest, self.most) / sampler.mean_segments)


_ISOTROPIC, _ALIGNED = Effort(6, 50_000, 1_000_000, 8_000_000), Effort(8, 400_000, 3_000_000, 10_000_000)


def check_box(progress: Progress, case: Case, least: float = 3) -> None:
    if max(case.sample.box) < least * case.material.sampler.longest_reach:
        progress.warn(
            f"the largest box that `loading` uses is under {least:g} longest rods, which biases the result down"
        )


def box_shape(material: Material) -> list[float]:
    """Like the rods' reach along each axis. In a cube, aligned rods would wrap along it too early."""
    axes, thickness = material.dimensions, material.mean_diameter + material.gap
    if not material.nematic_order or not material.distribution.mean:
        return [1.0] * axes
    squares = np.full(axes, 1 - material.nematic_order)
    squares[material.director] += axes * material.nematic_order
    length = material.distribution.weight_mean / material.theory.coil
    reach = np.sqrt(length**2 * squares / axes + thickness**2)
    return np.maximum(reach / reach.max(), 2e-4).tolist()


def penetrable_threshold(runner: Runner, material: Material, seed: int) -> Threshold:
    """From critical counts, with no trial runs."""
    effort, density = _ALIGNED if material.nematic_order else _ISOTROPIC, material.likely_density()
    rods = effort.rods(material, density, shape := box_shape(material))

    def case(name: str, rods: int, share: float, fewest: int) -> Case:
        sample = resolve_size({"find": "density", "rods": rods, "box_shape": shape}, material)
        count = max(round(share * effort.in_all / (rods * material.sampler.mean_segments)), fewest)
        return Case.of(Setup(name, material, sample, Sampling(seed, count, find="density")), {})

    if material.nematic_order:
        (result,) = runner.run(case("loading", rods, 1, 8))
        check_box(runner.progress, case_of(result))
        return Threshold(_by_direction(result), rods, len(result.index))
    # Half the side shows what finite size does.
    cases = [case("half", max(rods >> material.dimensions, 1), 0.25, 40), case("loading", rods, 1, 16)]
    results, sides = runner.run(*cases), np.array([each.sample.box[0] for each in cases])
    meetings = [meeting_of(case_of(each), pooled(each, "wrap-axis"), each.index, "wrap-axis") for each in results]
    limit = fit_meetings(cases[-1], sides / sides[-1], meetings)
    check_box(runner.progress, cases[-1])
    # Two sizes cannot test the fit, so half of its last step counts as error.
    error = math.hypot(limit.error, (meetings[-1].value - limit.value) / 2)
    return Threshold({"": (limit.value, error)}, rods, len(results[-1].index))


def _by_direction(result: CaseResult) -> dict[str, tuple[float, float]]:
    """No probability is known for aligned rods. Half the spread of single thresholds bounds what finite size does."""
    # Of the criteria this one lies nearest to infinite size, and no single long rod can meet it.
    row, values, director = result.summary("wrap-any"), pooled(result, "wrap-axis"), case_of(result).material.director
    parts = {"": values, "_along": values[:, director], "_across": np.delete(values, director, axis=1)}
    return {
        key: (row[f"number_density_c{key}"], math.hypot(row[f"number_density_c{key}_error"], part.std() / 2))
        for key, part in parts.items()
    }
