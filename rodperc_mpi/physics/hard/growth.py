"""Growing the cores of rods that were put in thin, until they have their full diameter and no overlaps."""

import numpy as np

from rodperc_mpi.arrays import Records
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.excluded_volume import LEAST_NEMATIC_ASPECT, isotropic_limit, rod_volume
from rodperc_mpi.physics.hard.chain import Engine, close_pairs
from rodperc_mpi.physics.hard.clock import Clock
from rodperc_mpi.physics.hard.conditions import has_walls
from rodperc_mpi.physics.rods import Rods, mean_diameter

# In sweeps: the longest growth, one of its rounds, and the time between reviews of its rate.
MOST_GROWTH, _ROUND, _REVIEW = 4000, 2, 200
_UNTYING_INTERVAL, _UNTIED_PAIRS, _UNTYING_MOVES, _LOOSENESS = 40, 10, 30_000, 0.995
_PATIENCE_IF_ORDERED = 8  # ordered rods get so many times longer to grow, since one pair can stall them for a while


def grow(engine: Engine, clock: Clock) -> bool:
    """Raises the diameter so far that a few pairs overlap a little. The next moves push them apart.

    Returns whether the cores have their full size, with no overlap left.
    """
    moves, rods = engine.moves, engine.rods
    core = float(rods.diameters.max())
    step = float(moves.steps[moves.shares.any(axis=1), 0].min())
    ahead = min(clock.diameter + min(step, clock.diameter) / 2, core)
    pairs = close_pairs(rods, ahead)
    distances = np.sort(pairs["gap"])
    distance = float(distances.min(initial=ahead))
    if distance >= core:
        return True
    # Overlapping rods need long steps, yet their failures would shorten all steps without end.
    few = len(rods) // 5
    if (distances < clock.diameter).sum() <= few:
        moves.adapt_steps()
        clock.diameter = min(float(distances[few:].min(initial=ahead)), distance + step / 2)
        engine.fluid.set_diameter(clock.diameter)
    moves.tallies[:] = 0
    stuck = pairs[pairs["gap"] < clock.diameter]
    if len(stuck):
        _untie(engine, clock, stuck, distance)
        engine.shake(np.union1d(stuck["first"], stuck["second"]), min(2 * len(rods), 1000 * len(stuck)))
    clock.due += _ROUND
    patience = _PATIENCE_IF_ORDERED if engine.conditions.orders(rods) else 1
    most, review = patience * MOST_GROWTH, patience * _REVIEW
    if clock.elapsed and clock.elapsed % review == 0:
        # Growth only slows down, so its latest rate tells when it is hopeless.
        hope = (distance - clock.reviewed_distance) * (most - clock.elapsed) / review
        clock.reviewed_distance = distance
        if distance + hope < core and (clock.diameter < core or clock.elapsed >= most):
            raise InputError(_jammed(engine, rods, distance / core))
    return False


def _untie(engine: Engine, clock: Clock, stuck: Records, distance: float) -> None:
    """Now and then, lets the rods that overlap most deeply move as if they were thin enough not to.

    Three rods that can hardly turn may be woven into a triangle too small for them. Only sliding undoes that, and
    a rod that overlaps cannot slide.
    """
    conditions = engine.conditions
    can_knot = (conditions.fixed_directions or conditions.field) and not conditions.guide
    if can_knot and clock.elapsed >= _REVIEW and clock.elapsed % _UNTYING_INTERVAL == 0:
        deepest = stuck[stuck["gap"] <= np.sort(stuck["gap"])[:_UNTIED_PAIRS][-1]]
        engine.fluid.set_diameter(_LOOSENESS * distance)
        engine.shake(np.union1d(deepest["first"], deepest["second"]), _UNTYING_MOVES)
        engine.fluid.set_diameter(clock.diameter)


def _jammed(engine: Engine, rods: Rods, reached_share: float) -> str:
    """Why the cores have stalled at this share of their diameter, and what to do."""
    wanted, reached = (
        rod_volume(rods.diameters * scale, rods.lengths).sum() / rods.box.prod() for scale in (1, reached_share)
    )
    stall = f"the rods jam before they reach volume fraction {wanted:.3g} (growth stalled at {reached:.3g})"
    weight_mean = float((rods.lengths**2).sum() / (rods.lengths.sum() or 1))
    limit = isotropic_limit(mean_diameter(rods), weight_mean)
    if engine.conditions.guide or engine.conditions.fixed_directions or has_walls(rods) or wanted < limit:
        return f"{stall}; lower the density, or enlarge the box"
    if weight_mean < LEAST_NEMATIC_ASPECT * mean_diameter(rods):
        return f"above a volume fraction of about {limit:.3g} these particles freeze, and {stall}; lower the density"
    return (
        f"above a volume fraction of about {limit:.3g} these rods are nematic, but a chain starts them "
        f'with random directions, in which {stall}; lower the density, or set start = "aligned"'
    )
