"""Searching for the density at which a material percolates at a given gap."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rodperc_mpi.analysis.results import CaseResult
from rodperc_mpi.errors import InputError, RunError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.keys import POSITIVE, real
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.setup import Sampling, Setup
from rodperc_mpi.parallel.progress import Quiet
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.alignment import mean_sine
from rodperc_mpi.physics.bisection import least_where
from rodperc_mpi.physics.excluded_volume import contact_value, isotropic_limit, rod_volume
from rodperc_mpi.physics.theory import second_virial_density
from rodperc_mpi.study.checks import check_case
from rodperc_mpi.study.resolve import single_lengths
from rodperc_mpi.study.sizes import resolve_size
from rodperc_mpi.study.vocabulary import KEYS
from rodperc_mpi.workflows.runner import run_cases

_NEAR, _MOST_ROUNDS = 0.03, 8


@dataclass(frozen=True)
class _Effort:
    """Sizes that give about 1% in seconds for penetrable rods, and in a few minutes for hard ones."""

    box_in_rods: float
    fewest_rods: int
    most_rods: int
    rods_in_all: int


_PENETRABLE, _HARD = _Effort(8, 400_000, 3_000_000, 10_000_000), _Effort(4, 20_000, 150_000, 1_500_000)


class _NoDoubts(Quiet):
    """Passes on progress, but not the remarks of each trial run."""

    def __init__(self, progress: Quiet) -> None:
        self.update, self.finish = progress.update, progress.finish  # type: ignore[method-assign]

    def warn(self, message: str) -> None:
        pass


@dataclass(frozen=True)
class Question:
    """At which density does this material percolate at the gap `target`?"""

    material: Material
    diameter: float
    target: float
    seed: int
    mass_densities: tuple[float, ...]  # of the filler and the matrix, if they are known


def question(
    lengths: Any,
    diameter: float,
    *,
    gap: float | None,
    tip_to_tip: bool,
    nematic_order: float,
    filler_density: float | None,
    matrix_density: float | None,
    seed: int,
) -> Question:
    """Checks the arguments of `rodperc_mpi.loading`."""
    diameter = POSITIVE("diameter", diameter)
    gap = None if gap is None else real(1e-6 * diameter)("gap", gap)
    given = {"filler_density": filler_density, "matrix_density": matrix_density}
    masses = tuple(POSITIVE(name, value) for name, value in given.items() if value is not None)
    if len(masses) == 1:
        raise InputError("weight per cent needs both filler_density and matrix_density")
    seed, order = KEYS["seed"].check("seed", seed), KEYS["nematic_order"].check("nematic_order", nematic_order)
    if gap and order:
        raise InputError("nematic_order is for penetrable rods; leave out it or gap")
    spread = single_lengths(lengths, {"subtract": diameter} if tip_to_tip else {})
    if spread.distribution.weight_mean > 1e5 * diameter:
        raise InputError("the rods are over 100,000 diameters long; check that lengths and diameter are in one unit")
    return Question(Material(spread, diameter if gap else 0.0, order), diameter, gap or diameter, seed, masses)


class _Search:
    def __init__(self, world: World, progress: Quiet, asked: Question) -> None:
        self._world, self._progress, self._asked = world, progress, asked
        diameter, order = asked.diameter, asked.material.nematic_order
        self.lengths, self.diameter = asked.material.distribution, diameter
        self.core, self.target = asked.material.core_diameter, asked.target
        self._effort = _HARD if self.core else _PENETRABLE
        self._sine = mean_sine(order)
        # A box shaped like the rods' reach along each axis. In a cube, aligned rods would wrap along it too early.
        squares = np.array([1, 1, 1]) + order * np.array([-1, -1, 2])
        reach = np.sqrt(self.lengths.weight_mean**2 * squares / 3 + diameter**2)
        self.shape = np.maximum(reach / reach.max(), 2e-4)
        self.densest = math.inf
        if self.core:
            self.densest = isotropic_limit(self.core, self.lengths.weight_mean) / rod_volume(
                self.core, self.lengths.mean
            )

    def theory(self, gap: float) -> float:
        return second_virial_density(self.lengths, gap, self.core, self._sine)

    def _crowded(self, density: float) -> float:
        return density * contact_value(density, self.core, self.lengths.mean)

    def corrected(self, density: float, measured: float) -> float:
        """The density at which δc would be the target, from one measurement and the theory's trend."""
        wanted = self._crowded(density) * self.theory(self.target) / self.theory(max(measured, 1e-3 * self.target))
        return least_where(lambda trial: self._crowded(trial) > wanted, 0.0, wanted, 60)

    def run(self, name: str, density: float, share: float, replicas: int, burn_in: int, spacing: int) -> CaseResult:
        """A run at this density, with a share of the full effort.

        Chains get short, fixed times: their directions are isotropic from the start, and contacts settle
        in tens of sweeps, whereas the longest rods of a broad distribution take many minutes to turn.
        """
        effort = self._effort
        needed = density * (effort.box_in_rods * self.lengths.longest) ** 3 * self.shape.prod()
        rods = int(np.clip(needed, effort.fewest_rods, effort.most_rods))
        count = max(round(share * effort.rods_in_all / rods), 8 if share >= 1 else 1)
        material, chain = self._asked.material, (replicas, burn_in, spacing) if self.core else ()
        sample = resolve_size({"rods": rods, "number_density": density, "box_shape": self.shape.tolist()}, material)
        cases = [Case.of(Setup(name, material, sample, Sampling(self._asked.seed, count, *chain)), {})]
        check_case(cases[0])
        outcome = run_cases(self._world, cases, None, False, _NoDoubts(self._progress), Stop())
        return CaseResult(self._world.broadcast(outcome.ledgers)[0])

    def approach(self) -> float | None:
        """A density near the answer, from short runs; None if the isotropic fluid never gets there."""
        density = min(1.3 * self.theory(self.target), 0.7 * self.densest)
        for number in range(_MOST_ROUNDS):
            result = self.run(f"trial {number}", density, 0.05, replicas=1, burn_in=100, spacing=20)
            measured = float(np.median(result.wrap.min(axis=1)))
            self._progress.say(f"trial: volume fraction {self.volume_fraction(density):.4g} has delta_c {measured:.4g}")
            if density == self.densest and measured > self.target:
                return None
            density, before = min(self.corrected(density, measured), self.densest), density
            if abs(density / before - 1) < _NEAR:
                break
        return density

    def volume_fraction(self, density: float) -> float:
        filled = density * rod_volume(self.diameter, self.lengths.mean)
        return float(filled if self.core else -math.expm1(-filled))

    def answer(self, result: CaseResult, values: dict[str, Any], key: str, spread: float) -> tuple[float, float, float]:
        """The density, its volume fraction, and that fraction's error.

        The error adds three parts: the statistical one; half the spread of single thresholds, which bounds
        the shift that finite size causes; and a fifth of the last correction, whose slope is the theory's.
        """
        density, measured = result.parameters["number_density"], values[key]
        found = self.corrected(density, measured)
        shifted = self.corrected(density, measured + math.hypot(values[f"{key}_error"], spread / 2))
        error = math.hypot(shifted - found, (found - density) / 5)
        return found, self.volume_fraction(found), self.volume_fraction(found + error) - self.volume_fraction(found)


def critical_loading(world: World, progress: Quiet, asked: Question) -> dict[str, Any]:
    """The row of `rodperc loading`, on every rank."""
    search, material, diameter, masses = (
        _Search(world, progress, asked),
        asked.material,
        asked.diameter,
        asked.mass_densities,
    )
    lengths, gap = material.distribution, asked.target if material.is_hard else None
    progress.tell(material.lengths.remarks())
    if 0 < lengths.weight_mean < diameter / 2:
        progress.warn("the rods are shorter than they are thick; are lengths and diameter in one unit?")
    row: dict[str, Any] = {"diameter": diameter, "gap": gap, "nematic_order": material.nematic_order}
    row |= {"mean_length": lengths.mean, "weight_mean_length": lengths.weight_mean}
    row |= {"theory_volume_fraction": search.volume_fraction(search.theory(search.target)), "turns_nematic": False}
    if (density := search.approach()) is None:
        limit = search.volume_fraction(search.densest)
        progress.warn(
            f"these rods would turn nematic (or freeze) near volume fraction {limit:.3g}, before they percolate "
            f"at a gap of {gap:g}; an isotropic network needs a larger gap"
        )
        return row | {"turns_nematic": True, "volume_fraction": math.nan, "volume_fraction_error": math.nan}
    result = search.run("loading", density, 1, replicas=2, burn_in=500, spacing=30)
    # Of the criteria this one lies nearest to infinite size, and no single long rod can meet it.
    summary, aligned = result.summary("wrap-any"), bool(material.nematic_order)
    if not summary["delta_c"] > 0:
        raise RunError("the longest rods fill the largest box that `loading` uses; cut the distribution off with max")
    for key in ("", "_along", "_across") if aligned else ("",):
        values = result.wrap[:, {"": slice(3), "_along": slice(2, 3), "_across": slice(2)}[key]]
        found, fraction, error = search.answer(result, summary, f"delta_c{key}", float(values.std()))
        row |= {f"volume_fraction{key}": fraction, f"volume_fraction{key}_error": error, f"number_density{key}": found}
    if not gap:
        row["eta_c"] = -math.log1p(-row["volume_fraction"])
    if masses:
        low, high = (
            _weight_percent(row["volume_fraction"] + k * row["volume_fraction_error"], *masses) for k in (0, 1)
        )
        row |= {"weight_percent": low, "weight_percent_error": high - low}
    if max(result.parameters["box"]) < 3 * lengths.longest:
        progress.warn("the largest box that `loading` uses is under 3 longest rods, which biases the result down")
    if density > 0.7 * search.densest:
        progress.warn(
            "this is near where the rods turn nematic; confirm it with `rodperc run`, which relaxes them fully"
        )
    return row | {"rods": summary["rods"], "realizations": summary["realizations"]}


def _weight_percent(fraction: float, filler: float, matrix: float) -> float:
    return 100 * fraction * filler / (fraction * filler + (1 - fraction) * matrix)
