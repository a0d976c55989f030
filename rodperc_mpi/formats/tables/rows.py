"""Accounting for the rows of a table: each is a header, is data, or is left out with a word to the user."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables.cells import Formula, Line, Stored
from rodperc_mpi.formats.tables.column_units import ColumnUnit, column_unit
from rodperc_mpi.formats.tables.layout import Layout, is_text, is_value
from rodperc_mpi.formats.tables.names import ends_with_statistic, is_statistic, mentions_statistic, stem
from rodperc_mpi.formats.tables.numbers import decimal_mark, parse_plain
from rodperc_mpi.formats.tables.options import Options
from rodperc_mpi.units.notation import parse_number
from rodperc_mpi.units.parser import METRE, OHM, PIXEL, Unit

LARGEST = 1e30
_AGGREGATE = re.compile(r"\b(AVERAGE|MEDIAN|STDEV|VAR|SUM|MIN|MAX|COUNT|SUBTOTAL)[A-Z.]*\([^)]*:", re.IGNORECASE)
# Spares the close look at labels that cannot name a statistic, of which a table may have millions.
_MAY_BE_STATISTIC = re.compile("me[ad]|av[eg]|mi[nt]|max|moy|s[dt]|sem|sum|dev|var|tot|count", re.IGNORECASE)


@dataclass(frozen=True)
class Rows:
    """The rows of data, and what the user is to be told of them and of the others."""

    layout: Layout
    lines: list[Line]
    decimal: str | None
    notes: tuple[str, ...] = ()
    kinds: tuple[Unit, ...] = (METRE, PIXEL)  # what the units of sizes convert to
    is_scaled: bool = False  # whether the user has given the size of their unit

    @property
    def title(self) -> str:
        return self.layout.table.title

    @property
    def source(self) -> str:
        """The table, and the rows of it that are only words."""
        table, headers = self.layout.table, {line.number for line in self.layout.headers}
        skipped = ({line.number for line in self.layout.titles} | set(table.comments)) - headers - table.commented_out
        return f"{self.title} (without the titles or comments in {table.place(skipped)})" if skipped else self.title

    def place(self, lines: Sequence[Line]) -> str:
        return self.layout.table.place(line.number for line in lines)

    def noting(self, note: str) -> "Rows":
        return replace(self, notes=(*self.notes, f"{self.title}: {note}"))

    def without(self, lines: Sequence[Line], reason: str, advice: str = "") -> "Rows":
        """The one way to drop rows, so that none goes in silence."""
        if not lines:
            return self
        gone = {line.number for line in lines}
        kept = replace(self, lines=[line for line in self.lines if line.number not in gone])
        return kept.noting(f"left out {len(lines):,} row(s) {reason} ({self.place(lines)}){advice}")

    def error(self, line: Line, problem: str, fix: str = "correct or delete it") -> InputError:
        return InputError(f"{self.title}, {self.place([line])}: {problem}; {fix}")

    def cells(self, column: int) -> list[str]:
        return [line[column] for line in self.lines]

    def unit(self, column: int) -> ColumnUnit:
        """The unit of a column of sizes."""
        found = column_unit(self.layout, column, lambda unit: any(map(unit.fits, self.kinds)))
        if not (found.is_understood or self.is_scaled):
            example = "kohm" if OHM in self.kinds else "nm"
            raise InputError(
                f"{self.title}: the unit of column {self.layout.label(column)} is not understood; write it like "
                f"({example}) and delete the rest, or give the size of one unit as the scale"
            )
        return found if found.is_understood else replace(found, unit=None)

    def sizes(self, column: int, cells: list[str] | None = None, signed: bool = False) -> Floats:
        """The numbers of a column of sizes, in its `unit`."""
        return self.numbers(column, cells, signed, self.unit(column))

    def numbers(
        self, column: int, cells: list[str] | None = None, signed: bool = False, unit: ColumnUnit | None = None
    ) -> Floats:
        """The numbers of a column that has no errors. By default it has no unit, or else is in per cent."""
        unit = unit or column_unit(self.layout, column, lambda own: not own.dimensions, may_be_far=False)
        numbers, errors = self.readings(column, unit, cells, signed)
        if errors.any():
            line = self.lines[errors.argmax()]
            raise self._bad_cell(line, column, line[column], "one number")
        return numbers

    def readings(
        self, column: int, unit: ColumnUnit, cells: list[str] | None = None, signed: bool = False
    ) -> tuple[Floats, Floats]:
        """The number and its relative error in each row of a column, or in `cells` that were cut from it."""
        cells = self.cells(column) if cells is None else cells
        typed = [cell for cell in cells if type(cell) is not Stored or "." not in cell]
        others = (cell for line in self.lines[:200] for cell in line.cells)
        mark = self.decimal or decimal_mark(typed, others, self.layout.table.delimiter, self.title) if typed else "."
        lowest = -LARGEST if signed else 0
        is_simple = (mark == "." or len(typed) == len(cells)) and unit == ColumnUnit(unit.unit)
        plain = parse_plain(cells, mark) if is_simple else None
        if plain is not None and ((plain >= lowest) & (plain <= LARGEST)).all():
            return plain, np.zeros(len(plain))
        pairs = []
        for line, cell in zip(self.lines, cells, strict=True):
            reading = parse_number(cell, "." if type(cell) is Stored else mark)
            pair = reading and unit.converted(reading, "" if unit.unit_column is None else line[unit.unit_column])
            if reading and not pair:
                raise self._bad_cell(line, column, cell, "a number with a unit that fits the column")
            if not (pair and lowest <= pair[0] <= LARGEST):
                raise self._bad_cell(line, column, cell, "a number" if signed else "a number of at least 0")
            pairs.append(pair)
        numbers, errors = np.reshape(pairs, (-1, 2)).T
        return numbers, errors

    def _bad_cell(self, line: Line, column: int, cell: str, wanted: str) -> InputError:
        is_across = self.layout.table.is_transposed
        where = "the cell" if is_across else f"the cell in column {self.layout.label(column)}"
        if isinstance(cell, Formula):
            fix = "open the workbook in a spreadsheet program, recalculate it and save it"
            return self.error(line, f"{where} is a formula with no stored value", fix)
        if cell.startswith((">", "≥")):  # deleting the longest rods would bias all that follows
            return self.error(line, f"{where} is {cell[:60]!r}, which is only a bound", "write your best estimate")
        what = f"is {cell[:60]!r}, not {wanted}" if cell else "is empty"
        return self.error(line, f"{where} {what}", f"correct or delete that {'column' if is_across else 'row'}")


def accounted(layout: Layout, columns: Sequence[int], options: Options) -> Rows:
    """The rows that hold data in `columns`. Those with a gap there stay, for `without_margins` or an error."""
    rows = Rows(layout, layout.body, options.decimal, is_scaled=options.scale is not None)
    rows = replace(rows, kinds=(OHM,)) if options.of_resistances else rows
    rows = _without_hidden(rows, options.hidden_rows)
    rows = _checked_titles(rows, columns[0])
    if numbers := layout.table.commented_out:
        rows = rows.noting(f"left out {len(numbers):,} row(s) that are commented out ({layout.table.place(numbers)})")
    rows = _without_statistics(rows, columns[0])
    _check_widths(rows)
    _check_labels(rows, columns)
    _check_wires_are_whole(rows, options)
    for key in ("sheet", "hidden_rows") if layout.table.sheet is None else ():
        rows = rows.noting(f"{key} has no effect, since this is no workbook") if getattr(options, key) else rows
    return rows


def _check_wires_are_whole(rows: Rows, options: Options) -> None:
    names = rows.layout.lower_names
    classes = rows.cells(names.index("class")) if "class" in names and options.id_column is None else []
    if not {"start_junc", "end_junc", "both_junc"}.isdisjoint(classes):
        raise InputError(
            f"{rows.title}: its column 'Class' shows that Ridge Detection has split wires at crossings; trace again "
            "with the overlap resolution SLOPE, which joins many pieces, or set id_column = 'Contour ID' to take each "
            "piece as a wire"
        )


def without_margins(rows: Rows, columns: Sequence[int]) -> Rows:
    """Drops the rows past the end of `columns`; and those before their start, if no header marks that."""
    lines, layout = rows.lines, rows.layout
    filled = [k for k, line in enumerate(lines) if any(map(line.__getitem__, columns))]
    if not filled:
        others = layout.labels(c for c in layout.numeric_columns if c not in columns)
        fix = f"fill it in, or set column to one of {others}" if others else "is it the right file?"
        raise InputError(f"{rows.title} has nothing in column {layout.label(columns[0])}; {fix}")
    before, past = [] if layout.headers else lines[: filled[0]], lines[filled[-1] + 1 :]
    # A number in a title must not pass for the table, and the table for its footnotes.
    unread = [line for line in past if not any(map(is_value, line.cells))]
    broken = [line for line in unread if not any(map(is_text, line.cells))]
    if len(broken if layout.headers else unread) >= len(filled):
        line = (broken or unread)[0]
        problem = f"{' '.join(line.cells)[:60]!r} cannot be read as numbers, nor can half of the rows or more"
        raise rows.error(line, problem, "part the numbers by commas or tabs, and delete other text")
    rows = rows.without(before, "with no value, at the start")
    return rows.without(past, "with no value, at the end")


def _without_hidden(rows: Rows, choice: str | None) -> Rows:
    numbers = rows.layout.table.hidden
    if not (hidden := [line for line in rows.lines if line.number in numbers] if numbers else []) or choice == "keep":
        return rows
    if choice is None:
        raise InputError(
            f"{rows.title}: {len(hidden):,} row(s) are hidden, as by a filter ({rows.place(hidden)}); "
            "set hidden_rows = 'skip' to leave them out, or set hidden_rows = 'keep'"
        )
    if len(hidden) == len(rows.lines):
        raise InputError(f"{rows.title}: all its rows are hidden; set hidden_rows = 'keep'")
    return rows.without(hidden, "that are hidden")


def _checked_titles(rows: Rows, column: int) -> Rows:
    """Doubts that what stands above the header is only a title."""
    layout = rows.layout
    titles, name = [line for line in layout.titles if line.number not in layout.table.comments], layout.names[column]
    for line, below in itertools.pairwise(titles):
        if name and name in line.cells and is_value(below[line.cells.index(name)]):
            problem = f"a second table, with other columns, starts in {rows.place(layout.headers[:1])}"
            raise rows.error(line, problem, "give both the same columns, or keep one")
    if numeric := [line for line in titles if 2 * sum(map(is_value, line.cells)) > line.filled]:
        return rows.noting(f"left out {len(numeric):,} row(s) of numbers above the table ({rows.place(numeric)})")
    return rows


def _without_statistics(rows: Rows, column: int) -> Rows:
    labels = Counter(
        cell
        for line in rows.lines
        if len(line.cells) > 1
        for cell in line.cells
        if not cell[-1:].isdigit() or not cell[0].isdigit()
    )
    labels = Counter({cell: n for cell, n in labels.items() if _MAY_BE_STATISTIC.search(cell) and is_text(cell)})
    sure = {label for label in labels if is_statistic(label)}
    # SEM is also the microscope.
    errors = {label for label in sure if label.casefold() == "sem"}
    most = max((labels[label] for label in sure - errors), default=0)
    sure -= {label for label in errors if labels[label] > most}
    # A longer label counts only left of the numbers, and not if it names a kind of rod, as std_1 to std_9 do.
    stems = Counter[str]()
    for label, uses in labels.items():
        stems[stem(label)] += uses
    likely = {
        label
        for label, uses in labels.items()
        if mentions_statistic(label) and (uses if ends_with_statistic(label) else stems[stem(label)]) < 3
    }
    labelled = [
        line
        for line in (rows.lines if sure or likely else ())
        if len(line.cells) > 1 and not (sure.isdisjoint(line.cells) and likely.isdisjoint(line.cells[:column]))
    ]
    if labelled and not (rows := rows.without(labelled, "labelled as statistics")).lines:
        label = next(cell for cell in labelled[0].cells if cell in sure | likely)
        raise InputError(
            f"{rows.title} holds only statistics, such as {label!r}; give the single lengths or their histogram, "
            "or describe them by a distribution such as lognormal"
        )
    end = len(rows.lines)
    while end and isinstance(cell := rows.lines[end - 1][column], Formula) and _AGGREGATE.search(cell):
        end -= 1
    return rows.without(rows.lines[end:], "whose formulas sum up the rest") if end else rows


def _check_widths(rows: Rows) -> None:
    """Refuses a row whose cells may stand in other columns than their own."""
    layout, width = rows.layout, len(rows.layout.names)
    is_spaced = layout.table.delimiter == " "
    for line in rows.lines if layout.table.splits_easily or not any(layout.names) else ():
        if len(line.cells) > width:
            problem = f"it has {len(line.cells)} cells, but the table has {width} columns"
            raise rows.error(line, problem, "correct or delete that row")
        if is_spaced and line.width < width and _lacks_a_number(layout, line):
            problem = "it lacks a cell, and between spaces nothing tells which"
            raise rows.error(line, problem, "write NA in its place, or part the columns by commas or tabs")


def _lacks_a_number(layout: Layout, line: Line) -> bool:
    """Whether a row has some of the numbers that the others have, but not all."""
    cells = [line[column] for column in layout.numeric_columns]
    return any(map(is_value, cells)) and any(not cell or is_text(cell) for cell in cells)


def _check_labels(rows: Rows, columns: Sequence[int]) -> None:
    """Refuses a row at either end that has words where the others have a number: it may be a title or a statistic."""
    layout, lines = rows.layout, rows.lines
    if layout.table.delimiter == " " and len(lines) == 1 and not layout.headers and is_text(lines[0][0]):
        raise rows.error(lines[0], f"{' '.join(lines[0].cells)[:60]!r} is text, not a table", "is it the right file?")
    if not layout.headers and _stands_apart(layout, lines[0], lines[1:200], columns[0]):
        problem = f"{lines[0][0][:60]!r} may start a title"
        raise rows.error(lines[0], problem, "delete that row, or put a header above it if it is data")
    firsts = layout.sample(0)
    if 0 in columns or 2 * sum(map(is_value, firsts)) <= len(firsts):
        return
    for line in lines[:10] + lines[-10:]:
        if is_text(line[0]) and is_value(line[columns[0]]):
            problem = f"{line[0][:60]!r} stands where other rows have a number"
            raise rows.error(line, problem, "delete that row, or put a number there if it is data")


def _stands_apart(layout: Layout, first: Line, others: list[Line], column: int) -> bool:
    if not others:
        return False
    is_set_off = others[0].number > first.number + 1
    if not is_text(first[0]):  # a bare number, such as a year or a magnification, may be a title too
        is_short = first.width < others[0].width
        return (is_short or is_set_off) and is_value(first[column]) and _lacks_a_number(layout, first)
    stems = {stem(line[0]) for line in others}
    is_shorter = len(first.cells) < len(others[0].cells)
    return stem(first[0]) not in stems and (is_shorter or is_set_off or (len(stems) == 1 and len(others) > 3))
