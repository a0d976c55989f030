"""Reading measured lengths, or their histogram. No row is dropped or doubted in silence."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables import guesses, long_tables
from rodperc_mpi.formats.tables.cells import Table, table_of_columns
from rodperc_mpi.formats.tables.delimited import text_table
from rodperc_mpi.formats.tables.files import MAX_ROWS, all_tables, chosen_sheets, read_shown, rows_of_numbers
from rodperc_mpi.formats.tables.histograms import names_a_bin, read_bins
from rodperc_mpi.formats.tables.layout import Layout
from rodperc_mpi.formats.tables.names import DIAMETER, RADIUS
from rodperc_mpi.formats.tables.options import Options
from rodperc_mpi.formats.tables.repeats import one_row_each
from rodperc_mpi.formats.tables.rows import Rows, accounted, without_margins
from rodperc_mpi.units import in_our_unit


@dataclass(frozen=True)
class Measured:
    """Lengths with their counts, or bins. With `upper`, the `values` are lower edges."""

    rows: Rows
    read: str
    values: Floats
    weights: Floats
    first: float  # of the `values`, in the order of the table
    column: int  # that gave the `values`
    upper: Floats | None = None
    diameters: Floats | None = None
    diameter_column: int | None = None  # that gave the `diameters`, or the `values` if those are diameters

    def in_units(self) -> dict[str, Any]:
        """The `first` value and all arrays, as lists. They are in one of our units, which is named, or in none."""
        found: dict[str, Any] = {"weights": self.weights.tolist(), "read": self.read, "notes": list(self.rows.notes)}
        sizes = {"values": self.values, "upper": self.upper, "first": np.array([self.first])}
        for key, column, arrays in (
            ("unit", self.column, sizes),
            ("diameter_unit", self.diameter_column, {"diameters": self.diameters}),
        ):
            for name, array in arrays.items():
                if array is not None and column is not None:
                    converted, found[key] = in_our_unit(array, self.rows.unit(column).unit)
                    found[name] = converted.tolist()
        return {name: value for name, value in found.items() if value is not None}


def read_lengths(path: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    """`values`, `weights`, and any `upper` edges, `diameters` and units; and what was `read`, with `notes`."""
    chosen = Options.of(options)
    if "array" in options:
        found = _measured(Layout.of(_table_of_array(str(path), options["array"].values)), chosen)
    else:
        found = _long_table(path, chosen) or measure(path, chosen)
    return _without_radii(found, options).in_units()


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


def _long_table(path: Path, options: Options) -> Measured | None:
    """The rods of a long table of bare numbers; None if it has to be read row by row."""
    parts = long_tables.head_and_rest(path)
    if not parts or options.weight_column not in (None, "none") or options.id_column not in (None, "none"):
        return None
    try:
        head = _measured(Layout.of(text_table(parts[0], path, options)), options)
    except InputError:
        return None
    columns = {column: head.rows.sizes(column) for column in (head.column, head.diameter_column) if column is not None}
    numbers = long_tables.all_numbers(head.rows, parts[1], columns)
    if not numbers:
        return None
    read = f"{len(numbers[0]):,} {head.read.partition(' ')[2]}"
    return _counted(
        replace(head, read=read, values=numbers[0], diameters=None if head.diameters is None else numbers[1])
    )


def read_resistances(path: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    """Like `read_lengths`, for a table of resistances. They come in ohms, by any unit that the table names."""
    found = measure(path, Options.of({**options, "of_resistances": True}))
    unit = found.rows.unit(found.column).unit
    if unit and unit.factor != 1 and "scale" in options:
        raise InputError(f"{path} names its unit, which is converted to ohms; leave out junction_resistance.scale")
    content = found.in_units()
    if not content.pop("unit", None) and "scale" not in options:
        content["read"] += ", taken as ohms"
    return content


def _without_radii(found: Measured, options: Mapping[str, Any]) -> Measured:
    """Doubles diameters that come from a column named like a radius, unless a `scale` of 2 is there to do that."""
    column, layout = found.diameter_column, found.rows.layout
    if column is None or not layout.has_word(column, RADIUS) or layout.has_word(column, DIAMETER):
        return found
    if found.diameters is None and options.get("scale") == 2:
        return replace(
            found, rows=found.rows.noting(f"the scale of 2 is taken to double the radii of {layout.label(column)}")
        )
    read = f"{found.read}, doubling those radii"
    if found.diameters is not None:
        return replace(found, read=read, diameters=2 * found.diameters)
    upper = None if found.upper is None else 2 * found.upper
    return replace(found, read=read, values=2 * found.values, first=2 * found.first, upper=upper)


def measure(path: Path, options: Options) -> Measured:
    """The lengths of the one table of a file that has any."""
    tables = chosen_sheets(all_tables(path, options), path, options)
    found, failed = read_shown(path, tables, lambda table: _measured(Layout.of(table), options))
    # A sheet that is smaller than the one that was read holds notes; a larger one may be the data.
    best = max((each for _, each in found), key=lambda each: len(each.rows.lines))
    rivals = [table for table, each in found if each is best or not _is_a_note(each, best)]
    rivals += [table for table in failed if rows_of_numbers(table) >= len(best.rows.lines)]
    if len(rivals) > 1:
        names = ", ".join(repr(table.sheet) for table in rivals)
        raise InputError(f"several sheets of {path} may hold the lengths; set sheet to one of {names}")
    return best


def _is_a_note(other: Measured, best: Measured) -> bool:
    """Whether a sheet holds a mere line of figures, beside a table with a header."""
    layout = other.rows.layout
    is_one_line = layout.table.is_transposed or len(layout.body) == 1
    return (
        is_one_line
        and not layout.headers
        and bool(best.rows.layout.headers)
        and len(layout.body) < len(best.rows.lines)
    )


def _measured(layout: Layout, options: Options) -> Measured:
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
        return _rods(accounted(layout, [column], options), column, options)
    if options.id_column not in (None, "none"):
        raise InputError("lengths.id_column is for single rods, and weight_column for a histogram; leave one out")
    rows = without_margins(accounted(layout, [column, weights], options), [column, weights])
    bins = read_bins(rows, column, weights, options.bins)
    form = "centres" if bins.upper is None else "edges"
    read = f"{len(bins.values):,} bins, their {form} from column {layout.label(column)} of {rows.source}"
    found = Measured(bins.rows, read, bins.values, bins.weights, bins.values[0], column, bins.upper)
    if options.diameter_column is not None and bins.upper is not None:
        raise InputError(f"{rows.title}: diameter_column needs a length in each row, not edges; set bins = 'centers'")
    return _with_diameters(found, column, options)


def _with_diameters(found: Measured, length_column: int, options: Options) -> Measured:
    """Pairs a diameter with each row."""
    rows, layout = found.rows, found.rows.layout
    if options.diameter_column is not None:
        column: int | None = layout.column("diameter_column", options.diameter_column)
    else:
        column = (
            guesses.own_diameters(layout, length_column) if options.finds_diameters and found.upper is None else None
        )
    if column is None:
        return replace(found, diameter_column=length_column if options.of_diameters else None)
    if column == length_column:
        raise InputError(f"{rows.title}: column and diameter_column are both {layout.label(column)}; change one")
    read = f"{found.read}, with diameters from column {layout.label(column)}"
    return replace(found, read=read, diameters=rows.sizes(column), diameter_column=column)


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


def _rods(rows: Rows, column: int, options: Options) -> Measured:
    if options.bins:
        raise InputError("lengths.bins is for a histogram; set weight_column too")
    if names_a_bin(rows.lines[0][column]) or names_a_bin(rows.lines[-1][column]):
        guesses.check_no_counts(rows, column, None, options)
    rows = without_margins(one_row_each(rows, column, options.id_column), [column])
    lengths = rows.sizes(column)
    guesses.check_no_counts(rows, column, lengths, options)
    rows = guesses.checked_as_rods(rows, column, lengths, options)
    layout = rows.layout
    where = "" if layout.table.is_transposed and not any(layout.names) else f"column {layout.label(column)} of "
    what = "diameters" if options.of_diameters else "resistances" if options.of_resistances else "lengths"
    read = f"{len(lengths):,} {what} from {where}{rows.source}"
    return _counted(_with_diameters(Measured(rows, read, lengths, np.ones(0), lengths[0], column), column, options))


def _counted(found: Measured) -> Measured:
    """Rods of one size become one entry, whose weight is their number."""
    if found.diameters is None:
        values, counts = np.unique(found.values, return_counts=True)
        return replace(found, values=values, weights=counts.astype(float))
    pairs, counts = np.unique(found.values + 1j * found.diameters, return_counts=True)
    return replace(found, values=pairs.real, diameters=pairs.imag, weights=counts.astype(float))
