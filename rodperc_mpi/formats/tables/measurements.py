"""Reading a lab's measurements: a column of loadings, one of an electrical quantity, and perhaps one of its errors."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables.cells import Table, table_of_columns
from rodperc_mpi.formats.tables.files import no_sheet_read, read_tables
from rodperc_mpi.formats.tables.headers import Header, header_of
from rodperc_mpi.formats.tables.layout import Layout
from rodperc_mpi.formats.tables.options import Options
from rodperc_mpi.formats.tables.rows import Rows, accounted, without_margins

MAX_MEASUREMENTS = 100_000
QUANTITIES = "sheet_resistance", "conductivity", "resistivity"
_LOADINGS = "transmittance", "areal_mass", "weight_percent", "volume_fraction", "number_density"
_EXAMPLES = {
    "loading_column": "'T (%)', 'mg/m2', 'wt%', 'vol%' or 'number density'",
    "value_column": "'Rs (ohm/sq)', 'conductivity (S/m)' or 'resistivity (ohm cm)'",
}
_NO_READING = re.compile(r"|inf(inity)?|∞|o\.?l\.?|open|over(load|range)|n/?a|nan|-+|[<>].*", re.IGNORECASE)


@dataclass(frozen=True)
class Choices:
    """What a user may say about how to read the table."""

    loading_column: str | int | None = None
    value_column: str | int | None = None
    error_column: str | int | None = None
    sheet: str | None = None
    decimal: str | None = None
    hidden_rows: str | None = None


@dataclass(frozen=True, eq=False)
class Measurements:
    measure: str  # of the loadings
    loadings: Floats  # in that measure's usual unit; a number density is as `per` says
    per: tuple[str, int] | None
    quantity: str
    values: Floats  # in Ω per square, S/m or Ω·m; or, if the table names no unit, as it has them
    has_unit: bool
    errors: Floats  # relative ones; 0 where there is none
    places: list[str]
    read: str
    notes: tuple[str, ...]


def _headers(layout: Layout) -> list[Header]:
    """What each column holds. A row of units may follow the names, and either may be the layout's header."""
    first = layout.headers[0].number if layout.headers else -9
    near = {line.number - first: line for line in (*layout.titles, *layout.headers) if line.filled > 1}
    found = []
    for column, name in enumerate(layout.names):
        above, below = (near[step][column] if step in near else "" for step in (-1, 1))
        pairs = (pair for pair in ((name, below), (above, name)) if all(pair) and pair[1] not in pair[0])
        joined = (header_of(f"{what} ({unit.strip('()[]')})") for what, unit in pairs)
        found.append(next((each for each in joined if each.quantity or each.is_error), header_of(name)))
    return found


def _chosen(layout: Layout, headers: list[Header], key: str, given: str | int | None, kinds: Collection[str]) -> int:
    """The column of one of these kinds of quantity. Of several kinds, the first that there is counts."""
    if given is not None:
        if headers[column := layout.column(key, given)].quantity not in kinds:
            raise InputError(
                f"{layout.table.title}: {layout.label(column)} does not say what it holds; "
                f"name it like {_EXAMPLES[key]}"
            )
        return column
    for kind in kinds:
        found = [
            c for c, each in enumerate(headers) if each.quantity == kind and not each.is_error and layout.sample(c)
        ]
        found = [c for c in found if not headers[c].is_logarithm] or found
        if len(found := [c for c in found if headers[c].factor] or found) > 1:
            choices = ", ".join(map(layout.label, found))
            raise InputError(f"{layout.table.title} has several columns of {kind}; set {key} to one of {choices}")
        if found:
            return found[0]
    names = ", ".join(map(repr, filter(None, layout.names))) or "none"
    raise InputError(
        f"{layout.table.title} needs a column with a header like {_EXAMPLES[key]}; its headers are: {names}"
    )


def _error_column(layout: Layout, headers: list[Header], values: int, given: str | int | None) -> int | None:
    if given is not None:
        return None if given == "none" else layout.column("error_column", given)
    errors = [c for c, each in enumerate(headers) if each.is_error and layout.sample(c)]
    named = [c for c in errors if headers[c].quantity == headers[values].quantity]
    # One that names no quantity is that of the column before it.
    if values + 1 in errors and headers[values + 1].quantity in ("", headers[values].quantity):
        return values + 1
    return named[0] if len(named) == 1 else None


def _loadings(rows: Rows, column: int, header: Header) -> tuple[Rows, Floats]:
    cells, label = rows.cells(column), rows.layout.label(column)
    signed = [cell.endswith("%") for cell in cells]
    if any(signed) and not all(signed):
        raise rows.error(
            rows.lines[signed.index(not signed[0])], f"only some cells of {label} have a %", "give it to all or none"
        )
    values = rows.numbers(column, [cell.rstrip("% ") for cell in cells] if signed[0] else None)
    if header.quantity not in ("transmittance", "volume_fraction"):
        return rows, values * (1.0 if signed[0] else header.factor or 1.0)
    is_per_cent = signed[0] or bool(header.factor)
    if not is_per_cent and values.max() > 1:
        return rows.noting(f"{label} has values over 1, so they are taken as per cent"), values / 100
    if is_per_cent and not signed[0] and header.quantity == "transmittance" and values.max() <= 1:
        return rows.noting(f"{label} has no value over 1, so they are taken as fractions"), values
    return rows, values / 100 if is_per_cent else values


def _of_table(table: Table, choices: Choices, options: Options, measures: Collection[str]) -> Measurements:
    layout = Layout.of(table)
    headers = _headers(layout)
    loading = _chosen(
        layout, headers, "loading_column", choices.loading_column, sorted(_LOADINGS, key=lambda x: x not in measures)
    )
    column = _chosen(layout, headers, "value_column", choices.value_column, QUANTITIES)
    errors, header = _error_column(layout, headers, column, choices.error_column), headers[column]

    rows = without_margins(accounted(layout, [loading, column], options), [loading, column])
    rows = rows.without([line for line in rows.lines if _NO_READING.fullmatch(line[column])], "with no reading")
    if not 0 < len(rows.lines) <= MAX_MEASUREMENTS:
        raise InputError(f"{rows.title} has {len(rows.lines):,} measurements, outside 1 to {MAX_MEASUREMENTS:,}")
    values = rows.numbers(column, signed=header.is_logarithm)
    values = 10 ** np.clip(values, -300, 300) if header.is_logarithm else values
    if header.quantity != "conductivity" and not values.all():
        raise rows.error(
            rows.lines[int(values.argmin())], f"{layout.label(column)} is 0", "correct it, or leave the cell empty"
        )
    rows = rows.without(
        [line for line, value in zip(rows.lines, values, strict=True) if not value], "that do not conduct"
    )
    if not len(values := values[values > 0]):
        raise InputError(f"{rows.title} has no measurement that conducts")

    relative, read = np.zeros(len(values)), f"{layout.label(column)} against {layout.label(loading)}"
    if errors is not None:
        cells = rows.cells(errors)
        stated = rows.numbers(
            errors,
            [cell if cell[-1:].isdigit() and cell[:1] not in "±+" else cell.strip("±+/-% ") or "0" for cell in cells],
        )
        if header.is_logarithm:
            relative = stated * np.log(10)
        elif headers[errors].is_per_cent or any(cell.endswith("%") for cell in cells):
            relative = stated / 100
        else:
            relative = stated * (headers[errors].factor or header.factor or 1) / (values * (header.factor or 1))
        read += f", with the errors of {layout.label(errors)}"
    elif choices.error_column is None and (
        unused := [c for c, x in enumerate(headers) if x.is_error and not x.quantity]
    ):
        rows = rows.noting(
            f"{layout.label(unused[0])} is not used; if it has the measurements' errors, set error_column to it"
        )
    rows, loadings = _loadings(rows, loading, headers[loading])
    return Measurements(
        headers[loading].quantity,
        loadings,
        headers[loading].per,
        header.quantity,
        values * (header.factor or 1),
        bool(header.factor),
        relative,
        [rows.place([line]) for line in rows.lines],
        f"{len(values):,} measurements of {read} from {rows.source}",
        rows.notes,
    )


def _table_of(columns: Mapping[Any, Any]) -> Table:
    try:
        arrays = [np.array(["" if x is None else x for x in columns[name]]) for name in columns]
        return table_of_columns("the table of measurements", list(map(str, columns)), arrays)
    except (TypeError, ValueError, IndexError):
        raise InputError("the measurements must be a file, or columns of one length by their headers") from None


def read_measurements(source: Path | Mapping[Any, Any], choices: Choices, measures: Collection[str]) -> Measurements:
    """Reads a file, or columns by their headers. Of several columns of loadings, one in these `measures` counts."""
    options = Options(sheet=choices.sheet, decimal=choices.decimal, hidden_rows=choices.hidden_rows)
    if not isinstance(source, Path):
        return _of_table(_table_of(source), choices, options, measures)
    found, errors = [], []
    for table in read_tables(source, options):
        try:
            if not table.is_hidden or choices.sheet is not None:
                found.append((table, _of_table(table, choices, options, measures)))
        except InputError as error:
            errors.append(error)
    if len(found) > 1:
        names = ", ".join(repr(table.sheet) for table, _ in found)
        raise InputError(f"several sheets of {source} hold measurements; set sheet to one of {names}")
    if not found:
        raise no_sheet_read(source, errors)
    return found[0][1]
