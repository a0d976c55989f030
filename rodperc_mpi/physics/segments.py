"""Rods as the kernels take them: straight pieces with three coordinates, whatever the rods are."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from rodperc_mpi.arrays import Floats, Integers, Sides
from rodperc_mpi.physics.piles import Stacking


@dataclass(frozen=True, eq=False)
class Segments:
    centers: Floats  # in a plane, z is 0
    axes: Floats
    lengths: Floats
    box: Sides  # three sides; in a plane the last is 0
    periodic: tuple[bool, ...]  # for each axis that there is
    dimensions: int
    core: float  # the diameter of all, or 0 if they have `radii`
    radii: Floats | None = None
    owners: Integers | None = None  # the fibre of each, rising; None if each is a rod
    hard: bool = False  # whether they are expected not to overlap. Only speed depends on it.
    stacking: Stacking | None = None

    def __len__(self) -> int:
        return len(self.lengths)

    @property
    def rod_count(self) -> int:
        return len(self) if self.owners is None else int(self.owners[-1]) + 1

    def first(self, rods: int) -> "Segments":
        """The segments of the first so many rods."""
        end = rods if self.owners is None else int(np.searchsorted(self.owners, np.int32(rods)))
        # The first wires of a pile lie as they would alone, so their stacking holds.
        arrays = {name: getattr(self, name) for name in ("centers", "axes", "lengths", "radii", "owners")}
        return replace(self, **{name: array[:end] for name, array in arrays.items() if array is not None})

    @property
    def rod_numbers(self) -> Integers:
        """The rod of each segment."""
        return np.arange(len(self), dtype=np.int32) if self.owners is None else self.owners

    @property
    def shortest_period(self) -> float:
        """The shortest periodic side; or the shortest side, if none is periodic."""
        sides = self.box[: self.dimensions]
        return min(itertools.compress(sides, self.periodic), default=min(sides))

    def bounds(self, axis: int) -> tuple[float, float]:
        """The range that holds the box and all segments."""
        if axis >= self.dimensions:
            return 0.0, 0.0
        centers, half = self.centers[:, axis], 0.5 * self.lengths * np.abs(self.axes[:, axis])
        return min(float((centers - half).min()), 0.0), max(float((centers + half).max()), self.box[axis])

    def middles(self) -> Floats:
        """How far along its rod the centre of each lies."""
        if self.owners is None:
            return 0.5 * self.lengths
        # Summed in extended precision, so that a fibre's places do not depend on the fibres before it.
        before = np.cumsum(self.lengths, dtype=np.longdouble) - self.lengths
        firsts = np.flatnonzero(np.diff(self.owners, prepend=-1))
        return np.asarray(before - before[firsts][self.owners], float) + 0.5 * self.lengths
