"""Reading a lab's measurements: a column of loadings, one of a transport property, and any of errors and series."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.measurements.quantities import LOADINGS, VALUES, Meaning, is_error, meaning_of
from rodperc_mpi.formats.measurements.roles import Choices, chosen_columns, error_column
from rodperc_mpi.formats.tables import names
from rodperc_mpi.formats.tables.cells import Table, table_of_columns
from rodperc_mpi.formats.tables.column_units import column_unit
from rodperc_mpi.formats.tables.files import all_tables, read_sheet
from rodperc_mpi.formats.tables.layout import Layout
from rodperc_mpi.formats.tables.numbers import NO_READING, number_of
from rodperc_mpi.formats.tables.options import Options
from rodperc_mpi.formats.tables.rows import Rows, accounted, without_margins
from rodperc_mpi.units.parser import Unit, known_unit

MAX_MEASUREMENTS, MAX_SERIES = 100_000, 100
# Meters that speak SCPI send 9.9E+37 for an overload.
_OVERLOAD = r"o[./]?l\.?|open|over ?(load|range|flow)?|ovld|insulat(ing|or)"
_TOO_RESISTIVE = rf"{_OVERLOAD}|\+?inf(inity)?|∞|[>≥]=? ?\d.*|\+?9[.,]90*e\+?37"
_TOO_FAINT = rf"{_OVERLOAD}|[<≤]=? ?\d.*"


@dataclass(frozen=True, eq=False)
class Measurements:
    measure: str  # of the loadings
    loadings: Floats  # in that measure's usual unit; a number density is as `per` says
    per: tuple[str, int] | None  # the unit of length, and its power
    quantity: str
    values: Floats  # in Ω per square, S/m or Ω·m, or else with no unit; inf or 0 where a sample insulates
    has_unit: bool
    errors: Floats  # relative ones; 0 where there is none
    places: list[str]
    series: list[str] | None  # the label of each row
    read: str
    notes: tuple[str, ...]

    @property
    def insulates(self) -> NDArray[np.bool_]:
        return np.asarray((self.values == 0) | (self.values == np.inf))

    def by_series(self) -> "dict[str | None, Measurements]":
        """The measurements of each series by its label, which is None if there are no series."""
        labels: Sequence[str | None] = self.series or [None] * len(self.values)
        found = {}
        for label in dict.fromkeys(labels):
            own = np.array([each == label for each in labels])
            found[label] = replace(
                self,
                loadings=self.loadings[own],
                values=self.values[own],
                errors=self.errors[own],
                places=list(itertools.compress(self.places, own)),
                series=None,
            )
        return found


def _converted(numbers: Floats, unit: Unit | None, target: Unit) -> Floats:
    return np.array([unit.convert(number, target) for number in numbers]) if unit else numbers


def _loadings(rows: Rows, column: int, meaning: Meaning, is_by_flag: bool) -> tuple[Floats, tuple[str, int] | None]:
    """The loadings in their measure's usual unit, and what a number density is per."""
    numbers, unit = rows.readings(column, meaning.reading)[0], meaning.reading.unit
    if meaning.quantity == "number_density":
        power = -dict(unit.dimensions)["meter"] if unit else 0
        return _converted(numbers, unit, Unit()), ("m", power) if power else None
    if unit and unit.tag == "resin":
        return 100 * numbers / (100 + numbers), None
    is_fraction = meaning.quantity != "areal_mass" and (not unit or unit.factor == 1)
    is_too_large = is_fraction and numbers.max() > 1
    if is_too_large and not is_by_flag and meaning.quantity != "weight_percent":
        return numbers / 100, None  # labs write φ and T for per cent too
    loadings = _converted(numbers, unit, known_unit(LOADINGS[meaning.quantity]))
    is_black = meaning.quantity == "transmittance" and loadings.max() <= 0.01
    if is_too_large or (is_black and not is_by_flag):
        raise InputError(
            f"{rows.title}: the numbers in column {rows.layout.label(column)} do not fit its unit; say with "
            "--loading-unit what they are, as in 'mass fraction', 'wt%' or 'transmittance %'"
        )
    return loadings, None


def _values(rows: Rows, column: int, meaning: Meaning) -> tuple[Floats, Floats]:
    """The measured values in the column's unit, and the relative errors that their cells give."""
    is_resistance = "resist" in meaning.quantity
    overload = re.compile(_TOO_RESISTIVE if is_resistance else _TOO_FAINT, re.IGNORECASE)
    is_read = np.array([not overload.fullmatch(cell) for cell in rows.cells(column)])
    values, errors = np.full(len(is_read), np.inf if is_resistance else 0.0), np.zeros(len(is_read))
    read = replace(rows, lines=list(itertools.compress(rows.lines, is_read)))
    values[is_read], errors[is_read] = read.readings(column, meaning.reading)
    if is_resistance and not values.all():
        problem = f"{rows.layout.label(column)} is 0"
        raise rows.error(rows.lines[int(values.argmin())], problem, "correct it, or leave the cell empty")
    if not (values[is_read] > 0).any():
        raise InputError(f"{rows.title} has no measurement that conducts")
    return values, errors


def _errors(rows: Rows, column: int, values: Floats, meaning: Meaning, is_by_flag: bool) -> Floats:
    """The relative errors that a column gives of these values, or 0. With no unit, it has that of the values."""
    layout, theirs = rows.layout, meaning.reading
    own = column_unit(layout, column, lambda unit: unit.fits(Unit()) or unit.fits(theirs.unit or Unit()), False)
    is_relative = layout.has_word(column, names.RELATIVE) or bool(own.unit and not own.unit.dimensions)
    has_dimension = bool(own.unit and own.unit.dimensions)
    log_base = own.log_base or theirs.log_base
    unclear = InputError(
        f"{rows.title}: the unit of the errors in column {layout.label(column)} is not clear; write it like '%' or "
        "like that of the values, or set --error-column none"
    )
    if not own.is_understood and is_by_flag:
        own = replace(own, unit=None)
    elif not own.is_understood or (has_dimension and (is_relative or log_base != own.log_base)):
        raise unclear
    reading = own if own.unit or is_relative else theirs
    cells = [type(cell)(re.sub(r"^(±|\+/?-) ?", "", cell)) for cell in rows.cells(column)]
    is_given = np.array([not NO_READING.fullmatch(cell) for cell in cells]) & (values > 0) & (values < np.inf)
    given = replace(rows, lines=list(itertools.compress(rows.lines, is_given)))
    stated = given.readings(column, replace(reading, log_base=None), list(itertools.compress(cells, is_given)))[0]
    errors = np.zeros(len(values))
    if is_relative and not own.unit and (stated > 1).any():
        raise unclear
    if is_relative:
        errors[is_given] = _converted(stated, own.unit, Unit())
    elif log_base:
        errors[is_given] = stated * abs(np.log(log_base))
    else:
        errors[is_given] = _converted(stated, own.unit, theirs.unit or Unit()) / values[is_given]
    return errors


def _labels(rows: Rows, column: int) -> list[str]:
    """A label holds until the next, as in merged cells. It may stand in a row that is left out."""
    by_row, label = {}, ""
    for line in rows.layout.body:
        label = str(line[column]) or label
        by_row[line.number] = label
    labels = [by_row[line.number] for line in rows.lines]
    # `pc` and `PC.` are slips for `PC`, so the commonest spelling stands for them all.
    spellings = {_gist(label): label for label, _ in reversed(Counter(labels).most_common())}
    return [spellings[_gist(label)] for label in labels]


def _gist(label: str) -> str:
    return " ".join(label.casefold().rstrip(".").split())


def _series(rows: Rows, given: str | int | None, used: Collection[int | None], loadings: Floats) -> list[str] | None:
    layout = rows.layout
    if given == "none":
        return None
    if given is not None:
        labels = _labels(rows, layout.column("--series-column", given))
        if not labels[0]:
            raise rows.error(rows.lines[0], "it has no label of its series", "give it one")
        if len(set(labels)) > MAX_SERIES:
            raise InputError(f"{rows.title} has over {MAX_SERIES} series; check --series-column, or split the table")
        return labels
    for column in (c for c in range(len(layout.names)) if c not in used and not is_error(layout, c)):
        are_numbers = all((reading := number_of(cell)) and not reading.suffix for cell in layout.sample(column))
        if are_numbers and not layout.has_word(column, names.GROUP):
            continue
        if "" in rows.cells(column) and (np.diff(loadings) >= 0).all():  # remarks on some rows of one curve
            continue
        by_label = defaultdict(list)
        for label, loading in zip(_labels(rows, column), loadings.tolist(), strict=True):
            by_label[label].append(loading)
        curves = [each for label, each in by_label.items() if label and len(set(each)) > 1]
        if len(curves) > 1 and sum(map(len, curves)) > 0.75 * len(loadings):
            raise InputError(
                f"{rows.title}: the labels in column {layout.label(column)} repeat over several loadings; add "
                f"--series-column {layout.label(column)} to fit each by itself, or --series-column none for one fit"
            )
    return None


def _first_in_words(data: Measurements) -> str:
    first = int(data.insulates.argmin())
    error = f" +- {data.errors[first] * data.values[first]:.3g}" if data.errors[first] else ""
    unit = f" {VALUES[data.quantity]}" if data.has_unit else ""
    per = f" per m{data.per[1]}" if data.per else ""
    loading = f"{data.measure} {data.loadings[first]:.6g}{per}"
    return f"{data.places[first]} has the {data.quantity} {data.values[first]:.6g}{error}{unit} at {loading}"


def _of_table(layout: Layout, choices: Choices, options: Options, preferred: Collection[str]) -> Measurements:
    layout = layout if layout.table.splits_easily else layout.widened()
    meanings = [meaning_of(layout, column) for column in range(len(layout.names))]
    (loading, measure), (column, meaning) = chosen_columns(layout, meanings, choices, preferred)
    of_errors = error_column(layout, meanings, column, meaning.quantity, choices.error_column)

    rows = without_margins(accounted(layout, [loading, column], options), [loading, column])
    rows = rows.without([line for line in rows.lines if NO_READING.fullmatch(line[column])], "with no reading")
    if not 0 < len(rows.lines) <= MAX_MEASUREMENTS:
        raise InputError(f"{rows.title} has {len(rows.lines):,} measurements, outside 1 to {MAX_MEASUREMENTS:,}")
    values, errors = _values(rows, column, meaning)
    read = f"{len(values):,} measurements of {layout.label(column)} against {layout.label(loading)}"
    if of_errors is not None:
        stated = _errors(rows, of_errors, values, meaning, bool(choices.error_column and choices.value_unit))
        errors = np.where(stated > 0, stated, errors)
        read += f", with the errors of {layout.label(of_errors)}"
    loadings, per = _loadings(rows, loading, measure, bool(choices.loading_unit))
    used = loading, column, of_errors, measure.reading.unit_column, meaning.reading.unit_column
    data = Measurements(
        measure.quantity,
        loadings,
        per,
        meaning.quantity,
        _converted(values, meaning.reading.unit, known_unit(VALUES[meaning.quantity])),
        bool(meaning.reading.unit),
        errors,
        [rows.place([line]) for line in rows.lines],
        _series(rows, choices.series_column, used, loadings),
        "",
        rows.notes,
    )
    series = f", in {len(set(data.series))} series" if data.series else ""
    return replace(data, read=f"{read} from {rows.source}{series}: {_first_in_words(data)}")


def _table_of(columns: Mapping[Any, Any]) -> Table:
    try:
        arrays = [np.array(["" if x is None else x for x in columns[name]]) for name in columns]
        return table_of_columns("the table of measurements", list(map(str, columns)), arrays)
    except (TypeError, ValueError, IndexError):
        raise InputError("the measurements must be a file, or columns of one length by their headers") from None


def read_measurements(source: Path | Mapping[Any, Any], choices: Choices, preferred: Collection[str]) -> Measurements:
    """Reads a file, or columns by their headers. Of several quantities, one of the `preferred` counts."""
    options = Options(sheet=choices.sheet, decimal=choices.decimal, hidden_rows=choices.hidden_rows)
    read = partial(_of_table, choices=choices, options=options, preferred=preferred)
    if not isinstance(source, Path):
        return read(Layout.of(_table_of(source)))
    return read_sheet(source, all_tables(source, options), options, read, "measurements")
