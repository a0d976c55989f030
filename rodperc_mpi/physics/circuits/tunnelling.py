"""Tunnelling joins all pairs of rods. This finds how far out they matter, and bounds the rest.

The junctions up to some decay lengths past the threshold are solved, which gives a lower bound on the power. With the
power that all farther junctions would take at the same potentials, it is an upper bound. That is summed over the listed
ones. For those that are never listed, the fullest cell of a grid bounds their number.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rodperc_mpi._kernels import draw, trees
from rodperc_mpi.arrays import AXES, Floats, Integers
from rodperc_mpi.errors import InputError, RunError
from rodperc_mpi.physics.circuits.network import Network, closed
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.circuits.solver import DRAWN, MOST_SLACK, solve
from rodperc_mpi.physics.circuits.specimen import Junctions
from rodperc_mpi.physics.circuits.wiring import Solved, wire
from rodperc_mpi.physics.contacts import kernels

# The shares of the result that the listed junctions outside the solve, and those never listed, may each hide.
_CUT, _TAIL = 3e-3, 2e-3
_SOLVED_RANGE = 5.0  # the first guess, in decay lengths past the threshold
_SHARED_RANGE = 5.0  # axes share a circuit if their thresholds are within so many decay lengths
_MOST_EXPONENT = 600.0  # conductances stay within exp(±this) of the reference
_VANISHING_RANGE = 373.0  # in decay lengths: across a wider gap, a conductance is too small for a float
_USUAL_ROUGHNESS = 0.2
_ATTEMPTS = 24
_PARTS_PER_CELL = 30


class Tunnelling:
    def __init__(self, network: Network, resistances: Resistances) -> None:
        assert resistances.decay_length
        self._network, self._resistances, self._decay = network, resistances, resistances.decay_length
        self._specimen, owners = network.specimen, network.specimen.segments.owners
        # Two fibres have at most a junction for each pair of their segments.
        cells, self._cell = self._specimen.cells(_PARTS_PER_CELL)
        pieces = 1 if owners is None else int(np.bincount(owners).max())
        self._strongest = resistances.junction.strongest
        self._fullest = int(np.bincount(cells).max()) * pieces**2

    def closed_thresholds(self, wrap: Floats) -> Floats:
        """The gaps at which the closed junctions wrap along each axis, given those at which all junctions do.

        A gap that is too wide to give any conductance is inf.
        """
        law, segments = self._resistances.junction, self._specimen.segments
        widest = _VANISHING_RANGE * self._decay
        are_wanted = wrap < widest
        up_to = float(wrap[are_wanted].max(initial=0.0)) + _SOLVED_RANGE * self._decay
        while True:
            junctions = self._junctions(up_to)
            contacts = closed(junctions, law.conductances(self._specimen, junctions))[0].contacts
            gaps = np.array(kernels.merger.bottlenecks(segments, contacts, up_to, 0.0, False)[len(wrap) :])
            if up_to >= widest or np.isfinite(gaps[are_wanted]).all():
                return gaps
            # Stacked wires have no junctions but their crossings, so a wider list costs no more.
            up_to = widest if segments.stacking else min(1.5 * up_to, widest)

    def along(self, thresholds: dict[int, float]) -> dict[int, Solved]:
        """The solution for each axis that carries current.

        The `thresholds` of the axes must be exact for a periodic field, and are a guess between electrodes.
        """
        is_periodic, found = not self._specimen.electrodes, dict[int, Solved]()
        left = {axis: gap for axis, gap in thresholds.items() if not is_periodic or math.exp(-2 * gap / self._decay)}
        while left:
            highest = max(left.values())
            axes = [axis for axis, gap in left.items() if gap >= highest - _SHARED_RANGE * self._decay]
            found |= zip(axes, self._together(axes, highest, highest if is_periodic else 0.0), strict=True)
            left = {axis: gap for axis, gap in left.items() if axis not in axes}
        return found

    def _together(self, axes: list[int], threshold: float, reference: float) -> list[Solved]:
        """Conductances are relative to that of a junction across the gap `reference`, which keeps them in range."""
        decay = self._decay
        farthest = reference + _MOST_EXPONENT / 2 * decay
        solved = min(threshold + _SOLVED_RANGE * decay, farthest)
        if not self._specimen.electrodes:
            self._list_ahead(solved, reference, axes[0])
        for _ in range(_ATTEMPTS):
            found = self._solve(solved, axes, reference)
            powers = np.array([each.solution.dissipation for each in found])
            if powers.min() == math.inf or (powers.min() == 0 and solved == farthest):
                return found
            if powers.min() == 0:
                solved = min(1.5 * solved, farthest)
                continue
            beyond = self._beyond(found, axes, solved, reference)
            if (excess := float((beyond / powers).max()) / _CUT) <= 1:
                # Weak junctions hardly change the potentials, so nearly all of their power counts.
                counted = beyond * (not self._specimen.electrodes)
                return [replace(each, beyond=power) for each, power in zip(found, counted.tolist(), strict=True)]
            solved += decay / 2 * (0.7 + math.log(excess))
        raise RunError(f"the circuit along {AXES[axes[0]]} did not converge at decay_length {decay:g}")

    def _list_ahead(self, solved: float, reference: float, axis: int) -> None:
        """Lets one search serve the solve and the far junctions, by a guess that the bottleneck takes all the power."""
        gaps, tails = self._tails(solved, reference, axis, _USUAL_ROUGHNESS)
        with suppress(InputError):  # fewer may do
            self._junctions(float(gaps[np.argmax(tails <= _TAIL)]))

    def _junctions(self, up_to: float) -> Junctions:
        try:
            return self._network.junctions(up_to, self._resistances)
        except InputError as error:
            raise InputError(f"decay_length {self._decay:g} is too long for these rods: {error}") from None

    def _relative(self, junctions: Junctions, reference: float) -> Floats:
        weights = np.minimum(2 * (reference - junctions.contacts["gap"]) / self._decay, _MOST_EXPONENT)
        draw.exponentiate(weights, 0.0, 1.0)
        factors = self._resistances.junction.conductances(self._specimen, junctions)
        if factors is None:
            return weights
        self._strongest = max(self._strongest, float(factors.max(initial=0.0)))
        return weights * factors

    def _solve(self, up_to: float, axes: list[int], reference: float) -> list[Solved]:
        junctions, drawn = self._junctions(up_to), self._network.drawn
        unit = math.exp(-2 * reference / self._decay) / self._resistances.junction.ohms
        junctions, conductances = closed(junctions, self._relative(junctions, reference))
        wiring = wire(self._specimen, junctions, conductances, self._resistances.per_length * unit, axes, drawn)
        return [Solved(wiring, each, unit) for each in solve(wiring.circuit, DRAWN if drawn else MOST_SLACK)]

    def _beyond(self, found: list[Solved], axes: list[int], solved: float, reference: float) -> Floats:
        """For each axis, the power of the junctions past `solved`, listed so far out that the others do not matter."""
        wiring, listed, fields = found[0].wiring, solved, []
        components = trees.components(wiring.circuit.nodes, wiring.circuit.first, wiring.circuit.second)
        for each, axis in zip(found, axes, strict=True):
            potentials, roughness = self._floated(each, components, axis)
            gaps, tails = self._tails(solved, reference, axis, roughness)
            listed = max(listed, float(gaps[np.argmax(tails <= _TAIL * each.solution.dissipation)]))
            fields.append(potentials)
        rest = self._junctions(listed).beyond(solved)
        weights, powers = self._relative(rest, reference), []
        for voltages, axis in zip(wiring.voltages(fields, rest), axes, strict=True):
            voltages -= rest.contacts["image"][:, axis]
            powers.append((weights * voltages * voltages).sum())
        return np.array(powers)

    def _floated(self, found: Solved, components: Integers, axis: int) -> tuple[Floats, float]:
        """The potentials, with each component set to follow the field on average; and their roughness.

        That bounds the root mean square, over all pairs, of the voltage that the field alone does not explain.
        """
        parts = found.wiring.nodes.parts
        potentials, components = found.solution.potentials[: len(parts)], components[: len(parts)]
        deviation = potentials - self._specimen.centers[:, axis].take(parts) / self._specimen.whole.box[axis]
        shifts = (np.bincount(components, deviation) / np.bincount(components)).take(components)
        deviation -= shifts
        typical = math.sqrt((deviation * deviation).sum() / len(self._specimen.origins))
        return potentials - shifts, min(float(np.ptp(deviation)), 2 * typical)

    def _tails(self, gap: float, reference: float, axis: int, roughness: float) -> tuple[Floats, Floats]:
        """Gaps from this one on, and for each a bound on the power of all junctions beyond, at a unit voltage."""
        rods, inner = self._specimen.whole, gap + self._decay / 4 * np.arange(1500)
        apart = inner + self._decay / 4 + rods.diameters.max() + rods.lengths.max()
        pairs = len(self._specimen.origins) / 2 * self._fullest * (2 * apart[:, None] / self._cell + 2).prod(axis=1)
        weights = -2 * (inner - reference) / self._decay
        draw.exponentiate(weights, 0.0, 1.0)
        shells = pairs * weights * self._strongest * (roughness + apart / rods.box[axis]) ** 2
        return inner, np.cumsum(shells[::-1])[::-1]
