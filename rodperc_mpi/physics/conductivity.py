"""The conductivity of the tunnelling network, within a proven half per cent."""

import math

import numpy as np

from rodperc_mpi._kernels import clusters, draw
from rodperc_mpi.arrays import Floats, Records, finite_number
from rodperc_mpi.errors import InputError, RunError
from rodperc_mpi.physics import resistors
from rodperc_mpi.physics.contacts import ordered_contacts
from rodperc_mpi.physics.rods import Rods, checked_rods
from rodperc_mpi.physics.thresholds import thresholds

# Shares of the result that the solver, the contacts left out of the solve, and those never listed may each hide.
_SOLVER, _CUT, _TAIL = 1e-3, 2e-3, 2e-3
# The first guesses, in decay lengths past the threshold, and relative to the conductance there.
_SOLVED_RANGE, _LISTED_RANGE, _SHORT = 5.0, 8.0, 1e6
_ATTEMPTS = 12


def conductivity(rods: Rods, decay_length: float) -> Floats:
    """σ along x, y and z, with equipotential rods and a conductance exp(-2 gap / decay_length) at each contact.

    The result is within 0.5% of that of the network of all pairs; if that cannot be shown, RunError is raised.

    >>> conductivity(Rods([[0, 0, 0]], [[0, 0, 1]], 9, box=10), 2).round(4).tolist()[2]
    0.0368
    """
    if finite_number("decay_length", decay_length) == 0:
        raise InputError("decay_length must be above 0")
    return conductivity_near(rods, thresholds(checked_rods(rods)).wrap, float(decay_length))


def conductivity_near(rods: Rods, wrap: Floats, decay_length: float) -> Floats:
    """`conductivity`, for a caller that has the `wrap` thresholds."""
    network = _Network(rods, decay_length)
    order = np.argsort(-wrap).tolist()  # the longest list of contacts first, so that it serves all three
    found = {axis: network.along(axis, float(wrap[axis])) for axis in order}
    return np.array([found[axis] for axis in range(len(wrap))])


class _Network:
    def __init__(self, rods: Rods, decay_length: float) -> None:
        self._rods, self._decay = rods, decay_length
        self._listed = -1.0
        # The fullest cell of a coarse grid bounds how many rods any region can hold.
        cells = np.maximum((rods.box / (30 * rods.box.prod() / len(rods)) ** (1 / 3)).astype(int), 1)
        places = np.minimum((rods.centers / rods.box * cells).astype(int), cells - 1)
        self._fullest, self._cell = np.bincount(np.ravel_multi_index(places.T, cells)).max(), rods.box / cells

    def _list_up_to(self, gap: float) -> Records:
        if gap > self._listed:
            try:
                self._contacts, self._listed = ordered_contacts(self._rods, gap), gap
            except InputError as error:
                raise InputError(f"decay_length {self._decay:g} is too long for these rods: {error}") from None
            self._tree = clusters.forest(len(self._rods), self._contacts)
        return self._contacts

    def _tail(self, gap: float, threshold: float, axis: int, roughness: float) -> float:
        """A bound on the dissipation in all contacts beyond `gap`, shell by shell, for a unit drop over the box."""
        rods, inner = self._rods, gap + self._decay / 4 * np.arange(300)
        apart = inner + self._decay / 4 + rods.core_diameter + rods.lengths.max()
        pairs = len(rods) / 2 * self._fullest * (2 * apart[:, None] / self._cell + 2).prod(axis=1)
        weights = np.exp(-2 * (inner - threshold) / self._decay)
        return float((pairs * weights * (roughness + apart / rods.box[axis]) ** 2).sum())

    def along(self, axis: int, threshold: float) -> float:
        """Conductances are relative to that at the threshold, which keeps them in range."""
        rods, decay, short = self._rods, self._decay, _SHORT
        if not (scale := math.exp(-2 * threshold / decay) * rods.box[axis] ** 2 / rods.box.prod()):
            return 0.0
        solved, listed = threshold + _SOLVED_RANGE * decay, threshold + _LISTED_RANGE * decay
        for _ in range(_ATTEMPTS):
            contacts = self._list_up_to(max(listed, solved))
            count = int(np.searchsorted(contacts["gap"], solved, "right"))
            kept, tree = contacts[:count], self._tree[self._tree < count]
            ends, drives = (kept["first"], kept["second"]), kept["image"][:, axis].astype(float)
            solution = resistors.solve(
                len(rods), ends, self._relative(kept, threshold), drives, tree, short, _SOLVER / 10
            )
            # Each component may float, so it is set to follow the applied field on average.
            deviation = solution.potentials - rods.centers[:, axis] / rods.box[axis]
            shifts = (np.bincount(solution.components, deviation) / np.bincount(solution.components))[
                solution.components
            ]
            potentials, roughness = solution.potentials - shifts, float(np.ptp(deviation - shifts))
            while self._tail(listed, threshold, axis, roughness) > _TAIL * solution.dissipation:
                listed += decay / 4
            rest = self._list_up_to(listed)[count:]
            voltages = potentials[rest["first"]] - potentials[rest["second"]] - rest["image"][:, axis]
            cut = float((self._relative(rest, threshold) * voltages**2).sum())
            if cut > _CUT * solution.dissipation:
                solved += decay / 2 * (1 + math.log(cut / (_CUT * solution.dissipation)))
            elif not solution.slack <= _SOLVER * solution.dissipation:
                if (short := 100 * short) > 1e11:
                    break
            else:
                return float(solution.dissipation * scale)
        raise RunError(f"the conductivity along {'xyz'[axis]} did not converge at decay_length {decay:g}")

    def _relative(self, contacts: Records, threshold: float) -> Floats:
        exponents = np.minimum(2 * (threshold - contacts["gap"]) / self._decay, 600.0)
        draw.exponentiate(exponents, 0.0, 1.0)
        return exponents
