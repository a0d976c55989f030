"""Which stretch of each segment lies between pairs of planes, such as the faces of an open box."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats, Integers

# Of the box's longest side. Places so close are one, whatever rounding a change of unit or origin has brought.
ROUNDING = 1e-9
Planes = Mapping[int, tuple[float, float]]  # the low and the high one, by the axis that they are normal to


def open_faces(box: Sequence[float], periodic: Sequence[bool]) -> dict[int, tuple[float, float]]:
    return {axis: (0.0, float(box[axis])) for axis, wraps in enumerate(periodic) if not wraps}


def clipped(
    centers: Floats, axes: Floats, half: Floats, planes: Planes, slight: float
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Where each segment enters and leaves the planes, measured from its centre; and whether any of it lies between.

    A segment within `slight` of a plane is not cut by it, and one that only ends on a plane from outside is not kept.
    """
    start, end, is_kept = -half, half.copy(), np.ones(len(half), bool)
    for axis, (low, high) in planes.items():
        heights, slopes = centers[:, axis], axes[:, axis]
        is_cut = np.abs(heights - (low + high) / 2) + half * np.abs(slopes) > (high - low) / 2 + slight
        is_kept &= ~is_cut | (half * np.abs(slopes) > slight)
        cut = np.flatnonzero(is_cut & is_kept)
        first, last = np.sort((np.array([low, high]) - heights[cut, None]) / slopes[cut, None]).T
        start[cut], end[cut] = np.maximum(start[cut], first), np.minimum(end[cut], last)
    return start, end, is_kept & ((end - start > slight) | (end - start == 2 * half))


def paths_reaching(points: Floats, counts: Integers, box: Floats, periodic: Sequence[bool]) -> NDArray[np.bool_]:
    """For paths of so many points each, one after another: whether each reaches into a box that starts at 0."""
    ends = np.cumsum(counts)
    following = np.arange(1, len(points) + 1)
    following[ends - 1] = np.maximum(ends - 2, ends - counts)  # the last step is taken twice, and a lone point stays
    steps = points[following] - points
    lengths = np.linalg.norm(steps, axis=1)
    axes, faces = steps / np.where(lengths > 0, lengths, 1)[:, None], open_faces(box.tolist(), periodic)
    is_kept = clipped(points + steps / 2, axes, lengths / 2, faces, ROUNDING * float(box.max()))[2]
    return np.logical_or.reduceat(is_kept, ends - counts)
