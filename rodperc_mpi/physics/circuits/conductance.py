"""Conductivity and resistance, each within a proven half per cent.

The solver, with the edges that it takes for short circuits, is within 0.1%. tunnelling.py bounds what far junctions
add, and sweep.py what lies between solved resistances.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rodperc_mpi.arrays import Floats, finite_number
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.circuits.network import Network
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.circuits.specimen import Specimen, between_electrodes
from rodperc_mpi.physics.circuits.sweep import powers_for
from rodperc_mpi.physics.circuits.tunnelling import Tunnelling
from rodperc_mpi.physics.circuits.wiring import Solved
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.physics.thresholds import thresholds


def wrap_thresholds(network: Network, resistances: Resistances, wrap: Floats | None = None) -> Floats | None:
    """With tunnelling, the gap of the bottleneck along each axis. `wrap` has the rods' thresholds, if known."""
    if not resistances.decay_length:
        return None
    wrap = thresholds(network.specimen.whole).wrap if wrap is None else wrap
    if resistances.junction.may_be_open and len(network.specimen.origins):
        return Tunnelling(network, resistances).closed_thresholds(wrap)
    return wrap


def solved_along(network: Network, resistances: Resistances, axes: list[int], gaps: Floats | None) -> dict[int, Solved]:
    """Solves a periodic network whose `wrap_thresholds` are these gaps. An axis with no current may be left out."""
    if gaps is None:
        return dict(zip(axes, network.by_contact(resistances, axes), strict=True))
    return Tunnelling(network, resistances).along({axis: float(gaps[axis]) for axis in axes})


def conductivities(
    network: Network, resistances: Resistances, factors: Sequence[float] = (1.0,), gaps: Floats | None = None
) -> tuple[Floats, Floats]:
    """σ and the junctions' share of the power, of shape (factors, axes), with the junctions' resistances times each.

    `gaps` are the network's `wrap_thresholds`, if the caller knows them.
    """
    rods, shape = network.specimen.whole, (len(factors), network.specimen.whole.dimensions)
    values, shares = np.full(shape, np.where(rods.periodic, 0.0, np.nan)), np.full(shape, np.nan)
    if not (axes := np.flatnonzero(rods.periodic).tolist()) or not len(network.specimen.origins):
        return values, shares
    if len(factors) > 1 and resistances.per_length.any() and not resistances.decay_length:
        powers, shares[:, axes] = powers_for(network.wired(resistances, axes), list(factors))
        values[:, axes] = powers / resistances.junction.ohms * network.per_volume(axes)
        return values, shares
    gaps = wrap_thresholds(network, resistances) if gaps is None else gaps
    found: dict[int, Solved] = {}
    for row, factor in enumerate(factors):
        if row == 0 or resistances.per_length.any():
            # Only the ratio of the two kinds of resistance shapes the potentials.
            scaled = replace(resistances, per_length=resistances.per_length / factor)
            found = solved_along(network, scaled, axes, gaps)
        for axis, solved in found.items():
            values[row, axis] = solved.conductance / factor * network.per_volume([axis])[0]
            shares[row, axis] = solved.junction_share
    return values, shares


def connected(
    rods: Rods, resistances: Resistances, axis: int, depth: float, drawn: bool = False
) -> tuple[Specimen, Solved | None]:
    """What lies between two electrodes, and its circuit. That is None if it has no rod, or is not `drawn` and idle."""
    if isinstance(axis, bool) or not isinstance(axis, int | np.integer) or not 0 <= axis < rods.dimensions:
        raise InputError(f"axis must be {'0 or 1 in a plane' if rods.dimensions == 2 else '0, 1 or 2'}, not {axis!r}")
    if not 2 * (depth := finite_number("electrode_depth", depth)) < rods.box[axis]:
        raise InputError(f"electrode_depth must be under half the box, {rods.box[axis] / 2:g}, not {depth:g}")
    network = Network(between_electrodes(rods, axis, resistances.gap, depth), drawn)
    return network.specimen, solved_between(network, resistances, axis)


def solved_between(network: Network, resistances: Resistances, axis: int, span: float | None = None) -> Solved | None:
    """Solves a network with electrodes, as `connected` does. `span` is its threshold, if the caller knows it."""
    specimen = network.specimen
    is_joined = all(len(taps.parts) for taps in specimen.electrodes or ())
    if resistances.decay_length and is_joined:
        span = float(thresholds(specimen.whole).span[axis]) if span is None else span
        return Tunnelling(network, resistances).along({axis: span})[axis]
    if is_joined or (network.drawn and len(specimen.origins)):
        return network.by_contact(resistances, [axis])[0]
    return None


def resistance_of(solved: Solved | None) -> float:
    return 1 / solved.conductance if solved and solved.conductance else math.inf
