"""`fit`: each measurement beside the model, with what was fitted."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.measurements import VALUES, Choices, Measurements, read_measurements
from rodperc_mpi.model.distributions.measured import FILE_OPTIONS
from rodperc_mpi.model.keys import Key, checked, label
from rodperc_mpi.model.loadings import LOADINGS, measures_of
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.part import Remarks
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.table_errors import fewest_fibres
from rodperc_mpi.paths import check_apart
from rodperc_mpi.questions.columns import Column, Loading, Row, Value, given_columns, loading_columns, threshold_columns
from rodperc_mpi.questions.conduction import ConductionGoal
from rodperc_mpi.questions.fit_problem import JUNCTIONS, LENGTH, RODS, FitProblem
from rodperc_mpi.questions.fit_report import FitReport, findings_in, parameter_keys, power_law_measure
from rodperc_mpi.questions.fit_round import Outcome, TooFewConduct
from rodperc_mpi.questions.fit_search import outcome_of
from rodperc_mpi.questions.loading_axis import check_circuit, densest
from rodperc_mpi.questions.plan import IDLE_KEYS, Plan, Question, questions_of
from rodperc_mpi.questions.request import Request
from rodperc_mpi.running.runner import Runner
from rodperc_mpi.study.points import Dialect, Point, Study, naming
from rodperc_mpi.study.vocabulary import LOADING_KEYS, TARGETS_ARE_FOR_LOADING
from rodperc_mpi.text import suggestion
from rodperc_mpi.units import per_metre

FREE = {"junction_resistance": JUNCTIONS, "resistivity": RODS, "resistance_per_length": RODS, "length_factor": LENGTH}


def checked_choices(given: Mapping[str, Any]) -> Choices:
    """What a user has said about how to read the table of measurements."""
    keys = {each.name: FILE_OPTIONS.get(each.name, FILE_OPTIONS["column"]) for each in fields(Choices)}
    keys |= dict.fromkeys(("loading_unit", "value_unit"), Key(label, sweeps=False))
    return Choices(**checked(given, keys))


def _free(names: str | Sequence[str]) -> dict[int, str]:
    """The free parameters, each with the name that the user gave it."""
    names = [
        name.strip().replace("-", "_") for name in (names.split(",") if isinstance(names, str) else map(str, names))
    ]
    if unknown := [name for name in names if name not in FREE and names != ["none"]]:
        raise InputError(f"cannot fit {unknown[0]!r}; {suggestion(unknown[0], [*FREE, 'none'])}")
    return dict(sorted((FREE[name], name) for name in names if name in FREE))


def _with_starts(resistors: Resistors, material: Material, free: Mapping[int, str]) -> Resistors:
    """Fills in the free resistances that are not given, so that a rod and a junction resist about alike."""
    length = material.distribution.weight_mean + material.mean_diameter
    section = math.pi / 4 * material.filler.sizes.moment(0, 2) / per_metre(material.unit)
    if RODS in free and not resistors.rods_resist:
        along = float(f"{resistors.junction_ohms / length * (section if free[RODS] == 'resistivity' else 1):.2g}")
        if not along:
            raise InputError("resistivity needs rods with diameters above 0; give those, or fit resistance_per_length")
        starts: dict[str, Any] = {"resistivity": None, "resistance_per_length": None, free[RODS]: along}
        resistors = replace(resistors, **starts)
    if JUNCTIONS in free and not resistors.junction_resistance:
        numbers = resistors.numbers()
        along = numbers.get("resistance_per_length") or numbers.get("resistivity", 0) / (section or 1)
        resistors = replace(resistors, junction_resistance=float(f"{along * length:.2g}") or 1.0)
    return resistors


def _preferred(material: Material) -> list[str]:
    """The quantities to read, if a table has several."""
    return [*measures_of(material), *(["conductivity", "resistivity"] if material.is_bulk else ["sheet_resistance"])]


def _check_quantity(data: Measurements, material: Material) -> None:
    if data.quantity == "sheet_resistance" and material.is_bulk:
        raise InputError(
            "the measurements are sheet resistances, which a bulk has none of; add dimensions = 2 or a thickness"
        )
    if data.quantity != "sheet_resistance" and not data.has_unit and material.unit and material.dimensions == 3:
        raise InputError(
            f"the {data.quantity} has no unit in its header; add --value-unit, like '{VALUES[data.quantity]}'"
        )
    if data.quantity != "sheet_resistance" and data.has_unit:
        if material.dimensions == 2:
            raise InputError(
                f"a film has no {data.quantity} in {VALUES[data.quantity]}; give sheet resistances, or a thickness"
            )
        if not material.unit:
            raise InputError(
                f"the {data.quantity} has a unit, but the rods have none; give them one, as in --diameter 10nm"
            )


def _check_rod_resistance(problem: FitProblem, outcome: Outcome) -> None:
    """Judges the circuit at the densest measurement, with the given or the fitted resistances."""
    density = min(float(outcome.densities.max()), densest(outcome.material, problem.resistors))
    factors = {JUNCTIONS: 1.0, RODS: 1.0}
    for parameter, (value, _) in outcome.values.items():
        known = filter(math.isfinite, [value, *outcome.bounds.get(parameter, ())])
        factors[parameter] = math.exp(next(known, 0.0))
    resistors = problem.resistors.with_rods_times(factors[RODS])
    ConductionGoal(replace(problem.request, material=outcome.material), density, (resistors,)).check(factors[JUNCTIONS])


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
        return super().remarks() + ([] if self.material.is_isotropic else [(aligned, True)])

    def answers(self, runner: Runner, name: str) -> list[Compared]:
        with naming(name or None):
            try:
                report = FitReport(self.problem, outcome_of(self.problem, runner))
                runner.on_root(partial(_check_rod_resistance, self.problem, report.outcome))
                warnings = report.warnings()
            except TooFewConduct as error:  # one series does not cost the others their fits
                if "series" not in self.swept:
                    raise
                report, warnings = FitReport(self.problem, Outcome.unfitted(self.problem)), [str(error)]
        for warning in warnings:
            runner.progress.warn(f"{name}: {warning}" if name else warning)
        return [Compared(report, number) for number in range(self.row_count)]

    def _parameter_columns(self, parameter: int, key: str) -> list[Column[Compared]]:
        def table_error(each: Compared) -> float:
            return each.report.fitted(parameter).value * each.report.outcome.table_errors.get(parameter, math.nan)

        return [
            Column(key, lambda each: each.report.fitted(parameter), has_error=True),
            *([Column(f"{key}_table_error", table_error)] if fewest_fibres(self.material) else []),
            Column(f"{key}_lower_bound", lambda each: each.report.bound(parameter, 0)),
            Column(f"{key}_upper_bound", lambda each: each.report.bound(parameter, 1)),
        ]

    def answer_columns(self) -> list[Column[Compared]]:
        material, data = self.material, self.problem.data
        has_unit = data.quantity == "sheet_resistance" or (material.unit and material.dimensions == 3)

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
            Column("insulates", lambda each: bool(data.insulates[each.number])),
            *given_columns({"quantity": data.quantity, "quantity_unit": VALUES[data.quantity] if has_unit else None}),
            *(x for each, (key, _) in parameter_keys(self.problem).items() for x in self._parameter_columns(each, key)),
            Column("residual_scatter", lambda each: each.report.outcome.scatter),
            Column("is_explained", lambda each: bool(each.report.outcome.is_used.any()) and not each.report.objections),
            *threshold_columns(material, self.resistors, Compared.threshold),
            *given_columns({"power_law_measure": power_law_measure(self.problem)}),
            *(of_power_law(f"power_law_{name}") for name in ("prefactor", "threshold", "exponent")),
        ]


def _ask(data: Measurements, free: Mapping[int, str], point: Point, request: Request, swept: Row) -> list[FitQuestion]:
    """A question for each series of the measurements."""
    material, given = request.material, Resistors.of_keys(point.settings)
    _check_quantity(data, material)
    given.check_unit(material)
    resistors = _with_starts(given, material, free)
    check_circuit(material, resistors)
    problem = FitProblem(request, resistors, data, tuple(free), data)
    if LENGTH in free and not material.distribution.mean:
        raise InputError("spheres have no length to fit")
    if not problem.densities(material).any():
        raise InputError(f"no measurement has any filler, by its {data.measure}; check substrate_transmittance")
    conducting = int((~data.insulates).sum())
    if conducting < len(free):
        raise InputError(f"{conducting} measurement(s) cannot fix {len(free)} parameters; free fewer")
    if not free:
        _check_rod_resistance(problem, Outcome.unfitted(problem))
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
        IDLE_KEYS
        | TARGETS_ARE_FOR_LOADING
        | dict.fromkeys(LOADING_KEYS, "the loadings are those of the measurements")
        | {"device": "the measurements are taken as those of an endless material"}
    )
    questions: list[FitQuestion]

    @classmethod
    def of(
        cls,
        measured: Path | Mapping[Any, Any],
        choices: Choices,
        free: str | Sequence[str],
        study: Study,
        keys: Mapping[str, Any],
        store: Path | None,
    ) -> Self:
        parameters, tables = _free(free), list[Measurements]()
        if isinstance(measured, Path):
            check_apart(measured, store)

        def ask(point: Point, request: Request, swept: Row) -> list[FitQuestion]:
            if not tables:  # the first material tells which of a table's quantities are meant
                tables.append(read_measurements(measured, choices, _preferred(request.material)))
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
        if key != "measured":
            return super().label(key)
        given = {column.key: column.given for column in self.questions[0].columns()}
        return f"measured {given['quantity_unit'] or given['quantity']}"

    def _each_fit(self, rows: list[Row]) -> list[tuple[list[str], list[Row]]]:
        """The rows of each finished fit, with the swept keys that tell it from the others."""
        ends = [0, *itertools.accumulate(each.row_count for each in self.questions)]
        parts = [rows[start:end] for start, end in itertools.pairwise(ends) if start < len(rows)]
        return [(list(each.swept), part) for each, part in zip(self.questions, parts, strict=False)]

    def findings(self, rows: list[Row]) -> list[str]:
        lines = []
        for swept, some in self._each_fit(rows):
            lines += ["", *(f"{key} = {some[0][key]}:" for key in swept), *findings_in(some)]
        return lines

    @property
    def figures(self) -> list[str]:
        return ["fit"]
