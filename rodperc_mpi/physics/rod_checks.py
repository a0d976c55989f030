"""The limits of a configuration, and the checks of a caller's arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi._kernels.contacts import MAX_LENGTH_IN_BOXES
from rodperc_mpi.arrays import Floats, Integers, finite_array, finite_number
from rodperc_mpi.errors import InputError

# Cluster sizes and the indices of rods and segments are int32.
MAX_RODS = 900_000_000
# Cubes of lengths must neither overflow nor underflow.
MIN_SIDE, MAX_SIDE = 1e-30, 1e30
MAX_SIDE_RATIO = 1e4


def checked_box(box: ArrayLike, dimensions: int) -> Floats:
    sides = finite_array("box", box)
    if sides.shape not in ((), (dimensions,)):
        count = "three" if dimensions == 3 else "two, in a plane"
        raise InputError(f"box must be one side or {count}, not an array of shape {sides.shape}")
    sides = np.full(dimensions, sides)
    if sides.min() < MIN_SIDE or sides.max() > MAX_SIDE:
        raise InputError(f"box sides must be positive, from {MIN_SIDE:g} to {MAX_SIDE:g}, not {sides.tolist()}")
    if sides.max() > MAX_SIDE_RATIO * sides.min():
        raise InputError(f"box sides {sides.tolist()} differ by more than {MAX_SIDE_RATIO:g} times; use a stouter box")
    return sides


def checked_periodic(periodic: Any, dimensions: int) -> tuple[bool, ...]:
    flags = np.asarray(periodic, object)
    if flags.shape not in ((), (dimensions,)) or any(flag not in (True, False) for flag in flags.flat):
        raise InputError(f"periodic must be True or False, or {dimensions} of them, not {periodic!r}")
    return tuple(bool(flag) for flag in np.broadcast_to(flags, dimensions))


def checked_diameters(diameters: Any, core_diameter: Any, count: int, periods: Floats) -> Floats | float:
    """Checks the rods' diameters, and returns them as one number if all are equal."""
    name, sizes = "core_diameter", np.array([finite_number("core_diameter", core_diameter)])
    if diameters is not None:
        if sizes.any():
            raise InputError("give diameters or core_diameter, not both")
        name, sizes = "the diameter", checked_sizes("diameters", diameters, count)
    if sizes.max() > (side := periods.min(initial=MAX_SIDE)):
        raise InputError(f"{name} {sizes.max():g} exceeds the box side {side:g}; use one unit for both")
    return sizes if np.ptp(sizes) else float(sizes[0])


def check_lengths_fit(lengths: Floats, axes: Floats, box: Floats) -> None:
    """Refuses rods that wind around the box more often than the kernels can count."""
    too_long = lengths > MAX_LENGTH_IN_BOXES * box.min()
    if (lengths[too_long, None] * np.abs(axes[too_long, : len(box)]) > MAX_LENGTH_IN_BOXES * box).any():
        raise InputError(
            f"a rod of length {lengths.max():g} crosses the box more than {MAX_LENGTH_IN_BOXES} times; "
            "use a larger box, and one unit for lengths and box"
        )


def check_near_box(points: Floats, box: Floats) -> None:
    """Refuses points far outside the box: those of fibres, or of rods along an open axis, which are not wrapped."""
    most = MAX_LENGTH_IN_BOXES / 2
    for axis, side in enumerate(box.tolist()):
        if points[:, axis].min() < -most * side or points[:, axis].max() > (most + 1) * side:
            raise InputError(
                f"some rods reach over {most:g} box sides beyond the box, which starts at 0; "
                "use one unit and one origin for the rods and the box"
            )


def joined_paths(paths: Any) -> tuple[Floats, Integers]:
    """All points, and how many each path has."""
    wanted = "paths must be a list of one or more arrays, all of shape (k, 2) or all of shape (k, 3), with k at least 1"
    try:
        counts = np.array([len(path) for path in paths], np.int64)
        joined = np.concatenate([np.asarray(path) for path in paths])
    except (TypeError, ValueError):
        raise InputError(wanted) from None
    if joined.ndim != 2 or joined.shape[1] not in (2, 3) or counts.min() < 1:
        raise InputError(wanted)
    return joined, counts


def checked_points(joined: Floats, counts: Integers) -> tuple[Floats, Integers]:
    """All points, and where each path starts. No point repeats the one before, except that a lone one is doubled."""
    points = finite_array("the points of paths", joined)
    if len(points) > MAX_RODS:
        raise InputError(f"paths may have {MAX_RODS:,} points in all, not {len(points):,}")
    firsts = np.cumsum(counts) - counts
    copies = np.append(True, (points[1:] != points[:-1]).any(axis=1)).astype(np.int64)
    copies[firsts] = 1
    copies[firsts] += np.add.reduceat(copies, firsts) == 1
    return np.repeat(points, copies, axis=0), np.append(0, np.cumsum(np.add.reduceat(copies, firsts)))


def checked_sizes(name: str, values: ArrayLike, count: int) -> Floats:
    sizes = finite_array(name, values)
    if sizes.shape not in ((), (count,)):
        raise InputError(f"{name} must be one number or have shape ({count},), one for each rod, not {sizes.shape}")
    if sizes.min() < 0:
        raise InputError(f"{name} must be at least 0, but one is {sizes.min():g}")
    return sizes if sizes.ndim else np.full(count, sizes)


def unit_axes(axes: ArrayLike, lengths: Floats, dimensions: int) -> Floats:
    directions = finite_array("axes", axes)
    if directions.shape != (len(lengths), dimensions):
        raise InputError(f"axes must have the shape of centers, ({len(lengths)}, {dimensions}), not {directions.shape}")
    # Axes that are unit already keep their bits, so stored rods give their stored thresholds.
    rough = np.flatnonzero(np.abs(np.einsum("ij,ij->i", directions, directions) - 1) > 2e-15)
    scaled = directions[rough]
    largest = np.abs(scaled).max(axis=1)
    missing = largest == 0
    if lengths[rough[missing]].any():
        rod = rough[missing][np.argmax(lengths[rough[missing]] > 0)]
        raise InputError(f"axes[{rod}] is zero, but that rod has a length; give it a direction")
    scaled[missing, -1] = largest[missing] = 1
    scaled /= largest[:, None]
    directions[rough] = scaled / np.sqrt(sum(column**2 for column in scaled.T))[:, None]
    return directions
