"""The conductivity of a material at one loading, in a box and a count that are chosen for a precision."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rodperc_mpi.analysis.estimators import estimate, resampling_units
from rodperc_mpi.analysis.results import CaseResult, case_of, ledger_of
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.estimate import flattened
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.rod_resistance import check_rod_resistance
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.sizes import resolve_size
from rodperc_mpi.workflows.box_bias import Logarithm, rods_for_bias, samples_of, scatter_for_bias
from rodperc_mpi.workflows.critical_density import box_shape
from rodperc_mpi.workflows.hard_density import (
    MOST_GROWTH_OF_CHAINS,
    are_sound,
    quick_sampling,
    rods_to_hold,
    rough_sampling,
)
from rodperc_mpi.workflows.requests import Request
from rodperc_mpi.workflows.stages import Row, Runner, chosen_case, effort_for, more_samples

# Work is counted in segments and junctions. The last is for a precision of 1%.
_LEAST_WORK, _MOST_WORK, WORK_IN_ALL = 10_000, 1_000_000, 40_000_000
_FEWEST_SAMPLES, _GLANCE, _USUAL_SAMPLES = 4, 6, 16
_CALM = 1.1  # a glance is enough if single samples scatter by less than so many times the precision
# The shares of the precision that the finite number of rods, and the scatter of samples, may take as bias.
# Chains take more of it, since their burn-in grows with the box.
_FOR_RODS, _FOR_SCATTER, _FOR_SCATTER_OF_CHAINS = 0.25, 0.25, 0.4
_TOO_SMALL = 0.8  # a box whose allowance takes this share is given up: its pilot scattered little by chance
_SLOPE_STEP, _SLOPE_PRECISION = 1.2, 0.03
_LEAST_GROWTH = 1.5
_TRUSTED_GROWTH = 12  # a pilot predicts the scatter of a box with up to so many times its rods


@dataclass(frozen=True)
class Conducted:
    """What was found for one set of resistors."""

    values: Row  # the keys of the row, with errors that allow for the finite box
    logarithm: Logarithm
    is_sound: bool = True  # False if chains of hard rods gave cause for a warning

    @property
    def junction_share(self) -> float:
        return float(np.nan_to_num(self.values.get("junction_share", 1.0), nan=1.0))


@dataclass(frozen=True)
class Loaded:
    """A material at one loading, with every set of resistors that its samples are to be solved for."""

    request: Request
    density: float
    resistors: tuple[Resistors, ...]

    @property
    def work_per_rod(self) -> float:
        material = self.request.material
        contacts = max(each.contacts_per_rod(material, self.density) for each in self.resistors)
        return material.sampler.mean_segments + contacts

    @property
    def _most_rods(self) -> int:
        return math.ceil(_MOST_WORK / self.work_per_rod)

    @property
    def first_rods(self) -> int:
        """Enough for a small bias, as far as that is affordable, in a box that no rod crosses many times."""
        material = self.request.material
        side = material.sampler.longest_reach / (1 if material.is_hard else 4) + 3 * material.sampler.thickest
        holding = self.density * side ** len(shape := box_shape(material)) * math.prod(shape) * material.depth
        holding = max(holding, rods_to_hold(material, self.density))
        unbiased = rods_for_bias(material, _FOR_RODS * self.request.precision)
        return min(math.ceil(max(holding, unbiased, _LEAST_WORK / self.work_per_rod)), self._most_rods)

    @property
    def circuit_keys(self) -> dict[str, Any]:
        first, *others = (each.given() for each in self.resistors)
        return first | {"other_resistors": others}

    def case(self, rods: int, count: int, is_pilot: bool = False) -> Case:
        material, density = self.request.material, self.density
        sample = resolve_size({"rods": rods, "number_density": density, "box_shape": box_shape(material)}, material)
        sampling = (rough_sampling if is_pilot else quick_sampling)(material, density, self.request.seed, count)
        purpose = f"{'pilot of ' * is_pilot}{rods} rods at number density {density:.6g}"
        return chosen_case(purpose, material, sample, sampling, self.circuit_keys)

    def check_rod_resistance(self, junction_factor: float = 1.0) -> None:
        """Refuses circuits that leave out a resistance of the rods which matters at this loading."""
        for resistors in self.resistors:
            check_rod_resistance(self.case(self.first_rods, 1), resistors, junction_factor)

    def blank(self) -> list[Conducted]:
        """Results with all their keys, and NaN for values."""
        case = self.case(self.first_rods, 1)
        return _conducted(CaseResult(Ledger.empty(case)), [Logarithm(*[math.nan] * 4)] * len(self.resistors))

    def _rods_for(self, rods: int, scatter: float) -> int:
        """The box in which samples that scatter so much in this one would scatter little enough."""
        share = _FOR_SCATTER_OF_CHAINS if self.request.material.is_hard else _FOR_SCATTER
        wanted = scatter_for_bias(share * self.request.precision)
        return min(math.ceil(rods * (scatter / wanted) ** 2), self._most_rods)

    def _box(self, runner: Runner) -> tuple[int, float]:
        """The number of rods, and the scatter of samples that pilots predict for it."""
        rods = self.first_rods
        for stage in runner.rounds(0.3):
            (pilot,) = stage.run(self.case(rods, self._samples(rods), is_pilot=self.request.material.is_hard))
            scatter = max(Logarithm.of(pilot, each).scatter for each in samples_of(pilot))
            needed = self._rods_for(rods, scatter)
            needed = needed if needed > _LEAST_GROWTH * rods else rods  # and then the pilot's samples count
            if needed <= _TRUSTED_GROWTH * rods:
                break
            rods = min(max(needed // 8, 2 * rods), _TRUSTED_GROWTH * rods)
        return needed, scatter * math.sqrt(rods / needed)

    def _samples(self, rods: int) -> int:
        """Enough samples to tell their scatter, but fewer of very large ones."""
        return int(np.clip(2 * _MOST_WORK / (rods * self.work_per_rod), _FEWEST_SAMPLES, _USUAL_SAMPLES))

    def _affordable(self, rods: int) -> int:
        work = WORK_IN_ALL * effort_for(self.request.precision)
        return max(int(work / (rods * self.work_per_rod)), self._samples(rods))

    def _first_count(self, rods: int, scatter: float) -> int:
        return int(np.clip(0.9 * (scatter / self.request.precision) ** 2, self._samples(rods), self._affordable(rods)))

    def on_samples_of(self, runner: Runner, earlier: Conducted) -> list[Conducted]:
        """Solves the samples that an earlier result of this material and loading came from, for these resistors."""
        (result,) = runner.run(self.case(earlier.values["rods"], earlier.values["realizations"]))
        return _conducted(result, [Logarithm.of(result, each) for each in samples_of(result)])

    def slopes(self, runner: Runner, results: list[Conducted]) -> list[float]:
        """Roughly d ln σ / d ln ρ for each of its results, from a quick look at a nearby loading."""
        step = 1 / _SLOPE_STEP if self.request.material.is_hard else _SLOPE_STEP  # hard rods may not be denser
        rough = replace(self.request, precision=max(self.request.precision, _SLOPE_PRECISION))
        nearby = replace(self, request=rough, density=step * self.density).conducted(runner)
        return [(b.logarithm.value - a.logarithm.value) / math.log(step) for a, b in zip(results, nearby, strict=True)]

    def _glance(self, runner: Runner) -> list[Conducted] | None:
        """The results of the pilot's first few samples, if those agree as closely as in a dense network."""
        if self.request.material.is_hard or self._samples(self.first_rods) <= _GLANCE:
            return None
        (result,) = runner.run(self.case(self.first_rods, _GLANCE))
        logarithms, precision = [Logarithm.of(result, each) for each in samples_of(result)], self.request.precision
        is_enough = all(each.scatter < _CALM * precision and each.whole_error <= precision for each in logarithms)
        return _conducted(result, logarithms) if is_enough else None

    def conducted(self, runner: Runner) -> list[Conducted]:
        """A result for each set of resistors."""
        if glanced := self._glance(runner.stage(0, 0.1)):
            return glanced
        precision, (rods, scatter) = self.request.precision, self._box(runner.stage(0.1, 0.2))
        count = self._first_count(rods, scatter)
        for stage in runner.stage(0.2, 1).rounds(0.5):
            (result,) = stage.run(self.case(rods, count))
            logarithms = [Logarithm.of(result, each) for each in samples_of(result)]
            short, scatter = [x for x in logarithms if x.whole_error > precision], max(x.scatter for x in logarithms)
            needed = self._rods_for(rods, scatter)
            if needed > _LEAST_GROWTH * rods and any(each.allowance > _TOO_SMALL * precision for each in short):
                rods, count = needed, self._first_count(needed, scatter * math.sqrt(rods / needed))
                continue
            # More samples help only where the statistical error is a good part of the whole.
            wanted = [more_samples(count, x.error, x.allowance, precision) for x in short if x.error > x.allowance / 2]
            if not wanted or count == self._affordable(rods):
                break
            most = math.ceil(MOST_GROWTH_OF_CHAINS * count) if self.request.material.is_hard else max(wanted)
            count = min(max(wanted), most, self._affordable(rods))
        is_sound = are_sound(runner.progress, result)
        return [replace(each, is_sound=is_sound) for each in _conducted(result, logarithms)]


def _conducted(result: CaseResult, logarithms: list[Logarithm]) -> list[Conducted]:
    mean_of = partial(estimate, "mean", units=resampling_units(ledger_of(result)))
    sizes = {"rods": case_of(result).sample.rods, "realizations": len(result.index)}
    return [
        Conducted(_with_allowance(flattened(samples.estimates(mean_of)), logarithm.allowance) | sizes, logarithm)
        for samples, logarithm in zip(samples_of(result), logarithms, strict=True)
    ]


def _with_allowance(found: Row, allowance: float) -> Row:
    """Adds an allowance in ln σ to each error. With tunnelling, an error is the way down to the end of the log's."""
    wider = dict(found)
    for key in [key for key in found if f"{key}_error" in found and not key.startswith("log10_")]:
        if f"log10_{key}" in found:
            decades = wider[f"log10_{key}_error"] = math.hypot(found[f"log10_{key}_error"], allowance / math.log(10))
            wider[f"{key}_error"] = found[key] * (1 - 10**-decades)
        elif math.isfinite(allowance):
            wider[f"{key}_error"] = math.hypot(found[f"{key}_error"], allowance * found[key])
    return wider
