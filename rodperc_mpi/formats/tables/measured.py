"""Reading measured lengths, or their histogram. No row is dropped or doubted in silence."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables import guesses, long_tables
from rodperc_mpi.formats.tables.cells import Table, table_of_columns
from rodperc_mpi.formats.tables.delimited import text_table
from rodperc_mpi.formats.tables.files import MAX_ROWS, all_tables, read_sheet
from rodperc_mpi.formats.tables.histograms import names_a_bin, read_bins
from rodperc_mpi.formats.tables.layout import Layout
from rodperc_mpi.formats.tables.names import DIAMETER, RADIUS
from rodperc_mpi.formats.tables.options import Options, says_none
from rodperc_mpi.formats.tables.rows import Rows, accounted, without_margins
from rodperc_mpi.formats.tables.single_rods import check_rods, one_row_each, without_unmeasured
from rodperc_mpi.units import in_our_unit


@dataclass(frozen=True)
class MeasuredRows:
    """What the rows hold, in their order and their own units: a value for each rod, or bins with their weights."""

    rows: Rows
    column: int  # that gave the `values`
    values: Floats  # the lower edges, if there are `upper` ones
    weights: Floats | None = None
    upper: Floats | None = None
    diameters: Floats | None = None
    diameter_column: int | None = None


def read_lengths(path: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    """`values`, `weights`, and any `upper` edges, `diameters` and units; and what was `read`, with `notes`."""
    chosen = Options.of(options)
    if "array" in options:
        return _content(_measured(Layout.of(_table_of_array(str(path), options["array"].values)), chosen), chosen)
    return _content(_long_table(path, chosen) or measure(path, chosen), chosen)


def read_resistances(path: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    """Like `read_lengths`, for a table of resistances. They come in ohms, by any unit that the table names."""
    chosen = Options.of({**options, "of_resistances": True})
    found = measure(path, chosen)
    unit = found.rows.unit(found.column).unit
    if unit and unit.factor != 1 and "scale" in options:
        raise InputError(f"{path} names its unit, which is converted to ohms; leave out junction_resistance.scale")
    content = _content(found, chosen)
    if not content.pop("unit", None) and "scale" not in options:
        content["read"] += ", taken as ohms"
    return content


def _holds_radii(layout: Layout, column: int | None) -> bool:
    return column is not None and layout.has_word(column, RADIUS) and not layout.has_word(column, DIAMETER)


def _content(found: MeasuredRows, options: Options) -> dict[str, Any]:
    """The arrays as lists, in one of our units, which is named, or in none."""
    rows, read = found.rows, _in_words(found, options)
    radii = found.column if options.of_diameters else found.diameter_column
    if not _holds_radii(rows.layout, radii):
        radii = None
    elif options.of_diameters and options.scale == 2:
        raise InputError(
            f"{rows.title}: radii are doubled anyway, so leave out a scale of 2 that is meant to do that; if 2 is the "
            "size of their unit, write it in the header instead, like (x2 nm)"
        )
    else:
        read += ", doubling those radii"
    counted = _counted(found) if found.weights is None else found
    content = {"weights": np.asarray(counted.weights).tolist(), "read": read, "notes": list(rows.notes)}
    for name, array, column, unit_name in (
        ("first", found.values[:1], found.column, "unit"),
        ("values", counted.values, found.column, "unit"),
        ("upper", counted.upper, found.column, "unit"),
        ("diameters", counted.diameters, found.diameter_column, "diameter_unit"),
    ):
        if array is not None and column is not None:
            converted, unit = in_our_unit(2 * array if column == radii else array, rows.unit(column).unit)
            content |= {name: converted.tolist(), unit_name: unit}
    return {name: value for name, value in content.items() if value is not None}


def _in_words(found: MeasuredRows, options: Options) -> str:
    layout = found.rows.layout
    what = "diameters" if options.of_diameters else "resistances" if options.of_resistances else "lengths"
    if found.weights is not None:
        what = f"bins, their {'centres' if found.upper is None else 'edges'}"
    where = "" if layout.table.is_transposed and not any(layout.names) else f"column {layout.label(found.column)} of "
    read = f"{len(found.values):,} {what} from {where}{found.rows.source}"
    if found.diameter_column is not None:
        return f"{read}, with diameters from column {layout.label(found.diameter_column)}"
    unused = [] if options.of_diameters or options.of_resistances else guesses.own_diameters(layout, found.column)
    return f"{read}, without the diameters in column {layout.labels(unused)}" if unused else read


def _table_of_array(title: str, array: Any) -> Table:
    """The name of a column of pandas may give the unit, as a header does."""
    if hasattr(array, "columns"):
        return table_of_columns(title, list(map(str, array.columns)), list(map(np.asarray, (array[x] for x in array))))
    if np.ndim(array) != 1 or not 0 < len(array) <= MAX_ROWS:
        raise InputError(
            f"an array of lengths needs one dimension and 1 to {MAX_ROWS:,} entries, not {np.shape(array)}"
        )
    name = getattr(array, "name", None)
    return table_of_columns(title, [name if isinstance(name, str) else "length"], [np.asarray(array)])


def _long_table(path: Path, options: Options) -> MeasuredRows | None:
    """The rods of a long table of bare numbers; None if it has to be read row by row."""
    parts = long_tables.head_and_rest(path)
    if not parts or options.weight_column not in (None, "none") or options.id_column not in (None, "none"):
        return None
    try:
        head = _measured(Layout.of(text_table(parts[0], path, options)), options)
    except InputError:
        return None
    columns = {head.column: head.values}
    if head.diameter_column is not None and head.diameters is not None:
        columns[head.diameter_column] = head.diameters
    numbers = long_tables.all_numbers(head.rows, parts[1], columns)
    return replace(head, values=numbers[0], diameters=numbers[1] if len(numbers) > 1 else None) if numbers else None


def measure(path: Path, options: Options) -> MeasuredRows:
    """The lengths of the one table of a file that has any."""
    return read_sheet(path, all_tables(path, options), options, partial(_measured, options=options), "the lengths")


def _measured(layout: Layout, options: Options) -> MeasuredRows:
    if isinstance(options.column, int) and not layout.table.splits_easily:
        layout = layout.widened()
    given = options.weight_column
    weights = None if given is None or given == "none" else layout.column("weight_column", given)
    column = _length_column(layout, weights, options)
    if column == weights:
        raise InputError(f"{layout.table.title}: column and weight_column are both {layout.label(column)}; change one")
    if not isinstance(options.column, int):
        guesses.check_names_fit(layout, column)
    if weights is None:
        return _with_diameters(_rods(accounted(layout, [column], options), column, options), options)
    if options.id_column not in (None, "none"):
        raise InputError("lengths.id_column is for single rods, and weight_column for a histogram; leave one out")
    rows = without_margins(accounted(layout, [column, weights], options), [column, weights])
    bins = read_bins(rows, column, weights, options.bins)
    if options.diameter_column is not None and bins.upper is not None:
        raise InputError(f"{rows.title}: diameter_column needs a length in each row, not edges; set bins = 'centers'")
    return _with_diameters(MeasuredRows(bins.rows, column, bins.values, bins.weights, bins.upper), options)


def _with_diameters(found: MeasuredRows, options: Options) -> MeasuredRows:
    """Pairs a diameter with each row."""
    layout, column = found.rows.layout, None
    if options.diameter_column is not None:
        column = layout.column("diameter_column", options.diameter_column)
    elif options.finds_diameters and found.upper is None:
        column = layout.one_of(guesses.own_diameters(layout, found.column), "diameters", "diameter_column")
    if column is None:
        return found
    if column == found.column:
        raise InputError(
            f"{layout.table.title}: column and diameter_column are both {layout.label(column)}; change one"
        )
    return replace(found, diameters=found.rows.sizes(column), diameter_column=column)


def _length_column(layout: Layout, weights: int | None, options: Options) -> int:
    if options.column is not None:
        return layout.column("column", options.column)
    if options.of_resistances:
        return guesses.resistance_column(layout, weights)
    if options.of_diameters:
        return guesses.diameter_column(layout, weights)
    try:
        return guesses.length_column(layout, weights)
    except InputError:
        # No choice of column would mend a table of statistics or of broken rows, so that is said first.
        if layout.numeric_columns:
            accounted(layout, layout.numeric_columns, options)
        raise


def _rods(rows: Rows, column: int, options: Options) -> MeasuredRows:
    if options.bins:
        raise InputError("lengths.bins is for a histogram; set weight_column too")
    if names_a_bin(rows.lines[0][column]) or names_a_bin(rows.lines[-1][column]):
        guesses.check_no_counts(rows, column, None, options)
    rows = without_margins(one_row_each(rows, column, options.id_column), [column])
    rows = without_unmeasured(rows, column)
    lengths = rows.sizes(column)
    guesses.check_no_counts(rows, column, lengths, options)
    guesses.check_no_averages(rows.layout, column, options)
    check_rods(rows, column, lengths, says_none(options.id_column))
    return MeasuredRows(rows, column, lengths)


def _counted(found: MeasuredRows) -> MeasuredRows:
    """Rods of one size become one entry, whose weight is their number."""
    if found.diameters is None:
        values, counts = np.unique(found.values, return_counts=True)
        return replace(found, values=values, weights=counts.astype(float))
    pairs, counts = np.unique(found.values + 1j * found.diameters, return_counts=True)
    return replace(found, values=pairs.real, diameters=pairs.imag, weights=counts.astype(float))
