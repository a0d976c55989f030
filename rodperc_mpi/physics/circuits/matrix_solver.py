"""Conjugate gradients on a circuit that leaks into a lattice, for the fields along all three axes at once.

The unknowns are the potentials of the circuit's nodes, and then the lattice's departures from the uniform field.
The preconditioner is the circuit's approximate factor for the nodes, and an FFT for the lattice.
"""

import math

import numpy as np

from rodperc_mpi._kernels import lattice
from rodperc_mpi._kernels.elimination import LINK, Elimination
from rodperc_mpi.arrays import Floats, Integers, Records, places_in
from rodperc_mpi.errors import RunError
from rodperc_mpi.physics.circuits.cholesky import MOST_ITERATIONS, sources_of
from rodperc_mpi.physics.circuits.circuit import Circuit
from rodperc_mpi.physics.circuits.embedding import Embedding, renumbered

_ROUNDING = 1e-15
_CELLS_AT_ONCE = 10_000  # in a step of the FFT, which then stays in the cache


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
        factor = network.approximate()
        del network, edges
        self._grounded = lattice.Grounded(*factor)
        del factor
        # Large arrays are used again, since fresh memory costs as much as a pass over it.
        self._at_sites, self._leaked = np.ones((2, len(tapped), 3))
        self._waves = np.empty((*embedding.counts[:2], embedding.counts[2] // 2 + 1, 3), complex)
        # The factor is random. Scaled by this, it still lets the nodes follow a uniform lattice exactly.
        followed = self._at_nodes(self._leaking(self._at_sites))
        self._grounded.solve(followed)
        self._unbias = np.append(1 / followed[:-1, 0], 0.0)
        self._compliances = self._fourier_compliances()

    def _between_nodes(self, links: Records) -> Records:
        return _links(self._tapped.take(links["first"]), self._tapped.take(links["second"]), links["value"])

    def _leaking(self, voltages: Floats) -> Floats:
        """The currents that leave the sites, for these voltages over their leaks. The next call overwrites them."""
        lattice.scale(self._embedding.leaks, voltages, self._leaked)
        lattice.add_flows(self._embedding.links, voltages, self._leaked)
        return self._leaked

    def _at_nodes(self, currents: Floats) -> Floats:
        totals = np.zeros((self._nodes, 3))
        lattice.add_at(self._tapped, currents, totals)
        return totals

    def _follow(self, state: Floats) -> None:
        """Replaces currents into the nodes by roughly the potentials that those and the lattice's give them."""
        of_nodes = state[: self._nodes]
        self._at_sites.fill(0)
        self._embedding.cells.gather(state[self._nodes :], 1, self._at_sites)
        lattice.add_at(self._tapped, self._leaking(self._at_sites), of_nodes)
        self._grounded.solve(of_nodes)
        lattice.scale(self._unbias, of_nodes, of_nodes)

    def _of_sites(self, state: Floats) -> Floats:
        """The potentials of the sites' nodes. The next call overwrites them."""
        return state.take(self._tapped, 0, out=self._at_sites, mode="clip")  # the default mode makes a copy

    def _voltages(self, state: Floats) -> Floats:
        """Those over the leaks, without the uniform field."""
        voltages = self._of_sites(state)
        self._embedding.cells.gather(state[self._nodes :], -1, voltages)
        return voltages

    def _outflows(self, state: Floats, voltages: Floats, totals: Floats) -> Floats:
        leaking = self._leaking(voltages)
        totals[: self._nodes] = 0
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
        state, squares = np.zeros((self._size, 3)), []
        waves = state[self._nodes :].reshape(*counts, 3)
        for axis, count in enumerate(counts):
            shape = [count if other == axis else 1 for other in range(3)]
            waves[..., axis] = np.reshape([math.cos(2 * math.pi * n / count) for n in range(count)], shape)
            squares.append(np.reshape([math.sin(math.pi * n / count) ** 2 for n in range(count)], shape))
        self._follow(state)
        outflows, cells = self._outflows(state, self._voltages(state), np.empty_like(state)), math.prod(counts)
        stiffness = lattice.products(state, outflows) / (cells / 2)
        longest = np.array([4 * math.sin(math.pi / max(count, 2)) ** 2 for count in counts])
        leak = float(self._embedding.leaks.sum()) / cells
        added = np.maximum(stiffness - own * longest, 1e-3 * own * longest)
        second = added / np.maximum(1 - added / leak, 0.01) / longest
        squares[2] = squares[2][..., : counts[2] // 2 + 1]
        through_lattice = sum(4 * each * square for each, square in zip(own, squares, strict=True))
        through_rods = sum(4 * each * square for each, square in zip(second, squares, strict=True))
        blurred = leak * math.prod(1 - square + 2 / 15 * square * square for square in squares)  # the spline's spectrum
        total = np.asarray(through_lattice + blurred * through_rods / (blurred + through_rods))
        total[0, 0, 0] = math.inf
        return 1 / total[..., None]

    def _convolve(self, values: Floats) -> None:
        """Replaces currents into the cells by roughly their potentials, a few planes at a time."""
        from scipy import fft

        counts, waves = self._embedding.counts, self._waves
        cells, planes = values.reshape(*counts, 3), math.ceil(_CELLS_AT_ONCE / (max(counts[:2]) * counts[2]))
        across_x, across_y = ([slice(n, n + planes) for n in range(0, count, planes)] for count in counts[:2])
        for some in across_x:
            waves[some] = fft.rfft2(cells[some], axes=(1, 2))
        for some in across_y:
            potentials = fft.fft(waves[:, some], axis=0) * self._compliances[:, some]
            waves[:, some] = fft.ifft(potentials, axis=0, overwrite_x=True)
        for some in across_x:
            cells[some] = fft.irfft2(waves[some], counts[1:], axes=(1, 2))

    def _precondition(self, residual: Floats, state: Floats) -> None:
        of_nodes, of_cells = state[: self._nodes], state[self._nodes :]
        lattice.scale(self._unbias, residual, of_nodes)
        self._grounded.solve(of_nodes)
        of_cells[:] = residual[self._nodes :]
        self._embedding.cells.spread(self._leaking(self._of_sites(state)), 1, of_cells)
        self._convolve(of_cells)
        lattice.scale(self._unbias, residual, of_nodes)
        self._follow(state)

    def solve(self, uniform: Floats, guess: Floats, tolerance: float, besides: Floats) -> tuple[Floats, Floats]:
        """The nodes' potentials, and the power that the rods add in the matrix.

        `uniform` has the uniform field's potentials at the sites. The first step is along the `guess` for the nodes.
        The power, with that `besides`, is found to the relative `tolerance`.
        """
        state, nodes = np.zeros((self._size, 3)), self._nodes
        residual, work = self._outflows(state, uniform, np.empty_like(state)), np.empty_like(state)
        driven, power = sources_of(self._circuit)
        across_gaps = _flows(self._embedding.gaps, uniform)
        residual[:nodes] += self._at_nodes(across_gaps)
        residual[: nodes - 1] += driven.take(self._order, 0)
        power += lattice.products(uniform, self._leaking(uniform) + across_gaps) + besides
        floor = _ROUNDING * power
        direction = np.vstack([guess.take(self._order, 0), state[nodes - 1 :]])
        product = lattice.products(direction, residual)
        for iteration in range(MOST_ITERATIONS):
            outflows = self._outflows(direction, self._voltages(direction), work)
            lengths = _ratios(product, lattice.products(direction, outflows))
            lattice.combine(lengths, direction, state, state)
            lattice.combine(-lengths, outflows, residual, residual)
            power -= lengths * product
            self._precondition(residual, work)
            before, product = product, lattice.products(work, residual)
            if (product <= tolerance * np.maximum(power, floor)).all():
                del direction, residual, work, outflows
                return state.take(places_in(self._order), 0), self._matrix_power(state, uniform)
            lattice.combine(_ratios(product, before) if iteration else np.zeros(3), direction, work, direction)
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
