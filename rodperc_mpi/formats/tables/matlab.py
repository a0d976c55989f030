"""The variables of a MATLAB file as tables."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables.cells import Table, table_of_columns

_MOST_COLUMNS = 20  # a matrix that is wider than this and than it is high has its records in columns
# Version 4 has no signature. It starts with five integers, in either byte order: a type, two sizes, whether the
# numbers are complex, and the length of the name that follows.
_VERSION_4 = rb"([\0-\x34]\0\0\0.{8}[\0\1]\0\0\0.\0\0\0|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0.)[A-Za-z]\w*\0"


def is_matlab(data: bytes) -> bool:
    return bool(re.match(rb"MATLAB .{0,15}MAT-file|" + _VERSION_4, data, re.DOTALL))


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The arrays by their full names. The fields of an array of structs count as vectors."""
    for name, value in variables.items():
        if name.startswith("__"):  # no variable, but MATLAB's own data, such as __function_workspace__
            continue
        if isinstance(value, list) and value and all(isinstance(entry, dict) for entry in value):
            value = {key: np.array([entry[key] for entry in value]) for key in value[0] if np.isscalar(value[0][key])}
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.size > 1:
            yield prefix + name, value


def _short_names(names: list[str]) -> list[str]:
    """The names without those of their structs, unless two would then be the same."""
    fields = [name.rpartition(".")[2] for name in names]
    return [field if fields.count(field) == 1 else name for name, field in zip(names, fields, strict=True)]


def _is_real(value: Any, dimensions: int) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == dimensions and value.dtype.kind in "iuf"


def matlab_tables(data: bytes, path: Path, most_rows: int) -> list[Table]:
    """A table of the vectors of each length, and one for each matrix and each cell array of paths."""
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is in MATLAB's format 7.3, which cannot be read; save it again with '-v7'")
    try:
        with warnings.catch_warnings(action="ignore"):
            arrays = dict(_flattened(loadmat(io.BytesIO(data), simplify_cells=True)))
    except Exception as error:  # a damaged file can fail in any layer of the reader
        raise InputError(f"{path} is no readable MATLAB file ({error}); save it again with '-v7'") from None
    found: dict[str, tuple[list[str], list[Any]]] = {}
    vectors = {name: value for name, value in arrays.items() if _is_real(value, 1)}
    for length, _ in Counter(map(len, vectors.values())).most_common():
        names = [name for name, value in vectors.items() if len(value) == length]
        sheet = f"vectors of {length}" if found else "vectors"
        found[sheet] = _short_names(names), [vectors[name] for name in names]
    for name, value in zip(_short_names(list(arrays)), arrays.values(), strict=True):
        if _is_real(value, 2) and min(value.shape) <= _MOST_COLUMNS:
            found[name] = [], list(value if value.shape[1] > max(_MOST_COLUMNS, len(value)) else value.T)
        elif value.dtype == object and {_is_real(each, 2) and each.shape[1] for each in value.flat} in ({2}, {3}):
            ids = np.repeat(np.arange(value.size) + 1, [len(each) for each in value.flat])
            points = np.vstack(list(value.flat)).T
            found[name] = ["fibre", *"xyz"[: len(points)]], [ids, *points]
    if not found or any(len(columns[0]) > most_rows for _, columns in found.values()):
        raise InputError(f"{path} holds no vector or narrow matrix of 2 to {most_rows:,} rows; is it the right file?")
    return [table_of_columns(f"{path}, {name!r}", *content, sheet=name) for name, content in found.items()]
