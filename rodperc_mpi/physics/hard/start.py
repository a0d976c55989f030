"""A start for a chain: rods put in one by one, the longest first, while there is room for them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.physics.excluded_volume import excluded_volume
from rodperc_mpi.physics.hard.chain import Engine
from rodperc_mpi.physics.hard.exchanges import ExchangingMoveSet
from rodperc_mpi.physics.rods import Rods, adopt, diameters_of, mean_diameter, some_of

_TRIES = 40  # for a rod, on average
_LONG = 3  # times the mean size


def thin_diameter(rods: Rods) -> float:
    """A size for the largest core, at which a rod put anywhere often fits."""
    diameter, density, lengths = float(rods.diameters.max()), len(rods) / math.prod(rods.box), rods.lengths
    thinness = mean_diameter(rods) / diameter
    while density * excluded_volume(diameter * thinness, math.sqrt(lengths.mean() * lengths.max())) > 2.5:
        diameter *= 0.9
    return diameter


@dataclass(frozen=True)
class Start:
    rods: Rods
    diameter: float  # of the largest core, from which they have to grow
    held: NDArray[np.bool_]  # the classes that stay put meanwhile

    @classmethod
    def inserted(cls, rods: Rods, source: np.random.SFC64, grown: Callable[[Rods], Rods]) -> "Start":
        """Inserts the rods one by one. Those that find no room go in thin, and grow later.

        Long rods that came to overlap among many short ones would be caged for good. So they are `grown`
        by themselves first, and keep their places while the others grow around them.
        """
        moves, core, diameter = ExchangingMoveSet(rods, None), mean_diameter(rods), float(rods.diameters.max())
        held = moves.mean_lengths + core > _LONG * (rods.lengths.mean() + core)
        waiting = int(moves.class_starts[:-1][held].min(initial=len(rods)))
        if 0 < waiting < len(rods) and rods.diameters[long := moves.members[waiting:]].any():
            centers, axes, apart = rods.centers.copy(), rods.axes.copy(), grown(some_of(rods, long))
            centers[long], axes[long] = apart.centers, apart.axes
            rods = adopt(centers, axes, rods.lengths, rods.box, diameters_of(rods))
        engine = Engine(rods, source, waiting=waiting)
        if waiting := engine.fluid.insert(source, waiting, _TRIES):
            engine.fluid.set_diameter(diameter := thin_diameter(rods))
            engine.fluid.insert(source, waiting, _TRIES)
        return cls(engine.rods, diameter, held)
