"""One frame as a file gives it, and the shapes that the user adds where the file has none."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.scene import Scene
from rodperc_mpi.physics.rod_checks import unit_axes
from rodperc_mpi.physics.rods import Rods, are_fibres


@dataclass(frozen=True)
class Shapes:
    """From the command line. What is given here overrides the file."""

    length: float | dict[str, float] | None = None
    length_column: str | None = None
    core_diameter: float | None = None
    body_axis: str | None = None
    orientation_columns: Sequence[str] | None = None
    case: str | None = None


class Trajectory(Protocol):
    """An index of a file's frames. It pickles, so that every rank can read its own share."""

    path: Path
    notes: list[str]

    def __len__(self) -> int: ...

    def read(self, index: int) -> "Frame | Whole": ...


@dataclass(frozen=True)
class Format:
    """A kind of file. A new one is a module that defines this, and an entry in FORMATS."""

    name: str
    open: Callable[[Path, Shapes], Trajectory]
    magic: bytes | None = None  # the first bytes of a binary format
    first_word: bytes | None = None  # a pattern for that of a text format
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


@dataclass
class Frame:
    """None stands for what the file does not say. Positions are from the box's low corner."""

    positions: Floats
    box: Floats
    types: NDArray[Any] | None = None
    directions: Floats | None = None
    quaternions: Floats | None = None
    body_axes: Floats | None = None
    lengths: Floats | None = None
    diameters: Floats | float | None = None
    columns: dict[str, NDArray[Any]] = field(default_factory=dict)
    dimensions: int = 3
    fibres: Floats | None = None  # equal for particles in a row that are one fibre's pieces, head to tail

    def rods(self, shapes: Shapes) -> Rods:
        lengths = self._lengths(shapes)
        diameters = self.diameters if shapes.core_diameter is None else shapes.core_diameter
        body = self.body_axes if shapes.body_axis is None else np.eye(3)["xyz".index(shapes.body_axis)]
        spheres = lengths is not None and not lengths.any()
        missing = {
            self._length_flag(): lengths is None,
            "--core-diameter D (0 for penetrable rods)": diameters is None,
            "--body-axis x, y or z (the rod's axis before it is turned)": (
                body is None and self.directions is None and self.quaternions is not None and not spheres
            ),
        }
        if lengths is None or diameters is None or any(missing.values()):
            flags = ", ".join(flag for flag, needed in missing.items() if needed)
            raise InputError(f"the file does not give the rods' shape; add {flags}")
        if self.directions is not None:
            axes = self.directions
        elif spheres:
            axes = np.zeros_like(self.positions)
        elif self.quaternions is not None and body is not None:
            axes = rotated(body, self.quaternions)
        else:
            known = ", ".join(self.columns) or "none"
            raise InputError(f"the file gives no orientations; name them with --orientation-columns (it has: {known})")
        return self._assembled(axes, lengths, diameters)

    def _assembled(self, axes: Floats, lengths: Floats, diameters: Floats | float) -> Rods:
        centers, axes, box = (values[..., : self.dimensions] for values in (self.positions, axes, self.box))
        if np.ptp(diameters) <= 1e-6 * np.max(diameters):  # as single precision leaves them
            diameters = float(np.max(diameters))
        if self.fibres is None:
            if np.ndim(diameters):
                return Rods(centers, axes, lengths, box, diameters=diameters)
            return Rods(centers, axes, lengths, box, float(diameters))
        steps = lengths[:, None] * unit_axes(axes, lengths, self.dimensions)
        firsts = np.flatnonzero(np.diff(self.fibres, prepend=np.nan))
        starts = (centers - steps / 2)[firsts]
        paths = [np.vstack(parts).cumsum(axis=0) for parts in zip(starts, np.split(steps, firsts[1:]), strict=True)]
        return Rods.from_paths(paths, box, diameters=np.broadcast_to(diameters, len(steps))[firsts])

    def _length_flag(self) -> str:
        names = [] if self.types is None else np.unique(self.types).tolist()
        return (
            "--length "
            + (",".join(f"{name}=LENGTH" for name in names[:12]) if len(names) > 1 else "LENGTH")
            + " (without the caps)"
        )

    def _lengths(self, shapes: Shapes) -> Floats | None:
        if shapes.length_column:
            return numbers(self.columns, [shapes.length_column])[:, 0]
        if not isinstance(shapes.length, dict):
            return self.lengths if shapes.length is None else np.full(len(self.positions), shapes.length)
        if self.types is None:
            raise InputError("the file has no particle types; give one --length for all, or --length-column")
        names, kinds = np.unique(self.types, return_inverse=True)
        if unknown := [name for name in names.tolist() if name not in shapes.length]:
            raise InputError(f"--length gives none for type {unknown[0]!r}; use {self._length_flag()}")
        return np.array([shapes.length[name] for name in names.tolist()])[kinds]


@dataclass(frozen=True)
class Whole:
    """A frame that lacks nothing."""

    saved: Rods

    def rods(self, shapes: Shapes) -> Rods:
        rods = self.saved
        if shapes.length is None and shapes.length_column is None and shapes.core_diameter is None:
            return rods
        if are_fibres(rods):
            if shapes.core_diameter is None or shapes.length is not None:
                raise InputError("these are fibres, whose lengths follow from their points; leave out --length")
            return Rods.from_paths(rods.paths, rods.box, shapes.core_diameter, periodic=rods.periodic)
        frame = Frame(rods.centers, rods.box, None, rods.axes, lengths=rods.lengths, diameters=rods.diameters)
        return frame.rods(shapes)


def numbers(columns: dict[str, NDArray[Any]], names: Sequence[str]) -> Floats:
    """Some columns of a text format, side by side."""
    if absent := [name for name in names if name not in columns]:
        raise InputError(f"the file has no column {absent[0]!r}; it has: {', '.join(columns) or 'none'}")
    try:
        return np.column_stack([columns[name] for name in names]).astype(float)
    except ValueError as error:
        raise InputError(f"a value in {', '.join(names)} is no number ({error})") from None


def with_our_labels(frame: Frame) -> Frame:
    """Takes what `export` adds to a viewer's columns."""
    names = {name.lower(): name for name in frame.columns}
    if {"junction", "backbone"} <= names.keys():
        raise InputError("it holds a circuit's pieces, not whole rods; export them without --currents")
    if "core_diameter" in names:
        frame.diameters = numbers(frame.columns, [names["core_diameter"]])[:, 0]
    if "fibre" in names:
        frame.fibres = numbers(frame.columns, [names["fibre"]])[:, 0]
    return frame


def with_orientation(frame: Frame, names: Sequence[str]) -> Frame:
    """Takes the named columns as a direction, or as a quaternion (w, x, y, z)."""
    values = numbers(frame.columns, names)
    if values.shape[1] not in (3, 4):
        raise InputError("--orientation-columns needs 3 columns of a direction, or 4 of a quaternion as w,x,y,z")
    frame.directions, frame.quaternions = (values, None) if values.shape[1] == 3 else (None, values)
    return frame
