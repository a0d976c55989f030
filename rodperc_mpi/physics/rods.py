"""A configuration of rods in a periodic box."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi._kernels.contacts import MAX_LENGTH_IN_BOXES
from rodperc_mpi.arrays import Floats, finite_array, finite_number
from rodperc_mpi.errors import InputError

# Cluster sizes and rod indices are int32.
MAX_RODS = 900_000_000
# Cubes of lengths must neither overflow nor underflow.
MIN_SIDE, MAX_SIDE = 1e-30, 1e30
MAX_SIDE_RATIO = 1e4


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Rods:
    """Spherocylinders in a periodic box [0, box). The arrays are read-only copies.

    Args:
        centers: shape (N, 3). Centres outside the box are wrapped into it.
        axes: shape (N, 3). Scaled to unit length; a sphere's may be zero.
        lengths: shape (N,), or one number. The axis segments, caps excluded; 0 is a sphere.
        box: the side of a cube, or three sides.
        core_diameter: the hard core's diameter; 0 for penetrable rods.

    >>> Rods([[1, 1, 11]], [[0, 0, 2]], [4], box=10).centers.tolist()
    [[1.0, 1.0, 1.0]]
    """

    centers: Floats
    axes: Floats
    lengths: Floats
    box: Floats
    core_diameter: float

    def __init__(
        self, centers: ArrayLike, axes: ArrayLike, lengths: ArrayLike, box: ArrayLike, core_diameter: float = 0.0
    ) -> None:
        sides = checked_box(box)
        core = finite_number("core_diameter", core_diameter)
        if core > sides.min():
            raise InputError(f"core_diameter {core:g} exceeds the box side {sides.min():g}; use one unit for both")
        points = finite_array("centers", centers)
        if points.ndim != 2 or points.shape[1] != 3 or not 1 <= len(points) <= MAX_RODS:
            raise InputError(f"centers must have shape (N, 3) with N from 1 to {MAX_RODS:,}, not {points.shape}")
        np.mod(points, sides, out=points)
        points[points == sides] = 0  # a tiny negative number wraps to the side itself
        sizes = _checked_lengths(lengths, len(points))
        directions = _unit_axes(axes, sizes)
        check_lengths_fit(sizes, directions, sides)
        _fill(self, points, directions, sizes, sides, core)

    def __len__(self) -> int:
        return len(self.lengths)

    def __repr__(self) -> str:
        return f"<Rods: {len(self)} in box {self.box.tolist()}, core_diameter {self.core_diameter:g}>"


def adopt(centers: Floats, axes: Floats, lengths: Floats, box: Floats, core_diameter: float) -> Rods:
    """Takes arrays that are known to be valid, with no copy and no check."""
    return _fill(object.__new__(Rods), centers, axes, lengths, box, core_diameter)


def _fill(rods: Rods, centers: Floats, axes: Floats, lengths: Floats, box: Floats, core_diameter: float) -> Rods:
    for array in (centers, axes, lengths, box):
        array.flags.writeable = False
    vars(rods).update(centers=centers, axes=axes, lengths=lengths, box=box, core_diameter=core_diameter)
    return rods


def checked_rods(rods: object) -> Rods:
    if not isinstance(rods, Rods):
        raise InputError(
            f"this needs a Rods, not a {type(rods).__name__}; call Rods(centers, axes, lengths, box) first"
        )
    return rods


def checked_box(box: ArrayLike) -> Floats:
    """The three sides of a box."""
    sides = finite_array("box", box)
    if sides.shape not in ((), (3,)):
        raise InputError(f"box must be one side or three, not an array of shape {sides.shape}")
    sides = np.full(3, sides)
    if sides.min() < MIN_SIDE or sides.max() > MAX_SIDE:
        raise InputError(f"box sides must be positive, from {MIN_SIDE:g} to {MAX_SIDE:g}, not {sides.tolist()}")
    if sides.max() > MAX_SIDE_RATIO * sides.min():
        raise InputError(f"box sides {sides.tolist()} differ by more than {MAX_SIDE_RATIO:g} times; use a stouter box")
    return sides


def check_lengths_fit(lengths: Floats, axes: Floats, box: Floats) -> None:
    """Refuses rods that wind around the box more often than the kernels can count."""
    too_long = lengths > MAX_LENGTH_IN_BOXES * box.min()
    if (lengths[too_long, None] * np.abs(axes[too_long]) > MAX_LENGTH_IN_BOXES * box).any():
        raise InputError(
            f"a rod of length {lengths.max():g} crosses the box more than {MAX_LENGTH_IN_BOXES} times; "
            "use a larger box, and one unit for lengths and box"
        )


def _checked_lengths(lengths: ArrayLike, count: int) -> Floats:
    sizes = finite_array("lengths", lengths)
    if sizes.shape not in ((), (count,)):
        raise InputError(f"lengths must be one number or have shape ({count},), one for each centre, not {sizes.shape}")
    if sizes.min() < 0:
        raise InputError(f"lengths must be at least 0, but one is {sizes.min():g}")
    return sizes if sizes.ndim else np.full(count, sizes)


def _unit_axes(axes: ArrayLike, lengths: Floats) -> Floats:
    directions = finite_array("axes", axes)
    if directions.shape != (len(lengths), 3):
        raise InputError(f"axes must have the shape of centers, ({len(lengths)}, 3), not {directions.shape}")
    # Axes that are unit already keep their bits, so stored rods give their stored thresholds.
    rough = np.flatnonzero(np.abs(np.einsum("ij,ij->i", directions, directions) - 1) > 2e-15)
    scaled = directions[rough]
    largest = np.abs(scaled).max(axis=1)
    missing = largest == 0
    if lengths[rough[missing]].any():
        rod = rough[missing][np.argmax(lengths[rough[missing]] > 0)]
        raise InputError(f"axes[{rod}] is zero, but that rod has a length; give it a direction")
    scaled[missing, 2] = largest[missing] = 1
    scaled /= largest[:, None]
    directions[rough] = scaled / np.sqrt(scaled[:, :1] ** 2 + scaled[:, 1:2] ** 2 + scaled[:, 2:] ** 2)
    return directions
