"""A quick way through a long table of nothing but bare numbers.

Its first rows are read with every check, and NumPy reads the rest. At any doubt the whole table takes the slow way,
which alone may refuse a row or remark on one.
"""

import io
from pathlib import Path

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.formats.tables.files import MAX_BYTES, MAX_ROWS
from rodperc_mpi.formats.tables.rows import LARGEST, Rows
from rodperc_mpi.formats.tables.single_rods import names_rods, statistics_at_end
from rodperc_mpi.text import read_bytes

_HEAD_BYTES, _LEAST_BYTES = 2**16, 2**18


def head_and_rest(path: Path) -> tuple[bytes, bytes] | None:
    """The two parts of a file, if it is long and its rest has nothing but numbers."""
    if not path.is_file() or path.stat().st_size < _LEAST_BYTES:
        return None
    data = read_bytes(path, "table", MAX_BYTES)
    end = data.find(b"\n", _HEAD_BYTES) + 1
    head, rest = data[:end], data[end:]
    return (head, rest) if end and rest.strip() and not rest.translate(None, b"0123456789.eE+-,;\t\r\n") else None


def all_numbers(head: Rows, rest: bytes, columns: dict[int, Floats]) -> list[Floats] | None:
    """These columns in full, the lengths first, given what the `head` holds of them; None if in any doubt."""
    first = "\n".join(",".join(line.cells) for line in head.lines)
    # A point that first appears in the rest could be a mark of thousands.
    if head.notes or head.decimal == "," or ("." in first) != (b"." in rest):
        return None
    try:
        upper = np.loadtxt(io.StringIO(first), delimiter=",", ndmin=2)
        table = np.vstack([upper, np.loadtxt(io.BytesIO(rest), delimiter=head.layout.table.delimiter or ",", ndmin=2)])
    except ValueError:
        return None
    ids = [column for column in range(len(head.layout.names)) if column not in columns and names_rods(head, column)]
    if len(table) > MAX_ROWS or any(len(np.unique(table[:, column])) < len(table) for column in ids):
        return None
    if table.shape[1] != len(head.layout.names) or not all(np.array_equal(upper[:, k], columns[k]) for k in columns):
        return None
    found = [table[:, column] for column in columns]
    are_sizes = all(0 < values.min() <= values.max() <= LARGEST for values in found)
    return found if are_sizes and not any(statistics_at_end(found[0])) else None
