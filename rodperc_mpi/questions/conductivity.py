"""`conductivity`: a material's conductivity at some loadings, or the resistances of its devices."""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.conductivity_samples import Form, forms_of
from rodperc_mpi.model.description import model_of
from rodperc_mpi.model.junction_resistances import are_some_open
from rodperc_mpi.model.loadings import LOADINGS, given_measure
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.matrix import CIRCUIT_KEYS, resistors_of
from rodperc_mpi.model.measurements.device_resistance import ESTIMATES, QUANTILES
from rodperc_mpi.model.parts.part import Remarks
from rodperc_mpi.model.quantities import words_of
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.table_errors import fewest_fibres, table_error
from rodperc_mpi.questions.columns import (
    NOT_KNOWN,
    Column,
    Loading,
    Row,
    Value,
    given_columns,
    loading_columns,
    main_measures,
    row_of,
    table_error_columns,
)
from rodperc_mpi.questions.composite_goal import conduction_goal
from rodperc_mpi.questions.conduction import CircuitGoal, Conduction
from rodperc_mpi.questions.devices import DevicesGoal, DeviceStatistics
from rodperc_mpi.questions.plan import IDLE_KEYS, Plan, Question, questions_of
from rodperc_mpi.questions.request import Request
from rodperc_mpi.questions.threshold import check_can_touch, is_costly, threshold_of
from rodperc_mpi.running.runner import Runner
from rodperc_mpi.study.materials import in_stable_phase
from rodperc_mpi.study.points import Dialect, Point, Study
from rodperc_mpi.study.vocabulary import KEYS, TARGETS_ARE_FOR_LOADING

T = TypeVar("T", bound=Conduction | DeviceStatistics)
_WIDE_SCATTER = 0.07
_SLOPE_STEP, _SLOPE_PRECISION = 1.2, 0.03


@dataclass(frozen=True)
class Answer(Generic[T]):
    found: T | None  # None at a loading that is known to lie below the threshold
    threshold: Value
    table_spread: float = math.nan  # what a table of single fibres leaves unknown of ln σ


@dataclass(frozen=True, eq=False)
class _AtOneLoading(Question[Answer[T]]):
    """Questions that differ in their resistors alone share one goal, and so their samples."""

    resistors: Resistors
    measure: str  # that its loading was given in
    goal: CircuitGoal[T]

    def remarks(self) -> Remarks:
        if not (self.resistors.decay_length and self.material.gap):
            return super().remarks()
        warning = "with a decay_length all pairs tunnel, so the gap only sets the threshold beside the rows"
        return [*super().remarks(), (warning, True)]

    def _threshold(self, runner: Runner) -> Value:
        """It only stands beside the rows, so one that is costly is found less precisely."""
        request = self.request
        if not self.material.can_touch:
            return NOT_KNOWN
        if is_costly(request):
            request = replace(request, precision=max(request.precision, min(3 * request.precision, 0.03)))
        found = threshold_of(runner.stage(0, 0.3, "threshold"), request)
        return found.density if found else NOT_KNOWN

    def _answer(self, runner: Runner, threshold: Value) -> Answer[T]:
        place, density = self.goal.resistors.index(self.resistors), self.goal.density
        every = self.goal.reached(runner.stage(0.3, 1))
        found = every[place]
        if not place:  # one warning serves all who share the samples
            self._warn(runner, every, threshold)
        resamples = self.request.resamples(self.resistors)
        if not resamples:
            return Answer(found, threshold)
        slope = self._slopes(runner.stage(1, 1), every)[place]
        share = found.junction_share.value if isinstance(found, Conduction) else 1.0
        matrix_carries = isinstance(found, Conduction) and found.matrix_carries
        shifts = resamples.conductivities(resamples.densities(self.measure, density), slope, share, matrix_carries)
        return Answer(found, threshold, float(table_error(shifts)) if math.isfinite(slope + share) else math.nan)

    def _slopes(self, runner: Runner, every: list[T]) -> list[float]:
        """Roughly d ln σ / d ln ρ for each set of resistors, from a quick look at a nearby loading."""
        has_limit = self.material.is_hard or self.resistors.MATRIX_CONDUCTS  # which a denser loading may pass
        step = 1 / _SLOPE_STEP if has_limit else _SLOPE_STEP
        rough = replace(self.request, precision=max(self.request.precision, _SLOPE_PRECISION))
        nearby = replace(self.goal, request=rough, density=step * self.goal.density).reached(runner)
        return [
            (there.log_conductance - here.log_conductance) / math.log(step)
            for here, there in zip(every, nearby, strict=True)
        ]

    def _warn(self, runner: Runner, every: list[T], threshold: Value) -> None:
        for doubt in every[0].doubts:
            runner.progress.warn(doubt)
        worst = max(every, key=lambda each: math.inf if math.isnan(each.uncertainty.total) else each.uncertainty.total)
        if not worst.uncertainty.total <= self.request.precision:
            amount = LOADINGS[self.measure].at(self.material, self.goal.density)
            runner.progress.warn(self._shortfall(f"{words_of(self.measure)} {amount:.4g}", worst, threshold.value))

    def _cause(self, found: T, critical: float) -> str:
        return "needs too many devices"

    def _shortfall(self, loading: str, found: T, critical: float) -> str:
        """Why the error is over the precision."""
        error = found.uncertainty.total
        reached = f"its error is {error:.1%}"
        if not error < 0.25:
            reached = f"it is uncertain by {error / math.log(10):.2g} decades"
        return (
            f"{loading} {self._cause(found, critical)} for {100 * self.request.precision:g}%: "
            f"{reached if math.isfinite(error) else 'no sample conducts'}; "
            "`rodperc run` takes larger boxes and more realizations"
        )

    def _relative(self, error_of_logarithm: float) -> float:
        """With tunnelling, an error is the way down to the lower end of the logarithm's."""
        return -math.expm1(-error_of_logarithm) if self.resistors.decay_length else error_of_logarithm

    def _table_error_column(self, estimate: Column[Answer[T]]) -> list[Column[Answer[T]]]:
        def read(answer: Answer[T]) -> float:
            return float(estimate.read(answer).value * self._relative(answer.table_spread))

        column = Column(f"{estimate.key}_table_error", read, is_shown=estimate.is_shown)
        return [column] if fewest_fibres(self.material) else []

    def _around(self, results: list[Column[Answer[T]]]) -> list[Column[Answer[T]]]:
        """All columns, given those of the results."""
        material, shown = self.material, main_measures(self.material, self.measure)
        given = Loading(material, Value(self.goal.density, 0.0))
        loadings = row_of(loading_columns(material, lambda _: given, has_error=False), None)
        loadings = {self.measure: loadings[self.measure]} | loadings  # figures take the first for the given one
        # Where some junctions are open, current begins only past the threshold of contacts.
        has_threshold = material.can_touch and not are_some_open(self.resistors.junction_resistance)
        has_threshold &= not material.orientation.STARTS_ALIGNED

        def critical(answer: Answer[T]) -> Loading:
            return Loading(material, answer.threshold if has_threshold else NOT_KNOWN)

        return [
            *(column for key, value in loadings.items() for column in given_columns({key: value}, key in shown)),
            *results,
            Column("is_precise", self._is_precise),
            *loading_columns(material, critical, "_c", [self.measure] if has_threshold else []),
            *table_error_columns(self.request, self.resistors, critical, "_c"),
        ]

    def _is_precise(self, answer: Answer[T]) -> bool:
        found = answer.found
        return not found or (found.uncertainty.total <= self.request.precision and not found.doubts)


@dataclass(frozen=True, eq=False)
class ConductivityQuestion(_AtOneLoading[Conduction]):
    """How well does the endless material conduct at this loading?"""

    def answers(self, runner: Runner, name: str) -> list[Answer[Conduction]]:
        threshold = self._threshold(runner)
        is_below = self.resistors.needs_network and self.goal.density < threshold.value - 4 * threshold.error
        if is_below or not self.goal.density:
            return [Answer(None, threshold)]
        return [self._answer(runner, threshold)]

    def _cause(self, found: Conduction, critical: float) -> str:
        density, is_scattered = self.goal.density, found.logarithm.scatter > _WIDE_SCATTER
        if self.resistors.decay_length and not density > critical and is_scattered:
            return "is so dilute that a few long tunnelling gaps set σ, and samples scatter too widely"
        if self._are_unequal and density > 1.1 * critical and is_scattered:
            return "is too near the threshold of its best junctions alone"
        return "is too near the threshold" if density < 3 * critical else "is too much work"

    @property
    def _are_unequal(self) -> bool:
        return not isinstance(self.resistors.junction_resistance, float | None)

    def _shortfall(self, loading: str, found: Conduction, critical: float) -> str:
        if found.logarithm.value == -math.inf and self.resistors.decay_length:
            return f"some or all samples carry no current at {loading}: their closed junctions make no network"
        if found.logarithm.value == -math.inf and self._are_unequal and self.goal.density > 1.1 * critical:
            return f"no sample conducts at {loading}, although the rods percolate: too many of their junctions are open"
        return super()._shortfall(loading, found, critical)

    def _in_form(self, form: Form, ending: str, answer: Answer[Conduction]) -> Value:
        logarithm = answer.found.along[ending] if answer.found else None
        if not logarithm or logarithm.value == -math.inf:
            of_matrix = form.factor * self.resistors.without_rods(self.material)
            return Value(of_matrix, 0.0) if form.power > 0 else Value(math.inf, math.nan)
        value = float(form.of_logarithm(logarithm.value))
        return Value(value, value * self._relative(logarithm.error))

    def _model_error(self, form: Form, answer: Answer[Conduction]) -> float:
        return answer.found.model_error * self._in_form(form, "", answer).value if answer.found else 0.0

    def _theory(self, form: Form, answer: Answer[Conduction]) -> float:
        return float(form.of(answer.found.theory if answer.found else self.resistors.without_rods(self.material)))

    def _in_decades(self, form: Form, ending: str, answer: Answer[Conduction]) -> Value:
        if not answer.found:
            return Value(form.decades(-math.inf), math.nan)
        logarithm = answer.found.along[ending]
        return Value(form.decades(logarithm.value), logarithm.error / math.log(10))

    def answer_columns(self) -> list[Column[Answer[Conduction]]]:
        forms = forms_of(self.material, self.resistors)
        columns: list[Column[Answer[Conduction]]] = []
        for (name, form), ending in itertools.product(forms.items(), ("", *self.material.axis_groups)):
            is_shown = name == list(forms)[-1] or (name == "conductivity_si" and not ending)
            estimate = Column(name + ending, partial(self._in_form, form, ending), True, is_shown)
            columns += [estimate] if ending else [estimate, *self._table_error_column(estimate)]
            if self.resistors.MATRIX_CONDUCTS and not ending:
                columns.append(Column(f"{name}_model_error", partial(self._model_error, form), is_shown=is_shown))
                columns.append(Column(f"theory_{name}", partial(self._theory, form), is_shown=is_shown))
            if self.resistors.decay_length:
                columns.append(Column(f"log10_{name}{ending}", partial(self._in_decades, form, ending), True))
            if self.resistors.decay_length and not ending and fewest_fibres(self.material):
                columns.append(Column(f"log10_{name}_table_error", lambda answer: answer.table_spread / math.log(10)))
        return self._around(
            [
                *columns,
                Column("junction_share", lambda x: x.found.junction_share if x.found else NOT_KNOWN, True, True),
                Column("rods", lambda answer: answer.found and answer.found.size.rods),
                Column("realizations", lambda answer: answer.found and answer.found.size.samples),
            ]
        )


@dataclass(frozen=True, eq=False)
class DevicesQuestion(_AtOneLoading[DeviceStatistics]):
    """How are the resistances of devices distributed at this loading? Some conduct even below the threshold."""

    goal: DevicesGoal

    def model(self) -> str:
        return model_of(self.material, self.resistors, is_device=True)

    def answers(self, runner: Runner, name: str) -> list[Answer[DeviceStatistics]]:
        return [self._answer(runner, self._threshold(runner))]

    def answer_columns(self) -> list[Column[Answer[DeviceStatistics]]]:
        def estimate(key: str) -> Column[Any]:
            return Column(key, lambda answer: answer.found.estimates[key], has_error=True, is_shown=True)

        return self._around(
            [
                *map(estimate, ESTIMATES),
                *self._table_error_column(estimate("device_resistance")),
                Column(QUANTILES, lambda answer: answer.found and answer.found.quantiles),
                Column("realizations", lambda answer: answer.found and answer.found.count),
                *given_columns({"device": list(self.goal.device)}),
            ]
        )


def _loading_or_none(name: str, value: Any) -> float:
    """A curve may begin with no filler at all."""
    is_zero = name != "transmittance" and re.fullmatch(r"0+\.?0* ?(%|wt ?%|vol ?%|mg/m2)?", str(value))
    return 0.0 if is_zero else float(KEYS[name].check(name, value))


def _check_density(material: Material, measure: str, density: float) -> None:
    if material.is_hard and density > material.densest:
        raise InputError(
            f"{material.when_densest} near {measure} {LOADINGS[measure].at(material, material.densest):.3g}; "
            "give lower loadings, or let the rods overlap (--no-hard)"
        )


def _ask(point: Point, request: Request, swept: Row) -> list[_AtOneLoading[Any]]:
    settings, resistors = point.settings, resistors_of(point.settings)
    measure = given_measure(settings)
    if not measure:
        raise InputError(f"give the loadings in one way: as {' or '.join(LOADINGS)}")
    density = LOADINGS[measure].number_density(request.material, settings[measure])
    material = in_stable_phase(request.material, density, settings)
    request = replace(request, material=material)
    resistors.check_circuit(material)
    resistors.check_unit(material)
    if material.can_touch:
        check_can_touch(material)
    if "start" not in settings or material.orientation.STARTS_ALIGNED or material.conditions_at(0.0).fixed_directions:
        _check_density(material, measure, density)
    question: _AtOneLoading[Any]
    if "device" in settings:
        if not density:
            raise InputError(f"a device with no rods is always open; leave out the {measure} of 0")
        devices = DevicesGoal(request, density, (resistors,), tuple(settings["device"]))
        question = DevicesQuestion(request, swept, resistors, measure, devices)
    else:
        goal = conduction_goal(request, density, resistors)
        question = ConductivityQuestion(request, swept, resistors, measure, goal)
    if density:
        question.goal.check()
    return [question]


def _shared_part(question: _AtOneLoading[Any]) -> tuple[object, ...]:
    """What questions must have in common to be answered from the same samples."""
    resistors, goal = question.resistors, replace(question.goal, resistors=())
    return goal, resistors.main_form(question.material), bool(resistors.decay_length), resistors.overlaps_conduct


@dataclass(frozen=True, eq=False)
class ConductivityPlan(Plan):
    DIALECT: ClassVar = Dialect(
        IDLE_KEYS | TARGETS_ARE_FOR_LOADING,
        fastest=tuple(CIRCUIT_KEYS),
        keys=KEYS | {name: replace(KEYS[name], check=_loading_or_none, repeats=True) for name in LOADINGS},
    )
    questions: list[_AtOneLoading[Any]]

    @classmethod
    def of(cls, study: Study, keys: Mapping[str, Any], store: Path | None) -> Self:
        alone, remarks = questions_of(_ask, cls.DIALECT, study, keys, store)
        questions = []
        for _, group in itertools.groupby(alone, _shared_part):
            members = list(group)
            goal = replace(members[0].goal, resistors=tuple(each.resistors for each in members))
            questions += [replace(each, goal=goal) for each in members]
        return cls(questions, remarks)

    @property
    def figures(self) -> list[str]:
        has_devices = any(isinstance(question, DevicesQuestion) for question in self.questions)
        return ["conductivity", "devices"] if has_devices else ["conductivity"]
