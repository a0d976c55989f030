"""The density at which hard rods percolate at their gap.

Trials on freshly inserted rods find it to about 3%. A few short chains then measure the mean of wrap-axis there: their
contacts settle, and their directions are isotropic from the start. Where anything else acts on the rods, the chains
measure their own burn-in. Penetrable lines of the same lengths and directions, in this box and at infinite size,
tell how far that mean lies from infinite size. The error adds, in quadrature, those of the three
measurements, an allowance for the lines being no hard rods, and a tenth of the last correction to the density, whose
slope comes from theory.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rodperc_mpi.analysis.chain_health import doubts_about_chains
from rodperc_mpi.analysis.results import CaseResult, case_of, ledger_of, pooled
from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import RunError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.distributions.discrete import Listed
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.species import Species
from rodperc_mpi.model.setup import Sample, Sampling
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.physics.bisection import least_where
from rodperc_mpi.physics.conductors import Conductors
from rodperc_mpi.physics.distribution import Discrete
from rodperc_mpi.study.sizes import resolve_size
from rodperc_mpi.workflows.critical_density import Density, FirstBox, Threshold, box_shape, penetrable_threshold
from rodperc_mpi.workflows.requests import Request
from rodperc_mpi.workflows.stages import Runner, chosen_case, effort_for, more_samples

_BOX, _MOST_RODS, _RODS_IN_ALL = FirstBox(2, 6000, 0.3), 20_000, 12_000_000  # for a precision of 1%
_NEAR, _MOST_ROUNDS, _TRIAL_SAMPLES, _FEWEST_SAMPLES = 0.03, 8, 6, 24
_FAR, _MOST_REPEATS = 0.06, 2  # chains run again if their answer lies so far from where they ran
_FOR_THIS_BOX, _FOR_INFINITE_SIZE = 0.3, 0.55  # the shares of the precision that the lines may take
MOST_GROWTH_OF_CHAINS = 1.3  # of their samples in a round: each is dear, and the error of a few is known badly
_REPLICAS = 2  # each needs its own burn-in, and so few are cut into blocks for their errors
# The lines' shift is in doubt by this share plus the volume fraction, since dilute slender rods are lines. Against
# long chains of L = 5 D at a volume fraction of 0.1, it was a tenth too large.
_UNLIKENESS = 0.04
_FRESH_BIAS = 0.1  # of δc in fresh starts, for the broadest lengths. It only helps to choose where to measure.


def rough_sampling(material: Material, density: float, seed: int, count: int) -> Sampling:
    """Hard rods get fresh starts. In those, long rods have some per cent too few contacts with each other."""
    if not material.is_hard:
        return Sampling(seed, count)
    return Sampling(seed, count, burn_in=math.ceil(1 + 150 * material.volume_fraction_at(density)))


def quick_sampling(material: Material, density: float, seed: int, count: int) -> Sampling:
    """Hard rods get chains, with the time that contacts take to settle; the very longest rods take longer to turn.

    That time is known only for the simple fluid. Other chains measure theirs.
    """
    if not material.is_hard:
        return Sampling(seed, count)
    if not material.is_simple_fluid:
        return Sampling(seed, count, _REPLICAS)
    fraction = float(material.volume_fraction_at(density))
    shares, members = material.filler.shares(), material.filler.sizes.members
    aspects = [
        x.sizes.lengths.weight_mean / x.sizes.moment(0, 1) * (shares[x.name]["volume"] if shares else 1)
        for x in members
    ]
    caging = 2 * fraction * sum(aspects)
    burn_in, spacing = math.ceil(20 + 300 * fraction + 8 * caging**2), math.ceil(6 + 100 * fraction)
    return Sampling(seed, count, _REPLICAS, burn_in, spacing)


def rods_to_hold(material: Material, density: float) -> int:
    """The fewest rods in whose box no rod reaches its own image. Hard ones that cannot turn would never get off it."""
    if not (material.is_hard and material.conditions_at(0.0).fixed_directions):
        return 0
    side = (material.sampler.longest_reach + 2 * material.sampler.thickest) / min(shape := box_shape(material))
    return math.ceil(density * side ** len(shape) * math.prod(shape) * material.depth)


def are_sound(progress: Progress, result: CaseResult) -> bool:
    """Whether chains that measured their own burn-in give no cause for doubt. If they do, it warns."""
    doubts = [] if case_of(result).sampling.burn_in else doubts_about_chains(ledger_of(result))
    for doubt in doubts:
        fraction = case_of(result).volume_fraction
        progress.warn(f"the fluid at volume fraction {fraction:.3g} {doubt} (`rodperc run` takes a burn_in)")
    return not doubts


def _wraps(result: CaseResult) -> Floats:
    return pooled(result, "wrap-axis")


def _mean_gap(result: CaseResult) -> tuple[float, float]:
    """The mean threshold to wrap an axis, and its error."""
    gaps = _wraps(result).mean(axis=1)
    samples_each = np.nan_to_num(ledger_of(result).diagnostics().get("autocorrelation_time", 1), nan=1)
    return float(gaps.mean()), float(gaps.std(ddof=1)) * math.sqrt(samples_each / len(gaps))


def _lines_of(lengths: Discrete) -> Species:
    return Species(Listed(values=lengths.values.tolist(), weights=lengths.weights.tolist()))


def _slope(material: Material, gap: float) -> float:
    """By how much, relatively, theory's critical density falls as this gap grows."""
    gap = max(gap, 1e-3 * material.gap, 1e-250)
    near, far = material.theory.likely_density(gap * np.array([1, 1.01])).tolist()
    return math.log(near / far) / (0.01 * gap)


class _Search:
    def __init__(self, runner: Runner, request: Request) -> None:
        self._runner, self._material, self._seed = runner, request.material, request.seed
        self._precision, self.densest = request.precision, request.material.densest

    def uncrowded(self, density: float) -> float:
        """The density that has as many contacts as this one would have with no crowding."""
        return least_where(lambda trial: trial * self._material.theory.crowding(trial) > density, 0.0, density, 60)

    def corrected(self, density: float, measured: float) -> float:
        """The density at which δc would be the gap, from one measurement and the theory's trend."""
        theory, gap = self._material.theory, self._material.gap
        ratio = float(theory.likely_density(gap) / theory.likely_density(max(measured, 1e-3 * gap)))
        return self.uncrowded(density * theory.crowding(density) * ratio)

    def sample(self, density: float) -> Sample:
        most = math.ceil(_MOST_RODS * max(0.01 / self._precision, 1))
        rods = _BOX.rods(self._material, density, self._precision, most)
        rods = max(rods, min(rods_to_hold(self._material, density), most))
        return resolve_size(
            {"rods": rods, "number_density": density, "box_shape": box_shape(self._material)}, self._material
        )

    def case(self, name: str, material: Material, sample: Sample, count: int, rough: bool = False) -> Case:
        sampling = (rough_sampling if rough else quick_sampling)(material, sample.number_density, self._seed, count)
        return chosen_case(name, material, sample, sampling)

    def run(self, case: Case, start: float, end: float) -> CaseResult:
        return self._runner.stage(start, end, case.sampling.streams or "").run(case)[0]

    def approach(self, share: float) -> float | None:
        """A density near the answer, from short runs; None if the densest fluid does not percolate."""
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

    def sampled(
        self, runner: Runner, case: Case, precision: float, allowance: Callable[[CaseResult], float]
    ) -> CaseResult:
        """Samples a case until its mean gap fixes the density to this precision, beside an error from elsewhere."""
        count, affordable = _FEWEST_SAMPLES, int(_RODS_IN_ALL * effort_for(precision) / case.sample.rods)
        most = MOST_GROWTH_OF_CHAINS if case.material.is_hard else 4
        for stage in runner.rounds(0.3):
            (result,) = stage.run(case.with_amounts(count, 0))
            if not np.median(_wraps(result)) > 0:
                raise RunError("the longest rods fill the largest box that is used; cut the distribution off with max")
            (gap, error), other = _mean_gap(result), allowance(result)
            error *= _slope(case.material, gap)
            if math.hypot(error, other) <= precision or count >= affordable or error < other / 2:
                break
            count = min(more_samples(count, error, other, precision), math.ceil(most * count), affordable)
        return result

    def of_lines(self, lines: Species, gap: float = 0.0) -> Material:
        """Penetrable lines with the directions and the walls of the rods."""
        return Material(lines, self._material.orientation, domain=self._material.domain, gap=gap)

    def finite_size(self, runner: Runner, hard: Case) -> tuple[float, float]:
        """How far infinite size lies from this box's mean, in standard deviations of single thresholds; and its error.

        Lines of the same lengths make nearly the same network, and are cheap in far larger boxes.
        """
        # The few chains hold their own draws of the longest rods, and so must the lines in their box.
        drawn = np.concatenate([Conductors.of(hard.draw(k)).rods.lengths for k in range(hard.sampling.replicas)])
        sample, own = (
            replace(hard.sample, rods=round(len(drawn) / hard.sampling.replicas)),
            Discrete(drawn, np.ones(len(drawn))),
        )
        lines = self.case("lines", self.of_lines(_lines_of(own)), sample, 1)
        here = self.sampled(runner.stage(0, 0.4, "lines"), lines, _FOR_THIS_BOX * self._precision, lambda _: 0.0)
        (near, near_error), spread = _mean_gap(here), float(_wraps(here).std())

        filler = self._material.filler
        lengths = own if filler.shares() else self._material.distribution
        whole = (
            _lines_of(lengths)
            if isinstance(lengths, Discrete)
            else Species(**{key: x for key, x in filler.given().items() if key.startswith("length")})
        )
        endless = self.of_lines(whole, gap=float(f"{near - spread / 2:.3g}") if near > spread else near)
        request = Request(endless, self._seed, _FOR_INFINITE_SIZE * self._precision)
        density = penetrable_threshold(runner.stage(0.4, 1, "lines in large boxes"), request).density
        wanted = sample.number_density / density.value * endless.theory.likely_density(endless.gap)
        limit = least_where(lambda gap: endless.theory.likely_density(gap) < wanted, 0.0, 10 * endless.gap, 60)
        return (limit - near) / spread, math.hypot(near_error, density.relative_error / _slope(endless, limit)) / spread

    def measured(self, density: float, start: float) -> Threshold:
        sample, runner = self.sample(density), self._runner.stage(start, 1)
        case = self.case("hard rods", self._material, sample, 1)
        shift, shift_error = self.finite_size(runner.stage(0, 0.2), case)

        def limit_of(result: CaseResult) -> tuple[float, float]:
            """The critical density, and its relative error apart from that of the chains."""
            gap = float(_wraps(result).mean() + shift * _wraps(result).std())
            found = self.corrected(sample.number_density, gap)
            # The shift is in units of a standard deviation, which few samples fix only roughly.
            doubt = math.hypot(
                shift_error, shift * (_UNLIKENESS + case.volume_fraction), shift / math.sqrt(_wraps(result).size)
            )
            of_lines = doubt * float(_wraps(result).std()) * _slope(self._material, gap)
            return found, math.hypot(of_lines, (1 - density / found) / 10)

        # Crowding makes more contacts of each added rod, so the density has to move less than they do.
        gap = self._material.gap
        relief = math.log(self.corrected(density, 1.01 * gap) / density) / (0.01 * gap * _slope(self._material, gap))
        stage = runner.stage(0.2, 1, "hard rods")
        result = self.sampled(stage, case, self._precision / relief, lambda each: limit_of(each)[1])
        (found, other), (gap, gap_error) = limit_of(result), _mean_gap(result)
        error = relief * math.hypot(gap_error * _slope(self._material, gap), other)
        whole = Density(found, found * error)
        return Threshold(whole, sample.rods, len(result.index), {}, are_sound(runner.progress, result))


def _orders_long_before(material: Material) -> bool:
    """Whether theory leaves no doubt. A network needs each rod to lead to one more, and here none leads to half."""
    densest, theory = material.densest, material.theory
    return bool(densest * theory.crowding(densest) * theory.branching(material.gap) < 0.5)


def hard_threshold(runner: Runner, request: Request) -> Threshold | None:
    """The critical density; None, with a warning, if the rods would order or jam before they percolate."""
    search, material, progress = _Search(runner, request), request.material, runner.progress
    if not _orders_long_before(material) and (trial := search.approach(share := 0.08)) is not None:
        found = search.measured(trial, share)
        # Fresh starts know little of a well or a field, so chains may find the answer far from theirs.
        for _ in range(0 if material.is_simple_fluid else _MOST_REPEATS):
            again = min(found.density.value, search.densest)
            if abs(math.log(again / trial)) < _FAR or not found.is_sound:
                break
            found = search.measured(trial := again, 0.9)
        density, error = found.density
        if density - 2 * error < search.densest:
            if density > 0.7 * search.densest and material.is_simple_fluid:
                progress.warn(
                    "this is near where the rods turn nematic; confirm it with `rodperc run`, which relaxes them fully"
                )
            return found
    fraction = material.volume_fraction_at(search.densest)
    progress.warn(
        f"{material.when_densest} near volume fraction {fraction:.3g}, "
        f"before they percolate at a gap of {material.gap:g}; a network of them needs a larger gap. "
        "For fibres that are pressed into contact, as those in a moulded part are, pass --no-hard"
    )
    return None
