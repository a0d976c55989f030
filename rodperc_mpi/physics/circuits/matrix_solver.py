"""Conjugate gradients on a circuit that leaks into a lattice, for the fields along all three axes at once.

The unknowns are the potentials of the circuit's nodes, and then the lattice's departures from the uniform field.
The preconditioner is the circuit's approximate factor for the nodes, and an FFT for the lattice.
"""

import math

import numpy as np

from rodperc_mpi._kernels import lattice
from rodperc_mpi._kernels.elimination import LINK, Elimination
from rodperc_mpi._kernels.gradients import Factor
from rodperc_mpi.arrays import Floats, Integers, Records
from rodperc_mpi.errors import RunError
from rodperc_mpi.physics.circuits.cholesky import MOST_ITERATIONS, sources_of
from rodperc_mpi.physics.circuits.circuit import Circuit
from rodperc_mpi.physics.circuits.embedding import Embedding

_ROUNDING = 1e-15


class LeakyCircuit:
    def __init__(self, circuit: Circuit, embedding: Embedding, tapped: Integers) -> None:
        """`tapped` has the node of each of the embedding's sites."""
        self._circuit, self._embedding, self._tapped = circuit, embedding, tapped
        self._nodes, self._size = circuit.nodes, circuit.nodes + math.prod(embedding.counts)
        edges = np.rec.fromarrays([circuit.first, circuit.second, circuit.conductances], dtype=LINK)
        self._edges = np.concatenate([edges, _between_nodes(embedding.gaps, tapped)])
        # In the factor, one more node stands for a lattice at rest.
        leaks = np.rec.fromarrays([tapped, np.full_like(tapped, circuit.nodes), embedding.leaks], dtype=LINK)
        edges = np.concatenate([self._edges, _between_nodes(embedding.links, tapped), leaks])
        network = Elimination(circuit.nodes + 1, edges["first"], edges["second"], edges["value"])
        links, self._inverses = network.approximate()
        del network, edges
        self._factor = Factor(links, self._inverses)
        # The factor is random. Scaled by this, it still lets the nodes follow a uniform lattice exactly.
        self._unbias = 1 / self._grounded(self._at_nodes(self._leaking(np.ones((len(tapped), 3)))))[:, 0]
        self._compliances = self._fourier_compliances()

    def _leaking(self, voltages: Floats) -> Floats:
        """The currents that leave the sites, for these voltages between them and the lattice."""
        currents = lattice.scaled(self._embedding.leaks, voltages)
        lattice.add_flows(self._embedding.links, voltages, currents)
        return currents

    def _at_nodes(self, currents: Floats) -> Floats:
        totals = np.zeros((self._nodes, 3))
        lattice.add_at(self._tapped, currents, totals)
        return totals

    def _grounded(self, currents: Floats) -> Floats:
        """Roughly the potentials that these currents into the nodes give, with the lattice at rest."""
        values = np.vstack([currents, np.zeros(3)])
        if self._inverses[-1]:  # the lattice's node was not the last to be removed
            values[-1] = -currents.sum(axis=0)
        self._factor.forward(values)
        values = lattice.scaled(self._inverses, values)
        self._factor.backward(values)
        return values[:-1] - values[-1] if self._inverses[-1] else values[:-1]

    def _following(self, potentials: Floats) -> Floats:
        """Roughly the potentials of the nodes, for those of the lattice."""
        currents = self._leaking(self._embedding.cells.at_sites(potentials))
        return lattice.scaled(self._unbias, self._grounded(self._at_nodes(currents)))

    def _voltages(self, state: Floats) -> Floats:
        """Those over the leaks, without the uniform field."""
        return state.take(self._tapped, 0) - self._embedding.cells.at_sites(state[self._nodes :])

    def _outflows(self, state: Floats, voltages: Floats) -> Floats:
        totals, leaking = np.zeros((self._size, 3)), self._leaking(voltages)
        lattice.add_flows(self._edges, state, totals)
        lattice.add_at(self._tapped, leaking, totals)
        self._embedding.cells.conduct(state[self._nodes :], totals[self._nodes :])
        self._embedding.cells.spread(leaking, -1, totals[self._nodes :])
        return totals

    def _fourier_compliances(self) -> Floats:
        """The potential for a unit current in each wave, if the rods were a uniform second medium behind their leaks.

        That medium's conductivity is measured with the longest wave along each axis.
        """
        counts, own = self._embedding.counts, self._embedding.conductances
        waves, squares = np.empty((*counts, 3)), []
        for axis, count in enumerate(counts):
            shape = [count if other == axis else 1 for other in range(3)]
            waves[..., axis] = np.reshape([math.cos(2 * math.pi * n / count) for n in range(count)], shape)
            squares.append(np.reshape([math.sin(math.pi * n / count) ** 2 for n in range(count)], shape))
        waves = waves.reshape(-1, 3)
        state = np.vstack([self._following(waves), waves])
        stiffness = lattice.products(state, self._outflows(state, self._voltages(state))) / (len(waves) / 2)
        longest = np.array([4 * math.sin(math.pi / max(count, 2)) ** 2 for count in counts])
        leak = float(self._embedding.leaks.sum()) / len(waves)
        added = np.maximum(stiffness - own * longest, 1e-3 * own * longest)
        second = added / np.maximum(1 - added / leak, 0.01) / longest
        squares[2] = squares[2][..., : counts[2] // 2 + 1]
        through_lattice = sum(4 * each * square for each, square in zip(own, squares, strict=True))
        through_rods = sum(4 * each * square for each, square in zip(second, squares, strict=True))
        blurred = leak * math.prod(1 - square + 2 / 15 * square * square for square in squares)  # the spline's spectrum
        total = through_lattice + blurred * through_rods / (blurred + through_rods)
        total[0, 0, 0] = math.inf
        return np.asarray(1 / total)[..., None]

    def _preconditioned(self, residual: Floats) -> Floats:
        from scipy import fft

        counts = self._embedding.counts
        resting = self._grounded(lattice.scaled(self._unbias, residual[: self._nodes]))
        currents = residual[self._nodes :].copy()
        self._embedding.cells.spread(self._leaking(resting.take(self._tapped, 0)), 1, currents)
        waves = fft.rfftn(currents.reshape(*counts, 3), axes=(0, 1, 2))
        waves *= self._compliances
        potentials = fft.irfftn(waves, counts, axes=(0, 1, 2), overwrite_x=True).reshape(-1, 3)
        return np.vstack([lattice.scaled(self._unbias, resting) + self._following(potentials), potentials])

    def solve(self, uniform: Floats, guess: Floats, tolerance: float, besides: Floats) -> tuple[Floats, ...]:
        """The nodes' potentials, the power that the rods add in the matrix, and the part of that between their tips.

        `uniform` has the uniform field's potentials at the sites. The first step is along the `guess` for the nodes.
        The power, with that `besides`, is found to the relative `tolerance`.
        """
        state, nodes = np.zeros((self._size, 3)), self._nodes
        residual = self._outflows(state, uniform)
        driven, power = sources_of(self._circuit)
        across_gaps = _flows(self._embedding.gaps, uniform)
        residual[:nodes] += driven + self._at_nodes(across_gaps)
        power += lattice.products(uniform, self._leaking(uniform) + across_gaps) + besides
        floor = _ROUNDING * power
        direction = np.vstack([guess, state[nodes:]])
        product = lattice.products(direction, residual)
        for iteration in range(MOST_ITERATIONS):
            outflows = self._outflows(direction, self._voltages(direction))
            lengths = _ratios(product, lattice.products(direction, outflows))
            lattice.add_scaled(lengths, direction, state)
            lattice.add_scaled(-lengths, outflows, residual)
            power -= lengths * product
            following = self._preconditioned(residual)
            before, product = product, lattice.products(following, residual)
            if (product <= tolerance * np.maximum(power, floor)).all():
                return state[:nodes], *self._matrix_powers(state, uniform)
            if iteration:
                lattice.add_scaled(_ratios(product, before), direction, following)
            direction = following
        raise RunError("the matrix did not converge, so there is no result; please report this with the rods or study")

    def _matrix_powers(self, state: Floats, uniform: Floats) -> tuple[Floats, Floats]:
        embedding, departures = self._embedding, state[self._nodes :]
        voltages, of_rods = self._voltages(state) - uniform, state.take(self._tapped, 0) - uniform
        outflows = np.empty_like(departures)
        embedding.cells.conduct(departures, outflows)
        power = lattice.products(voltages, self._leaking(voltages)) + lattice.products(departures, outflows)
        power += lattice.products(of_rods, _flows(embedding.gaps, of_rods))
        return power, lattice.products(of_rods, _flows(embedding.between_tips, of_rods))


def _between_nodes(links: Records, tapped: Integers) -> Records:
    return np.rec.fromarrays([tapped.take(links["first"]), tapped.take(links["second"]), links["value"]], dtype=LINK)


def _flows(links: Records, potentials: Floats) -> Floats:
    totals = np.zeros_like(potentials)
    lattice.add_flows(links, potentials, totals)
    return totals


def _ratios(above: Floats, below: Floats) -> Floats:
    """A field that is solved already has 0 for both, and gets 0."""
    return np.divide(above, below, out=np.zeros(3), where=below > 0)
