"""Conductivity and resistance, each within a proven half per cent.

Of that, 0.1% is for the solver, and for edges a million times stronger than the bottleneck, which count as short
circuits. With tunnelling, the junctions up to about 5 decay lengths past the threshold are solved. Then 0.2% is for the
listed ones beyond, by their dissipation at the potentials found; and 0.2% for those never listed, whose number is
bounded by the fullest cell of a grid. A part that is too large widens the range, and the solve is repeated.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi.arrays import Floats, finite_number
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.circuits.resistances import Resistances, resistances_of_call, with_unit
from rodperc_mpi.physics.circuits.solver import DRAWN, MOST_SLACK, solve
from rodperc_mpi.physics.circuits.specimen import Specimen, between_electrodes, periodic
from rodperc_mpi.physics.circuits.tunnelling import Tunnelling
from rodperc_mpi.physics.circuits.wiring import Solved, wire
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

    It is 0 where nothing wraps, and NaN on an open axis. It is within 0.5%; if that cannot be shown,
    RunError is raised. Resistances are in ohms, and σ is in siemens per unit of the rods' length (siemens in a plane).

    Args:
        decay_length: with it, all pairs tunnel, with a conductance exp(-2 gap / decay_length) / junction_resistance.
        gap: without it, the junctions up to this gap conduct.
        junction_resistance: of each junction.
        resistance_per_length: along the rods; one number, or one for each. At 0 they are equipotential.
        resistivity: in its place; it is divided by each rod's cross-section.
        unit: that of the rods' lengths, such as "um". With it the resistivity is in ohm metres, and other arguments
            may carry units, as in "2 nm" or "30 ohm/um". Without it the resistivity is in ohms times that unit.

    >>> conductivity(Rods([[0, 0, 0]], [[0, 0, 1]], 9, box=10), 2).round(4).tolist()[2]
    0.0368
    """
    resistances = resistances_of_call(
        rods, unit, decay_length, gap, junction_resistance, resistance_per_length, resistivity
    )
    return conductivity_and_share(rods, resistances)[0]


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
    """That between ideal electrodes on the two faces normal to `axis`, within 0.5%; inf if nothing joins them.

    Rods are cut at all open faces, and at the electrodes, which `electrode_depth` moves inward. A rod joins an
    electrode where its axis meets it, or else at its nearest point if it is within `gap`.
    The other arguments are those of `conductivity`.

    >>> wires = Rods.from_paths([[[-1, 1], [3, 1]], [[2, 0], [2, 3], [5, 3]]], box=4, periodic=False)
    >>> round(resistance(wires, junction_resistance=10, resistance_per_length=1), 6)
    16.0
    """
    resistances = resistances_of_call(
        rods, unit, decay_length, gap, junction_resistance, resistance_per_length, resistivity
    )
    return resistance_of(connected(rods, resistances, axis, with_unit("electrode_depth", electrode_depth, unit))[1])


def conductivity_and_share(rods: Rods, resistances: Resistances, wrap: Floats | None = None) -> tuple[Floats, Floats]:
    """σ and the junctions' share of the power, along each axis. `wrap`: the thresholds, if the caller has them."""
    values, shares = np.where(rods.periodic, 0.0, np.nan), np.full(rods.dimensions, np.nan)
    if not (axes := np.flatnonzero(rods.periodic).tolist()) or not len((specimen := periodic(rods)).origins):
        return values, shares
    found: Any
    if resistances.decay_length:
        gaps = (thresholds(rods).wrap if wrap is None else wrap).tolist()
        axes.sort(key=lambda axis: -gaps[axis])  # the longest list of junctions first, so that it serves all
        tunnelling = Tunnelling(specimen, resistances)
        found = (tunnelling.along(axis, gaps[axis]) for axis in axes)
    else:
        found = _by_contact(specimen, resistances, axes)
    for axis, solved in zip(axes, found, strict=True):
        if solved:
            values[axis] = solved.solution.dissipation * (solved.unit * rods.box[axis] ** 2 / rods.box.prod())
            shares[axis] = solved.junction_share
    return values, shares


def connected(
    rods: Rods, resistances: Resistances, axis: int, depth: float, drawn: bool = False
) -> tuple[Specimen, Solved | None]:
    """What lies between two electrodes, and its circuit. That is None if it has no rod, or is not `drawn` and idle."""
    if isinstance(axis, bool) or not isinstance(axis, int | np.integer) or not 0 <= axis < rods.dimensions:
        raise InputError(f"axis must be {'0 or 1 in a plane' if rods.dimensions == 2 else '0, 1 or 2'}, not {axis!r}")
    if not 2 * (depth := finite_number("electrode_depth", depth)) < rods.box[axis]:
        raise InputError(f"electrode_depth must be under half the box, {rods.box[axis] / 2:g}, not {depth:g}")
    specimen = between_electrodes(rods, axis, resistances.gap, depth)
    is_joined = all(len(taps.parts) for taps in specimen.electrodes or ())
    if resistances.decay_length and is_joined:
        guess = float(thresholds(rods).span[axis])
        return specimen, Tunnelling(specimen, resistances, drawn).along(axis, guess)
    if is_joined or (drawn and len(specimen.origins)):
        return specimen, _by_contact(specimen, resistances, [axis], drawn)[0]
    return specimen, None


def resistance_of(solved: Solved | None) -> float:
    return 1 / value if solved and (value := solved.solution.dissipation * solved.unit) else math.inf


def _by_contact(specimen: Specimen, resistances: Resistances, axes: list[int], drawn: bool = False) -> list[Solved]:
    per_length = resistances.per_length / resistances.junction
    wiring = wire(specimen, *specimen.junctions(specimen.reach(resistances.gap)), None, per_length, axes, drawn)
    solutions = solve(wiring.circuit, DRAWN if drawn else MOST_SLACK)
    return [Solved(wiring, solution, 1 / resistances.junction) for solution in solutions]
