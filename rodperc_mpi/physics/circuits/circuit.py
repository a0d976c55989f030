"""A network of resistors with batteries in some of them, and its solution."""

from collections.abc import Callable
from dataclasses import dataclass

from rodperc_mpi.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Circuit:
    """The voltage over an edge is u[first] - u[second] - drive. The potentials u make the total loss least.

    A drive is a whole number: how often the edge passes through the periodic face, or the source between two
    electrodes, that a unit voltage lies over. Each of the `drives` is one such field, and has its own solution.
    """

    nodes: int
    first: Integers  # these two and the drives are int32
    second: Integers
    conductances: Floats  # from 0 to inf
    drives: tuple[Integers, ...]
    guess: Callable[[int], Floats] | None = None  # rough potentials for a field; only speed depends on them


@dataclass(frozen=True, eq=False)
class Solution:
    potentials: Floats  # those of different components have no common zero
    currents: Floats  # if asked for: from first to second. They balance at every node.
    losses: Floats
    dissipation: float  # their sum; inf if the drive is shorted
    slack: float  # the least dissipation lies at most this far below
