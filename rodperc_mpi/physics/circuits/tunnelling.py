"""Tunnelling joins all pairs of rods. This finds how far out they matter, and bounds the rest."""

import math
from importlib.util import find_spec

import numpy as np

from rodperc_mpi._kernels import draw, trees
from rodperc_mpi.arrays import AXES, Floats, Records
from rodperc_mpi.errors import InputError, RunError
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.circuits.solver import DRAWN, solve
from rodperc_mpi.physics.circuits.specimen import Specimen, Taps
from rodperc_mpi.physics.circuits.wiring import Solved, wire, wire_rods

# Shares of the result. The solver aims at the first; the junctions left out of the solve, and those never
# listed, may each hide the others. With the solver's own limit, that is half a per cent.
_SOLVER, _CUT, _TAIL = 1e-4, 2e-3, 2e-3
# The first guesses, in decay lengths past the threshold.
_SOLVED_RANGE, _LISTED_RANGE = 5.0, 8.0
_MOST_EXPONENT = 600.0  # conductances stay within exp(±this) of the reference
_ATTEMPTS = 24
_PARTS_PER_CELL = 30


class Tunnelling:
    def __init__(self, specimen: Specimen, resistances: Resistances, drawn: bool = False) -> None:
        assert resistances.decay_length
        self._specimen, self._resistances, self._decay = specimen, resistances, resistances.decay_length
        self._listed, self._drawn, segments = -1.0, drawn, specimen.segments
        is_straight = segments.owners is None and segments.radii is None
        self._is_plain = is_straight and segments.periodic == (True,) * 3 and not resistances.per_length.any()
        self._is_plain &= find_spec("pyamg") is not None  # ARM Linux lacks it
        # The fullest cell of a coarse grid bounds how many rods any region can hold. Two fibres have at most
        # a junction for each pair of their segments.
        cells, self._cell = specimen.cells(_PARTS_PER_CELL)
        pieces = 1 if segments.owners is None else int(np.bincount(segments.owners).max())
        self._fullest = int(np.bincount(cells).max()) * pieces**2

    def along(self, axis: int, threshold: float) -> Solved | None:
        """The `threshold` must be exact for a periodic field, and is a guess between electrodes. None: no current."""
        specimen, decay = self._specimen, self._decay
        reference = 0.0 if specimen.electrodes else threshold  # which keeps conductances in range
        farthest = reference + _MOST_EXPONENT / 2 * decay
        if not math.exp(-2 * reference / decay):
            return None
        solved, listed = (min(threshold + ranges * decay, farthest) for ranges in (_SOLVED_RANGE, _LISTED_RANGE))
        for _ in range(_ATTEMPTS):
            count = int(np.searchsorted(self._list_up_to(max(listed, solved))[0]["gap"], solved, "right"))
            found = self._solve(count, axis, reference)
            if (dissipation := found.solution.dissipation) == math.inf:
                return found
            if dissipation == 0:
                if solved == farthest:
                    return found
                solved = min(1.5 * solved, farthest)
                continue
            potentials, roughness = self._floated(found, axis)
            listed = max(listed, solved) if specimen.electrodes else listed
            while self._tail(listed, reference, axis, roughness) > _TAIL * dissipation:
                listed += decay / 4
            contacts, places = self._list_up_to(listed)
            rest = contacts[count:]
            here, there = (
                found.wiring.potentials_at(potentials, Taps(rest[end], along))
                for end, along in zip(("first", "second"), places[count:].T, strict=True)
            )
            cut = float((self._relative(rest, reference) * (here - there - rest["image"][:, axis]) ** 2).sum())
            if cut <= _CUT * dissipation:
                return found
            solved += decay / 2 * (1 + math.log(cut / (_CUT * dissipation)))
        raise RunError(f"the circuit along {AXES[axis]} did not converge at decay_length {decay:g}")

    def _list_up_to(self, gap: float) -> tuple[Records, Floats]:
        if gap > self._listed:
            try:
                self._junctions, self._listed = self._specimen.junctions(gap), gap
            except InputError as error:
                raise InputError(f"decay_length {self._decay:g} is too long for these rods: {error}") from None
        return self._junctions

    def _solve(self, count: int, axis: int, reference: float) -> Solved:
        """With the nearest `count` junctions."""
        contacts, places = self._junctions[0][:count], self._junctions[1][:count]
        conductances, weakening = self._relative(contacts, reference), math.exp(-2 * reference / self._decay)
        if self._is_plain:
            from rodperc_mpi.physics.circuits import multigrid  # SciPy, which other runs are spared

            wiring = wire_rods(self._specimen, contacts, conductances, axis)
            (solution,) = solve(wiring.circuit, _SOLVER, multigrid.iterate)
        else:
            per_length = self._resistances.per_length / self._resistances.junction * weakening
            wiring = wire(self._specimen, contacts, places, conductances, per_length, [axis], self._drawn)
            (solution,) = solve(wiring.circuit, DRAWN if self._drawn else _SOLVER)
        return Solved(wiring, solution, weakening / self._resistances.junction)

    def _relative(self, contacts: Records, reference: float) -> Floats:
        exponents = np.minimum(2 * (reference - contacts["gap"]) / self._decay, _MOST_EXPONENT)
        draw.exponentiate(exponents, 0.0, 1.0)
        return exponents

    def _floated(self, found: Solved, axis: int) -> tuple[Floats, float]:
        """The potentials, with each component set to follow the field on average; and how far they stray from it."""
        circuit, parts = found.wiring.circuit, found.wiring.nodes.parts
        components = trees.components(circuit.nodes, circuit.first, circuit.second)[: len(parts)]
        potentials = found.solution.potentials[: len(parts)]
        deviation = potentials - self._specimen.centers[parts, axis] / self._specimen.whole.box[axis]
        shifts = (np.bincount(components, deviation) / np.bincount(components))[components]
        return potentials - shifts, float(np.ptp(deviation - shifts))

    def _tail(self, gap: float, reference: float, axis: int, roughness: float) -> float:
        """A bound on the dissipation in all junctions beyond `gap`, shell by shell, for a unit drop over the box."""
        rods, inner = self._specimen.whole, gap + self._decay / 4 * np.arange(300)
        apart = inner + self._decay / 4 + rods.diameters.max() + rods.lengths.max()
        pairs = len(self._specimen.origins) / 2 * self._fullest * (2 * apart[:, None] / self._cell + 2).prod(axis=1)
        weights = np.exp(-2 * (inner - reference) / self._decay)
        return float((pairs * weights * (roughness + apart / rods.box[axis]) ** 2).sum())
