"""`fit`: each measurement beside the model, with what was fitted."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

from rodperc_mpi.formats.measurements import VALUES, Choices, Measurements, read_measurements
from rodperc_mpi.model.description import unit_keys
from rodperc_mpi.model.loadings import LOADINGS, measures_of
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.part import Remarks
from rodperc_mpi.model.quantities import unit_of
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.table_errors import fewest_fibres
from rodperc_mpi.paths import check_apart
from rodperc_mpi.questions.columns import Column, Loading, Row, Value, given_columns, loading_columns, threshold_columns
from rodperc_mpi.questions.composite_goal import conduction_goal
from rodperc_mpi.questions.fit_composite import fit_composite
from rodperc_mpi.questions.fit_keys import CHOICE_KEYS, free_parameters, problem_of
from rodperc_mpi.questions.fit_network import fit_network
from rodperc_mpi.questions.fit_problem import DISPERSION, JUNCTIONS, LENGTH, RODS, FitProblem
from rodperc_mpi.questions.fit_report import FitReport, findings_in, parameter_keys, power_law_measure
from rodperc_mpi.questions.fit_round import FitOutcome
from rodperc_mpi.questions.loading_axis import densest
from rodperc_mpi.questions.plan import IDLE_KEYS, Plan, Question, questions_of
from rodperc_mpi.questions.request import Request
from rodperc_mpi.running.runner import Runner
from rodperc_mpi.study.points import Dialect, Point, Study, naming
from rodperc_mpi.study.vocabulary import LOADING_KEYS, TARGETS_ARE_FOR_LOADING

_DEGENERATE = (
    "dispersion and length_factor are nearly degenerate: both move the threshold, and only the shape of the curve "
    "tells them apart, so measure the lengths and free dispersion alone if you can"
)


def _preferred(point: Point, material: Material) -> list[str]:
    """The quantities to read, if a table has several."""
    of_charge = ["conductivity", "resistivity"] if material.is_bulk else ["sheet_resistance"]
    return [*measures_of(material), *(["thermal_conductivity"] if point.settings.get("is_thermal") else of_charge)]


def _check_rod_resistance(problem: FitProblem, outcome: FitOutcome) -> None:
    """Judges the circuit at the densest measurement, with the given or the fitted resistances."""
    density = min(float(outcome.densities.max()), densest(outcome.material, problem.resistors))
    factors = {JUNCTIONS: 1.0, RODS: 1.0}
    for parameter, (value, _) in outcome.values.items():
        known = filter(math.isfinite, [value, *outcome.bounds.get(parameter, ())])
        factors[parameter] = math.exp(next(known, 0.0))
    resistors = problem.resistors.with_rods_times(factors[RODS])
    conduction_goal(replace(problem.request, material=outcome.material), density, resistors).check(factors[JUNCTIONS])


class Compared(NamedTuple):
    """One measurement of a fit."""

    report: FitReport
    number: int

    def measured(self) -> Value:
        data = self.report.problem.data
        value, share = float(data.values[self.number]), float(data.errors[self.number])
        return Value(value, value * share if share > 0 else math.nan)

    def predicted(self) -> Value:
        outcome = self.report.outcome
        value = float(self.report.problem.form.of_logarithm(outcome.predicted[self.number]))
        return Value(value, value * float(outcome.doubts[self.number]))

    def loading(self) -> Loading:
        outcome = self.report.outcome
        return Loading(outcome.material, Value(float(outcome.densities[self.number]), 0.0))

    def threshold(self) -> Loading:
        return Loading(self.report.outcome.material, self.report.outcome.threshold)


@dataclass(frozen=True, eq=False)
class FitQuestion(Question[Compared]):
    """What values of the free keys explain one series of measurements?"""

    resistors: Resistors
    problem: FitProblem

    @property
    def row_count(self) -> int:
        return len(self.problem.data.values)

    def remarks(self) -> Remarks:
        aligned = "the measurements are taken as means over the axes of these aligned rods"
        warnings = [] if self.material.is_isotropic else [aligned]
        warnings += [_DEGENERATE] if {DISPERSION, LENGTH} <= set(self.problem.free) else []
        return super().remarks() + [(warning, True) for warning in warnings]

    def answers(self, runner: Runner, name: str) -> list[Compared]:
        problem = self.problem
        with naming(name or None):
            fit = fit_composite if self.resistors.MATRIX_CONDUCTS else fit_network
            report = FitReport(problem, fit(problem, runner))
            if not (report.has_failed or self.resistors.MATRIX_CONDUCTS):
                runner.on_root(partial(_check_rod_resistance, problem, report.outcome))
        for warning in report.warnings():
            runner.progress.warn(f"{name}: {warning}" if name else warning)
        return [Compared(report, number) for number in range(self.row_count)]

    def unit_of(self, parameter: str) -> str:
        """The unit of a fitted key. If the rods have no unit, only a junction's is known, from a table in ohms."""
        material = self.material
        is_known = material.unit or (parameter == "junction_resistance" and self.problem.data.has_unit)
        return unit_of(parameter, unit_keys(material, self.resistors)) if is_known else ""

    def _parameter_columns(self, parameter: int, key: str) -> list[Column[Compared]]:
        def table_error(each: Compared) -> float:
            return each.report.fitted(parameter).value * each.report.outcome.table_errors.get(parameter, math.nan)

        def model_error(each: Compared) -> float:
            return each.report.fitted(parameter).value * each.report.outcome.model_errors.get(parameter, math.nan)

        return [
            Column(key, lambda each: each.report.fitted(parameter), has_error=True),
            *([Column(f"{key}_table_error", table_error)] if fewest_fibres(self.material) else []),
            *([Column(f"{key}_model_error", model_error)] if self.resistors.MATRIX_CONDUCTS else []),
            Column(f"{key}_lower_bound", lambda each: each.report.bound(parameter, 0)),
            Column(f"{key}_upper_bound", lambda each: each.report.bound(parameter, 1)),
        ]

    def answer_columns(self) -> list[Column[Compared]]:
        material, data = self.material, self.problem.data
        has_unit = data.quantity == "sheet_resistance" or (material.unit and material.dimensions == 3)

        has_bounds = bool(replace(self.problem, data=self.problem.table).insulates.any())
        bound = float(self.problem.form.of_logarithm(self.problem.limit))

        def of_power_law(key: str) -> Column[Compared]:
            return Column(key, lambda x: Value(x.report.power_law[key], x.report.power_law[f"{key}_error"]), True)

        def given_loading(each: Compared) -> float:
            """It keeps the digits that the table has, unless it was converted."""
            converted = each.loading().in_measure(LOADINGS[data.measure]).value
            return converted if data.per else float(data.loadings[each.number])

        return [
            Column(data.measure, given_loading, is_shown=True),  # figures take the first loading for the given one
            *loading_columns(material, Compared.loading, shown=[data.measure], has_error=False),
            Column("measured", Compared.measured, has_error=True, is_shown=True),
            Column("predicted", Compared.predicted, has_error=True, is_shown=True),
            Column("junction_share", lambda each: float(each.report.outcome.shares[each.number]), is_shown=True),
            Column("is_used", lambda each: bool(each.report.outcome.is_used[each.number])),
            Column("insulates", lambda each: bool(self.problem.insulates[each.number]), is_shown=has_bounds),
            Column("bound", lambda each: bound if self.problem.insulates[each.number] else math.nan),
            *given_columns({"quantity": data.quantity, "quantity_unit": VALUES[data.quantity] if has_unit else None}),
            *(x for each, (key, _) in parameter_keys(self.problem).items() for x in self._parameter_columns(each, key)),
            Column("residual_scatter", lambda each: each.report.outcome.scatter),
            Column("is_explained", lambda each: not each.report.verdict),
            Column("verdict", lambda each: each.report.verdict),
            *threshold_columns(material, self.resistors, Compared.threshold),
            *given_columns({"power_law_measure": power_law_measure(self.problem)}),
            *(of_power_law(f"power_law_{name}") for name in ("prefactor", "threshold", "exponent")),
        ]


def _ask(data: Measurements, free: Mapping[int, str], point: Point, request: Request, swept: Row) -> list[FitQuestion]:
    """A question for each series of the measurements."""
    problem = problem_of(data, free, point, request)
    resistors = problem.resistors
    if not free or resistors.MATRIX_CONDUCTS:
        _check_rod_resistance(problem, FitOutcome.unfitted(problem))
    fitted = [key for key, _ in parameter_keys(problem).values()]
    swept = {f"{key}_start" if key in fitted else key: value for key, value in swept.items()}
    return [
        FitQuestion(request, swept | ({} if name is None else {"series": name}), resistors, replace(problem, data=own))
        for name, own in data.by_series().items()
    ]


@dataclass(frozen=True, eq=False)
class FitPlan(Plan):
    """One fit for each material of a study and each series of measurements."""

    DIALECT: ClassVar = Dialect(
        {key: reason for key, reason in IDLE_KEYS.items() if key != "insulating_below"}
        | TARGETS_ARE_FOR_LOADING
        | dict.fromkeys(LOADING_KEYS, "the loadings are those of the measurements")
        | {"device": "the measurements are taken as those of an endless material"}
    )
    questions: list[FitQuestion]

    @classmethod
    def of(
        cls,
        measured: Path | Mapping[Any, Any],
        choices: Mapping[str, Any],
        free: str | Sequence[str],
        study: Study,
        keys: Mapping[str, Any],
        store: Path | None,
    ) -> Self:
        reading = Choices(**{name: CHOICE_KEYS[name].check(name, value) for name, value in choices.items()})
        parameters, tables = free_parameters(free), list[Measurements]()
        if isinstance(measured, Path):
            check_apart(measured, store)

        def ask(point: Point, request: Request, swept: Row) -> list[FitQuestion]:
            if not tables:  # the first material tells which of a table's quantities are meant
                tables.append(read_measurements(measured, reading, _preferred(point, request.material)))
            return _ask(tables[0], parameters, point, request, swept)

        questions, remarks = questions_of(ask, cls.DIALECT, study, keys, store)
        return cls(
            questions, [(f"read {tables[0].read}", False), *((note, True) for note in tables[0].notes), *remarks]
        )

    def name_of(self, number: int) -> str:
        swept, count = self.questions[number].swept, len(self.questions)
        names = [f"series {swept['series']!r}"] if "series" in swept else []
        if count > 1 and len(swept) > len(names):
            names.append(f"fit {number + 1} of {count}")
        return ", ".join(names)

    def label(self, key: str) -> str:
        if key not in ("measured", "predicted"):
            return super().label(key)
        given = {column.key: column.given for column in self.questions[0].columns()}
        return f"{key} {given['quantity_unit'] or given['quantity']}"

    def opening(self, row: Mapping[str, Any]) -> str | None:
        verdict = row["verdict"]
        return f"series {row['series']!r}: {verdict}" if verdict and "series" in row else verdict

    def findings(self, rows: list[Row]) -> list[str]:
        lines, left = [], iter(rows)
        for question in self.questions:
            if some := list(itertools.islice(left, question.row_count)):
                lines += ["", *(f"{key} = {some[0][key]}:" for key in question.swept)]
                lines += findings_in(some, question.unit_of)
        is_degenerate = {DISPERSION, LENGTH} <= set(self.questions[0].problem.free)
        return [*lines, "", _DEGENERATE] if is_degenerate and lines else lines

    @property
    def figures(self) -> list[str]:
        return ["fit"]
