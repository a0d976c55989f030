"""Critical counts: the rod at which a sample first percolates, when they are added in order."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rodperc_mpi._kernels import clusters
from rodperc_mpi.arrays import Floats, Records, finite_number
from rodperc_mpi.physics.conductors import Conductors
from rodperc_mpi.physics.contacts import kernels, listed
from rodperc_mpi.physics.rods import Rods, checked_rods, segments_of
from rodperc_mpi.physics.search_hints import SearchHints
from rodperc_mpi.physics.segments import Segments

_WIDENING = 1.3


@dataclass(frozen=True, eq=False)
class CriticalCounts:
    """How many rods, taken in order, it takes to percolate along each axis. `critical_counts` returns it.

    Both arrays hold floats and have the shape (dimensions,). A count is inf if all the rods together do not percolate.

    Attributes:
        span: the least number of rods with which one cluster joins the two faces normal to each axis.
        wrap: the least number with which a cluster winds around the box along each axis. It is NaN on an open axis.
    """

    span: Floats
    wrap: Floats


def critical_counts(rods: Rods, gap: float = 0.0) -> CriticalCounts:
    """Finds the exact least n for which the first n rods span the box, or wrap around it.

    Args:
        rods: the configuration, in the order in which its rods are added.
        gap: rods are connected if their surfaces are at most this far apart, in the rods' unit of length.

    Returns:
        The counts `span` and `wrap`, each of shape (dimensions,). Divide by the box's volume for a number density.

    Raises:
        InputError: if `rods` is no `Rods`, or `gap` is negative or so wide that the contacts are too many to list.

    Examples:
        >>> critical_counts(Rods([[2, 5], [5, 1], [7, 5]], [[1, 0]] * 3, 6, box=10)).wrap.tolist()
        [3.0, inf]
    """
    gap, conductors = finite_number("gap", gap), Conductors.of(checked_rods(rods))
    hints, segments = SearchHints.of(conductors.rods), segments_of(conductors.rods)
    likely = math.prod(hints.box) * float(hints.theory.likely_density(gap))
    floor, first = (min(likely * factor, 1e18) for factor in hints.scatter(gap))
    values, _ = counts_among(segments.first, hints, gap, floor, math.ceil(first), len(conductors.rods))
    return CriticalCounts(*np.reshape(conductors.counts_among_all(values), (2, -1)))


def counts_among(
    first_rods: Callable[[int], Segments],
    hints: SearchHints,
    gap: float,
    floor: float,
    count: int,
    most: int,
    awaited: int = 3,
    reach: float | None = None,
) -> tuple[list[float], Records | None]:
    """Span and then wrap along each axis, among up to `most` rods. `floor` and `count` bracket a guess.

    Rods are added until the first `awaited` axes percolate. Given a `reach`, it also returns the contacts of the
    segments that it has tried, up to at least that gap.
    """
    while True:
        count = min(count, most)
        segments = first_rods(count)
        contacts, wide = listed(segments, hints, max(gap, reach or 0.0)), None
        if reach is not None:
            contacts, wide = clusters.within(contacts, gap), contacts
        # A contact exists from its later rod on, so with that as its gap the bottlenecks are the counts.
        clusters.to_rods(contacts, segments.owners, True)
        values = kernels.merger.bottlenecks(segments, contacts, gap, floor, True)
        if count == most or math.inf not in values[:awaited] + values[segments.dimensions :]:
            return values, wide
        count = math.ceil(_WIDENING * count) + 10
