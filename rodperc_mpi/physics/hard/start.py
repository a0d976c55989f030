"""A start for a chain: rods put in one by one, the longest first, while there is room for them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi._kernels import draw
from rodperc_mpi.physics.excluded_volume import excluded_volume, rod_volume
from rodperc_mpi.physics.hard.chain import fluid_of
from rodperc_mpi.physics.hard.conditions import Conditions
from rodperc_mpi.physics.hard.move_set import MoveSet
from rodperc_mpi.physics.rods import Rods, adopt, diameters_of, mean_diameter, some_of
from rodperc_mpi.physics.sizes import Member
from rodperc_mpi.physics.virial import DIAMETER_POWERS, LENGTH_POWERS, VirialTheory

_TRIES, _TRIES_IF_FIXED = 40, 3000  # for a rod, on average. Rods that cannot turn grow badly, so more tries pay.
_LONG = 3  # times the mean size
_MOST_EXCLUDED, _MOST_FILLED = 10, 0.45
_QUANTILES = 50  # of each species' lengths


def _densest(theory: VirialTheory) -> float:
    """Growth slows down steeply with the number density times the mean excluded volume, over 1 - φ.

    Walls leave less room, the more so the longer the rods are beside the thickness.
    """
    excluded = replace(theory, conducting=None).excluded(0.0) / theory.volume()
    confinement = min((theory.mean_length + theory.mean_diameter) / theory.thickness, 1) if theory.thickness else 0
    return min(float(_MOST_EXCLUDED / (excluded + _MOST_EXCLUDED)), _MOST_FILLED) * (1 - confinement / 3)


def densest_with_fixed_directions(theory: VirialTheory, members: Sequence[Member]) -> float:
    """The highest volume fraction φ that rods which cannot turn are grown to.

    Many spheres make the mean rod look stout, so the limit must also hold for the most slender rods alone.
    """
    grid = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    lengths = np.concatenate([each.sizes.lengths.quantiles(grid.copy()) for each in members])
    diameters, shares = np.repeat([(each.sizes.moment(0, 1), each.share) for each in members], _QUANTILES, axis=0).T
    volumes, aspects = shares * rod_volume(diameters, lengths), lengths / np.maximum(diameters, 1e-100)
    by_length = np.vander(lengths, LENGTH_POWERS + 1, increasing=True)
    powers = by_length[:, :, None] * np.vander(diameters, DIAMETER_POWERS + 1, increasing=True)[:, None]
    limits = [_densest(theory)]
    for least in np.unique(aspects[volumes > 0])[1:]:
        some = (aspects >= least) & (volumes > 0)
        alone = replace(theory, moments=np.average(powers[some], 0, shares[some]))
        limits.append(float(f"{_densest(alone) * volumes.sum() / volumes[some].sum():.4g}"))
    return min(limits)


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
    def inserted(
        cls, rods: Rods, source: np.random.SFC64, conditions: Conditions, grown: Callable[[Rods], Rods]
    ) -> "Start":
        """Inserts the rods one by one. Those that find no room go in thin, and grow later.

        Long rods that came to overlap among many short ones would be caged for good. So they are `grown`
        by themselves first, and keep their places while the others grow around them.
        Where anything orders the rods, each keeps the direction that it was drawn with, or that a guide gives it.
        """
        if conditions.guide:
            axes = rods.axes.copy()
            draw.align_each(axes, conditions.guide.strengths(rods.lengths), source.random_raw(len(rods)), 3)
            rods = adopt(rods.centers, axes, rods.lengths, rods.box, diameters_of(rods))
        moves, core, diameter = MoveSet(rods), mean_diameter(rods), float(rods.diameters.max())
        held = moves.mean_lengths + core > _LONG * (rods.lengths.mean() + core)
        waiting = int(moves.class_starts[:-1][held].min(initial=len(rods)))
        if 0 < waiting < len(rods) and rods.diameters[long := moves.members[waiting:]].any():
            centers, axes, apart = rods.centers.copy(), rods.axes.copy(), grown(some_of(rods, long))
            centers[long], axes[long] = apart.centers, apart.axes
            rods = adopt(centers, axes, rods.lengths, rods.box, diameters_of(rods), True, rods.periodic)
        fluid = fluid_of(rods, moves.members, waiting=waiting)
        keeps_axes = conditions.orders(rods)
        tries = _TRIES_IF_FIXED if conditions.fixed_directions else _TRIES
        if waiting := fluid.insert(source, waiting, tries, keeps_axes):
            diameter = thin_diameter(rods)
            fluid.set_diameter(diameter)
            fluid.insert(source, waiting, _TRIES, keeps_axes)
        centers, axes = fluid.positions()
        rods = adopt(centers, axes, rods.lengths, rods.box, diameters_of(rods), True, rods.periodic)
        return cls(rods, diameter, held)
