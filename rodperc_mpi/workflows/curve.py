"""The rows of `conductivity`: a material's conductivity at some loadings, beside its threshold."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.arrays import Sides
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.conductivity_samples import forms_of
from rodperc_mpi.model.description import line_of_models, model_of
from rodperc_mpi.model.junction_resistances import are_some_open
from rodperc_mpi.model.loadings import LOADINGS, given_measure, loadings_at, measures_of
from rodperc_mpi.model.parts.part import Remarks
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.table_errors import fewest_fibres
from rodperc_mpi.study.checks import check_case
from rodperc_mpi.study.notes import idle_in, idle_notes
from rodperc_mpi.study.points import Dialect, Point, Study, naming, points_of
from rodperc_mpi.study.vocabulary import KEYS, MEASUREMENT_KEYS, TARGETS_ARE_FOR_LOADING
from rodperc_mpi.workflows.box_bias import Logarithm
from rodperc_mpi.workflows.campaign import stored_in
from rodperc_mpi.workflows.conductivity_at import Conducted, Loaded
from rodperc_mpi.workflows.critical_density import Density
from rodperc_mpi.workflows.devices_at import Devices
from rodperc_mpi.workflows.loading_threshold import check_can_touch, threshold_of
from rodperc_mpi.workflows.requests import SIZES_ARE_CHOSEN, Request, columns_of, remarks_on, specimen_of
from rodperc_mpi.workflows.stages import Row, Runner, of_chosen_cases

DIALECT = Dialect(
    SIZES_ARE_CHOSEN
    | dict.fromkeys(MEASUREMENT_KEYS.keys() - Resistors.KEYS, "only `rodperc run` measures that")
    | TARGETS_ARE_FOR_LOADING,
    fastest=tuple(Resistors.KEYS),
    keys=KEYS | {name: replace(KEYS[name], repeats=True) for name in LOADINGS},
)
_NO_THRESHOLD = Density(math.nan, math.nan)
_WIDE_SCATTER = 0.07


def _can_touch(request: Request) -> bool:
    return math.isfinite(request.material.theory.second_virial_density(request.material.gap))


@dataclass(frozen=True)
class Wanted:
    """One row to come."""

    request: Request
    measure: str  # that its loading was given in
    density: float
    resistors: Resistors
    columns: Row  # those that tell it from the other rows
    device: Sides = ()

    @classmethod
    def of(cls, point: Point) -> Self:
        material, resistors = (request := Request.of(point)).material, Resistors.of_keys(point.settings)
        if not (measure := given_measure(point.settings)):
            raise InputError(f"give the loadings in one way: as {' or '.join(LOADINGS)}")
        density = LOADINGS[measure].number_density(material, point.settings[measure])
        if not (resistors.junction_resistance or resistors.decay_length):
            raise InputError("no junction_resistance given; add it, in ohms")
        resistors.check_material(material)
        resistors.check_unit(material)
        if _can_touch(request):
            check_can_touch(material)
        if material.is_hard and density > (most := material.densest):
            orientation, conditions = material.orientation, material.conditions_at(0.0)
            can_align = material.is_bulk and material.distribution.mean and not conditions.fixed_directions
            can_align = can_align and not orientation.STARTS_ALIGNED and orientation.given().get("field", 0) >= 0
            raise InputError(
                f"{material.when_densest} near {measure} {LOADINGS[measure].at(material, most):.3g}; "
                f"give lower loadings, {'sample the nematic phase (--start aligned), ' if can_align else ''}"
                "or let the rods overlap (--no-hard)"
            )
        wanted = cls(request, measure, density, resistors, columns_of(point), tuple(point.settings.get("device", ())))
        loaded = wanted.loaded((resistors,))
        with nullcontext() if wanted.device else of_chosen_cases():
            check_case(loaded.case(loaded.first_rods, 1))
        loaded.check_rod_resistance()
        return wanted

    def samples_key(self) -> tuple[object, ...]:
        """What rows must have in common to come from the same samples."""
        resistors = self.resistors
        return self.request, self.density, self.device, bool(resistors.decay_length), resistors.overlaps_conduct

    def loaded(self, resistors: tuple[Resistors, ...]) -> Loaded:
        """Its samples, which are to be solved for all these resistors."""
        if self.device:
            return Devices(self.request, self.density, resistors, self.device)
        return Loaded(self.request, self.density, resistors)

    def warnings(self, point: Point) -> list[str]:
        found = []
        if self.resistors.decay_length and self.request.material.gap:
            found.append("with a decay_length all pairs tunnel, so the gap only sets the threshold beside the rows")
        return found

    def table_errors(self, row: Row, found: Conducted | None, slope: float, threshold: Density) -> Row:
        """What a table of single fibres leaves unknown of a row's values, where ln σ has this slope against ln ρ."""
        if not (resamples := self.request.resamples(self.resistors)):
            return {}
        errors, spread = resamples.errors_of_loadings(threshold.value, resamples.thresholds, "_c"), math.nan
        if found and math.isfinite(slope):
            densities = resamples.densities(self.measure, self.density)
            spread = float(resamples.conductivities(densities, slope, found.junction_share).std())
        for name in ("device_resistance",) if self.device else forms_of(self.request.material):
            errors[f"{name}_table_error"] = row[name] * (
                -math.expm1(-spread) if self.resistors.decay_length else spread
            )
            if f"log10_{name}" in row:
                errors[f"log10_{name}_table_error"] = spread / math.log(10)
        return errors

    def row(self, found: Conducted | None, threshold: Density, slope: float = math.nan) -> Row:
        """`found` is None for a loading that is known to lie below the threshold."""
        material = self.request.material
        if are_some_open(self.resistors.junction_resistance):  # current begins only past the threshold of contacts
            threshold = _NO_THRESHOLD
        row: Row = self.columns | loadings_at(material, self.density)
        if found:
            is_precise = found.is_sound and found.logarithm.whole_error <= self.request.precision
            row |= found.values | {"is_precise": is_precise}
            if self.device:
                row["device"] = list(self.device)
            else:
                row.setdefault("junction_share", math.nan if found.logarithm.value == -math.inf else 1.0)
        else:
            for name, (_, power) in forms_of(material).items():
                row[name], row[f"{name}_error"] = (0.0, 0.0) if power > 0 else (math.inf, math.nan)
            row |= {"junction_share": math.nan, "is_precise": True}
        row |= loadings_at(material, *threshold, "_c") | ({"unit": material.unit} if material.unit else {})
        return (
            row
            | self.table_errors(row, found, slope, threshold)
            | specimen_of(material)
            | self.resistors.numbers()
            | self.columns
        )

    def shortfall(self, logarithm: Logarithm, critical: float) -> str:
        """Why the row's error is over the precision."""
        error, precision = logarithm.whole_error, f"{100 * self.request.precision:g}%"
        reached = (
            f"its error is {error:.1%}" if error < 0.25 else f"it is uncertain by {error / math.log(10):.2g} decades"
        )
        amount = LOADINGS[self.measure].at(self.request.material, self.density)
        loading = f"{self.measure.replace('_', ' ')} {amount:.4g}"
        are_unequal = not isinstance(self.resistors.junction_resistance, float | None)
        if self.resistors.decay_length and logarithm.value == -math.inf:
            return f"some or all samples carry no current at {loading}: their closed junctions make no network"
        if are_unequal and logarithm.value == -math.inf and self.density > 1.1 * critical:
            return f"no sample conducts at {loading}, although the rods percolate: too many of their junctions are open"
        if self.device:
            cause = "needs too many devices"
        elif self.resistors.decay_length and not self.density > critical and logarithm.scatter > _WIDE_SCATTER:
            cause = "is so dilute that a few long tunnelling gaps set σ, and samples scatter too widely"
        elif are_unequal and self.density > 1.1 * critical and logarithm.scatter > _WIDE_SCATTER:
            cause = "is too near the threshold of its best junctions alone"
        else:
            cause = "is too near the threshold" if self.density < 3 * critical else "is too much work"
        return (
            f"{loading} {cause} for {precision}: "
            f"{reached if math.isfinite(error) else 'no sample conducts'}; "
            "`rodperc run` takes larger boxes and more realizations"
        )


@dataclass(frozen=True)
class Curves:
    """The plan of `conductivity`. Rows that differ in their resistors alone come from the same samples."""

    groups: list[tuple[Loaded, list[Wanted]]]
    remarks: Remarks

    @classmethod
    def of(cls, study: Study, keys: Mapping[str, Any], store: Path | None) -> Self:
        every, notes, warnings = [], [], []
        for point in points_of(study, keys, DIALECT, store, stored_in(store)):
            with naming(point.label):
                every.append(wanted := Wanted.of(point))
            notes.append(({**DIALECT.idle, **idle_in(wanted.request.material), **point.idle}, point.given))
            warnings += wanted.warnings(point)
        groups = []
        for _, rows in itertools.groupby(every, Wanted.samples_key):
            members = list(rows)
            groups.append((members[0].loaded(tuple(each.resistors for each in members)), members))
        model = line_of_models(
            model_of(each.request.material, each.resistors, is_device=bool(each.device)) for each in every
        )
        materials = (loaded.request.material for loaded, _ in groups)
        read = list(dict.fromkeys(line for each in every for line in each.resistors.remarks()))
        return cls(groups, read + remarks_on(materials, model, [*warnings, *idle_notes(notes)]))

    @property
    def first(self) -> Wanted:
        return self.groups[0][1][0]

    @property
    def figures(self) -> list[str]:
        """The names of the figures that `draw` may write."""
        return ["conductivity", *["devices"] * any(members[0].device for _, members in self.groups)]

    def blank_rows(self) -> list[Row]:
        return [
            wanted.row(found, Density(1.0, 0.0) if _can_touch(wanted.request) else _NO_THRESHOLD)
            for loaded, members in self.groups
            for wanted, found in zip(members, loaded.blank(), strict=True)
        ]

    def rows(self, runner: Runner) -> Iterator[Row]:
        count, thresholds = len(self.groups), list[tuple[Request, Density]]()
        for number, (loaded, members) in enumerate(self.groups):
            stage, request = runner.stage(number / count, (number + 1) / count), loaded.request
            if (threshold := next((known for each, known in thresholds if each == request), None)) is None:
                found = threshold_of(stage.stage(0, 0.4, "threshold"), request) if _can_touch(request) else None
                thresholds.append((request, threshold := found.density if found else _NO_THRESHOLD))
                stage = stage.stage(0.4, 1)
            may_conduct_anyway = members[0].resistors.decay_length or members[0].device
            if not may_conduct_anyway and loaded.density < threshold.value - 4 * threshold.error:
                yield from (wanted.row(None, threshold) for wanted in members)
                continue
            results = loaded.conducted(stage.stage(0, 1, f"loading {number + 1} of {count}"))
            worst = max(range(len(results)), key=lambda k: results[k].logarithm.whole_error)
            if not results[worst].logarithm.whole_error <= request.precision:
                runner.progress.warn(members[worst].shortfall(results[worst].logarithm, threshold.value))
            slopes = (
                loaded.slopes(stage.stage(1, 1), results)
                if fewest_fibres(request.material)
                else [math.nan] * len(results)
            )
            for wanted, result, slope in zip(members, results, slopes, strict=True):
                yield wanted.row(result, threshold, slope)

    def draw(self, rows: list[Row], folder: FigureFolder) -> list[Path]:
        """Draws the rows that are finished, and returns the paths of the files that were written."""
        from rodperc_mpi.analysis.figures.curves import curve_chart, device_chart
        from rodperc_mpi.analysis.figures.render import render

        swept = list(dict.fromkeys(key for _, members in self.groups for each in members for key in each.columns))
        # Films, bulks and devices have no common axis, so the curves are those of the first row's kind.
        kinds = [
            (each.request.material.dimensions == 2, bool(each.device)) for _, members in self.groups for each in members
        ]
        alike = [row for row, kind in zip(rows, kinds, strict=False) if kind == kinds[0]]
        measure = self.first.measure
        if "transmittance" in measures_of(self.first.request.material):  # which is what makers of films draw
            measure, swept = "transmittance", ["transmittance" if key == measure else key for key in swept]
        return render([*curve_chart(alike, measure, swept, kinds[0][0]), *device_chart(rows, swept)], folder)
