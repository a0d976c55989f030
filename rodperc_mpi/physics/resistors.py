"""A periodic resistor network whose conductances span many decades, solved with a bound on the error.

Any potentials give an upper bound on the dissipation. Their currents do not quite balance at the
nodes; sending the excess along the strongest spanning tree gives a true flow, and so a lower bound.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyamg
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from rodperc_mpi.arrays import Floats, Integers

MOST_ITERATIONS, _CHECK_EVERY = 600, 5


@dataclass(frozen=True)
class Solution:
    potentials: Floats
    components: Integers  # potentials of different components have no common zero
    dissipation: float
    slack: float  # the least dissipation lies at most this far below


def _incidence(first: Integers, second: Integers, nodes: int) -> Any:
    """The matrix that takes potentials to the differences u[first] - u[second]."""
    ends = np.column_stack([first, second]).ravel().astype(np.int32)
    starts = np.arange(0, len(ends) + 1, 2, dtype=np.int32)
    return sparse.csr_matrix((np.tile([1.0, -1.0], len(first)), ends, starts), (len(first), nodes))


def _components(first: Integers, second: Integers, nodes: int) -> Integers:
    return np.asarray(
        connected_components(sparse.coo_matrix((np.ones(len(first)), (first, second)), (nodes, nodes)), False)[1]
    )


def _dot(a: Floats, b: Floats) -> float:
    return float((a * b).sum())  # not BLAS, whose last bits depend on the processor and its threads


def _conjugate_gradients(matrix: Any, source: Floats) -> Any:
    """Yields ever better solutions, preconditioned by classical algebraic multigrid."""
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


def solve(
    nodes: int,
    ends: tuple[Integers, Integers],
    conductances: Floats,
    drives: Floats,
    tree: Integers,
    short: float,
    tolerance: float,
) -> Solution:
    """Minimizes the sum of conductance * (u[first] - u[second] - drive)², to a relative `tolerance` if it can.

    `tree` lists the edges of a strongest spanning forest. Conductances above `short` count as short
    circuits, and must close no loop that has a net drive.
    """
    first, second = ends
    differences, components = _incidence(first, second, nodes), _components(first[tree], second[tree], nodes)
    free = np.setdiff1d(np.arange(nodes), np.unique(components, return_index=True)[1])
    branches = splu(differences[tree][:, free].tocsc()) if len(free) else None
    # Start from potentials that leave no voltage on the tree. Then only weak edges drive the rest.
    start = np.zeros(nodes)
    start[free] = branches.solve(drives[tree]) if branches else []
    drives = np.round(drives - differences @ start)

    strong = conductances > short
    merged = _components(first[strong], second[strong], nodes)
    finite = np.where(strong, 0.0, conductances)
    # Only components with a driven loop carry current; each is grounded at one node.
    live = np.isin(components, components[first[drives != 0]])
    unknowns = np.setdiff1d(merged[live], merged[np.unique(components, return_index=True)[1]])

    def judged(values: Floats) -> Solution:
        potentials = np.zeros(nodes)
        potentials[unknowns] = values
        voltages = differences @ potentials[merged] - drives
        excess = differences.T @ (finite * voltages)
        rerouted = branches.solve(excess[free], "T") if branches else np.zeros(0)
        slack = _dot(rerouted, rerouted / conductances[tree])
        return Solution(start + potentials[merged], components, _dot(finite * voltages, voltages), slack)

    if not len(unknowns):
        return judged(np.zeros(0))
    between = np.flatnonzero(merged[first] != merged[second])
    reduced = _incidence(merged[first[between]], merged[second[between]], nodes)[:, unknowns]
    matrix = (reduced.T @ sparse.diags(finite[between]) @ reduced).tocsr()
    best = None
    for values in _conjugate_gradients(matrix, reduced.T @ (finite * drives)[between]):
        latest = judged(values)
        stalled = (
            best is not None and abs(latest.slack - best.slack) < 1e-4 * best.slack
        )  # on the short circuits' share
        best = latest
        if stalled or latest.slack <= tolerance * latest.dissipation:
            break
    assert best
    return best
