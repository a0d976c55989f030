"""What `export` writes: straight pieces in three coordinates, which is all that viewers can draw."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.physics.circuits.currents import Currents
from rodperc_mpi.physics.rod_checks import unit_axes
from rodperc_mpi.physics.rods import Rods, diameters_of, segments_of, spatial

Labels = Mapping[str, NDArray[Any]]
_HAIR = 1e-3  # of the box: how thick lines are drawn that have no thickness and no gap


@dataclass(frozen=True, eq=False)
class Scene:
    rods: Rods
    centers: Floats
    axes: Floats
    lengths: Floats
    owners: Integers  # the rod of each piece
    delta: float
    labels: Labels  # of the pieces
    hard: bool = False  # these two are written for `analyze`, which reads the rods back
    unit: str | None = None

    @classmethod
    def of(cls, rods: Rods, delta: float, labels: Labels) -> Self:
        """The scene of rods that each have one of the `labels`. A fibre's pieces follow each other, head to tail."""
        pieces = segments_of(rods)
        if pieces.owners is None:
            axes = pieces.axes * np.where(pieces.axes[:, 2:] < 0, -1, 1)
            return cls(rods, pieces.centers, axes, pieces.lengths, np.arange(len(rods)), delta, labels)
        labels = {name: values[pieces.owners] for name, values in labels.items()} | {"fibre": pieces.owners}
        return cls(rods, pieces.centers, pieces.axes, pieces.lengths, pieces.owners, delta, labels)

    @classmethod
    def of_currents(cls, rods: Rods, flow: Currents) -> Self:
        """A piece for each stretch of rod, and a sphere for each junction."""
        points, is_piece = spatial(flow.points), ~flow.is_junction
        steps = (points[flow.second] - points[flow.first]) * is_piece[:, None]
        lengths = np.linalg.norm(steps, axis=1)
        labels = {
            "current": np.abs(flow.current),
            "power": flow.power,
            "potential": np.nan_to_num((flow.potential[flow.first] + flow.potential[flow.second]) / 2, nan=-1.0),
            "backbone": flow.is_backbone.astype(int),
            "junction": flow.is_junction.astype(int),
        }
        centers = points[flow.first] + steps / 2
        return cls(rods, centers, unit_axes(steps, lengths, 3), lengths, flow.rod[flow.first], 0.0, labels)

    @property
    def cores(self) -> Floats | float:
        """The true diameters."""
        return cores[self.owners] if isinstance(cores := diameters_of(self.rods), np.ndarray) else cores

    @property
    def drawn(self) -> Floats:
        """The diameters to show."""
        cores = self.rods.diameters[self.owners]
        return np.where(cores > 0, cores, self.delta or _HAIR * self.rods.box.max())

    @property
    def quaternions(self) -> Floats:
        """(w, x, y, z), which turn the z axis onto each piece's. Each half of the sphere has its accurate form."""
        x, y, z = self.axes.T
        upward, downward = np.column_stack([1 + z, -y, x, 0 * z]), np.column_stack([-y, 1 - z, 0 * z, x])
        return np.where(z[:, None] < 0, downward, upward) / np.sqrt(2 + 2 * np.abs(z))[:, None]
