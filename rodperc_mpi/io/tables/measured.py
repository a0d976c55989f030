"""Reading measured lengths, or their histogram. No row is dropped or doubted in silence."""

import functools
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.io.tables.cells import Line, read_tables
from rodperc_mpi.io.tables.columns import AMOUNT, COUNT, CUMULATIVE, LOWER, NOT_BY_NUMBER, RANGE, UPPER, Layout, words
from rodperc_mpi.io.tables.numbers import UNIT, decimal_mark, parse

_STATISTICS = {
    *("mean", "average", "avg", "median", "sd", "std", "stdev", "stddev", "deviation", "variance", "sem"),
    *(
        "min",
        "max",
        "minimum",
        "maximum",
        "sum",
        "total",
        "count",
        "mittelwert",
        "summe",
        "moyenne",
        "media",
        "promedio",
    ),
}


def read_lengths(path: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    """`values` and `weights`; `upper` edges too for bins; and what was `read`, with any `notes`."""
    found, errors = [], []
    for table in read_tables(path, options.get("sheet"), options.get("decimal")):
        try:
            found.append(_Reader(Layout.of(table), options).read())
        except InputError as error:
            errors.append((len(table.lines), str(error), table.title))
    # A sheet that is smaller than the one that was read holds notes; a larger one may be the data.
    rivals = [title for size, _, title in errors if found and size > len(found[0]["values"])]
    if len(found) + len(rivals) > 1:
        raise InputError(
            f"several sheets may hold the lengths ({'; '.join([f['read'] for f in found] + rivals)}); set sheet"
        )
    if not found:
        raise InputError(max(errors)[1])
    return found[0]


@functools.lru_cache(maxsize=1000)
def _names_a_statistic(cell: str) -> bool:
    said = set(words(cell)) - {"standard", "length"} if cell[:1].isalpha() else set()
    return bool(said) and said <= _STATISTICS


class _Reader:
    def __init__(self, layout: Layout, options: Mapping[str, Any]) -> None:
        self._layout, self._options, self._title = layout, options, layout.table.title
        self._notes: list[str] = []
        self._weights = layout.column("weight_column", options["weight_column"]) if "weight_column" in options else None
        if "column" in options:
            self._column = layout.column("column", options["column"])
        else:
            self._column = layout.length_column(self._weights)
        if self._column == self._weights:
            raise InputError(
                f"{self._title}: column and weight_column are both {layout.label(self._column)}; change one"
            )

    def _check_for_counts(self, lengths: Floats) -> None:
        """Catches a histogram that would be read as one rod to a row."""
        layout, steps = self._layout, np.diff(lengths)
        others = [column for column in layout.numeric_columns() if column != self._column]
        counts = [column for column in others if layout.has_word(column, COUNT)]
        if len(lengths) > 2 and (steps > 0).all():
            even = np.ptp(steps) < 0.02 * steps.mean()
            counts += [c for c in others if even or layout.has_word(c, AMOUNT) or "%" in layout.names[c]]
        if counts:
            doubt = f"{self._title} looks like a histogram; set weight_column = {layout.label(counts[0])}"
            if "column" not in self._options:
                raise InputError(f"{doubt}, or set column if each row is one rod")
            self._notes.append(f"{doubt} unless each row is one rod")

    def _check_units(self, rows: list[Line]) -> None:
        for column in range(len(self._layout.names)):
            units = {line[column].casefold() for line in rows} - {""}
            if len(units) > 1 and all(re.fullmatch(UNIT, unit) for unit in units):
                raise InputError(f"{self._title} mixes the units {' and '.join(sorted(units))}; convert to one of them")

    def _check_weights(self, column: int) -> None:
        label = self._layout.label(column)
        if self._layout.has_word(column, CUMULATIVE):
            raise InputError(f"{self._title}: column {label} is cumulative; give the count in each bin instead")
        if self._layout.has_word(column, NOT_BY_NUMBER):
            self._notes.append(f"{self._title}: column {label} is taken as a share by number; convert it if it is not")

    def read(self) -> dict[str, Any]:
        rows, label = self._rows(), self._layout.label(self._column)
        self._check_units(rows)
        if self._weights is None:
            if self._options.get("bins"):
                raise InputError("lengths.bins is for a histogram; set weight_column too")
            lengths = self._numbers(rows, self._column)
            self._check_for_counts(lengths)
            self._check_for_statistics(rows, lengths)
            if zeros := int((lengths == 0).sum()):
                self._notes.append(f"{self._title}: {zeros} length(s) are 0, and count as spheres")
            values, weights = np.unique(lengths, return_counts=True)
            result: dict[str, Any] = {"values": values, "weights": weights}
            read = f"{len(rows):,} lengths from column {label} of {self._title}"
        else:
            self._check_weights(self._weights)
            result = self._histogram(rows)
            form = "edges" if "upper" in result else "centres"
            read = f"{len(result['values']):,} bins, their {form} from column {label} of {self._title}"
        return {name: array.astype(float).tolist() for name, array in result.items()} | {
            "read": read,
            "notes": self._notes,
        }

    def _rows(self) -> list[Line]:
        """The rows of data, without those labelled as statistics and those past the end of the column."""
        layout, rows, labelled = self._layout, list[Line](), list[Line]()
        for line in layout.body:
            if len(line.cells) > len(layout.names) and (layout.table.delimiter in (",", " ") or not any(layout.names)):
                raise self._bad(line, f"it has {len(line.cells)} cells, but the table has {len(layout.names)} columns")
            is_statistic = len(line.cells) > 1 and any(map(_names_a_statistic, line.cells))
            (labelled if is_statistic else rows).append(line)
        past: list[Line] = []
        while rows and not rows[-1][self._column] and (self._weights is None or not rows[-1][self._weights]):
            past.insert(0, rows.pop())
        for lines, reason in ((labelled, "labelled as statistics"), (past, "with no length, at the end")):
            if lines:
                numbers = ", ".join(str(line.number) for line in lines[:8]) + (", ..." if len(lines) > 8 else "")
                self._notes.append(f"{self._title}: left out {len(lines)} row(s) {reason} (row {numbers})")
        if not rows:
            raise InputError(f"{self._title} has no lengths in column {layout.label(self._column)}; set column")
        return rows

    def _bad(self, line: Line, problem: str) -> InputError:
        return InputError(f"{self._title}, row {line.number}: {problem}; correct or delete that row")

    def _numbers(self, rows: list[Line], column: int, cells: list[str] | None = None) -> Floats:
        cells = cells or [line[column] for line in rows]
        others = (cell for line in rows[:200] for cell in line.cells)
        decimal = self._options.get("decimal") or decimal_mark(cells, others, self._layout.table.delimiter, self._title)
        numbers, units = [], set()
        for line, cell in zip(rows, cells, strict=True):
            number, unit = parse(cell, decimal) or (math.nan, "")
            units |= {unit} - {""}
            if not 0 <= number <= 1e30 or len(units) > 1:
                wanted = "in the unit of the rows above" if len(units) > 1 else "a number of at least 0"
                what = f"is {cell!r}, not {wanted}" if cell else "is empty"
                raise self._bad(line, f"the cell in column {self._layout.label(column)} {what}")
            numbers.append(number)
        return np.array(numbers)

    def _check_for_statistics(self, rows: list[Line], lengths: Floats) -> None:
        """Looks among the last rows for a mean or a sum that has no label."""
        for place in range(max(len(rows) - 5, 3), len(rows)):
            value, before, line = float(lengths[place]), lengths[:place], rows[place]
            places = len(np.format_float_positional(value).partition(".")[2])
            rounding = max(0.51 * 10.0**-places if places or value >= 1 else 0, 1e-9 * value)
            apart = line.number > rows[place - 1].number + 1 or sum(map(bool, line.cells)) < sum(
                map(bool, rows[0].cells)
            )
            for name, statistic in (("mean", before.mean()), ("sum", before.sum())):
                if abs(value - statistic) > rounding or np.ptp(before) == 0:
                    continue
                # A real rod can hit the mean by chance, if few figures are kept.
                if apart or name == "sum" or rounding < 0.002 * before.std():
                    raise self._bad(line, f"{line[self._column]} is the {name} of the rows above it, not a rod")
                if place == len(rows) - 1:
                    self._notes.append(
                        f"{self._title}: row {line.number} equals the mean of the rows above; delete it if it is no rod"
                    )

    def _histogram(self, rows: list[Line]) -> dict[str, Floats]:
        layout, column, bins = self._layout, self._column, self._options.get("bins")
        assert self._weights is not None
        # n + 1 edges stand beside n counts, so the first or the last count is missing.
        counted = rows[1:] if not rows[0][self._weights] else rows[:-1] if not rows[-1][self._weights] else rows
        if not counted or not (weights := self._numbers(counted, self._weights)).any():
            raise InputError(f"{self._title}: column {layout.label(self._weights)} counts no rod; check weight_column")
        uppers = [c for c in layout.numeric_columns() if c not in (column, self._weights) and layout.has_word(c, UPPER)]
        if RANGE.fullmatch(rows[0][column]):
            ranges = [RANGE.fullmatch(line[column]) for line in counted]
            if None in ranges:
                raise self._bad(counted[ranges.index(None)], "its bin is no range like 10-20")
            lower, upper = (self._numbers(counted, column, [match[k] for match in ranges if match]) for k in (1, 2))
        elif uppers and bins != "centers":
            lower, upper = self._numbers(counted, column), self._numbers(counted, uppers[0])
        elif len(counted) < len(rows) and bins != "centers":
            if bins is None:
                self._notes.append(
                    f"{self._title}: one count is missing at an end, so the lengths are taken as bin edges"
                )
            lower, upper = (edges := self._numbers(rows, column))[:-1], edges[1:]
        elif bins == "edges" or (bins is None and layout.has_word(column, LOWER | UPPER)):
            edges = self._numbers(rows, column)
            if len(edges) < 2:
                raise InputError(f"{self._title}: one edge gives no bin width; add a row with the other edge")
            if layout.has_word(column, UPPER) and not layout.has_word(column, LOWER - {"edge", "edges"}):
                lower, upper = np.append(max(2 * edges[0] - edges[1], 0), edges[:-1]), edges
            else:
                lower, upper = edges, np.append(edges[1:], 2 * edges[-1] - edges[-2])
        else:
            return {"values": self._numbers(rows, column), "weights": self._numbers(rows, self._weights)}
        if (wrong := (upper <= lower) | (lower < np.append(0, lower[:-1]))).any():
            raise self._bad(counted[wrong.argmax()], "the edges of the bins must rise")
        return {"values": lower, "upper": upper, "weights": weights}
