"""Writing rows as CSV that spreadsheets read as data, never as formulas."""

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TextIO

from rodperc_mpi.arrays import AXES


def _cells(row: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if isinstance(value, list | tuple):
            yield from _cells({f"{key}_{axis}": entry for axis, entry in zip(AXES, value, strict=False)})
        elif isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            yield key, "'" + value
        else:
            yield key, "" if isinstance(value, float) and math.isnan(value) else value


def write_rows(file: TextIO, rows: Sequence[Mapping[str, Any]]) -> None:
    """A column for each key of any row; values by axis become columns key_x, key_y and so on."""
    flat = [dict(_cells(row)) for row in rows]
    writer = csv.DictWriter(file, list({key: None for row in flat for key in row}), lineterminator="\n")
    writer.writeheader()
    writer.writerows(flat)
