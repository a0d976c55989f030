"""What a voltage is put on: the parts of the rods that lie inside the open faces, and between any two electrodes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi._kernels import clusters, ordering
from rodperc_mpi.arrays import Floats, Integers, Records, places_in
from rodperc_mpi.physics.clipping import ROUNDING, Planes, open_faces
from rodperc_mpi.physics.conductors import conducting
from rodperc_mpi.physics.contacts import listed
from rodperc_mpi.physics.cutting import Pieces
from rodperc_mpi.physics.junctions import placed
from rodperc_mpi.physics.rods import Rods, points_of, segments_of
from rodperc_mpi.physics.search_hints import SearchHints
from rodperc_mpi.physics.segments import Segments

_PARTS_PER_CELL = 16
_WIDEST_MARGIN = 0.02  # of the box's side
_PILE_UP = 8.0  # the log-likelihood ratio of a crowd of ends, which chance reaches at under one face in 1,000


@dataclass(frozen=True, eq=False)
class Taps:
    """Points on parts."""

    parts: Integers
    places: Floats  # how far along, from a part's first point


@dataclass(frozen=True, eq=False)
class Junctions:
    """Where parts meet."""

    contacts: Records  # with the fields first, second, image and gap
    places: Floats | None  # of shape (junctions, 2): how far along each of the two parts
    up_to: float  # no gap is wider

    def __len__(self) -> int:
        return len(self.contacts)

    def some(self, are_kept: NDArray[np.bool_], up_to: float) -> "Junctions":
        kept = np.flatnonzero(are_kept)
        return Junctions(self.contacts.take(kept), None if self.places is None else self.places.take(kept, 0), up_to)

    def within(self, gap: float) -> "Junctions":
        return self if gap >= self.up_to else self.some(self.contacts["gap"] <= gap, gap)

    def beyond(self, gap: float) -> "Junctions":
        return self.some(self.contacts["gap"] > gap, self.up_to)

    def taps(self) -> list[Taps]:
        """The points on the first parts, and those on the second."""
        places = np.zeros((len(self), 2)) if self.places is None else self.places
        return [Taps(self.contacts["first"], places[:, 0]), Taps(self.contacts["second"], places[:, 1])]


@dataclass(frozen=True, eq=False)
class Specimen:
    """Rods as a circuit sees them. Its parts are the rods of `segments`: whole rods, or pieces of them."""

    whole: Rods
    segments: Segments
    origins: Integers  # the rod of each part
    centers: Floats  # of those rods, in the image that the part comes from
    offsets: Floats | None = None  # how far along its rod each part starts; None if they are whole
    electrodes: tuple[Taps, Taps] | None = None  # where the low one and the high one are joined
    searched: Junctions | None = None  # known contacts of its segments, in any order: all up to its gap, and any more

    @cached_property
    def _hints(self) -> SearchHints:
        return SearchHints.of(self.whole)

    def reach(self, gap: float) -> float:
        """The widest gap that counts as within this one. Rods that touch exactly are joined, whatever the rounding."""
        slight = ROUNDING * float(self.whole.box.max())
        # A periodic box conducts from exactly its `wrap` threshold on.
        return max(gap, slight) if all(self.segments.periodic) else gap + slight

    def junctions(self, up_to: float, with_places: bool) -> Junctions:
        """All with a gap of at most `up_to`, in an order that no vector path changes."""
        segments = self.segments
        if self.searched is not None and up_to <= self.searched.up_to:
            contacts = clusters.within(self.searched.contacts, up_to)
        else:
            contacts = listed(segments, self._hints, up_to)
        if segments.owners is None:
            contacts = ordering.by_rank(contacts, self.ranks)
            return Junctions(contacts, placed(segments, contacts)[1] if with_places else None, up_to)
        found = Junctions(*placed(segments, contacts), up_to)
        if segments is segments_of(self.whole):
            return found
        # A fibre that leaves through a face and comes back still has no contact with itself.
        first, second = found.contacts["first"], found.contacts["second"]
        is_own = (self.origins[first] == self.origins[second]) & ~found.contacts["image"].any(axis=1)
        return found.some(~(is_own & (self.centers[first] == self.centers[second]).all(axis=1)), up_to)

    def between_rods(self, junctions: Junctions) -> Junctions:
        """The same junctions in the same order, as those of the whole rods, with first <= second."""
        if self.offsets is None:
            return junctions
        contacts, box = junctions.contacts.copy(), self.whole.box
        parts = np.column_stack([contacts["first"], contacts["second"]])
        shifts = np.rint((self.centers - self.whole.centers[self.origins]) / box).astype(np.int16)
        images = contacts["image"][:, : len(box)] + shifts[parts[:, 1]] - shifts[parts[:, 0]]
        rods, leading = self.origins[parts], images[np.arange(len(images)), np.argmax(images != 0, axis=1)]
        is_reversed = ((rods[:, 0] > rods[:, 1]) | ((rods[:, 0] == rods[:, 1]) & (leading > 0)))[:, None]
        contacts["first"], contacts["second"] = np.sort(rods).T
        contacts["image"][:, : len(box)] = np.where(is_reversed, -images, images)
        places = None if junctions.places is None else junctions.places + self.offsets[parts]
        if places is not None:
            places = np.where(is_reversed, places[:, ::-1], places)
        return Junctions(contacts, places, junctions.up_to)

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
        return places_in(self.order)


def joined_within(gap: float, rods: Rods) -> float:
    """A gap that holds all junctions of rods which connect across `gap`, whatever the rounding."""
    return gap * (1 + ROUNDING) + ROUNDING * float(rods.box.max())


def uncut(rods: Rods) -> Specimen:
    return Specimen(rods, segments_of(rods), np.arange(len(rods), dtype=np.int32), rods.centers)


def periodic(rods: Rods, searched: Junctions | None = None) -> Specimen:
    """The specimen for a field along a periodic axis. Rods are cut at the faces of the open ones.

    Any contacts that were `searched` among the rods' segments spare it a search of its own, unless it cuts them.
    """
    if all(rods.periodic) and conducting(rods) is None:
        return replace(uncut(rods), searched=searched)
    count = len(segments_of(rods))
    return _cut(rods, np.arange(count), np.zeros((count, 3)), open_faces(rods.box.tolist(), rods.periodic))


def ends_of(segments: Segments) -> Taps:
    """The two ends of each segment, in turn."""
    places = segments.middles()[:, None] + np.outer(segments.lengths, [-0.5, 0.5])
    return Taps(np.repeat(segments.rod_numbers, 2), places.ravel())


def between_electrodes(rods: Rods, axis: int, gap: float, depth: float, are_cut: bool = False) -> Specimen:
    """Rods are cut at the electrodes, which lie `depth` inside the faces normal to `axis`, and at all open faces.

    A caller who knows that they `are_cut` there already saves that work.
    """
    faces, slight = (depth, float(rods.box[axis]) - depth), ROUNDING * float(rods.box.max())
    planes = open_faces(rods.box.tolist(), rods.periodic) | {axis: faces}
    is_ready = are_cut and conducting(rods) is None
    specimen = uncut(rods) if is_ready else _cut(rods, *_images(segments_of(rods), axis), planes)
    if not len(parts := specimen.segments):
        nowhere = Taps(specimen.origins, np.zeros(0))
        return replace(specimen, electrodes=(nowhere, nowhere))
    ends, reaches = ends_of(parts), 0.5 * (rods.diameters[specimen.origins] + gap)
    heights = (parts.centers[:, axis, None] + np.outer(parts.lengths * parts.axes[:, axis], [-0.5, 0.5])).ravel()
    low, high = (_joined(ends, away, reaches, 2 * slight) for away in (heights - faces[0], faces[1] - heights))
    return replace(specimen, electrodes=(low, high))


def margin_of(rods: Rods, gap: float) -> float:
    """How far inside its open faces a sample ends that was cut out of a larger one, as a traced image is.

    A tracing stops at the last pixel or a little before it. So the ends of the fibres that leave the image crowd
    just inside its edge, and an electrode on the edge itself would miss them.
    """
    if all(rods.periodic):
        return 0.0
    points, starts = points_of(rods)
    ends = points[np.append(starts[:-1], starts[1:] - 1)]
    reaches = np.tile(0.5 * (rods.diameters + gap), 2) + 2 * ROUNDING * rods.box.max()
    margins = [0.0]
    for axis, (_, side) in open_faces(rods.box.tolist(), rods.periodic).items():
        margins += [_crowded_depth(depths, reaches, side) for depths in (ends[:, axis], side - ends[:, axis])]
    # The electrodes of all axes lie at one depth, for which the thinnest side must have room.
    return max(margin for margin in margins if margin < rods.box.min() / 4)


def _crowded_depth(depths: Floats, reaches: Floats, side: float) -> float:
    """The depth below one face down to which the ends most clearly lie denser than in the whole sample; or 0."""
    is_short = depths > reaches
    near = np.sort(depths[is_short & (depths <= _WIDEST_MARGIN * side)])
    if not len(near) or depths.min() < -_WIDEST_MARGIN * side:  # or else the fibres go on beyond the face
        return 0.0
    counts, expected = np.arange(1, len(near) + 1), len(depths) * near / side
    evidence = np.where(counts > 2 * expected, counts * np.log(counts / expected) - counts + expected, 0)
    needed = 0.0 if is_short.all() else _PILE_UP  # any crowd will do where nothing else reaches the face
    return float(near[evidence.argmax()]) if evidence.max() > needed else 0.0


def _images(segments: Segments, axis: int) -> tuple[Integers, Floats]:
    """All segments, and those that poke out along a periodic axis once more; with the shift that brings each in."""
    side, reach = segments.box[axis], 0.5 * segments.lengths * np.abs(segments.axes[:, axis])
    low, high = segments.centers[:, axis] - reach, segments.centers[:, axis] + reach
    images = range(-math.floor(high.max() / side), 1 - math.floor(low.min() / side)) if segments.periodic[axis] else [0]
    slight = ROUNDING * max(segments.box)
    found = [np.flatnonzero((n == 0) | ((high + n * side > slight) & (low + n * side < side - slight))) for n in images]
    return np.concatenate(found), np.outer(np.repeat(images, list(map(len, found))), side * np.eye(3)[axis])


def _cut(rods: Rods, chosen: Integers, shifts: Floats, planes: Planes) -> Specimen:
    """The stretches of the `chosen` segments, moved by `shifts`, that conduct and lie between the planes."""
    if (do := conducting(rods)) is not None:
        are_kept = do[segments_of(rods).rod_numbers[chosen]]
        chosen, shifts = chosen[are_kept], shifts[are_kept]
    pieces = Pieces.of(rods, chosen, shifts, planes)
    centers = rods.centers[pieces.origins] + pieces.shifts[:, : rods.dimensions]
    return Specimen(rods, pieces.segments, pieces.origins, centers, pieces.offsets)


def _joined(ends: Taps, distances: Floats, reaches: Floats, slight: float) -> Taps:
    """Where parts meet an electrode; or else, if it is within their reach, where they come nearest."""
    near = np.flatnonzero(distances <= reaches[ends.parts] + slight)
    least = np.full(len(reaches), np.inf)
    np.minimum.at(least, ends.parts[near], distances[near])
    near = near[distances[near] <= least[ends.parts[near]] + slight]
    meets = least[ends.parts[near]] <= slight
    meeting, near = near[meets], near[~meets]
    if not len(near):
        return Taps(ends.parts[meeting], ends.places[meeting])
    # A stretch that is parallel to the electrode joins it in the middle.
    breaks = (np.diff(near, prepend=-2) != 1) | (np.diff(ends.parts[near], prepend=-1) != 0)
    starts, stops = near[breaks], near[np.roll(breaks, -1)]
    parts, firsts = np.unique(ends.parts[starts], return_index=True)
    middles = 0.5 * (ends.places[starts] + ends.places[stops])[firsts]
    return Taps(np.concatenate([ends.parts[meeting], parts]), np.concatenate([ends.places[meeting], middles]))
