"""Solving a circuit whose conductances span many decades, with a proven bound on the error.

Any potentials give an upper bound on the dissipation. Their currents do not quite balance at the
nodes; sending the excess along the strongest spanning tree gives a true flow, and so a lower bound.
So the iteration that proposes the potentials needs no trust.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rodperc_mpi._kernels import trees
from rodperc_mpi.arrays import Integers
from rodperc_mpi.errors import RunError
from rodperc_mpi.physics.circuits import cholesky
from rodperc_mpi.physics.circuits.circuit import Circuit, Solution

MOST_SLACK = 1e-3  # of the dissipation
DRAWN = 1e-9  # the tolerance for single currents, whose errors go as its square root
# An edge is a short circuit if it is so many times stronger than the field's bottleneck. The bound counts what
# that neglects, and if it is too much the next is tried.
_SHORTS = 1e6, 1e8, 1e10, 1e13
_MOST_SHARED = 100  # fields share a factor if their bottlenecks are within this ratio


def solve(circuit: Circuit, tolerance: float, with_currents: bool = False) -> list[Solution]:
    """A solution for each field, whose slack is within `tolerance` if possible. Raises RunError past MOST_SLACK.

    It has currents if they are asked for, or if the tolerance is that of DRAWN.
    """
    tree = trees.Tree(circuit.nodes, circuit.first, circuit.second, circuit.conductances)
    # With no voltage on the tree, only weak edges drive the rest. The strongest of them is the bottleneck.
    levels, drives = zip(*map(tree.level, circuit.drives), strict=True)
    bottlenecks = [float(circuit.conductances[rest != 0].max(initial=0.0)) for rest in drives]
    found: dict[int, Solution] = {}
    for field in np.argsort(bottlenecks)[::-1].tolist():
        if (strongest := bottlenecks[field]) in (0, math.inf):
            idle = np.zeros(len(circuit.first))
            found[field] = Solution(np.zeros(circuit.nodes), idle, idle, strongest, 0.0)
        elif field not in found:
            group = [f for f, each in enumerate(bottlenecks) if f not in found and each * _MOST_SHARED >= strongest]
            levelled = _levelled(circuit, group, levels, drives)
            solutions = _proven(levelled, tree, strongest, tolerance, with_currents or tolerance <= DRAWN)
            found |= zip(group, solutions, strict=True)
    for field, solution in found.items():
        np.add(solution.potentials, levels[field], out=solution.potentials)
    return [found[field] for field in range(len(drives))]


def _levelled(circuit: Circuit, fields: list[int], levels: Sequence[Integers], drives: Sequence[Integers]) -> Circuit:
    guess = circuit.guess
    lowered = (lambda f: guess(fields[f]) - levels[fields[f]]) if guess else None
    return replace(circuit, drives=tuple(drives[f] for f in fields), guess=lowered)


def _proven(
    circuit: Circuit, tree: trees.Tree, bottleneck: float, tolerance: float, with_currents: bool
) -> list[Solution]:
    for contrast in _SHORTS:
        short = min(contrast * bottleneck, sys.float_info.max)
        merged, nodes = _shorted(circuit, short)
        before = [math.inf] * len(circuit.drives)
        for values in cholesky.iterate(merged, tolerance):
            found = []
            for column, drives in zip(values, circuit.drives, strict=True):
                potentials = column if nodes is None else column.take(nodes)
                losses, currents, slack = tree.judge(potentials, drives, short, with_currents)
                found.append(Solution(potentials, currents, losses, float(losses.sum()), slack))
            # What the short circuits neglect does not shrink.
            if all(
                each.slack <= tolerance * each.dissipation or abs(each.slack - slack) < 1e-4 * slack
                for each, slack in zip(found, before, strict=True)
            ):
                break
            before = [each.slack for each in found]
        if all(each.slack <= MOST_SLACK * each.dissipation < math.inf for each in found):
            return found
    raise RunError("the circuit did not converge, so there is no result; please report this with the rods or the study")


def _shorted(circuit: Circuit, short: float) -> tuple[Circuit, Integers | None]:
    """Merges the nodes that edges above `short` join. Returns that circuit, and the new node of each old one."""
    if not (strong := circuit.conductances > short).any():
        return circuit, None
    nodes = trees.components(circuit.nodes, circuit.first[strong], circuit.second[strong])
    count, finite, guess = int(nodes.max()) + 1, np.where(strong, 0.0, circuit.conductances), circuit.guess
    members = np.zeros(count, np.int32)
    np.maximum.at(members, nodes, np.arange(len(nodes), dtype=np.int32))
    merged = (lambda field: guess(field).take(members)) if guess else None
    return Circuit(count, nodes.take(circuit.first), nodes.take(circuit.second), finite, circuit.drives, merged), nodes
