"""What a voltage is put on: all rods of a periodic box, or the parts of them that lie between two electrodes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rodperc_mpi.arrays import Floats, Integers, Records
from rodperc_mpi.physics.contacts import listed
from rodperc_mpi.physics.junctions import junctions_among
from rodperc_mpi.physics.rods import Rods, segments_of
from rodperc_mpi.physics.segments import Segments
from rodperc_mpi.physics.survey import Survey

_ROUNDING = 1e-12  # of the box: an axis that comes so near an electrode meets it
_PARTS_PER_CELL = 16


@dataclass(frozen=True, eq=False)
class Taps:
    """Points on parts."""

    parts: Integers
    places: Floats  # how far along, from a part's first point


@dataclass(frozen=True, eq=False)
class Specimen:
    """Its parts are the rods of `segments`: whole rods, or pieces of them."""

    whole: Rods
    segments: Segments
    origins: Integers  # the rod of each part
    centers: Floats  # of those rods, in the image that the part comes from
    electrodes: tuple[Taps, Taps] | None = None  # where the low one and the high one are joined

    @cached_property
    def _survey(self) -> Survey:
        return Survey.of(self.whole)

    def junctions(self, up_to: float) -> tuple[Records, Floats]:
        """In order of gap, with their places on both parts."""
        found, places = junctions_among(self.segments, listed(self.segments, self._survey, up_to))
        if self.electrodes is None or self.segments.owners is None:
            return found, places
        # A fibre that leaves through a face and comes back still has no contact with itself.
        twins = np.flatnonzero(self.origins[found["first"]] == self.origins[found["second"]])
        together = (self.centers[found["first"][twins]] == self.centers[found["second"][twins]]).all(axis=1)
        own = twins[together & ~found["image"][twins].any(axis=1)]
        return np.delete(found, own), np.delete(places, own, axis=0)

    def cells(self, parts_each: float) -> tuple[Integers, Floats]:
        """The cell of each part's centre in a grid that has about so many in each, and the sides of a cell."""
        box, count = self.whole.box, len(self.origins)
        counts = np.clip(box / (parts_each * box.prod() / count) ** (1 / len(box)), 1, count).astype(int)
        cells = np.zeros(count, int)
        for along, side, many in zip(self.centers.T, box, counts, strict=True):
            cells = cells * many + np.clip(along / side * many, 0, many - 1).astype(int)
        return cells, box / counts

    @cached_property
    def order(self) -> Integers:
        """The parts, with neighbours near each other, which keeps a circuit's work in the cache."""
        cells = self.cells(max(_PARTS_PER_CELL, len(self.origins) / 60_000))[0]
        return np.argsort(cells.astype(np.uint16), kind="stable").astype(np.int32)  # 16 bits get a radix sort

    @cached_property
    def ranks(self) -> Integers:
        """The place of each part in `order`."""
        ranks = np.empty_like(self.order)
        ranks[self.order] = np.arange(len(ranks))
        return ranks


def periodic(rods: Rods) -> Specimen:
    return Specimen(rods, segments_of(rods), np.arange(len(rods), dtype=np.int32), rods.centers)


def ends_of(segments: Segments) -> Taps:
    """The two ends of each segment, in turn."""
    parts = np.arange(len(segments), dtype=np.int32) if segments.owners is None else segments.owners
    return Taps(np.repeat(parts, 2), (segments.middles()[:, None] + np.outer(segments.lengths, [-0.5, 0.5])).ravel())


def between_electrodes(rods: Rods, axis: int, gap: float, depth: float) -> Specimen:
    whole, side = segments_of(rods), float(rods.box[axis])
    faces, slight = (depth, side - depth), _ROUNDING * side
    chosen, shifts = _reaching(whole, axis, faces, slight)
    if not len(chosen):
        nowhere = Taps(chosen, shifts)
        return Specimen(rods, whole.first(0), chosen, rods.centers[:0], (nowhere, nowhere))
    centers, axes, half = whole.centers[chosen], whole.axes[chosen], 0.5 * whole.lengths[chosen]
    centers[:, axis] += shifts
    # What is not cut keeps its bits, and so its contacts.
    cut = np.abs(centers[:, axis] - side / 2) + half * np.abs(axes[:, axis]) > side / 2 - depth + slight
    cut &= axes[:, axis] != 0
    start, end = -half, half.copy()
    crossings = np.sort((np.array(faces) - centers[cut, axis, None]) / axes[cut, axis, None])
    start[cut], end[cut] = np.clip(crossings.T, -half[cut], half[cut])
    centers[cut] += 0.5 * (start + end)[cut, None] * axes[cut]

    origins = chosen if whole.owners is None else whole.owners[chosen]
    goes_on = (np.diff(chosen) == 1) & (np.diff(origins) == 0) & (np.diff(shifts) == 0)
    begins = np.append(True, ~(goes_on & (end == half)[:-1] & (start == -half)[1:]))
    segments = replace(
        whole,
        centers=centers,
        axes=axes,
        lengths=end - start,
        periodic=tuple(wraps and each != axis for each, wraps in enumerate(whole.periodic)),
        radii=None if whole.radii is None else whole.radii[chosen],
        owners=None if whole.owners is None else np.cumsum(begins, dtype=np.int32) - 1,
    )
    origins = origins[begins]
    (middles := rods.centers[origins])[:, axis] += shifts[begins]

    ends, reaches = ends_of(segments), 0.5 * (rods.diameters[origins] + gap)
    heights = (centers[:, axis, None] + np.outer(segments.lengths * axes[:, axis], [-0.5, 0.5])).ravel()
    low, high = (_joined(ends, away, reaches, slight) for away in (heights - faces[0], faces[1] - heights))
    return Specimen(rods, segments, origins, middles, (low, high))


def _reaching(segments: Segments, axis: int, faces: tuple[float, float], slight: float) -> tuple[Integers, Floats]:
    """The segments that lie between the faces, at least in part, when moved by these multiples of the box."""
    side, reach = segments.box[axis], 0.5 * segments.lengths * np.abs(segments.axes[:, axis])
    low, high = segments.centers[:, axis] - reach, segments.centers[:, axis] + reach
    images = range(-math.floor(high.max() / side), 1 - math.floor(low.min() / side)) if segments.periodic[axis] else [0]
    found = []
    for image in images:
        inside = (high + image * side > faces[0] + slight) & (low + image * side < faces[1] - slight)
        if image == 0:
            inside |= (low >= faces[0] - slight) & (high <= faces[1] + slight)
        found.append(np.flatnonzero(inside))
    return np.concatenate(found), np.repeat(np.array(images) * side, [len(each) for each in found])


def _joined(ends: Taps, distances: Floats, reaches: Floats, slight: float) -> Taps:
    """Where parts meet an electrode; or else, if it is within their reach, where they come nearest."""
    near = np.flatnonzero(distances <= reaches[ends.parts] + slight)
    np.minimum.at(least := np.full(len(reaches), np.inf), ends.parts[near], distances[near])
    near = near[distances[near] <= least[ends.parts[near]] + slight]
    meets = least[ends.parts[near]] <= slight
    meeting, near = near[meets], near[~meets]
    # A stretch that is parallel to the electrode joins it in the middle.
    breaks = (np.diff(near, prepend=-2) != 1) | (np.diff(ends.parts[near], prepend=-1) != 0)
    starts, stops = near[breaks], near[np.roll(breaks, -1)]
    parts, firsts = np.unique(ends.parts[starts], return_index=True)
    middles = 0.5 * (ends.places[starts] + ends.places[stops])[firsts]
    return Taps(np.concatenate([ends.parts[meeting], parts]), np.concatenate([ends.places[meeting], middles]))
