"""The exact percolation thresholds of a configuration.

Contacts are listed up to a range that theory suggests, and that widens if it proves too short. A void, such as
that around a layer in a bulk, puts a threshold far from any guess. It is then found alone, skipping the pairs
that are joined already, so that memory stays in proportion to the number of rods.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rodperc_mpi._kernels import clusters
from rodperc_mpi._kernels.contacts import CONTACT
from rodperc_mpi.arrays import Floats, Records
from rodperc_mpi.physics.conductors import Conductors
from rodperc_mpi.physics.contacts import kernels, listed, most_capacity, of_rods, search, search_bridges, usual_capacity
from rodperc_mpi.physics.junctions import junctions_among
from rodperc_mpi.physics.rods import Rods, checked_rods, segments_of
from rodperc_mpi.physics.search_hints import SearchHints
from rodperc_mpi.physics.segments import Segments

_GROWTHS = 1.08, 1.45, 1.25  # of the gap after each miss, at least; most first misses are near
_SAMPLED = 4000
_NO_CONTACTS = np.empty(0, CONTACT)


@dataclass(frozen=True, eq=False)
class Thresholds:
    """The least gaps at which a configuration percolates along each axis. `thresholds` returns it.

    Both arrays have the shape (dimensions,), and are in the rods' unit of length.

    Attributes:
        span: the least gap at which one cluster joins the two faces normal to each axis.
        wrap: the least gap at which a cluster winds around the box along each axis. It is NaN on an open axis, and inf
            for stacked wires whose crossings do not wrap.
    """

    span: Floats
    wrap: Floats


def thresholds(rods: Rods) -> Thresholds:
    """Finds the exact least gaps between rods' surfaces that must be bridged for a configuration to percolate.

    Args:
        rods: the configuration.

    Returns:
        The gaps `span` and `wrap`, each of shape (dimensions,), in the rods' unit of length.

    Raises:
        InputError: if `rods` is no `Rods`, or so many rods coincide that their contacts cannot be listed.

    Examples:
        >>> t = thresholds(Rods([[5, 5, 5]], [[0, 0, 1]], [4], box=10))
        >>> t.span.tolist(), t.wrap.tolist()
        ([10.0, 10.0, 6.0], [10.0, 10.0, 6.0])
    """
    rods = Conductors.of(checked_rods(rods)).rods
    values, _ = _solve(segments_of(rods), SearchHints.of(rods), None)
    return Thresholds(*np.reshape(values, (2, -1)))


def thresholds_with_contacts(
    rods: Rods, guess: tuple[float, float] | None = None, hints: SearchHints | None = None, reach: float = 0.0
) -> tuple[Floats, Records, Records]:
    """A table of the thresholds, and from the same search all the conductors' contacts up to at least `reach`.

    The table has two rows: span and then wrap along each axis, and the mean number of contacts of a rod at each. That
    number is NaN where a threshold is over twice the shortest periodic side: it would count little but each rod's own
    images. The contacts of fibres are their junctions, and those of their segments come last. `guess` replaces the
    first bracket of gaps, and `hints` that of these rods. Neither changes a result.
    """
    rods = Conductors.of(rods).rods
    segments, hints = segments_of(rods), hints or SearchHints.of(rods)
    values, contacts = _solve(segments, hints, guess, reach)
    limit = math.inf if segments.stacking else 2 * segments.shortest_period
    if contacts is None:
        contacts = listed(segments, hints, max([reach, *(value for value in values if value <= limit)]))
    junctions = contacts if segments.owners is None else junctions_among(segments, contacts)[0]
    counts, total = clusters.count_up_to(junctions, values), len(rods)
    means = [2 * count / total if value <= limit else math.nan for value, count in zip(values, counts, strict=True)]
    return np.array([values, means]), junctions, contacts


def _solve(
    segments: Segments, hints: SearchHints, guess: tuple[float, float] | None, reach: float = 0.0
) -> tuple[list[float], Records | None]:
    """The thresholds, and all contacts of segments up to the highest and to `reach`, if those were listed."""
    if segments.stacking:
        return _solve_stacked(segments, hints)
    floor, up_to = guess or hints.likely_range
    contacts, values = _NO_CONTACTS, None
    searched, capacity = -1.0, _capacity(segments, hints)
    if reach > up_to:
        wide = listed(segments, hints, reach)
        values = _merge(segments, clusters.within(wide, up_to), floor, up_to)
        values = _merge(segments, wide, floor, reach) if math.inf in values else values
        return (_solve(segments, hints, guess)[0], None) if math.inf in values else (values, wide)
    for growth in _GROWTHS:
        up_to = min(up_to, segments.shortest_period)
        found = search(segments, hints, up_to, capacity, searched)
        if found is None:
            up_to = (max(searched, 0.0) + up_to) / 2
            continue
        contacts = _joined(contacts, found)
        values = _merge(segments, contacts, floor, up_to)
        if math.inf not in values:
            return values, contacts if up_to >= reach else None
        searched, up_to = up_to, hints.wider(up_to, growth)
    values = values or [math.inf] * segments.dimensions + [math.inf if p else math.nan for p in segments.periodic]
    for which in [which for which, value in enumerate(values) if value == math.inf]:
        step = (up_to or hints.wider(0.0, 1.0)) / 2
        values[which] = _solve_alone(segments, hints, which, contacts, searched, step)
    return values, None


def _solve_stacked(segments: Segments, hints: SearchHints) -> tuple[list[float], Records]:
    """Stacked wires have no contacts but their crossings, so a threshold to wrap may be infinite."""
    contacts = listed(segments, hints, math.inf)
    values = _merge(segments, contacts, 0.0, 0.0)
    if any(values[: segments.dimensions]):  # faces that no wire touches may count too
        values = _merge(segments, contacts, 0.0, 2 * max(segments.box))
    return values, contacts


def _capacity(segments: Segments, hints: SearchHints) -> int:
    """Penetrable rods that are far past their threshold have many contacts at no gap at all."""
    touching = 0.0 if segments.hard else 1.5 * hints.expected_contacts(0.0)
    return int(min(usual_capacity(len(segments)) + touching, most_capacity(len(segments))))


def _solve_alone(
    segments: Segments, hints: SearchHints, which: int, contacts: Records, searched: float, step: float
) -> float:
    """One threshold far from the guess, from the contacts up to `searched`.

    Across a void, or in a needle of a box, nearly all contacts in range are of no use to it: they
    join rods that are joined already, or are further images along another axis. They are skipped.
    """
    wraps, axis = divmod(which, segments.dimensions)
    capacity = _capacity(segments, hints)
    low, high = (0.0, segments.box[axis]) if segments.periodic[axis] else segments.bounds(axis)
    while True:
        # A lone rod spans and wraps an axis within twice its side.
        up_to = min(max(searched, 0.0) + step, 2 * (high - low))
        groups = clusters.labels(segments.rod_count, of_rods(segments, contacts), axis)
        found = search_bridges(segments, hints, up_to, capacity, searched, groups, axis, bool(wraps))
        if found is None:
            if step > 1e-9 * max(up_to, min(hints.box)):
                step = min(step, up_to) / 4
            else:  # ties: no narrower range holds fewer
                capacity *= 4
            continue
        contacts = _joined(contacts, found)
        value = _merge(segments, contacts, 0.0, up_to)[which]
        if value < math.inf:
            return value
        searched, step = up_to, 2 * step


def _merge(segments: Segments, contacts: Records, floor: float, up_to: float) -> list[float]:
    contacts, merge = of_rods(segments, contacts), kernels.merger.bottlenecks
    if segments.periodic == (True, True, False) and (through := _crossed_by_one(segments)) < min(floor, up_to):
        # A thin layer is spanned long before it wraps, and every rod is near its faces. So that is found apart.
        across = merge(segments, clusters.within(contacts, through), through, 0.0, False)[2]
        along = merge(replace(segments, dimensions=2), contacts, up_to, floor, False)
        return [*along[:2], across, *along[2:], math.nan]
    return merge(segments, contacts, up_to, floor, False)


def _crossed_by_one(segments: Segments) -> float:
    """A gap at which one of some of the segments surely touches both faces normal to z."""
    some, side = slice(0, None, len(segments) // _SAMPLED + 1), segments.box[2]
    reach = 0.5 * segments.lengths[some] * np.abs(segments.axes[some, 2])
    farther = side / 2 + np.abs(segments.centers[some, 2] - side / 2) - reach
    diameters = segments.core if segments.radii is None else 2 * segments.radii[some]
    return max(float((2 * farther - diameters).min()), 0.0) + 1e-9 * side


def _joined(contacts: Records, more: Records) -> Records:
    """Joins two lists of contacts. It does so as bytes, since NumPy joins records slowly."""
    return np.concatenate([contacts.view(np.uint8), more.view(np.uint8)]).view(CONTACT) if len(contacts) else more
