"""The conductivity of one circuit for many junction resistances, from a few solves.

Let x multiply the resistances of all junctions. The circuit's resistance ρ(x) is the least power of a unit current,
and so a minimum of straight lines: it is concave. Between two solved factors it therefore lies above their chord, and
below the line that either solution's currents give. A factor is solved only where those bounds are too far apart.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.circuits.circuit import Solution
from rodperc_mpi.physics.circuits.solver import solve
from rodperc_mpi.physics.circuits.wiring import Wiring

_TOLERANCE = 2e-4  # tighter than usual, since a line from rough currents soon leaves the curve
_MOST_ERROR = 0.005


@dataclass(frozen=True)
class _Point:
    """One field, solved at one factor."""

    factor: float
    power: float  # an upper bound
    share: float  # of the junctions
    line: tuple[float, float]  # ρ(x) is at most line[0] * x + line[1]

    @classmethod
    def of(cls, factor: float, solution: Solution, conductances: Floats, junctions: int) -> "_Point":
        if not 0 < (power := solution.dissipation) < math.inf:
            return cls(factor, power, math.nan, (0.0, 0.0))
        losses = solution.currents * solution.currents / np.maximum(conductances, 1e-300)
        in_junctions, in_rods = float(losses[:junctions].sum()), float(losses[junctions:].sum())
        current = (power - solution.slack + in_junctions + in_rods) / 2
        line = in_junctions / factor / current / current, in_rods / current / current
        return cls(factor, power, float(solution.losses[:junctions].sum()) / power, line)


def _between(low: _Point, high: _Point, factor: float) -> tuple[float, float] | None:
    """The power and the junctions' share at a factor between two solved ones; None if the bounds do not fix it."""
    if math.isnan(low.share):
        return low.power, math.nan
    part = (factor - low.factor) / (high.factor - low.factor)
    least = (1 - part) / low.power + part / high.power
    most = min(slope * factor + level for slope, level in (low.line, high.line))
    # Hermite's cubic for ln ρ against ln x, whose slope is the junctions' share.
    width, rise = math.log(high.factor / low.factor), math.log(low.power / high.power)
    t = math.log(factor / low.factor) / width
    bend = t * (1 - t) * ((1 - t) * (low.share * width - rise) - t * (high.share * width - rise))
    value = min(max(math.exp(t * rise + bend) / low.power, least), max(most, least))
    if max(most / value, value / least) > 1 + _MOST_ERROR:
        return None
    odds = [math.log(max(each.share, 1e-300) / max(1 - each.share, 1e-300)) for each in (low, high)]
    return 1 / value, 0.5 + 0.5 * math.tanh(((1 - t) * odds[0] + t * odds[1]) / 2)


def powers_for(wiring: Wiring, factors: list[float]) -> tuple[Floats, Floats]:
    """The power, within 0.5%, and the junctions' share of it, each of shape (factors, fields)."""

    def solved(factor: float) -> list[_Point]:
        conductances = wiring.circuit.conductances.copy()
        conductances[: wiring.junctions] /= factor
        solutions = solve(replace(wiring.circuit, conductances=conductances), _TOLERANCE, with_currents=True)
        points = [_Point.of(factor, each, conductances, wiring.junctions) for each in solutions]
        found[factor] = [(point.power, point.share) for point in points]
        return points

    def fill(lows: list[_Point], highs: list[_Point], inner: list[float]) -> None:
        values = {x: [_between(low, high, x) for low, high in zip(lows, highs, strict=True)] for x in inner}
        if open_ones := [x for x in inner if None in values[x]]:
            middle = open_ones[len(open_ones) // 2]
            middles = solved(middle)
            fill(lows, middles, [x for x in inner if x < middle])
            fill(middles, highs, [x for x in inner if x > middle])
        else:
            found.update({x: [each for each in values[x] if each] for x in inner})

    found: dict[float, list[tuple[float, float]]] = {}
    first, *others = sorted(set(factors))
    lows = solved(first)
    if others:
        fill(lows, solved(others[-1]), others[:-1])
    table = np.array([found[factor] for factor in factors])
    return table[..., 0], table[..., 1]
