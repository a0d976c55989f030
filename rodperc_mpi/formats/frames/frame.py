"""What the formats of configurations share: their interface, and what the user adds to a file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.scene import Scene
from rodperc_mpi.formats.tables.options import Options
from rodperc_mpi.nested import mapped
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.text import flag_of
from rodperc_mpi.units import Length, in_unit_of_rods

Columns = dict[str, NDArray[Any]]
ByType = float | dict[str, float] | None
LENGTH_OPTIONS = ("length", "diameter", "box", "origin", "sag_length")


@dataclass(frozen=True)
class ReadingOptions:
    """What the command line says about how to read a file of configurations. It overrides what the file says."""

    length: ByType = None
    length_column: str | None = None
    diameter: ByType = None
    is_core: bool = False  # whether that diameter is one of hard rods
    body_axis: str | None = None
    orientation_columns: Sequence[str] | None = None
    case: str | None = None
    shape: str | None = None  # what the three numbers of an aspherical shape are
    types: Sequence[str] | None = None  # to keep
    chains: bool = False  # whether each molecule is a chain, whatever it looks like
    box: Sequence[float] | None = None
    origin: Sequence[float] | None = None
    periodic: str | None = None  # the letters of those axes
    dimensions: int | None = None
    unit: str | None = None
    table: Options = field(default_factory=Options)
    point_columns: Sequence[str | int] | None = None
    scale: float | None = None  # it may have a unit
    hard: bool | None = None
    stacked: bool = False
    sag_length: float | None = None
    angles: Sequence[str] | None = None  # the conventions of a table's angles
    fibre_rows: int | str | None = None  # how many rows of a table make a fibre, or "blocks"
    frame_column: str | int | None = None

    def flag(self, name: str) -> str:
        """The flag by which the user has given a field."""
        return "--core-diameter" if name == "diameter" and self.is_core else flag_of(name)

    def in_unit(self, unit: str | None) -> "ReadingOptions":
        """These options with all lengths as plain numbers in a file's `unit`. Bare lengths are in `self.unit`."""

        def plain(flag: str, value: Any) -> Any:
            return value and in_unit_of_rods(flag, Length(value, getattr(value, "unit", None) or self.unit), unit)

        return replace(self, **{x: mapped(partial(plain, self.flag(x)), getattr(self, x)) for x in LENGTH_OPTIONS})


@dataclass(frozen=True)
class Doubt:
    """A reading that the file cannot settle, and the other one."""

    taken: str
    other: str
    taken_flags: str
    other_flags: str
    changes: Mapping[str, Any]  # to the ReadingOptions, for the other reading
    is_convention: bool = False  # whether the programs that write such files agree on the reading that is taken


@dataclass
class Reading:
    """The rods of a frame, and what the user is to be told of how they were read."""

    rods: Rods | None  # None for an empty frame
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    said: list[str] = field(default_factory=list)  # what is no cause for doubt
    origin: list[float] | None = None  # of a box that the file does not give
    hard: bool | None = None  # whether the rods cannot overlap, where the file or the user tells
    unit: str | None = None  # of the rods' lengths
    used: set[str] = field(default_factory=set)  # the fields of the ReadingOptions that had an effect


class Frame(Protocol):
    @property
    def unit(self) -> str | None:
        """The unit of length that the file states, in which `reading` takes and gives all lengths."""

    def reading(self, options: ReadingOptions, wary: bool) -> Reading:
        """Reads the frame's rods. `wary` adds the checks that take time or rest on chance; one frame needs them."""


class Trajectory(Protocol):
    """An index of a file's frames. It pickles, so that every rank can read its own share."""

    path: Path
    notes: list[str]

    def __len__(self) -> int: ...

    def read(self, index: int) -> Frame: ...


@dataclass(frozen=True)
class Format:
    """A kind of file. A new one is a module that defines this, and an entry in FORMATS."""

    name: str
    open: Callable[[Path, ReadingOptions], Trajectory]
    magic: bytes | None = None  # the first bytes of a binary format
    first_line: str | None = None  # a pattern for that of a text format
    suffixes: tuple[str, ...] = ()  # by which `export` picks it
    write: Callable[[Path, Scene], None] | None = None


def rectangular(cell: Floats) -> Floats:
    """The sides of a box with these edge vectors."""
    sides = np.diag(cell)
    if np.abs(cell - np.diag(sides)).max() > 1e-9 * np.abs(sides).max():
        raise InputError("the box is tilted (triclinic), and only rectangular boxes can be analyzed")
    return sides


def rotated(body: Floats, quaternions: Floats) -> Floats:
    """Body vectors turned by quaternions (w, x, y, z), which need not be unit."""
    norms = np.sqrt((quaternions * quaternions).sum(axis=1, keepdims=True))
    if not (norms > 0).all():
        raise InputError(f"the quaternion of particle {np.argmin(norms > 0)} is zero or NaN")
    w, vector = quaternions[:, :1] / norms, quaternions[:, 1:] / norms
    return np.asarray(body + 2 * np.cross(vector, np.cross(vector, body) + w * body))


def numbers(columns: Columns, names: Sequence[str]) -> Floats:
    """Some columns side by side. Their names may be in any case."""
    known = {name.lower(): name for name in columns} | {name: name for name in columns}
    if absent := [name for name in names if name not in known and name.lower() not in known]:
        raise InputError(f"the file has no column {absent[0]!r}; it has: {', '.join(columns) or 'none'}")
    found: list[Any] = [columns[known.get(name) or known[name.lower()]] for name in names]
    try:  # Fortran writes 1.5D0
        found = [
            np.strings.replace(np.strings.lower(x), "d", "e") if x.dtype.kind == "U" and len(x) else x for x in found
        ]
        return np.column_stack([column.astype(float) for column in found])
    except ValueError as error:
        raise InputError(f"a value in {', '.join(names)} is no number ({error})") from None
