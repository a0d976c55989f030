"""The loading at which a material reaches a given conductivity or sheet resistance."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.conductivity_samples import form_of
from rodperc_mpi.model.loadings import LOADINGS, measures_of
from rodperc_mpi.model.matrix import resistors_of
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.table_errors import Resamples, typical_gap
from rodperc_mpi.questions.columns import (
    NOT_KNOWN,
    Column,
    Loading,
    Row,
    Value,
    given_columns,
    loading_columns,
    main_measures,
    size_columns,
    table_error_columns,
    threshold_columns,
)
from rodperc_mpi.questions.composite_goal import CompositeGoal, conduction_goal
from rodperc_mpi.questions.conduction import Conduction
from rodperc_mpi.questions.loading_axis import LoadingAxis, check_circuit, densest
from rodperc_mpi.questions.plan import Question
from rodperc_mpi.questions.request import Request
from rodperc_mpi.running.runner import Runner
from rodperc_mpi.study.points import Point
from rodperc_mpi.study.vocabulary import TARGET_KEYS

_MOST_STEPS, _ROUGH = 20, 0.05  # the latter is the precision of σ while the search is far off
# Along the axis of loadings: the longest step, the shortest that tells a slope, and the longest of a last correction.
_LONGEST_STEP, _SHORTEST_BASE, _NEAR = 1.5, 0.1, 0.08
_SAME = 1e-3  # coordinates so close differ by rounding alone
_DOUBT_OF_SLOPES = 0.15
_SHARE_OF_CORRECTION = 0.4  # of the precision, that the doubt about the last correction may take
_NEGLIGIBLE_MATRIX, _EXPONENT_IN_A_MATRIX = 1e-3, 1.2  # a share of the target; and a first guess at the slope
# With tunnelling, ln σ is far from straight. So a slope must come from a nearby probe, and is trusted less even then.
_LONGEST_BASE_OF_TUNNELLING, _DOUBT_OF_TUNNELLING = 0.32, 0.3
# Where some junctions are open or weak, the good ones have a threshold of their own, at which ln σ bends sharply. A
# slope over the first tells of that. The search then ends only with a miss under the second, and trusts slopes less.
_STEEPEST, _NEAR_IN_A_BEND, _DOUBT_IN_A_BEND = 3.5, 0.25, 0.5


class _Probe(NamedTuple):
    coordinate: float
    miss: float  # ln σ, less that of the target. In a conducting matrix, σ is what the rods add to that.
    error: float
    found: Conduction


@dataclass(frozen=True)
class Reached:
    density: Value
    nearby: Conduction | None  # the last probe
    slope: float  # d ln σ / d ln ρ
    threshold: Value

    @property
    def is_reached(self) -> bool:
        return not math.isnan(self.density.value)

    @property
    def junction_share(self) -> float:
        return self.nearby.junction_share.value if self.nearby else math.nan


def _density_shifts(resamples: Resamples, found: Reached) -> Floats:
    """How the logarithm of the density has to shift in each resample of a table, for σ to stay at the target."""
    matrix_carries = bool(found.nearby and found.nearby.matrix_carries)
    return resamples.conductivities(0.0, found.slope, found.junction_share, matrix_carries) / -found.slope


def _slopes_at(probe: _Probe, earlier: list[_Probe], farthest: float = math.inf) -> dict[bool, float]:
    """The slopes to the nearest probes on either side that can tell one, by whether they lie higher; nearest first."""
    slopes: dict[bool, float] = {}
    for other in sorted(earlier, key=lambda each: abs(each.coordinate - probe.coordinate)):
        distance, rise = other.coordinate - probe.coordinate, other.miss - probe.miss
        if abs(distance) > farthest:
            break
        is_clear = abs(rise) > max(2 * _NEAR_IN_A_BEND, 3 * math.hypot(probe.error, other.error))
        if math.isfinite(rise) and (abs(distance) > _SHORTEST_BASE or (is_clear and rise * distance > 0)):
            slopes.setdefault(distance > 0, max(rise / distance, 0.5))
    return slopes


def _bracket(probes: list[_Probe]) -> tuple[float, float]:
    """The highest coordinate that surely falls short of the target, and the lowest that surely exceeds it."""
    sure = [each for each in probes if not abs(each.miss) <= 2 * each.error]
    short, past = ([each.coordinate for each in sure if sign * each.miss > 0] for sign in (-1, 1))
    return max(short, default=-math.inf), min(past, default=math.inf)


def _stepped_to(axis: LoadingAxis, probe: _Probe, slope: float, doubt: float) -> Reached:
    """Where a line with this slope meets the target. The `doubt` is the slope's relative error."""
    step = -probe.miss / slope
    density, error = axis.density(probe.coordinate + step), math.hypot(probe.error / slope, doubt * step)
    # Far under the last probe, the threshold sets the loading.
    of_threshold = axis.threshold.error * -math.expm1(step)
    error = math.hypot(error * (density - axis.threshold.value), of_threshold)
    return Reached(Value(density, error), probe.found, slope * float(axis.steepness(density)), axis.threshold)


@dataclass(frozen=True, eq=False)
class TargetQuestion(Question[Reached]):
    """At what loading does the material conduct this well?"""

    resistors: Resistors
    key: str
    value: float

    @classmethod
    def of(cls, point: Point, request: Request, swept: Row) -> Self:
        keys = [key for key in TARGET_KEYS if key in point.settings]
        material, resistors = request.material, resistors_of(point.settings)
        if len(keys) > 1:
            raise InputError(f"give {' or '.join(keys)}, not both")
        if keys == ["target_sheet_resistance"] and material.is_bulk:
            raise InputError(
                "a bulk has no sheet resistance; give target_conductivity, or dimensions = 2 or a thickness"
            )
        if keys == ["target_conductivity"] and material.dimensions == 2:
            raise InputError("a film has no conductivity per length; give target_sheet_resistance")
        check_circuit(material, resistors)
        resistors.check_unit(material)
        question = cls(request, swept, resistors, keys[0], point.settings[keys[0]])
        if math.isclose(question._matrix, 1):
            raise InputError("the target is the matrix's own conductivity, which takes no filler; give another")
        return question

    @property
    def _logarithm(self) -> float:
        """ln σ, in the material's unit."""
        return float(form_of(self.key.removeprefix("target_"), self.material, self.resistors).ln_sigma(self.value))

    @property
    def _matrix(self) -> float:
        """Its conductivity, as a share of the target."""
        return self.resistors.without_rods(self.material) / math.exp(self._logarithm)

    @property
    def _has_threshold(self) -> bool:
        """Whether only a network can reach the target."""
        has_junctions = self.resistors.junction_resistance and self.material.can_touch
        return not self._matrix or bool(has_junctions and self._matrix < _NEGLIGIBLE_MATRIX)

    def _check_rod_resistance(self, runner: Runner, density: float) -> None:
        runner.on_root(conduction_goal(self.request, density, self.resistors).check)

    def _probe(self, runner: Runner, axis: LoadingAxis, coordinate: float, precision: float) -> _Probe:
        request, density = replace(self.request, precision=float(f"{precision:.2g}")), axis.density(coordinate)
        goal = conduction_goal(request, density, self.resistors)
        (found,) = (replace(goal, is_for_excess=True) if isinstance(goal, CompositeGoal) else goal).reached(runner)
        miss, error = found.logarithm.value - self._logarithm, found.logarithm.error
        if self._matrix:
            excess = math.exp(miss) - self._matrix
            error *= math.exp(miss) / (abs(excess) or math.nan)
            miss = math.log(excess / (1 - self._matrix)) if excess * (1 - self._matrix) > 0 else -math.inf
        if miss < 0:  # the rods take even more of the power at the target
            self._check_rod_resistance(runner, density)
        return _Probe(float(axis.at(density)), miss, error, found)

    def _search(self, runner: Runner, axis: LoadingAxis) -> Reached | None:
        """Secant steps, rough until they are near. None if the densest material that is simulated falls short."""
        material, tunnels = self.material, self.resistors.decay_length
        highest = float(axis.at(densest(material, self.resistors)))
        gap = 2 * tunnels if tunnels else typical_gap(material, self.resistors)
        likely = 2 * axis.threshold.value or float(material.theory.likely_density(gap))
        coordinate = min(math.log(likely), highest)
        slope = 4.0 if tunnels else axis.exponent
        is_near = False
        doubt = _DOUBT_OF_TUNNELLING if tunnels else _DOUBT_OF_SLOPES
        probes: list[_Probe] = []
        for _, stage in zip(range(_MOST_STEPS), runner.rounds(0.15), strict=False):
            # The precision is that of the loading, and σ changes faster than the loading does.
            steepness = float(axis.steepness(axis.density(coordinate)))
            wanted = min(0.9 * self.request.precision * slope * steepness, 0.3)
            probe = self._probe(stage, axis, coordinate, wanted if is_near else max(wanted, _ROUGH))
            slopes = _slopes_at(probe, probes)
            is_bent = not tunnels and max(slopes.values(), default=0) > _STEEPEST
            slope = min(slopes.values()) if is_bent else next(iter(slopes.values()), slope)
            probes.append(probe)
            if probe.miss > 0 and coordinate <= axis.lowest:
                return _stepped_to(axis, probe, axis.exponent, _DOUBT_OF_SLOPES)
            if probe.miss < 0 and coordinate >= highest:
                return None
            step = float(np.clip(-probe.miss / slope, -_LONGEST_STEP / (2 if tunnels else 1), _LONGEST_STEP))
            # In a bend, a slope from below alone may be far too steep.
            nearby = _slopes_at(probe, probes, _LONGEST_BASE_OF_TUNNELLING if tunnels else math.inf)
            has_slope = True in nearby if is_bent else bool(nearby)
            low, high = _bracket(probes)
            near = min(_SHARE_OF_CORRECTION * self.request.precision * steepness / doubt, _NEAR)
            is_close = abs(step) < near or (abs(step) < _NEAR and abs(probe.miss) < probe.error)
            is_close &= not (is_bent and abs(probe.miss) > max(_NEAR_IN_A_BEND, probe.error))
            # A slope that has turned out lower needs a more precise probe, unless this one already fell short.
            is_close &= not wanted >= probe.error > 0.92 * self.request.precision * slope * steepness
            if is_close and has_slope and (is_near or wanted >= _ROUGH):
                return _stepped_to(axis, probe, slope, _DOUBT_IN_A_BEND if is_bent else doubt)
            if 0 < high - low < self.request.precision * steepness:
                break
            is_near = abs(step) < 3 * _NEAR and has_slope
            is_for_slope = not has_slope and abs(step) < 2 * _SHORTEST_BASE
            if is_for_slope:
                step = 2 * _SHORTEST_BASE * (1 if coordinate < highest - 2 * _SHORTEST_BASE else -1)
            is_slow = is_bent and abs(probe.miss) > abs(probes[-2].miss) / 2
            strays = not low + _SAME < coordinate + step < high - _SAME and not (is_for_slope and tunnels)
            if 0 < high - low < math.inf and (is_slow or strays):
                step = (low + high) / 2 - coordinate
            coordinate = float(np.clip(coordinate + step, axis.lowest, highest))
        if not 0 < high - low < math.inf:  # so noisy that no probes are known to enclose the target
            return _stepped_to(axis, probe, slope, 1.0) if math.isfinite(probe.miss) else None
        least, most, above = axis.density(low), axis.density(high), next(x for x in probes if x.coordinate == high)
        middle = Value((least + most) / 2, (most - least) / 2)
        return Reached(middle, above.found, slope * steepness, axis.threshold)

    def answers(self, runner: Runner, name: str) -> list[Reached]:
        name, material = name or "this material", self.material
        axis: LoadingAxis | None = LoadingAxis(Value(0.0, 0.0), _EXPONENT_IN_A_MATRIX)
        if self._has_threshold:
            axis = LoadingAxis.of(runner.stage(0, 0.2, "threshold"), self.request, self.resistors)
        found = self._search(runner.stage(0.2, 1), axis) if axis else None
        if not found:
            end = material.when_densest if material.is_hard else "its rods fill the space"
            if self._matrix:
                most = LOADINGS["volume_fraction"].at(material, densest(material, self.resistors))
                end = f"a volume fraction of {most:.2g}, which is the highest that is simulated"
            runner.progress.warn(
                f"{name} does not reach {self.key.removeprefix('target_')} {self.value:g} before {end}"
            )
            return [Reached(NOT_KNOWN, None, math.nan, axis.threshold if axis else NOT_KNOWN)]
        self._check_rod_resistance(runner, found.density.value)
        if found.density.relative_error > self.request.precision:
            runner.progress.warn(
                f"the error of {name} is {found.density.relative_error:.2%}, since samples scatter widely there"
            )
        return [found]

    def _loading(self, found: Reached) -> Loading:
        return Loading(self.material, found.density)

    def _model_error(self, measure: str, found: Reached) -> float:
        """What the error of the method for a conducting matrix leaves unknown of the loading."""
        relative = found.nearby.model_error / abs(1 - self._matrix) / found.slope if found.nearby else math.nan
        loading = Loading(self.material, Value(found.density.value, relative * found.density.value))
        return loading.in_measure(LOADINGS[measure]).error

    def answer_columns(self) -> list[Column[Reached]]:
        material, shown = self.material, main_measures(self.material)
        model_errors = [
            Column(f"{name}_model_error", partial(self._model_error, name), is_shown=name == shown[0])
            for name in (measures_of(material) if self._matrix else ())
        ]
        thresholds: list[Column[Reached]] = threshold_columns(
            material, self.resistors, lambda found: Loading(material, found.threshold)
        )
        return [
            *given_columns({self.key: self.value}),
            *loading_columns(material, self._loading, shown=shown),
            *table_error_columns(self.request, self.resistors, self._loading, shown=shown, shifts=_density_shifts),
            *model_errors,
            Column("junction_share", lambda found: found.junction_share, is_shown=True),
            Column("is_reached", lambda found: found.is_reached),
            Column("is_precise", lambda found: found.density.relative_error <= self.request.precision),
            *(thresholds if self._has_threshold else []),
            *size_columns(material),
        ]
