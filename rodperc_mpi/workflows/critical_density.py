"""The density at which a material percolates at its gap, in boxes and counts that are chosen here."""

import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.analysis.results import CaseResult, case_of, pooled
from rodperc_mpi.analysis.scaling import meeting_of
from rodperc_mpi.analysis.wrapping import fit_shift
from rodperc_mpi.errors import RunError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.setup import Sampling, Setup
from rodperc_mpi.parallel.progress import Quiet
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.bisection import least_where
from rodperc_mpi.physics.excluded_volume import isotropic_limit
from rodperc_mpi.study.checks import check_case
from rodperc_mpi.study.sizes import resolve_size
from rodperc_mpi.workflows.runner import run_cases

_NEAR, _MOST_ROUNDS = 0.03, 8


@dataclass(frozen=True)
class Threshold:
    densities: dict[str, tuple[float, float]]  # with their errors; by "", and "_along" and "_across" if aligned
    rods: int
    realizations: int


@dataclass(frozen=True)
class _Effort:
    """Sizes, in segments, that give about 1% in seconds for penetrable rods, and in a few minutes for hard ones."""

    box_in_rods: float
    fewest: int
    most: int
    in_all: int

    def rods(self, material: Material, density: float, shape: list[float]) -> int:
        filler = material.filler
        needed = density * (self.box_in_rods * filler.longest_reach) ** material.dimensions * math.prod(shape)
        return math.ceil(np.clip(needed * filler.mean_segments, self.fewest, self.most) / filler.mean_segments)


_ISOTROPIC, _ALIGNED = _Effort(6, 50_000, 1_000_000, 8_000_000), _Effort(8, 400_000, 3_000_000, 10_000_000)
_HARD = _Effort(4, 20_000, 150_000, 1_500_000)


class _NoDoubts(Quiet):
    """Passes on progress, but not the remarks of each run."""

    def __init__(self, progress: Quiet) -> None:
        self.update, self.finish = progress.update, progress.finish  # type: ignore[method-assign]

    def warn(self, message: str) -> None:
        pass


def run_quietly(world: World, progress: Quiet, cases: list[Case]) -> list[CaseResult]:
    for case in cases:
        check_case(case)
    outcome = run_cases(world, cases, None, False, _NoDoubts(progress), Stop())
    return [CaseResult(ledger) for ledger in world.broadcast(outcome.ledgers)]


def quick_sampling(material: Material, seed: int, count: int) -> Sampling:
    return Sampling(seed, count, 2, 500, 30) if material.is_hard else Sampling(seed, count)


def _check_box(progress: Quiet, case: Case) -> None:
    if max(case.sample.box) < 3 * case.material.filler.longest_reach:
        progress.warn("the largest box that `loading` uses is under 3 longest rods, which biases the result down")


def box_shape(material: Material) -> list[float]:
    """Like the rods' reach along each axis. In a cube, aligned rods would wrap along it too early."""
    axes, thickness = material.dimensions, material.mixture.mean_diameter + material.gap
    squares = np.full(axes, 1 - material.nematic_order)
    squares[material.director] += axes * material.nematic_order
    length = material.distribution.weight_mean / material.mixture.coil
    reach = np.sqrt(length**2 * squares / axes + thickness**2)
    return np.maximum(reach / reach.max(), 2e-4).tolist()


def penetrable_threshold(world: World, progress: Quiet, material: Material, seed: int) -> Threshold:
    """From critical counts, with no trial runs."""
    effort, density = _ALIGNED if material.nematic_order else _ISOTROPIC, material.likely_density()
    rods = effort.rods(material, density, shape := box_shape(material))

    def case(name: str, rods: int, share: float, fewest: int) -> Case:
        sample = resolve_size({"find": "density", "rods": rods, "box_shape": shape}, material)
        count = max(round(share * effort.in_all / (rods * material.filler.mean_segments)), fewest)
        return Case.of(Setup(name, material, sample, Sampling(seed, count, find="density")), {})

    if material.nematic_order:
        (result,) = run_quietly(world, progress, [case("loading", rods, 1, 8)])
        _check_box(progress, case_of(result))
        return Threshold(_by_direction(result), rods, len(result.index))
    # Half the side shows what finite size does.
    cases = [case("half", max(rods >> material.dimensions, 1), 0.25, 40), case("loading", rods, 1, 16)]
    results, sides = run_quietly(world, progress, cases), np.array([each.sample.box[0] for each in cases])
    limit = fit_shift(sides / sides[-1], [meeting_of(result, "wrap-axis") for result in results], material.dimensions)
    _check_box(progress, cases[-1])
    return Threshold({"": (limit.value, math.hypot(limit.error, limit.shift / 2))}, rods, len(results[-1].index))


def _by_direction(result: CaseResult) -> dict[str, tuple[float, float]]:
    """No probability is known for aligned rods. Half the spread of single thresholds bounds what finite size does."""
    # Of the criteria this one lies nearest to infinite size, and no single long rod can meet it.
    row, values, director = result.summary("wrap-any"), pooled(result, "wrap-axis"), case_of(result).material.director
    parts = {"": values, "_along": values[:, director], "_across": np.delete(values, director, axis=1)}
    return {
        key: (row[f"number_density_c{key}"], math.hypot(row[f"number_density_c{key}_error"], part.std() / 2))
        for key, part in parts.items()
    }


class _HardSearch:
    def __init__(self, world: World, progress: Quiet, material: Material, seed: int) -> None:
        self._world, self._progress, self._material, self._seed = world, progress, material, seed
        mixture = material.mixture
        self.densest = isotropic_limit(mixture.mean_diameter, material.distribution.weight_mean) / mixture.volume()

    def corrected(self, density: float, measured: float) -> float:
        """The density at which δc would be the gap, from one measurement and the theory's trend."""
        mixture, gap = self._material.mixture, self._material.gap
        ratio = mixture.second_virial_density(gap) / mixture.second_virial_density(max(measured, 1e-3 * gap))
        wanted = density * mixture.crowding(density) * ratio
        return least_where(lambda trial: trial * mixture.crowding(trial) > wanted, 0.0, wanted, 60)

    def run(self, name: str, density: float, share: float, replicas: int, burn_in: int, spacing: int) -> CaseResult:
        """A run at this density, with a share of the full effort.

        Chains get short, fixed times: their directions are isotropic from the start, and contacts settle
        in tens of sweeps, whereas the longest rods of a broad distribution take many minutes to turn.
        """
        rods = _HARD.rods(self._material, density, [1.0])
        count = max(round(share * _HARD.in_all / rods), 8 if share >= 1 else 1)
        sample = resolve_size({"rods": rods, "number_density": density}, self._material)
        setup = Setup(name, self._material, sample, Sampling(self._seed, count, replicas, burn_in, spacing))
        return run_quietly(self._world, self._progress, [Case.of(setup, {})])[0]

    def approach(self) -> float | None:
        """A density near the answer, from short runs; None if the isotropic fluid never gets there."""
        material = self._material
        density = min(1.3 * material.mixture.second_virial_density(material.gap), 0.7 * self.densest)
        for number in range(_MOST_ROUNDS):
            result = self.run(f"trial {number}", density, 0.05, replicas=1, burn_in=100, spacing=20)
            measured = float(np.median(result.wrap.min(axis=1)))
            self._progress.say(
                f"trial: volume fraction {material.volume_fraction_at(density):.4g} has delta_c {measured:.4g}"
            )
            if density == self.densest and measured > material.gap:
                return None
            density, before = min(self.corrected(density, measured), self.densest), density
            if abs(density / before - 1) < _NEAR:
                break
        return density


def hard_threshold(world: World, progress: Quiet, material: Material, seed: int) -> Threshold | None:
    """The error adds the statistical one; half the spread of single thresholds, which bounds the shift that
    finite size causes; and a fifth of the last correction, whose slope is the theory's."""
    search = _HardSearch(world, progress, material, seed)
    if (density := search.approach()) is None:
        limit = material.volume_fraction_at(search.densest)
        progress.warn(
            f"these rods would turn nematic (or freeze) near volume fraction {limit:.3g}, "
            f"before they percolate at a gap of {material.gap:g}; an isotropic network needs a larger gap"
        )
        return None
    result = search.run("loading", density, 1, replicas=2, burn_in=500, spacing=30)
    if not (row := result.summary("wrap-any"))["delta_c"] > 0:
        raise RunError("the longest rods fill the largest box that `loading` uses; cut the distribution off with max")
    _check_box(progress, case_of(result))
    if density > 0.7 * search.densest:
        progress.warn(
            "this is near where the rods turn nematic; confirm it with `rodperc run`, which relaxes them fully"
        )
    found = search.corrected(density, row["delta_c"])
    shifted = search.corrected(density, row["delta_c"] + math.hypot(row["delta_c_error"], result.wrap.std() / 2))
    return Threshold(
        {"": (found, math.hypot(shifted - found, (found - density) / 5))}, row["rods"], row["realizations"]
    )
