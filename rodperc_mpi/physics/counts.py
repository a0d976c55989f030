"""Critical counts: the rod at which a sample first percolates, when they are added in order."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rodperc_mpi._kernels import clusters
from rodperc_mpi.arrays import Floats, finite_number
from rodperc_mpi.physics.conductors import Conductors
from rodperc_mpi.physics.contacts import listed
from rodperc_mpi.physics.kernels import kernels
from rodperc_mpi.physics.rods import Rods, checked_rods, segments_of
from rodperc_mpi.physics.search_hints import SearchHints
from rodperc_mpi.physics.segments import Segments

_WIDENING = 1.3


@dataclass(frozen=True, eq=False)
class CriticalCounts:
    """The least numbers of first rods that span and wrap each axis: inf if all do not, and NaN to wrap an open axis."""

    span: Floats
    wrap: Floats


def critical_counts(rods: Rods, gap: float = 0.0) -> CriticalCounts:
    """The exact least n for which the first n rods span or wrap, with contacts of at most `gap`.

    Returns:
        `CriticalCounts`, whose `span` and `wrap` have one count for each axis.

    Raises:
        InputError: if `gap` is negative, or so wide that the contacts are too many to list.

    >>> critical_counts(Rods([[2, 5], [5, 1], [7, 5]], [[1, 0]] * 3, 6, box=10)).wrap.tolist()
    [3.0, inf]
    """
    gap, conductors = finite_number("gap", gap), Conductors.of(checked_rods(rods))
    hints, segments = SearchHints.of(rods := conductors.rods), segments_of(rods)
    likely = math.prod(hints.box) * float(hints.theory.likely_density(gap))
    floor, first = (min(likely * factor, 1e18) for factor in hints.scatter(gap))
    values = counts_among(segments.first, hints, gap, floor, math.ceil(first), len(rods))
    return CriticalCounts(*np.reshape(conductors.counts_among_all(values), (2, -1)))


def counts_among(
    first_rods: Callable[[int], Segments],
    hints: SearchHints,
    gap: float,
    floor: float,
    count: int,
    most: int,
    awaited: int = 3,
) -> list[float]:
    """Span and then wrap along each axis, among up to `most` rods. `floor` and `count` bracket a guess.

    Rods are added until the first `awaited` axes percolate.
    """
    while True:
        segments = first_rods(count := min(count, most))
        contacts = listed(segments, hints, gap)
        # A contact exists from its later rod on, so with that as its gap the bottlenecks are the counts.
        clusters.to_rods(contacts, segments.owners, True)
        values = kernels.merger.bottlenecks(segments, contacts, gap, floor, True)
        if count == most or math.inf not in values[:awaited] + values[segments.dimensions :]:
            return values
        count = math.ceil(_WIDENING * count) + 10
