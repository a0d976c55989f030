"""The rows of `fit`: each measurement beside the model, with what was fitted and what speaks against the model."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from rodperc_mpi.analysis import power_law
from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.measurements import VALUES, Choices, Measurements, read_measurements
from rodperc_mpi.model.description import line_of_models, model_of
from rodperc_mpi.model.distributions.measured import FILE_OPTIONS
from rodperc_mpi.model.junction_resistances import are_some_open
from rodperc_mpi.model.keys import Key, checked, label
from rodperc_mpi.model.loadings import LOADINGS, loadings_at, measures_of
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.part import Remarks
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.table_errors import fewest_fibres
from rodperc_mpi.paths import check_apart
from rodperc_mpi.study.notes import idle_in, idle_notes
from rodperc_mpi.study.points import Dialect, Study, naming, points_of
from rodperc_mpi.study.vocabulary import LOADING_KEYS, MEASUREMENT_KEYS, TARGETS_ARE_FOR_LOADING
from rodperc_mpi.text import suggestion
from rodperc_mpi.units import per_metre
from rodperc_mpi.workflows.campaign import stored_in
from rodperc_mpi.workflows.conductivity_at import Loaded
from rodperc_mpi.workflows.fit_round import JUNCTIONS, LENGTH, RODS, Outcome, TooFewConduct
from rodperc_mpi.workflows.fitting import Fitting
from rodperc_mpi.workflows.loading_axis import check_circuit, densest
from rodperc_mpi.workflows.requests import SIZES_ARE_CHOSEN, Request, columns_of, remarks_on, specimen_of
from rodperc_mpi.workflows.stages import Row, Runner

DIALECT = Dialect(
    SIZES_ARE_CHOSEN
    | TARGETS_ARE_FOR_LOADING
    | dict.fromkeys(LOADING_KEYS, "the loadings are those of the measurements")
    | dict.fromkeys(MEASUREMENT_KEYS.keys() - Resistors.KEYS, "only `rodperc run` measures that")
    | {"device": "the measurements are taken as those of an endless material"}
)
FREE = {"junction_resistance": JUNCTIONS, "resistivity": RODS, "resistance_per_length": RODS, "length_factor": LENGTH}
# Residuals have a trend if noise would seldom give theirs, and it is more than so many times the precision.
_SELDOM, _NOTABLE_TREND = 0.005, 3
_MOST_PLACES = 5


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


@dataclass(frozen=True, eq=False)
class _Wanted:
    fitting: Fitting
    columns: Row

    @property
    def _parameters(self) -> dict[int, tuple[str, float]]:
        """The key that each free parameter gets in the rows, and its value at the start."""
        given, material = self.fitting.resistors.given(), self.fitting.request.material
        along = [name for name in ("resistivity", "resistance_per_length") if name in given]
        factor = material.given().get("length_factor", 1.0)
        found = {LENGTH: ("length_factor", factor)}
        for parameter, name in ((JUNCTIONS, "junction_resistance"), (RODS, next(iter(along), ""))):
            # A distribution, or values by species, are multiplied as a whole.
            is_plain = isinstance(given.get(name), float)
            found[parameter] = (name, given[name]) if is_plain else (f"{name}_factor", 1.0)
        return {parameter: found[parameter] for parameter in self.fitting.free}

    def _fitted(self, outcome: Outcome) -> Row:
        row: Row = {}
        for parameter, (name, start) in self._parameters.items():
            value, error = outcome.values.get(parameter, (math.nan, math.nan))
            row |= {name: start * math.exp(value), f"{name}_error": start * math.exp(value) * error}
            if fewest_fibres(outcome.material):
                row[f"{name}_table_error"] = row[name] * outcome.table_errors.get(parameter, math.nan)
            bounds = outcome.bounds.get(parameter, (math.nan, math.nan))
            row |= {
                f"{name}_{end}_bound": start * math.exp(x) for end, x in zip(("lower", "upper"), bounds, strict=True)
            }
        return row

    def _power_law(self, outcome: Outcome) -> Row:
        """Labs fit it against the amount of filler, which a transmittance is not."""
        data, material, power = self.fitting.data, outcome.material, self.fitting.form[1]
        measure = "volume_fraction" if data.measure == "transmittance" else data.measure
        some = (outcome.densities > 0) & ~data.insulates
        loadings = LOADINGS[measure].at(material, outcome.densities[some])
        found = power_law.power_law(loadings, power * np.log(data.values[some]), data.errors[some])
        return {"power_law_measure": measure, **found}

    def _places(self, chosen: np.ndarray) -> str:
        places = [self.fitting.data.places[number] for number in np.flatnonzero(chosen)]
        return (
            f"{len(places)} measurement(s) ({', '.join(places[:_MOST_PLACES])}{', ...' * (len(places) > _MOST_PLACES)})"
        )

    def objections(self, outcome: Outcome) -> list[str]:
        """What speaks against the model."""
        found, data, (size, chance) = [], self.fitting.data, outcome.trend
        if (bare := (outcome.densities == 0) & ~data.insulates).any():
            is_clear = data.measure == "transmittance"
            cause = "are no darker than the substrate_transmittance; check that" if is_clear else "have no filler"
            found.append(f"the model cannot explain {self._places(bare)} that conduct, but {cause}")
        if (below := (outcome.predicted == -np.inf) & ~bare & ~data.insulates).any():
            critical = LOADINGS[data.measure].at(outcome.material, outcome.threshold[0])
            are_open = are_some_open(self.fitting.resistors.junction_resistance)
            found.append(
                f"the model cannot explain {self._places(below)} that conduct below its threshold, "
                f"{'which open junctions move past' if are_open else 'at'} {data.measure} {critical:.4g}; "
                "longer rods, tunnelling or a wrong loading could"
            )
        if chance < _SELDOM and size > _NOTABLE_TREND * self.fitting.request.precision:
            found.append(
                f"the model cannot explain the measurements: the residuals have a trend or an offset of up to a factor "
                f"of {math.exp(min(size, 700)):.3g}, so fitted values are effective ones at best"
            )
        return found

    def warnings(self, outcome: Outcome) -> list[str]:
        found, stated = self.objections(outcome), self.fitting.data.errors
        if (left := ~outcome.is_used & (outcome.predicted != -np.inf) & ~self.fitting.data.insulates).any():
            found.append(f"{self._places(left)} lie too near the threshold, or are too dense, to be used in the fit")
        if stated.any() and outcome.scatter > np.median(stated):
            found.append(
                f"the residuals scatter by {outcome.scatter:.0%} beyond the stated errors, which the fit counts"
            )
        for parameter, (name, _) in self._parameters.items():
            if parameter in outcome.bounds:
                shares = outcome.shares[outcome.is_used]
                lost = {JUNCTIONS: ("junctions", np.nanmax(shares)), RODS: ("rods", 1 - np.nanmin(shares))}.get(
                    parameter
                )
                cause = (
                    f"the {lost[0]} lose at most {lost[1]:.1%} of the power"
                    if lost and lost[1] < 0.2
                    else "too many values fit them alike"
                )
                found.append(
                    f"the measurements cannot fix {name}, since {cause}; it gets a bound where one holds, and no value"
                )
            elif math.isnan(outcome.values[parameter][1]):
                found.append(f"{name} has no error, since there are no more measurements than free parameters")
        return found

    def rows(self, outcome: Outcome) -> list[Row]:
        fitting, material, data = self.fitting, outcome.material, self.fitting.data
        (factor, power), fitted = fitting.form, self._fitted(outcome)
        has_unit = data.quantity == "sheet_resistance" or (material.unit and material.dimensions == 3)
        is_explained = bool(outcome.is_used.any()) and not self.objections(outcome)
        common = fitted | {"residual_scatter": outcome.scatter, "is_explained": is_explained}
        if not (fitting.resistors.decay_length or are_some_open(fitting.resistors.junction_resistance)):
            common |= loadings_at(material, *outcome.threshold, "_c")
        common |= self._power_law(outcome) | specimen_of(material) | ({"unit": material.unit} if material.unit else {})
        common |= {name: value for name, value in fitting.resistors.numbers().items() if name not in fitted}
        with np.errstate(over="ignore", invalid="ignore"):
            predicted = factor * np.exp(power * outcome.predicted)
            columns = {
                "measured": data.values,
                "measured_error": np.where(data.errors > 0, data.errors * data.values, np.nan),
            }
            columns |= {"predicted": predicted, "predicted_error": predicted * outcome.doubts}
        columns |= {"junction_share": outcome.shares, "is_used": outcome.is_used, "insulates": data.insulates}
        kind = {"quantity": data.quantity, "quantity_unit": VALUES[data.quantity] if has_unit else None}
        swept = {f"{key}_start" if key in fitted else key: value for key, value in self.columns.items()}
        return [
            swept
            | loadings_at(material, density)
            | ({} if data.per else {data.measure: float(data.loadings[number])})
            | {name: values[number].item() for name, values in columns.items()}
            | kind
            | common
            | swept
            for number, density in enumerate(outcome.densities.tolist())
        ]

    def check_rod_resistance(self, outcome: Outcome | None = None) -> None:
        """Judges the circuit at the densest measurement, with the given or the fitted resistances."""
        fitting = self.fitting
        material = outcome.material if outcome else fitting.request.material
        density = min(float(fitting.densities(material).max()), densest(material, fitting.resistors))
        factors = {JUNCTIONS: 1.0, RODS: 1.0}
        if outcome:
            for parameter, (value, _) in outcome.values.items():
                known = filter(math.isfinite, [value, *outcome.bounds.get(parameter, ())])
                factors[parameter] = math.exp(next(known, 0.0))
        resistors = fitting.resistors.with_rods_times(factors[RODS])
        loaded = Loaded(replace(fitting.request, material=material), density, (resistors,))
        loaded.check_rod_resistance(factors[JUNCTIONS])

    def unfitted(self) -> Outcome:
        material, unknown = self.fitting.request.material, np.full(len(self.fitting.data.values), np.nan)
        densities = self.fitting.densities(material)
        return Outcome(material, densities, (math.nan, math.nan), unknown > 0, unknown, unknown, unknown)

    def blank(self) -> Outcome:
        material, ones = self.fitting.request.material, np.ones(len(self.fitting.data.values))
        return Outcome(material, 0 * ones, (1e-99, 0.0), ones > 0, ones, ones, ones)


@dataclass(frozen=True, eq=False)
class Fits:
    """The plan of `fit`: one fit for each material of a study and each series of measurements."""

    wanted: list[_Wanted]
    remarks: Remarks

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
        parameters, points, wanted = _free(free), points_of(study, keys, DIALECT, store, stored_in(store)), []
        notes, warnings, read, data = [], [], [], None
        if isinstance(measured, Path):
            check_apart(measured, store)
        for point in points:
            with naming(point.label):
                material = (request := Request.of(point)).material
                data = data or read_measurements(measured, choices, _preferred(material))
                _check_quantity(data, material)
                Resistors.of_keys(point.settings).check_unit(material)
                check_circuit(
                    material, resistors := _with_starts(Resistors.of_keys(point.settings), material, parameters)
                )
                if LENGTH in parameters and not material.distribution.mean:
                    raise InputError("spheres have no length to fit")
                if (
                    not (fitting := Fitting(request, resistors, data, tuple(parameters), data))
                    .densities(material)
                    .any()
                ):
                    raise InputError(
                        f"no measurement has any filler, by its {data.measure}; check substrate_transmittance"
                    )
            for series, own in data.by_series().items():
                columns = columns_of(point) | ({} if series is None else {"series": series})
                wanted.append(_Wanted(replace(fitting, data=own), columns))
                if not parameters:
                    wanted[-1].check_rod_resistance()
            notes.append(({**DIALECT.idle, **idle_in(material), **point.idle}, point.given))
            warnings += ["the measurements are taken as means over the axes of these aligned rods"] * (
                not material.is_isotropic
            )
            read += resistors.remarks()
        assert data
        if (conducting := int((~data.insulates).sum())) < len(parameters):
            raise InputError(f"{conducting} measurement(s) cannot fix {len(parameters)} parameters; free fewer")
        model = line_of_models(model_of(each.fitting.request.material, each.fitting.resistors) for each in wanted)
        said = remarks_on((each.fitting.request.material for each in wanted), model, [*warnings, *idle_notes(notes)])
        return cls(wanted, [(f"read {data.read}", False), *((note, True) for note in data.notes), *read, *said])

    @property
    def data(self) -> Measurements:
        return self.wanted[0].fitting.table

    def blank_rows(self) -> list[Row]:
        return [row for each in self.wanted for row in each.rows(each.blank())]

    def rows(self, runner: Runner) -> Iterator[Row]:
        count = len(self.wanted)
        for number, wanted in enumerate(self.wanted):
            name = f"fit {number + 1} of {count}" if count > 1 else ""
            if "series" in wanted.columns:
                name = f"series {wanted.columns['series']!r}" + (f", {name}" if len(wanted.columns) > 1 else "")
            with naming(name or None):
                try:
                    outcome = wanted.fitting.outcome(runner.stage(number / count, (number + 1) / count, name))
                    runner.campaign.world.on_root(partial(wanted.check_rod_resistance, outcome))
                    warnings = wanted.warnings(outcome)
                except TooFewConduct as error:  # one series does not cost the others their fits
                    if "series" not in wanted.columns:
                        raise
                    outcome, warnings = wanted.unfitted(), [str(error)]
            for warning in warnings:
                runner.progress.warn(f"{name}: {warning}" if name else warning)
            yield from wanted.rows(outcome)

    def each_fit(self, rows: list[Row]) -> list[tuple[list[str], list[Row]]]:
        """The rows of each finished fit, with the swept keys that tell it from the others."""
        ends = [0, *itertools.accumulate(len(each.fitting.data.values) for each in self.wanted)]
        parts = [rows[start:end] for start, end in itertools.pairwise(ends) if start < len(rows)]
        return [
            ([f"{key}_start" if f"{key}_start" in part[0] else key for key in each.columns], part)
            for each, part in zip(self.wanted, parts, strict=False)
        ]

    @property
    def figures(self) -> list[str]:
        return ["fit"]

    def draw(self, rows: list[Row], folder: FigureFolder) -> list[Path]:
        """Draws the fits that are finished, and returns the paths of the files that were written."""
        from rodperc_mpi.analysis.figures.fits import fit_chart
        from rodperc_mpi.analysis.figures.render import render

        material, measure = self.wanted[0].fitting.request.material, self.data.measure
        amount = np.vectorize(partial(LOADINGS[measure].number_density, material), otypes=[float])
        return render(fit_chart(self.each_fit(rows), measure, amount, material.dimensions == 2), folder)
