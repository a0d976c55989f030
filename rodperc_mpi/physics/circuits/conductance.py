"""Conductivity and resistance, each within a proven half per cent.

The solver, with the edges that it takes for short circuits, is within 0.1%. tunnelling.py bounds what far junctions
add, and sweep.py what lies between solved resistances.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi.arrays import Floats, finite_number
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.circuits.network import Network
from rodperc_mpi.physics.circuits.resistances import Resistances, resistances_of_call, with_unit
from rodperc_mpi.physics.circuits.specimen import Specimen, between_electrodes, periodic
from rodperc_mpi.physics.circuits.sweep import powers_for
from rodperc_mpi.physics.circuits.tunnelling import Tunnelling
from rodperc_mpi.physics.circuits.wiring import Solved
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.physics.thresholds import thresholds


def conductivity(
    rods: Rods,
    decay_length: float | str | None = None,
    gap: float | str = 0.0,
    junction_resistance: float | str = 1.0,
    resistance_per_length: ArrayLike = 0.0,
    *,
    resistivity: ArrayLike | None = None,
    unit: str | None = None,
) -> Floats:
    """σ along each axis of the periodic network; in a plane, the sheet conductance.

    Args:
        decay_length: with it, all pairs tunnel, with a conductance exp(-2 gap / decay_length) / junction_resistance.
        gap: without it, the junctions up to this gap conduct.
        junction_resistance: of each junction, in ohms.
        resistance_per_length: along the rods; one number, or one for each. At 0 they are equipotential.
        resistivity: in its place; it is divided by each rod's cross-section.
        unit: that of the rods' lengths, such as "um". With it the resistivity is in ohm metres, and other arguments
            may carry units, as in "2 nm" or "30 ohm/um". Without it the resistivity is in ohms times that unit.

    Returns:
        One value for each axis, within 0.5%, in siemens per unit of the rods' length (siemens in a plane). It is 0
        where nothing wraps, and NaN on an open axis.

    Raises:
        InputError: if an argument is out of range, or the junctions are too many to list.
        RunError: if the 0.5% cannot be proven.

    >>> conductivity(Rods([[0, 0, 0]], [[0, 0, 1]], 9, box=10), 2).round(4).tolist()[2]
    0.0368
    """
    resistances = resistances_of_call(
        rods, unit, decay_length, gap, junction_resistance, resistance_per_length, resistivity
    )
    return np.asarray(conductivities(Network(periodic(rods)), resistances)[0][0])


def resistance(
    rods: Rods,
    axis: int = 0,
    decay_length: float | str | None = None,
    gap: float | str = 0.0,
    junction_resistance: float | str = 1.0,
    resistance_per_length: ArrayLike = 0.0,
    *,
    resistivity: ArrayLike | None = None,
    electrode_depth: float | str = 0.0,
    unit: str | None = None,
) -> float:
    """The resistance between ideal electrodes on the two faces normal to `axis`.

    Rods are cut at all open faces, and at the electrodes, which `electrode_depth` moves inward. A rod joins an
    electrode where its axis meets it, or else at its nearest point if it is within `gap`.
    The other arguments are those of `conductivity`.

    Returns:
        Ohms, within 0.5%; inf if nothing joins the electrodes.

    Raises:
        InputError, RunError: as `conductivity` does.

    >>> wires = Rods.from_paths([[[-1, 1], [3, 1]], [[2, 0], [2, 3], [5, 3]]], box=4, periodic=False)
    >>> round(resistance(wires, junction_resistance=10, resistance_per_length=1), 6)
    16.0
    """
    resistances = resistances_of_call(
        rods, unit, decay_length, gap, junction_resistance, resistance_per_length, resistivity
    )
    return resistance_of(connected(rods, resistances, axis, with_unit("electrode_depth", electrode_depth, unit))[1])


def conductivities(
    network: Network, resistances: Resistances, factors: Sequence[float] = (1.0,), wrap: Floats | None = None
) -> tuple[Floats, Floats]:
    """σ and the junctions' share of the power, of shape (factors, axes), with the junctions' resistances times each.

    `wrap` has the rods' thresholds, if the caller knows them.
    """
    rods, shape = network.specimen.whole, (len(factors), network.specimen.whole.dimensions)
    values, shares = np.full(shape, np.where(rods.periodic, 0.0, np.nan)), np.full(shape, np.nan)
    if not (axes := np.flatnonzero(rods.periodic).tolist()) or not len(network.specimen.origins):
        return values, shares
    if len(factors) > 1 and resistances.per_length.any() and not resistances.decay_length:
        powers, shares[:, axes] = powers_for(network.wired(resistances, axes), list(factors))
        values[:, axes] = powers / resistances.junction.ohms * network.per_volume(axes)
        return values, shares
    gaps = (thresholds(rods).wrap if wrap is None else wrap).tolist() if resistances.decay_length else []
    found: dict[int, Solved] = {}
    for row, factor in enumerate(factors):
        if row == 0 or resistances.per_length.any():
            # Only the ratio of the two kinds of resistance shapes the potentials.
            scaled = replace(resistances, per_length=resistances.per_length / factor)
            if gaps:
                found = Tunnelling(network, scaled).along({axis: gaps[axis] for axis in axes})
            else:
                found = dict(zip(axes, network.by_contact(scaled, axes), strict=True))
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
    network = Network(specimen := between_electrodes(rods, axis, resistances.gap, depth), drawn)
    is_joined = all(len(taps.parts) for taps in specimen.electrodes or ())
    if resistances.decay_length and is_joined:
        return specimen, Tunnelling(network, resistances).along({axis: float(thresholds(rods).span[axis])})[axis]
    if is_joined or (drawn and len(specimen.origins)):
        return specimen, network.by_contact(resistances, [axis])[0]
    return specimen, None


def resistance_of(solved: Solved | None) -> float:
    return 1 / solved.conductance if solved and solved.conductance else math.inf
