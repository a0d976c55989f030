"""From beads to fibres: by their molecules, by their bonds, or as rigid bodies."""

from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.cell import Cell

_LONGEST_BOND, _OUTLIER = 1.35, 10  # times a chain's median bond; and in median deviations
_FIX = "only unbranched, open chains are fibres, and --length 0 takes each bead as a sphere"
_CROOKED = 0.02  # of a rigid body's length


@dataclass(frozen=True)
class Chains:
    order: Integers  # the beads, along one chain after another
    counts: Integers

    @classmethod
    def of_molecules(cls, molecules: Floats) -> "Chains":
        """The beads are in order of id. Those of molecule 0 belong to none."""
        order = np.argsort(molecules, kind="stable")
        starts = np.flatnonzero((np.diff(molecules[order], prepend=np.nan) != 0) | (molecules[order] == 0))
        return cls(order, np.diff(starts, append=len(order)))

    @classmethod
    def of_bonds(cls, bonds: Integers, count: int) -> "Chains":
        from scipy.sparse import coo_matrix, csgraph

        if bonds.max() >= count:
            raise InputError(f"a bond names particle {bonds.max()}, but there are only {count}")
        first, second = np.divmod(np.unique(bonds.min(axis=1).astype(np.int64) * count + bonds.max(axis=1)), count)
        degrees = np.bincount(np.append(first, second), minlength=count)
        if degrees.max() > 2:
            raise InputError(f"particle {degrees.argmax()} has {degrees.max()} bonds, so it is a branch; {_FIX}")
        chains, labels = csgraph.connected_components(
            coo_matrix((np.ones(len(first)), (first, second)), (count, count))
        )
        ends = np.flatnonzero(degrees < 2)
        opened, places = np.unique(labels[ends], return_index=True)
        if len(opened) < chains:
            raise InputError(f"the bonds of particle {np.argmin(np.isin(labels, opened))} form a ring; {_FIX}")
        # From one more node that leads to an end of each, a search walks all chains at once.
        links = np.append(first, np.full(chains, count)), np.append(second, ends[places])
        graph = coo_matrix((np.ones(len(links[0])), links), (count + 1, count + 1))
        walk = csgraph.breadth_first_order(graph, count, False, False)[1:]
        return cls(walk[np.argsort(labels[walk], kind="stable")], np.bincount(labels))

    @property
    def starts(self) -> Integers:
        return np.cumsum(self.counts) - self.counts

    def means(self, values: Floats) -> Floats:
        """The mean of the beads' values along each chain. The mean of equal values is exact."""
        ordered, first = values[self.order], values[self.order[self.starts]]
        return np.asarray(first + np.add.reduceat(ordered - np.repeat(first, self.counts), self.starts) / self.counts)

    def points(self, positions: Floats, cell: Cell, is_unwrapped: bool) -> Floats:
        """Places each bead in the image nearest to the one before, unless the file has unwrapped long bonds."""
        assert cell.sides is not None
        points = positions[self.order]
        steps = np.diff(points, axis=0, prepend=points[:1])
        bonds = np.delete(steps, self.starts, axis=0)
        if is_unwrapped and len(bonds) and np.median(np.abs(bonds / cell.sides).max(axis=1)) > 0.25:
            return points
        jumps = np.round((steps - cell.nearest(steps)) / cell.sides).cumsum(axis=0)
        return np.asarray(points - (jumps - np.repeat(jumps[self.starts], self.counts, axis=0)) * cell.sides)

    def check_open(self, points: Floats, molecules: Floats) -> None:
        """Refuses molecules that are no open chains.

        With no bonds stored, a branch shows as a leap between two beads, and a ring as ends that meet.
        """
        owners = np.delete(np.repeat(np.arange(len(self.counts)), self.counts), self.starts)
        bonds = np.delete(np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1), self.starts)
        middles = self.starts - np.arange(len(self.counts)) + (self.counts - 2) // 2
        usual = bonds[np.lexsort((bonds, owners))][np.clip(middles, 0, len(bonds) - 1)]
        ratios, names = bonds / np.maximum(usual[owners], 1e-300), molecules[self.order[self.starts]]
        fix = f"{_FIX}. If these are such chains, add --chains"
        if ratios.max() > max(_LONGEST_BOND, 1 + _OUTLIER * np.median(np.abs(ratios - 1))):
            raise InputError(
                f"in order of id, molecule {names[owners[ratios.argmax()]]:.0f} leaps by {ratios.max():.3g} bonds, "
                f"as a branch does; {fix}"
            )
        spans = np.linalg.norm(points[self.starts + self.counts - 1] - points[self.starts], axis=1)
        spans = np.where(self.counts > 3, spans / np.maximum(usual, 1e-300), np.inf)
        closed = spans < _LONGEST_BOND
        # The ends of flexible chains meet by chance, but then more of them nearly do.
        if closed.sum() > (~closed & (spans < 3)).sum():
            raise InputError(f"the ends of molecule {names[closed.argmax()]:.0f} meet, as those of a ring do; {fix}")


def body_rods(positions: Floats, bodies: Integers, cell: Cell) -> tuple[Floats, Floats, Floats]:
    """For each particle that is a body's centre or is free: the centre, axis and length of its line of beads."""
    offsets = cell.nearest(positions - positions[bodies])
    distances, count = np.linalg.norm(offsets, axis=1), len(bodies)
    axes, order = np.zeros_like(positions), np.argsort(distances)  # the farthest bead comes last
    axes[bodies[order]] = (offsets / np.maximum(distances, 1e-300)[:, None])[order]
    along = (offsets * axes[bodies]).sum(axis=1)
    low, high = np.zeros((2, count))
    np.minimum.at(low, bodies, along)
    np.maximum.at(high, bodies, along)
    if (crooked := np.sqrt(np.abs(distances**2 - along**2)) > _CROOKED * (high - low)[bodies]).any():
        raise InputError(
            f"the beads of rigid body {bodies[crooked.argmax()]} lie on no line; "
            "give its rod by --length and --body-axis, or take each bead as a sphere with --length 0"
        )
    return positions + axes * (low + high)[:, None] / 2, axes, high - low
