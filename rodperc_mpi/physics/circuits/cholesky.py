"""Potentials by exact elimination where that is free, and conjugate gradients with an approximate factor."""

from collections.abc import Iterator

import numpy as np

from rodperc_mpi._kernels.elimination import Elimination
from rodperc_mpi._kernels.gradients import Factor
from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.circuits.circuit import Circuit

MOST_ITERATIONS = 1000
_CAUTION = 250  # the proven bound is about so many times the iteration's own estimate
_FEW_NODES, _ROUNDING = 200, 1e-14  # a small circuit is solved to the last digits, which costs nothing


def iterate(circuit: Circuit, tolerance: float) -> Iterator[list[Floats]]:
    """Yields potentials when they are likely to be proven within `tolerance`, and then better ones."""
    network = Elimination(circuit.nodes, circuit.first, circuit.second, circuit.conductances)
    links, inverses = network.reduce()
    left, edges = network.rest()
    del network
    rough = Factor(*Elimination(len(left), edges["first"], edges["second"], edges["value"]).approximate())

    currents, idle = sources_of(circuit)
    exact = Factor(links, inverses)
    exact.forward(currents)
    guess = np.zeros((len(left), len(idle)))
    for field in range(len(idle)):
        guess[:, field] = circuit.guess(field).take(left) if circuit.guess else 0
    rough.start(edges, currents.take(left, axis=0), guess)
    rest = idle - [(column * inverses * column).sum() for column in currents.T]
    for column in currents.T:
        column *= inverses

    aim = tolerance / _CAUTION if len(left) > _FEW_NODES else _ROUNDING
    for iteration in range(1, MOST_ITERATIONS + 1):
        errors, saved = rough.step()
        if iteration == MOST_ITERATIONS or (errors <= aim * np.maximum(rest - saved, _ROUNDING * idle)).all():
            potentials = currents.copy()
            potentials[left] = rough.potentials
            exact.backward(potentials)
            yield list(potentials.T)
            if not errors.any():
                return
            aim /= 8


def sources_of(circuit: Circuit) -> tuple[Floats, Floats]:
    """The currents that the drives put into grounded nodes, and the power that they then lose."""
    currents, power = np.zeros((circuit.nodes, len(circuit.drives))), np.zeros(len(circuit.drives))
    for field, drives in enumerate(circuit.drives):
        driven = np.flatnonzero(drives != 0)
        flows = circuit.conductances[driven] * drives[driven]
        power[field] = (flows * drives[driven]).sum()
        flows[circuit.first[driven] == circuit.second[driven]] = 0
        np.add.at(currents[:, field], circuit.first[driven], flows)
        np.subtract.at(currents[:, field], circuit.second[driven], flows)
    return currents, power
