"""How likely two centres at some distance are to belong to one cluster."""

import math
from collections.abc import Sequence

import numpy as np

from rodperc_mpi._kernels.cluster_forest import Forest
from rodperc_mpi._kernels.cluster_pairs import count_pairs
from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.contacts import all_contacts, ordered_contacts
from rodperc_mpi.physics.rods import Rods, adopt, spatial

ORIGINS = 16  # the rods of a large cluster from which its distant pairs are seen
NEIGHBOURS = 4  # pairs are all counted up to the distance within which a centre has about so many others


def measured_axes(periodic: Sequence[bool]) -> list[int]:
    """The axes along which distances between centres count. In a layer, those are its two periodic ones."""
    return [0, 1] if tuple(periodic) == (True, True, False) else list(range(len(periodic)))


class PairConnectedness:
    """For some rods, in bins of distance with these `edges`. `phase`, in [0, 1), picks the origins.

    Near pairs are too rare to be seen from a few origins, so they are listed once, and serve every gap.
    """

    def __init__(self, rods: Rods, edges: Floats, phase: float) -> None:
        axes, self._edges, self._phase = measured_axes(rods.periodic), edges, phase
        sides, wraps = rods.box[axes], np.array(rods.periodic)[axes]
        self._centers = np.ascontiguousarray(rods.centers[:, axes])
        self._sides = (sides * wraps).tolist(), (sides * ~wraps).tolist()
        ball = math.pi * edges * edges * (4 / 3 * edges if len(axes) == 3 else 1)
        neighbours = ball * (len(rods) / math.prod(sides))
        self._ideal, self._near_bins = len(rods) * np.diff(neighbours), int((neighbours[1:] <= NEIGHBOURS).sum())

        upright = np.tile([1.0, 0, 0], (len(rods), 1))
        points = adopt(spatial(self._centers), upright, np.zeros(len(rods)), sides, 0.0, False, tuple(wraps.tolist()))
        # Between open faces pairs have weights, whose sum must not depend on the order of the search.
        near = (all_contacts if wraps.all() else ordered_contacts)(points, edges[self._near_bins])
        self._pairs = near["first"].astype(np.intp), near["second"].astype(np.intp)
        self._bins, self._weights = np.searchsorted(edges[1:], near["gap"], "right"), np.full(len(near), 2.0)
        for axis in np.flatnonzero(~wraps):
            apart = np.abs(self._centers[self._pairs[0], axis] - self._centers[self._pairs[1], axis])
            self._weights /= 1 - np.minimum(apart / sides[axis], 0.5)

    def of_clusters(self, forest: Forest) -> Floats:
        """In each bin, the pairs of centres that share a cluster, over all the pairs of an ideal gas."""
        labels, pairs, count = forest.labels(), np.zeros(len(self._ideal)), self._near_bins
        count_pairs(labels, self._centers, *self._sides, self._edges[-1], ORIGINS, self._phase, pairs)
        joined = labels.take(self._pairs[0]) == labels.take(self._pairs[1])
        pairs[:count] = np.bincount(self._bins, self._weights * joined, count)[:count]
        return np.asarray(pairs / self._ideal)
