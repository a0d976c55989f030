"""Array types, and the one gate that turns a caller's numbers into arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rodperc_mpi.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Records = NDArray[np.void]
Sides = tuple[float, ...]
Shape = Mapping[str, int]  # the sizes of a stored array, by the names of its dimensions
Layout = Mapping[str, tuple[Shape, DTypeLike]]  # several stored arrays, by their names
AXES = "xyz"


def finite_array(name: str, value: object) -> Floats:
    """A fresh C-ordered float64 copy of `value`, which must hold finite real numbers."""
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "iufO":
            raise TypeError
        array = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be real numbers, in a regular array") from None
    if not np.isfinite(array).all():
        where = f" (first at index {np.argwhere(~np.isfinite(array))[0][0]})" if array.ndim else ""
        raise InputError(f"{name} must be finite, but there is NaN or inf{where}")
    return array


def finite_number(name: str, value: object) -> float:
    """`value` as a float that is finite and at least 0."""
    array = finite_array(name, value)
    if array.ndim or array < 0:
        raise InputError(f"{name} must be one number, at least 0, not {value!r}")
    return float(array)


def places_of_runs(starts: Integers, counts: Integers) -> Integers:
    """The indices of `counts[k]` items from `starts[k]` on, one run after another."""
    return np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)


def record_of(shapes: Mapping[str, Shape]) -> np.dtype[np.void]:
    """A record of float64 arrays with these names and shapes."""
    return np.dtype([(name, "<f8", tuple(shape.values())) for name, shape in shapes.items()])


def places_in(order: Integers) -> Integers:
    """The place of each number in this order of them all."""
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order))
    return places
