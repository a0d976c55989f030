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
from rodperc_mpi.physics.circuits.embedding import Embedding, places_in, renumbered

_ROUNDING = 1e-15


class LeakyCircuit:
    def __init__(self, circuit: Circuit, embedding: Embedding, tapped: Integers) -> None:
        """`tapped` has the node of each of the embedding's sites."""
        # Nodes take the order of the sites. One that has no site goes with the last one on its rod that has.
        site_of = np.full(circuit.nodes, -1)
        site_of[tapped] = np.arange(len(tapped))
        latest = np.maximum.accumulate(np.where(site_of >= 0, np.arange(circuit.nodes), 0))
        self._order = np.argsort(site_of[latest], kind="stable")
        self._tapped = places_in(self._order).take(tapped)
        self._circuit, self._embedding = circuit, embedding
        # One more node stands for a lattice at rest in the factor. Its potential stays 0.
        self._nodes = circuit.nodes + 1
        self._size = self._nodes + math.prod(embedding.counts)
        edges = renumbered(_links(circuit.first, circuit.second, circuit.conductances), self._order)
        self._edges = np.concatenate([edges, self._between_nodes(embedding.gaps)])
        leaks = _links(self._tapped, np.full_like(tapped, circuit.nodes), embedding.leaks)
        edges = np.concatenate([self._edges, self._between_nodes(embedding.links), leaks])
        network = Elimination(self._nodes, edges["first"], edges["second"], edges["value"])
        links, self._inverses = network.approximate()
        del network, edges
        self._factor = Factor(links, self._inverses)
        # The factor is random. Scaled by this, it still lets the nodes follow a uniform lattice exactly.
        followed = self._grounded(self._at_nodes(self._leaking(np.ones((len(tapped), 3)))))
        self._unbias = np.append(1 / followed[:-1, 0], 0.0)
        self._compliances = self._fourier_compliances()

    def _between_nodes(self, links: Records) -> Records:
        return _links(self._tapped.take(links["first"]), self._tapped.take(links["second"]), links["value"])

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
        """Roughly the potentials that these currents into the nodes give, with the lattice at rest. Uses them up."""
        is_last = self._inverses[-1] == 0  # the factor holds the node that it removed last at 0
        if not is_last:
            currents[-1] = -currents.sum(axis=0)
        self._factor.forward(currents)
        potentials = lattice.scaled(self._inverses, currents)
        self._factor.backward(potentials)
        return potentials if is_last else potentials - potentials[-1]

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
        total = np.asarray(through_lattice + blurred * through_rods / (blurred + through_rods))
        total[0, 0, 0] = math.inf
        return 1 / total[..., None]

    def _preconditioned(self, residual: Floats) -> Floats:
        from scipy import fft

        counts = self._embedding.counts
        resting = self._grounded(lattice.scaled(self._unbias, residual[: self._nodes]))
        state = residual.copy()
        currents = state[self._nodes :]
        self._embedding.cells.spread(self._leaking(resting.take(self._tapped, 0)), 1, currents)
        waves = fft.rfftn(currents.reshape(*counts, 3), axes=(0, 1, 2))
        waves *= self._compliances
        waves = fft.ifftn(waves, axes=(0, 1), overwrite_x=True)
        state[self._nodes :] = fft.irfft(waves, counts[2], axis=2).reshape(-1, 3)
        np.add(lattice.scaled(self._unbias, resting), self._following(state[self._nodes :]), out=state[: self._nodes])
        return state

    def solve(self, uniform: Floats, guess: Floats, tolerance: float, besides: Floats) -> tuple[Floats, Floats]:
        """The nodes' potentials, and the power that the rods add in the matrix.

        `uniform` has the uniform field's potentials at the sites. The first step is along the `guess` for the nodes.
        The power, with that `besides`, is found to the relative `tolerance`.
        """
        state, nodes = np.zeros((self._size, 3)), self._nodes
        residual = self._outflows(state, uniform)
        driven, power = sources_of(self._circuit)
        across_gaps = _flows(self._embedding.gaps, uniform)
        residual[:nodes] += self._at_nodes(across_gaps)
        residual[: nodes - 1] += driven.take(self._order, 0)
        power += lattice.products(uniform, self._leaking(uniform) + across_gaps) + besides
        floor = _ROUNDING * power
        direction = np.vstack([guess.take(self._order, 0), state[nodes - 1 :]])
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
                return state.take(places_in(self._order), 0), self._matrix_power(state, uniform)
            if iteration:
                lattice.add_scaled(_ratios(product, before), direction, following)
            direction = following
        raise RunError("the matrix did not converge, so there is no result; please report this with the rods or study")

    def _matrix_power(self, state: Floats, uniform: Floats) -> Floats:
        embedding, departures = self._embedding, state[self._nodes :]
        voltages, of_rods = self._voltages(state) - uniform, state.take(self._tapped, 0) - uniform
        outflows = np.empty_like(departures)
        embedding.cells.conduct(departures, outflows)
        power = lattice.products(voltages, self._leaking(voltages)) + lattice.products(departures, outflows)
        return power + lattice.products(of_rods, _flows(embedding.gaps, of_rods))


def _links(first: Integers, second: Integers, conductances: Floats) -> Records:
    links = np.empty(len(first), LINK)
    links["first"], links["second"], links["value"] = first, second, conductances
    return links


def _flows(links: Records, potentials: Floats) -> Floats:
    totals = np.zeros_like(potentials)
    lattice.add_flows(links, potentials, totals)
    return totals


def _ratios(above: Floats, below: Floats) -> Floats:
    """A field that is solved already has 0 for both, and gets 0."""
    return np.divide(above, below, out=np.zeros(3), where=below > 0)
