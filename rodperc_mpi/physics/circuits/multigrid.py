"""Potentials by conjugate gradients with algebraic multigrid.

It serves tunnelling between straight, equipotential rods in a periodic bulk, whose stored results keep their bits.
"""

from collections.abc import Iterator

import numpy as np
import pyamg
from scipy import sparse

from rodperc_mpi._kernels import trees
from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.circuits.circuit import Circuit

MOST_ITERATIONS, _CHECK_EVERY = 600, 5


def iterate(circuit: Circuit, tolerance: float) -> Iterator[list[Floats]]:
    """For one field."""
    first, second, (drives,) = circuit.first, circuit.second, circuit.drives
    # Only components with a driven loop carry current; each is grounded at one node.
    components = trees.components(circuit.nodes, first, second)
    live = np.isin(components, components[first[drives != 0]])
    live[np.unique(components, return_index=True)[1]] = False
    potentials = np.zeros(circuit.nodes)
    if live.any():
        between = first != second
        ends, count = np.column_stack([first, second])[between].ravel(), int(between.sum())
        signs, starts = np.tile([1.0, -1.0], count), np.arange(0, 2 * count + 1, 2, dtype=np.int32)
        differences = sparse.csr_matrix((signs, ends, starts), (count, circuit.nodes))[:, np.flatnonzero(live)]
        matrix = (differences.T @ sparse.diags(circuit.conductances[between]) @ differences).tocsr()
        for potentials[live] in _gradients(matrix, differences.T @ (circuit.conductances * drives)[between]):
            yield [potentials]
    yield [potentials]


def _dot(a: Floats, b: Floats) -> float:
    return float((a * b).sum())  # not BLAS, whose last bits depend on the processor and its threads


def _gradients(matrix: sparse.csr_matrix, source: Floats) -> Iterator[Floats]:
    coarsest = ("gauss_seidel", {"iterations": 10, "sweep": "symmetric"})
    levels = pyamg.ruge_stuben_solver(matrix, CF=("RS", {"second_pass": True}), max_coarse=2, coarse_solver=coarsest)
    precondition = levels.aspreconditioner().matvec
    solution, residual = np.zeros_like(source), source.copy()
    direction = precondition(residual)
    product = _dot(residual, direction)
    for iteration in range(1, MOST_ITERATIONS + 1):
        change = matrix @ direction
        if not (curvature := _dot(direction, change)) > 0 or not product > 0:
            break
        solution += product / curvature * direction
        residual -= product / curvature * change
        smoothed, before = precondition(residual), product
        product = _dot(residual, smoothed)
        direction = smoothed + product / before * direction
        if iteration % _CHECK_EVERY == 0:
            yield solution
    yield solution
