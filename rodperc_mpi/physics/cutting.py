"""Cutting rods at planes: for a specimen between electrodes, and for a device out of an endless material."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats, Integers, Sides, places_of_runs
from rodperc_mpi.physics.clipping import ROUNDING, Planes, clipped
from rodperc_mpi.physics.conductors import lone_point
from rodperc_mpi.physics.contacts import on_pile
from rodperc_mpi.physics.rods import Rods, adopt, adopt_fibres, kinds_of, segments_of, with_kinds, with_stacking
from rodperc_mpi.physics.segments import Segments


@dataclass(frozen=True, eq=False)
class Pieces:
    """What is left of some rods. Each unbroken stretch of one is a rod of the `segments`."""

    segments: Segments
    origins: Integers  # the rod that each stretch comes from
    shifts: Floats  # by which that rod was moved, of shape (stretches, 3)
    offsets: Floats  # how far along that rod the stretch starts

    @classmethod
    def of(cls, rods: Rods, chosen: Integers, shifts: Floats, planes: Planes) -> "Pieces":
        """The stretches of the `chosen` segments, moved by `shifts`, that lie between the planes."""
        whole, slight = segments_of(rods), ROUNDING * float(rods.box.max())
        centers, axes, half = whole.centers[chosen] + shifts, whole.axes[chosen], 0.5 * whole.lengths[chosen]
        start, end, is_kept = clipped(centers, axes, half, planes, slight)
        if not is_kept.all():
            kept = np.flatnonzero(is_kept)
            shifts, centers, axes = (each.take(kept, 0) for each in (shifts, centers, axes))
            chosen, half, start, end = chosen[kept], half[kept], start[kept], end[kept]
        origins, moved, on = whole.rod_numbers[chosen], 0.5 * (start + end), on_pile(rods)
        begins: NDArray[np.bool_] = np.ones(len(chosen), bool)
        if whole.owners is not None:
            goes_on = (np.diff(chosen) == 1) & (np.diff(origins) == 0) & ~np.diff(shifts, axis=0).any(axis=1)
            begins[1:] = ~(goes_on & (end >= half - slight)[:-1] & (start <= slight - half)[1:])
        segments = replace(
            whole,
            centers=centers + moved[:, None] * axes,  # what is not cut keeps its bits, and so its contacts
            axes=axes,
            lengths=end - start,
            periodic=tuple(wraps and axis not in planes for axis, wraps in enumerate(whole.periodic)),
            radii=None if whole.radii is None else whole.radii[chosen],
            owners=None if whole.owners is None else np.cumsum(begins, dtype=np.int32) - 1,
            stacking=on.stacking_of(chosen, moved) if on else None,
        )
        return cls(segments, origins[begins], shifts[begins], (whole.middles()[chosen] + start)[begins])


def _images_reaching(segments: Segments, sides: Sides) -> tuple[Integers, Floats]:
    """Each image of a segment that may reach into a box of these sides, with its shift. Fibres stay in one piece."""
    chosen, shifts = np.arange(len(segments)), np.zeros((len(segments), 3))
    for axis in (axis for axis, wraps in enumerate(segments.periodic) if wraps):
        period, centers = segments.box[axis], segments.centers[:, axis][chosen]
        reach = 0.5 * segments.lengths[chosen] * np.abs(segments.axes[:, axis][chosen])
        lowest = np.ceil((-centers - reach) / period).astype(int)
        counts = np.maximum(np.floor((sides[axis] - centers + reach) / period).astype(int) + 1 - lowest, 0)
        chosen, shifts = np.repeat(chosen, counts), np.repeat(shifts, counts, axis=0)
        shifts[:, axis] = period * places_of_runs(lowest, counts)
    if segments.owners is None:
        return chosen, shifts
    order = np.lexsort((chosen, *shifts.T, segments.owners[chosen]))
    return chosen[order], shifts[order]


def cut_out(rods: Rods, sides: Sides) -> Rods:
    """The rods in an open box of these sides, which stands at the origin of a periodic material, cut at its faces.

    A fibre that leaves the box and comes back becomes two. The pieces keep their species, and their heights in a pile.
    """
    # The pieces end a hair outside, so that rounding leaves no gap between them and the faces.
    hair = 1e-3 * ROUNDING * max(sides)
    planes = {axis: (-hair, sides[axis] + hair) for axis, wraps in enumerate(rods.periodic) if wraps}
    pieces = Pieces.of(rods, *_images_reaching(segments_of(rods), sides), planes)
    parts, box, periodic = pieces.segments, np.array(sides), (False,) * len(sides)
    if not len(parts):
        return lone_point(box, periodic)
    diameters = rods.core_diameter if parts.radii is None else rods.diameters[pieces.origins]
    if parts.owners is None:
        inside = adopt(parts.centers, parts.axes, parts.lengths, box, diameters, False, periodic)
    else:
        half, starts = 0.5 * parts.lengths[:, None] * parts.axes, np.flatnonzero(np.diff(parts.owners, prepend=-1))
        points = np.insert(parts.centers + half, starts, (parts.centers - half)[starts], axis=0)
        firsts = np.append(starts + np.arange(len(starts)), len(points))
        inside = adopt_fibres(points, firsts, box, diameters, periodic)
    kinds = kinds_of(rods)
    return with_stacking(with_kinds(inside, kinds and kinds.of_some(pieces.origins)), parts.stacking)
