"""The density at which hard rods percolate at their gap. docs/materials.md gives the method."""

import math

import numpy as np

from rodperc_mpi.analysis.estimators import estimate
from rodperc_mpi.analysis.results import CaseResult, case_of
from rodperc_mpi.errors import RunError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.distributions.discrete import Listed
from rodperc_mpi.model.estimate import Estimate
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.setup import Sample, Sampling, Setup
from rodperc_mpi.parallel.progress import Quiet, Stage
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.bisection import least_where
from rodperc_mpi.physics.distribution import Discrete
from rodperc_mpi.physics.excluded_volume import isotropic_limit
from rodperc_mpi.study.sizes import resolve_size
from rodperc_mpi.workflows.critical_density import Effort, Threshold, check_box, run_quietly

_EFFORT = Effort(4, 20_000, 40_000, 4_000_000)
_NEAR, _MOST_ROUNDS, _TRIAL_SAMPLES, _PILOT_SAMPLES, _FEWEST_SAMPLES = 0.03, 8, 4, 24, 12
_ERROR_OF_RODS, _ERROR_OF_LINES = 0.0065, 0.0033  # the relative errors that the counts aim at
# Infinite size lies 0.65 standard deviations below the mean of wrap-axis in the limit, and less for slender rods.
_BELOW_MEAN, _DOUBT = 0.5, 0.2


def fresh_starts(material: Material, density: float, seed: int, count: int) -> Sampling:
    """Insertion leaves too few rods nearly touching, by about their volume fraction. These sweeps mend that."""
    if not material.is_hard:
        return Sampling(seed, count)
    return Sampling(seed, count, burn_in=math.ceil(2 + 250 * material.volume_fraction_at(density)))


def _mean_gap(result: CaseResult) -> Estimate:
    return estimate("mean", result.wrap, result.index)


class _Search:
    def __init__(self, world: World, progress: Quiet, material: Material, seed: int) -> None:
        self._world, self._progress, self._material, self._seed = world, progress, material, seed
        mixture = material.mixture
        self.densest = isotropic_limit(mixture.mean_diameter, material.distribution.weight_mean) / mixture.volume()

    def uncrowded(self, density: float) -> float:
        """The density that has as many contacts as this one would have with no crowding."""
        return least_where(lambda trial: trial * self._material.mixture.crowding(trial) > density, 0.0, density, 60)

    def corrected(self, density: float, measured: float) -> float:
        """The density at which δc would be the gap, from one measurement and the theory's trend."""
        mixture, gap = self._material.mixture, self._material.gap
        ratio = float(mixture.likely_density(gap) / mixture.likely_density(max(measured, 1e-3 * gap)))
        return self.uncrowded(density * mixture.crowding(density) * ratio)

    def sample(self, density: float) -> Sample:
        rods = _EFFORT.rods(self._material, density, [1.0])
        return resolve_size({"rods": rods, "number_density": density}, self._material)

    def run(self, name: str, material: Material, sample: Sample, count: int, stage: tuple[float, float]) -> CaseResult:
        case = Case.of(
            Setup(name, material, sample, fresh_starts(material, sample.number_density, self._seed, count)), {}
        )
        return run_quietly(self._world, Stage(self._progress, *stage, name), [case])[0]

    def approach(self, share: float) -> float | None:
        """A density near the answer, from short runs; None if the isotropic fluid never gets there."""
        material = self._material
        density = min(self.uncrowded(float(material.mixture.likely_density(material.gap))), 0.85 * self.densest)
        for number in range(_MOST_ROUNDS):
            stage = share * (1 - 0.4**number), share * (1 - 0.4 ** (number + 1))
            gap = _mean_gap(self.run(f"trial {number + 1}", material, self.sample(density), _TRIAL_SAMPLES, stage))
            if density == self.densest and gap.value - 3 * gap.error > material.gap:
                return None
            density, before = min(self.corrected(density, gap.value), self.densest), density
            if abs(density / before - 1) < _NEAR or abs(gap.value - material.gap) < 2 * gap.error:
                break
        return density

    def finite_size(self, sample: Sample, start: float, end: float) -> tuple[float, float, float]:
        """How far infinite size lies from this box's mean, in standard deviations, and the error of that;
        and how much single samples scatter, relative to the density.

        Lines of the same lengths make nearly the same network, and are cheap in a far larger box.
        """
        lengths, middle = self._material.lengths, (start + end) / 2
        if lengths.paired and isinstance(alone := lengths.paired.lengths, Discrete):
            lengths = Listed(values=alone.values.tolist(), weights=alone.weights.tolist())
        lines = Material(lengths)
        gaps = self.run("pilot of lines", lines, sample, _PILOT_SAMPLES, (start, start)).wrap.mean(axis=1)
        densities = lines.mixture.likely_density(np.maximum(gaps, gaps.max() / 2))
        scatter = float(densities.std(ddof=1) / densities.mean())
        times = 2 if scatter < 0.03 else 3
        large = Sample(times**3 * sample.rods, tuple(times * side for side in sample.box))
        count = int(np.clip((scatter / _ERROR_OF_LINES) ** 2, 2 * _PILOT_SAMPLES, 5 * _EFFORT.in_all / sample.rods))
        here = self.run("lines", lines, sample, count, (start, middle))
        there = self.run("lines in a large box", lines, large, max(count // times**3, 8), (middle, end))
        check_box(self._progress, case_of(there), 1.5)
        near, far, spread = _mean_gap(here), _mean_gap(there), float(here.wrap.std())
        limit, doubt = far.value - _BELOW_MEAN * float(there.wrap.std()), _DOUBT * float(there.wrap.std())
        return (limit - near.value) / spread, math.hypot(near.error, far.error, doubt) / spread, scatter

    def measured(self, density: float, start: float) -> Threshold:
        sample, middle = self.sample(density), start + 0.25 * (1 - start)
        shift, shift_error, scatter = self.finite_size(sample, start, middle)
        count = int(np.clip((scatter / _ERROR_OF_RODS) ** 2, _FEWEST_SAMPLES, _EFFORT.in_all / sample.rods))
        result = self.run("hard rods", self._material, sample, count, (middle, 1.0))
        gap, spread = _mean_gap(result), float(result.wrap.std())
        if not np.median(result.wrap) > 0:
            raise RunError(
                "the longest rods fill the largest box that `loading` uses; cut the distribution off with max"
            )
        value, error = gap.value + shift * spread, math.hypot(gap.error, shift_error * spread)
        found, shifted = (self.corrected(sample.number_density, value + k * error) for k in (0, 1))
        return Threshold({"": (found, math.hypot(shifted - found, (found - density) / 10))}, sample.rods, count)


def hard_threshold(world: World, progress: Quiet, material: Material, seed: int) -> Threshold | None:
    search = _Search(world, progress, material, seed)
    if (density := search.approach(share := 0.12)) is not None:
        density, error = (found := search.measured(density, share)).densities[""]
        if density - 2 * error < search.densest:
            if density > 0.7 * search.densest:
                progress.warn(
                    "this is near where the rods turn nematic; confirm it with `rodperc run`, which relaxes them fully"
                )
            return found
    limit = material.volume_fraction_at(search.densest)
    progress.warn(
        f"these rods would turn nematic (or freeze) near volume fraction {limit:.3g}, "
        f"before they percolate at a gap of {material.gap:g}; an isotropic network needs a larger gap"
    )
    return None
