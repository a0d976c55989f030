"""Printing rows as a table for people, or as JSON or CSV for programs."""

import argparse
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rodperc_mpi.formats.csv_file import write_rows
from rodperc_mpi.model.quantities import meanings_of, symbol_of
from rodperc_mpi.nested import mapped
from rodperc_mpi.parallel.progress import Log
from rodperc_mpi.text import with_error

Row = Mapping[str, Any]


def add_format_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--json", dest="style", action="store_const", const="json", help="print a JSON list of objects")
    group.add_argument("--csv", dest="style", action="store_const", const="csv", help="print CSV")


def symbols_of(keys: Iterable[str], rows: Sequence[Row]) -> dict[str, str]:
    """The short headings of those keys that have a value in any row. A row that has none has no say in the unit."""
    having = {key: [row for row in rows if cell_of(row, key) != "-"] for key in keys}
    return {key: symbol_of(key, some) for key, some in having.items() if some}


def explain(keys: Iterable[str]) -> None:
    """Says under a table what its less plain headings mean."""
    sys.stdout.flush()
    for line in meanings_of(keys):
        Log().say(line)


def print_rows(rows: Sequence[Row], style: str | None, headings: Mapping[str, str]) -> None:
    """Prints all keys as JSON or CSV; or, for people, those in `headings` that have any value."""
    if style == "json":
        print(as_json(rows))
    elif style == "csv":
        write_rows(sys.stdout, rows)
    else:
        columns = [[heading, *(cell_of(row, key) for row in rows)] for key, heading in headings.items()]
        columns = [column for column in columns if set(column[1:]) - {"-"}]
        widths = [max(map(len, column)) for column in columns]
        for line in zip(*columns, strict=True):
            print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def as_json(value: Any) -> str:
    """JSON has no NaN and no infinity, so those become null."""
    return json.dumps(mapped(lambda x: None if isinstance(x, float) and not math.isfinite(x) else x, value), indent=2)


def _is_known_in_decades(row: Row, key: str) -> bool:
    """Whether a row has the logarithm of a value that is too small for a float, or uncertain by over a quarter."""
    return row.get(f"log10_{key}_error", 0) > 0.1 or 290 < abs(row.get(f"log10_{key}", 0)) < math.inf


def cell_of(row: Row, key: str) -> str:
    value = row.get(key)
    if isinstance(value, list | tuple):
        return "-" if all(map(math.isnan, value)) else " ".join(f"{entry:.6g}" for entry in value)
    if key == "measured" and row.get("insulates") and value in (0, math.inf):  # an overload, which is no reading
        return f"{'>' if value else '<'} {row['bound']:.3g}"
    if _is_known_in_decades(row, key):
        return f"10^({with_error(row[f'log10_{key}'], row[f'log10_{key}_error'])})"
    if isinstance(value, float) and key.endswith("_table_error") and not math.isnan(value):
        return f"+- {value:.2g}"
    if isinstance(value, float):
        return with_error(value, row.get(f"{key}_error", math.nan)) if not math.isnan(value) else "-"
    return "-" if value is None else str(value)
