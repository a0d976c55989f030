"""The sizes, the contacts and the pair connectedness of clusters at several gaps, from one list of contacts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rodperc_mpi._kernels.cluster_forest import Forest
from rodperc_mpi._kernels.cluster_pairs import BINS_PER_DOUBLING
from rodperc_mpi.arrays import Floats, Integers, Records, Sides
from rodperc_mpi.physics.network import joins_faces
from rodperc_mpi.physics.pair_connectedness import PairConnectedness, measured_axes
from rodperc_mpi.physics.rods import Rods

CONTACT_BINS, DISTANCE_BINS = 64, 64


@dataclass(frozen=True)
class ClusterBins:
    """The bins for samples of about so many rods, in about this box."""

    rods: int
    box: Sides
    periodic: tuple[bool, ...]

    @cached_property
    def sizes(self) -> Integers:
        """The least size in each bin, and the end of the last: 1, 2, 3, 4, 6, 8, 12 and so on, past the most rods."""
        return np.array([1, *(start << k for k in range(self.rods.bit_length() + 1) for start in (2, 3))])

    @cached_property
    def distances(self) -> Floats:
        """The edges of the bins of distance: 0, and then from about 1/470 of the shortest side to half of it."""
        doublings, steps = np.divmod(np.arange(-DISTANCE_BINS + 1, 1), BINS_PER_DOUBLING)
        farthest = min(self.box[axis] for axis in measured_axes(self.periodic)) / 2
        return np.append(0, farthest * np.sqrt(np.ldexp(1 + steps / BINS_PER_DOUBLING, doublings)))


def cluster_statistics(
    rods: Rods,
    gaps: Sequence[float],
    bins: ClusterBins,
    spanned_axes: Sequence[int],
    phase: float | None,
    contacts: Records,
) -> dict[str, Floats]:
    """Arrays with a row for each gap. `contacts` must hold all of the rods' up to the widest gap.

    Any with wider gaps, or with rods of later numbers than these have, are passed over.
    A cluster percolates if it wraps. With no periodic axis, it does if it joins the faces of one of `spanned_axes`.
    `phase` is that of `PairConnectedness`; with None, that is left out.
    """
    count, forest = len(rods), Forest(len(rods), contacts)
    connectedness = None if phase is None else PairConnectedness(rods, bins.distances, phase)
    share, mean_size = np.zeros((2, len(gaps)))
    sizes, degrees, pairs = (np.zeros((len(gaps), n)) for n in (len(bins.sizes) - 1, CONTACT_BINS, DISTANCE_BINS))
    for row in np.argsort(gaps).tolist():
        forest.widen(gaps[row])
        for axis in () if any(rods.periodic) else spanned_axes:
            forest.mark(joins_faces(rods, forest.labels(), gaps[row], axis))
        percolating, squares = forest.tally(sizes[row], degrees[row])
        share[row], mean_size[row] = percolating / count, squares / max(count - percolating, 1)
        pairs[row] = connectedness.of_clusters(forest) if connectedness else math.nan
    return {
        "percolating_share": share,
        "mean_cluster_size": mean_size,
        "cluster_size_distribution": sizes / (count * np.diff(bins.sizes)),
        "contact_distribution": degrees / count,
        "pair_connectedness": pairs,
    }
