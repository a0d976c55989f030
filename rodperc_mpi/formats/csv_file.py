"""Writing rows as CSV that spreadsheets read as data, never as formulas."""

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TextIO

from rodperc_mpi.arrays import AXES


def _cells(row: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if key.endswith("_quantiles"):  # too many for columns
            continue
        if isinstance(value, list | tuple):
            yield from _cells({f"{key}_{axis}": entry for axis, entry in zip(AXES, value, strict=False)})
        elif isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            yield key, "'" + value
        else:
            yield key, "" if isinstance(value, float) and math.isnan(value) else value


class RowWriter:
    """Writes a header with a column for each key of the `models`, and then rows one by one.

    Values by axis become columns key_x, key_y and so on.
    """

    def __init__(self, file: TextIO, models: Sequence[Mapping[str, Any]]) -> None:
        keys = list({key: None for row in models for key, _ in _cells(row)})
        self._writer = csv.DictWriter(file, keys, lineterminator="\n")
        self._writer.writerow(dict(_cells({key: key for key in keys})))

    def add(self, row: Mapping[str, Any]) -> None:
        self._writer.writerow(dict(_cells(row)))


def write_rows(file: TextIO, rows: Sequence[Mapping[str, Any]]) -> None:
    writer = RowWriter(file, rows)
    for row in rows:
        writer.add(row)
