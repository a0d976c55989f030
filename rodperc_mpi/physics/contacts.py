"""Finding the pairs of segments within a gap of each other."""

import functools
import itertools
import math
import threading
from dataclasses import dataclass
from functools import cached_property

from rodperc_mpi._kernels import clusters, ordering
from rodperc_mpi._kernels.bottlenecks import Merger
from rodperc_mpi._kernels.contacts import MAX_REACH_IN_BOXES, Search
from rodperc_mpi.arrays import Integers, Records
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics import stacking
from rodperc_mpi.physics.piles import OnPile
from rodperc_mpi.physics.rods import Rods, segments_of
from rodperc_mpi.physics.search_hints import SearchHints
from rodperc_mpi.physics.segments import Segments
from rodperc_mpi.physics.vector_path import current_width

# A block's rods, at about 200 bytes of work space each, stay in the level-2 cache.
_RODS_PER_BLOCK = 3000
_LEAF_SIZES = {16: 49, 8: 33, 4: 21}
_SLENDER = 10  # the aspect ratio, times sin² of the rods' angle, from which a test of lines goes first
_MAX_CONTACTS = 200_000_000


class _Kernels(threading.local):
    """The kernels that keep work space between calls: one of each for each thread, made when first used."""

    @cached_property
    def search(self) -> Search:
        return Search()

    @cached_property
    def merger(self) -> Merger:
        return Merger()


kernels = _Kernels()


@dataclass(frozen=True)
class SearchPlan:
    """How the kernel divides its work. The contacts found do not depend on it."""

    width: int
    leaf_size: int
    slender: bool
    periodic: list[bool]
    blocks: list[int]
    extents: list[float]
    mean_radius: float


def plan_search(segments: Segments, hints: SearchHints, up_to: float, opened: int = -1) -> SearchPlan:
    """The axis `opened` is taken as open, whatever it is."""
    blocks = math.ceil(len(segments) / _RODS_PER_BLOCK)
    return _plan(hints, up_to, segments.periodic, opened, blocks)


@functools.lru_cache(4)  # the realizations of a case share their hints
def _plan(hints: SearchHints, up_to: float, wraps: tuple[bool, ...], opened: int, wanted: int) -> SearchPlan:
    axes, thickness = len(wraps), up_to + hints.theory.mean_diameter
    periodic = [axis < axes and wraps[axis] and axis != opened for axis in range(3)]
    sizes, blocks = [extent + 2 * thickness for extent in hints.extents], [1, 1, 1]
    box = [side if periodic[axis] else side + sizes[axis] for axis, side in enumerate(hints.box)]
    while math.prod(blocks) < wanted:
        # Blocks much thinner than the rods would only list each rod many times.
        room = [box[a] / (blocks[a] + 1) / (sizes[a] or max(box) * 1e-9) for a in range(axes)]
        if max(room) < 2:
            break
        blocks[room.index(max(room))] += 1
    width = current_width()
    # Rods that lie flat share leaves that are flat too. Their lines mostly meet, so a test of lines sorts out few.
    span = min(hints.mean_segment, 5 * min(hints.extents))
    slender = axes == 3 and span * hints.theory.mean_sine**2 > _SLENDER * thickness
    # Where a pair is cheap to test, larger leaves pay.
    leaf_size = int(_LEAF_SIZES[width] * (4 if hints.mean_segment == 0 else 2.5 if slender else 1))
    return SearchPlan(width, leaf_size, slender, periodic, blocks, hints.extents, hints.mean_radius)


def search(segments: Segments, hints: SearchHints, up_to: float, capacity: int, above: float = -1.0) -> Records | None:
    """The contacts with above < gap <= up_to, or None if they overflow `capacity`."""
    _check_capacity(segments, capacity, up_to)
    return kernels.search.run(segments, plan_search(segments, hints, up_to), above, up_to, capacity, None, -1)


def search_bridges(
    segments: Segments,
    hints: SearchHints,
    up_to: float,
    capacity: int,
    above: float,
    groups: Integers,
    axis: int,
    wraps: bool,
) -> Records | None:
    """Like `search`, but sure to list only the contacts that can matter for percolation along `axis`.

    Those join two `groups` of rods or, if it `wraps`, pass through its faces.
    """
    _check_capacity(segments, capacity, up_to)
    plan = plan_search(segments, hints, up_to, -1 if wraps else axis)
    groups = groups if segments.owners is None else groups[segments.owners]
    return kernels.search.run(segments, plan, above, up_to, capacity, groups, axis)


def _check_capacity(segments: Segments, capacity: int, up_to: float) -> None:
    if capacity > most_capacity(len(segments)):
        raise InputError(
            f"these rods have more than {capacity // 4:,} contacts within a gap of {up_to:g}, too many to list; "
            "use a smaller gap, check for duplicate rods, and see that lengths, box and gaps are in one unit"
        )


def usual_capacity(count: int) -> int:
    """Room for the contacts of random rods at their threshold. Unused room is never touched."""
    return 3 * count + 20_000


def most_capacity(count: int) -> int:
    return max(_MAX_CONTACTS, 4 * usual_capacity(count))


def listed(segments: Segments, hints: SearchHints, up_to: float) -> Records:
    """Every contact of segments with gap <= up_to, in no set order: fields first, second, image and gap."""
    if segments.stacking:
        return stacking.touching(segments, listed(stacking.axes_of(segments), hints, 0.0), up_to)
    period = min(itertools.compress(segments.box, segments.periodic), default=math.inf)
    thickest = segments.core if segments.radii is None else 2 * float(segments.radii.max())
    if up_to > (limit := MAX_REACH_IN_BOXES * period - thickest):
        raise InputError(f"a gap of {up_to:g} reaches across the box too often; the limit for this box is {limit:g}")
    # Refuses a hopeless list at once, and spares a long one its retries.
    expected = min(hints.expected_contacts(up_to) * (len(segments) / hints.segments) ** 2, 1e18)
    most = math.inf if any(segments.periodic) else len(segments) ** 2 / 2
    capacity = max(usual_capacity(len(segments)), int(1.2 * min(expected, most)))
    while (found := search(segments, hints, up_to, capacity)) is None:
        capacity *= 4
    return found


def on_pile(rods: Rods) -> OnPile | None:
    """Where the segments of stacked wires lie on their pile; None for other rods."""
    segments = segments_of(rods)
    if not segments.stacking or segments.stacking.on:
        return segments.stacking.on if segments.stacking else None
    pile = stacking.dropped(segments, listed(stacking.axes_of(segments), SearchHints.of(rods), 0.0))
    return OnPile(pile, segments.rod_numbers, segments.middles())


def of_rods(segments: Segments, contacts: Records) -> Records:
    """The contacts of segments, as contacts of their rods."""
    if segments.owners is not None:
        contacts = contacts.copy()
        clusters.to_rods(contacts, segments.owners, False)
    return contacts


def all_contacts(rods: Rods, up_to: float) -> Records:
    """`listed`, between rods. Two fibres have one for each pair of their segments."""
    segments = segments_of(rods)
    return of_rods(segments, listed(segments, SearchHints.of(rods), up_to))


def ordered_contacts(rods: Rods, up_to: float) -> Records:
    """`all_contacts` in order of gap, with ties in an order that no vector path changes."""
    return ordering.in_order(all_contacts(rods, up_to), len(rods))
