"""Printing rows as a table for people, or as JSON or CSV for programs."""

import argparse
import json
import math
import sys
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from rodperc_mpi.formats.csv_file import RowWriter, write_rows
from rodperc_mpi.text import with_error

Row = Mapping[str, Any]
_WIDEST_ESTIMATE = len("0.001234 +- 0.000012")


def add_format_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--json", dest="style", action="store_const", const="json", help="print a JSON list of objects")
    group.add_argument("--csv", dest="style", action="store_const", const="csv", help="print CSV")


def print_rows(rows: Sequence[Row], style: str | None, headings: Mapping[str, str]) -> None:
    """Prints all keys as JSON or CSV; or, for people, those in `headings` that have any value."""
    if style == "json":
        print(json.dumps(_without_nan(rows), indent=2))
    elif style == "csv":
        write_rows(sys.stdout, rows)
    else:
        columns = [[heading, *(_cell(row, key) for row in rows)] for key, heading in headings.items()]
        columns = [column for column in columns if set(column[1:]) - {"-"}]
        widths = [max(map(len, column)) for column in columns]
        for line in zip(*columns, strict=True):
            print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


class RowPrinter:
    """Prints rows one by one, in the forms of `print_rows`. The `blanks` have the keys of the rows to come.

    If the reader of the output goes away, the work goes on for its files, and `close` raises the error.
    """

    def __init__(self, blanks: Sequence[Row], style: str | None, headings: Mapping[str, str]) -> None:
        self._blanks, self._style, self._headings = blanks, style, headings
        self._count, self._broken = 0, list[BrokenPipeError]()

    def add(self, row: Row) -> None:
        try:
            self._print(row)
            sys.stdout.flush()
        except BrokenPipeError as error:
            self._broken.append(error)
        self._count += 1

    def _print(self, row: Row) -> None:
        if self._style == "json":
            text = textwrap.indent(json.dumps(_without_nan(row), indent=2), "  ")
            print((",\n" if self._count else "[\n") + text, end="")
        elif self._style == "csv":
            if not self._count:
                self._writer = RowWriter(sys.stdout, self._blanks)
            self._writer.add(row)
        elif len(self._blanks) == 1:
            print_rows([row], None, self._headings)
        else:
            if not self._count:
                self._widths = {key: width for key in self._headings if (width := self._width(key))}
                self._line(self._headings)
            self._line({key: _cell(row, key) for key in self._widths})

    def _width(self, key: str) -> int:
        """Room for a column's values, before they are known; 0 if no row will have one."""
        rows = [row for row in self._blanks if row.get(key) is not None]
        if key.endswith("_c") or key.startswith("theory_"):  # a blank tells already whether these exist
            rows = [row for row in rows if not math.isnan(row[key])]
        cells = [_WIDEST_ESTIMATE if f"{key}_error" in row else len(_cell(row, key)) for row in rows]
        return max(*cells, len(self._headings[key])) if rows else 0

    def _line(self, cells: Mapping[str, str]) -> None:
        print("  ".join(cells[key].ljust(width) for key, width in self._widths.items()).rstrip())

    def close(self) -> None:
        if self._broken:
            raise self._broken[0]
        if self._style == "json":
            print("\n]" if self._count else "[]")


def _without_nan(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_nan(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _is_known_in_decades(row: Row, key: str) -> bool:
    """Whether a row has the logarithm of a value that is too small for a float, or uncertain by over a quarter."""
    return row.get(f"log10_{key}_error", 0) > 0.1 or 290 < abs(row.get(f"log10_{key}", 0)) < math.inf


def _cell(row: Row, key: str) -> str:
    value = row.get(key)
    if isinstance(value, list | tuple):
        return "-" if all(map(math.isnan, value)) else " ".join(f"{entry:.6g}" for entry in value)
    if _is_known_in_decades(row, key):
        return f"10^({with_error(row[f'log10_{key}'], row[f'log10_{key}_error'])})"
    if isinstance(value, float) and key.endswith("_table_error") and not math.isnan(value):
        return f"+- {value:.2g}"
    if isinstance(value, float):
        return with_error(value, row.get(f"{key}_error", math.nan)) if not math.isnan(value) else "-"
    return "-" if value is None else str(value)
