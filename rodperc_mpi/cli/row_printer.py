"""Printing the rows of a plan as they finish."""

import sys
import textwrap
from collections.abc import Mapping
from typing import Any

from rodperc_mpi.cli.tables import Row, as_json, cell_of, explain, print_rows
from rodperc_mpi.formats.csv_file import RowWriter
from rodperc_mpi.questions.columns import Column
from rodperc_mpi.questions.plan import Plan

_WIDEST_ESTIMATE, _WIDEST_NUMBER = len("0.001234 +- 0.000012"), len("0.00123456")


def _width(column: Column[Any], heading: str) -> int:
    """Room for a column's values, before they are known."""
    if column.given is not None:
        return max(len(cell_of({column.key: column.given}, column.key)), len(heading))
    return max(_WIDEST_ESTIMATE if column.has_error else _WIDEST_NUMBER, len(heading))


class RowPrinter:
    """Prints the rows of a plan one by one, in the forms of `print_rows`.

    If the reader of the output goes away, the work goes on for its files, and `close` raises the error.
    """

    def __init__(self, plan: Plan, style: str | None) -> None:
        self._style, self._is_single = style, plan.row_count == 1
        self._opening = plan.opening
        self._columns = [column for question in plan.questions for column in question.columns()]
        keys = [column.key for column in self._columns if column.is_shown]
        if len({question.material.unit for question in plan.questions}) == 1:  # the headings have that unit
            keys = [key for key in keys if key != "unit"]
        # A table error has no heading of its own to say what it belongs to, so it follows that.
        shown = sorted(keys, key=lambda key: keys.index(key.removesuffix("_table_error")))
        self._headings = {key: plan.label(key) for key in shown}
        self._widths = dict.fromkeys(self._headings, 0)
        for column in self._columns:
            if column.key in self._headings:
                self._widths[column.key] = max(self._widths[column.key], _width(column, self._headings[column.key]))
        self._count, self._broken = 0, list[BrokenPipeError]()

    def add(self, row: Row) -> None:
        try:
            self._print(row)
            sys.stdout.flush()
        except BrokenPipeError as error:
            self._broken.append(error)
        self._count += 1

    def _print(self, row: Row) -> None:
        if not (self._style or self._count) and (opening := self._opening(row)):
            print(opening)
        if self._style == "json":
            text = textwrap.indent(as_json(row), "  ")
            print((",\n" if self._count else "[\n") + text, end="")
        elif self._style == "csv":
            if not self._count:
                self._writer = RowWriter(sys.stdout, [dict.fromkeys(each.keys, each.given) for each in self._columns])
            self._writer.add(row)
        elif self._is_single:
            print_rows([row], None, self._headings)
        else:
            if not self._count:
                self._line(self._headings)
            self._line({key: cell_of(row, key) for key in self._widths})

    def _line(self, cells: Mapping[str, str]) -> None:
        print("  ".join(cells[key].ljust(width) for key, width in self._widths.items()).rstrip())

    def close(self, findings: list[str]) -> None:
        """Ends the output. The findings go under a table for people."""
        if self._broken:
            raise self._broken[0]
        if self._style == "json":
            print("\n]" if self._count else "[]")
        elif self._count and not self._style:
            explain(self._headings)
            sys.stdout.writelines(f"{line}\n" for line in findings)
        sys.stdout.flush()
