"""The density at which hard rods percolate at their gap.

Trials on freshly inserted rods find it to about 3%. A few short chains then measure the mean of wrap-axis there: their
contacts settle, and their directions are isotropic from the start. Lines of the same lengths, in this box and in a
larger one, tell how far that mean lies from infinite size. The error adds, in quadrature, both statistical errors; a
fifth of the scatter in the large box, for what finite size leaves there; and a tenth of the last correction to the
density, whose slope comes from theory.
"""

import math

import numpy as np

from rodperc_mpi.analysis.results import CaseResult, case_of, ledger_of
from rodperc_mpi.errors import RunError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.distributions.discrete import Listed
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.setup import Sample, Sampling, Setup
from rodperc_mpi.physics.bisection import least_where
from rodperc_mpi.physics.distribution import Discrete
from rodperc_mpi.physics.hard.chain import CHAIN
from rodperc_mpi.study.sizes import resolve_size
from rodperc_mpi.workflows.critical_density import Effort, Threshold, check_box
from rodperc_mpi.workflows.stages import Runner

_EFFORT = Effort(4, 20_000, 40_000, 4_000_000)
_NEAR, _MOST_ROUNDS, _TRIAL_SAMPLES, _PILOT_SAMPLES, _FEWEST_SAMPLES = 0.03, 8, 6, 24, 24
_ERROR_OF_RODS, _ERROR_OF_LINES = 0.0062, 0.0033  # the relative errors that the counts aim at
_FRESH_BIAS = 0.1  # of δc in fresh starts, for the broadest lengths. It only helps to choose where to measure.
# Infinite size lies 0.65 standard deviations below the mean of wrap-axis in the limit, and less for slender rods.
_BELOW_MEAN, _DOUBT = 0.5, 0.2


def densest_isotropic(material: Material) -> float:
    """About the number density at which hard rods order."""
    return float(material.ordering_fraction / material.theory.volume())


def rough_sampling(material: Material, density: float, seed: int, count: int) -> Sampling:
    """Hard rods get fresh starts. In those, long rods have some per cent too few contacts with each other."""
    if not material.is_hard:
        return Sampling(seed, count)
    return Sampling(seed, count, burn_in=math.ceil(1 + 150 * material.volume_fraction_at(density)))


def quick_sampling(material: Material, density: float, seed: int, count: int) -> Sampling:
    """Hard rods get chains, with the time that contacts take to settle; the very longest rods take longer to turn."""
    if not material.is_hard:
        return Sampling(seed, count)
    fraction = float(material.volume_fraction_at(density))
    caging = 2 * fraction * material.distribution.weight_mean / material.mean_diameter
    burn_in, spacing = math.ceil(20 + 300 * fraction + 8 * caging**2), math.ceil(6 + 100 * fraction)
    return Sampling(seed, count, 2 if burn_in > 150 else 4, burn_in, spacing, chain=CHAIN)


def _mean_gap(result: CaseResult) -> tuple[float, float]:
    """With its error."""
    gaps = result.wrap.mean(axis=1)
    samples_each = np.nan_to_num(ledger_of(result).diagnostics().get("autocorrelation_time", 1), nan=1)
    return float(gaps.mean()), float(gaps.std(ddof=1)) * math.sqrt(samples_each / len(gaps))


class _Search:
    def __init__(self, runner: Runner, material: Material, seed: int) -> None:
        self._runner, self._material, self._seed = runner, material, seed
        self.densest = densest_isotropic(material)

    def uncrowded(self, density: float) -> float:
        """The density that has as many contacts as this one would have with no crowding."""
        return least_where(lambda trial: trial * self._material.theory.crowding(trial) > density, 0.0, density, 60)

    def corrected(self, density: float, measured: float) -> float:
        """The density at which δc would be the gap, from one measurement and the theory's trend."""
        theory, gap = self._material.theory, self._material.gap
        ratio = float(theory.likely_density(gap) / theory.likely_density(max(measured, 1e-3 * gap)))
        return self.uncrowded(density * theory.crowding(density) * ratio)

    def sample(self, density: float) -> Sample:
        rods = _EFFORT.rods(self._material, density, [1.0])
        return resolve_size({"rods": rods, "number_density": density}, self._material)

    def case(self, name: str, material: Material, sample: Sample, count: int, rough: bool = False) -> Case:
        sampling = (rough_sampling if rough else quick_sampling)(material, sample.number_density, self._seed, count)
        return Case.of(Setup(name, material, sample, sampling), {})

    def run(self, case: Case, start: float, end: float) -> CaseResult:
        return self._runner.stage(start, end, case.name).run(case)[0]

    def approach(self, share: float) -> float | None:
        """A density near the answer, from short runs; None if the isotropic fluid never gets there."""
        material = self._material
        density = min(self.uncrowded(float(material.theory.likely_density(material.gap))), 0.85 * self.densest)
        for number in range(_MOST_ROUNDS):
            trial = self.case(f"trial {number + 1}", material, self.sample(density), _TRIAL_SAMPLES, rough=True)
            gap, error = _mean_gap(self.run(trial, share * (1 - 0.4**number), share * (1 - 0.4 ** (number + 1))))
            gap *= 1 - _FRESH_BIAS * (1 - 1 / (1 + material.distribution.scaled_variance))
            if density == self.densest and gap - 3 * error > 1.05 * material.gap:
                return None
            density, before = min(self.corrected(density, gap), self.densest), density
            if abs(density / before - 1) < _NEAR or abs(gap - material.gap) < 1.5 * error or density == before:
                break
        return density

    def finite_size(self, hard: Case, start: float, end: float) -> tuple[float, float, float]:
        """How far infinite size lies from this box's mean, in standard deviations, and the error of that;
        and how much single samples scatter, relative to the density.

        Lines of the same lengths make nearly the same network, and are cheap in a far larger box.
        """
        lengths, sample, middle = self._material.lengths, hard.sample, (start + end) / 2
        if lengths.paired and isinstance(alone := lengths.paired.lengths, Discrete):
            lengths = Listed(values=alone.values.tolist(), weights=alone.weights.tolist())
        # The few chains hold their own draws of the longest rods, and so must the lines in their box.
        drawn = np.concatenate([hard.draw(replica).lengths for replica in range(hard.sampling.replicas)])
        values, counts = np.unique(drawn, return_counts=True)
        lines = Material(Listed(values=values.tolist(), weights=counts.tolist()))
        gaps = self.run(self.case("pilot of lines", lines, sample, _PILOT_SAMPLES), start, start).wrap.mean(axis=1)
        densities = lines.theory.likely_density(np.maximum(gaps, gaps.max() / 2))
        scatter = float(densities.std(ddof=1) / densities.mean())
        times = 2 if scatter < 0.03 else 3
        large = Sample(times**3 * sample.rods, tuple(times * side for side in sample.box))
        count = int(np.clip((scatter / _ERROR_OF_LINES) ** 2, 2 * _PILOT_SAMPLES, 5 * _EFFORT.in_all / sample.rods))
        here = self.run(self.case("lines", lines, sample, count), start, middle)
        there = self.run(
            self.case("lines in a large box", Material(lengths), large, max(2 * count // times**3, 12)), middle, end
        )
        check_box(self._runner.progress, case_of(there), 1.5)
        (near, near_error), (far, far_error), spread = _mean_gap(here), _mean_gap(there), float(here.wrap.std())
        limit, doubt = far - _BELOW_MEAN * float(there.wrap.std()), _DOUBT * float(there.wrap.std())
        return (limit - near) / spread, math.hypot(near_error, far_error, doubt) / spread, scatter

    def measured(self, density: float, start: float) -> Threshold:
        sample, middle = self.sample(density), start + 0.22 * (1 - start)
        shift, shift_error, scatter = self.finite_size(self.case("hard rods", self._material, sample, 1), start, middle)
        count = int(np.clip((scatter / _ERROR_OF_RODS) ** 2, _FEWEST_SAMPLES, _EFFORT.in_all / sample.rods))
        result = self.run(self.case("hard rods", self._material, sample, count), middle, 1.0)
        (gap, gap_error), spread = _mean_gap(result), float(result.wrap.std())
        if not np.median(result.wrap) > 0:
            raise RunError(
                "the longest rods fill the largest box that `loading` uses; cut the distribution off with max"
            )
        value, error = gap + shift * spread, math.hypot(gap_error, shift_error * spread)
        found, shifted = (self.corrected(sample.number_density, value + k * error) for k in (0, 1))
        return Threshold({"": (found, math.hypot(shifted - found, (found - density) / 10))}, sample.rods, count)


def _orders_long_before(material: Material) -> bool:
    """Whether theory leaves no doubt. A network needs each rod to lead to one more, and here none leads to half."""
    densest, theory = densest_isotropic(material), material.theory
    return bool(densest * theory.crowding(densest) * theory.branching(material.gap) < 0.5)


def hard_threshold(runner: Runner, material: Material, seed: int) -> Threshold | None:
    """None, with a warning, if the rods would order before they percolate."""
    search, progress = _Search(runner, material, seed), runner.progress
    if not _orders_long_before(material) and (density := search.approach(share := 0.08)) is not None:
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
        f"before they percolate at a gap of {material.gap:g}; an isotropic network needs a larger gap. "
        "For fibres that are pressed into contact, as those in a moulded part are, pass --no-hard"
    )
    return None
