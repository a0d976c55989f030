"""The Markov chain of hard rods. docs/hard-rods.md writes it out."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rodperc_mpi._kernels.contacts import MAX_LENGTH_IN_BOXES
from rodperc_mpi._kernels.moves import Fluid
from rodperc_mpi._kernels.pressure import separations
from rodperc_mpi.arrays import Integers, Records, finite_number
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.contacts import all_contacts
from rodperc_mpi.physics.hard.exchanges import ExchangingMoveSet
from rodperc_mpi.physics.hard.move_set import ALL_KINDS, CLASSES, MoveSet, menu_of, starts_of
from rodperc_mpi.physics.rods import Rods, adopt, are_fibres, diameters_of, mean_diameter
from rodperc_mpi.physics.streams import Purpose, stream
from rodperc_mpi.physics.vector_path import current_width
from rodperc_mpi.text import suggestion

# The kernel has 24 bits for the index of a rod, and counts cells in a float32.
MAX_HARD_RODS = _MAX_CELLS = 16_000_000
TUNING_ROUNDS = 20
CHAIN = 2  # the moves and the start of new cases. Chain 1 has no exchanges, and always grows its cores.
# Codes that test overlaps in float32 leave them this deep, as a share of the diameter.
OVERLAP_TOLERANCE = 1e-4
_RODS_PER_CELL = 25
_MOVES_PER_CALL = 1_000_000  # Python sees Ctrl-C between calls


def close_pairs(rods: Rods, within: float) -> Records:
    """The pairs that touch if all cores are scaled until the largest is `within` thick.

    Their gap is the thickness at which they begin to. For rods of one diameter, that is the distance of their axes.
    """
    arrays = rods.centers, rods.axes, rods.lengths, rods.box
    if not math.isnan(rods.core_diameter):
        return all_contacts(adopt(*arrays, 0.0, periodic=rods.periodic), within)
    shares = rods.diameters / rods.diameters.max()
    pairs = all_contacts(adopt(*arrays, shares * within, periodic=rods.periodic), 0.0)
    pairs = pairs[(means := 0.5 * (shares[pairs["first"]] + shares[pairs["second"]])) > 0]
    pairs["gap"] = separations(rods, pairs)[0] / means[means > 0]
    return pairs


def _cells(rods: Rods) -> list[int]:
    """A grid whose cells are each crossed by about a vector's worth of rods."""
    density, length = len(rods) / rods.box.prod(), rods.lengths.mean()
    # A cube of side h is crossed by density * (h^3 + 1.5 * length * h^2) rods.
    side = (_RODS_PER_CELL / density) ** (1 / 3)
    for _ in range(20):
        side = math.sqrt(_RODS_PER_CELL / density / (side + 1.5 * length))
    side = max(side, mean_diameter(rods), rods.diameters.max() / 3)
    while math.prod(cells := [max(1, round(edge / side)) for edge in rods.box.tolist()]) > _MAX_CELLS:
        side *= 1.1
    return cells


def _weighs(number: int) -> bool:
    return number in (TUNING_ROUNDS - 8, TUNING_ROUNDS - 4)


def tuning_moves(number: int, rods: int) -> int:
    """How many moves the tuning round of this number tries."""
    return (10 if _weighs(number) else 1) * min(20_000, 500 * rods)


class Engine:
    """A chain that asks no questions about its start."""

    def __init__(
        self,
        rods: Rods,
        source: np.random.SFC64,
        shares: Mapping[str, float] | None = None,
        chain: int = CHAIN,
        waiting: int = 0,
    ) -> None:
        self.source = source
        self.exchanges = chain > 1
        self.moves = (ExchangingMoveSet if self.exchanges else MoveSet)(rods, shares)
        self.fluid = Fluid(rods, self.moves.members, _cells(rods), current_width(), waiting)
        self.fluid.tests_pieces = self.exchanges
        self.count = len(rods)
        self._fixed_parts = rods.lengths, rods.box, diameters_of(rods)

    @property
    def rods(self) -> Rods:
        centers, axes = self.fluid.positions()
        return adopt(centers, axes, *self._fixed_parts)

    @property
    def origins(self) -> Integers:
        """For each rod, the one whose place it has taken by exchanges."""
        origins = np.empty_like(self.moves.members)
        origins[self.moves.members] = self.fluid.origins
        return origins

    @origins.setter
    def origins(self, origins: Integers) -> None:
        self.fluid.origins = origins[self.moves.members].astype(np.int32)

    def try_moves(self, count: int) -> None:
        moves = self.moves
        arrays = moves.menu, moves.class_starts, moves.steps, moves.tallies, moves.partners
        for done in range(0, count, _MOVES_PER_CALL):
            self.fluid.run(self.source, min(count - done, _MOVES_PER_CALL), *arrays)

    def shake(self, rods: Integers, count: int) -> None:
        """Tries moves on these rods alone, untallied. This is no equilibrium chain."""
        moves = self.moves
        places = np.flatnonzero(np.isin(moves.members, rods)).astype(np.int32)
        counts = np.bincount(moves.classes[moves.members[places]], minlength=CLASSES)
        menu = menu_of(moves.shares * (counts / np.maximum(moves.counts, 1))[:, None])
        untallied = np.zeros_like(moves.tallies)
        self.fluid.run(self.source, count, menu, starts_of(counts), moves.steps, untallied, moves.partners, places)

    def tuning_round(self, number: int, for_directions: bool = False) -> None:
        """One of TUNING_ROUNDS. The steps settle first; two longer rounds then weigh the moves."""
        self.moves.tallies[:] = 0
        self.try_moves(tuning_moves(number, self.count))
        if _weighs(number):
            self.moves.adapt_shares(for_directions)
        self.moves.adapt_steps()


class HardRodChain:
    """Canonical Monte Carlo of hard rods, with detailed balance.

    Args:
        rods: the start, straight rods in a periodic bulk, with diameters and no overlaps.
        seed: the same start and seed give the same chain.
        moves: fixed shares of "translate", "rotate", "slide", "reinsert" and "exchange", the same for all
            rods. By default `tune` sets them for each class of lengths.

    >>> chain = HardRodChain(Rods([[1, 1, 1], [5, 5, 5]], [[0, 0, 1]] * 2, 3, 10, core_diameter=1), seed=1)
    >>> chain.tune()
    >>> chain.sweep(100)
    >>> len(chain.rods)
    2
    """

    def __init__(self, rods: Rods, seed: int = 1, *, moves: Mapping[str, float] | None = None) -> None:
        _check_start(rods)
        _check_count("seed", seed)
        if moves is not None:
            for kind in moves:
                if kind not in ALL_KINDS:
                    raise InputError(f"unknown move {kind!r}; {suggestion(kind, ALL_KINDS)}")
            moves = {kind: finite_number(f"the share of {kind}", share) for kind, share in moves.items()}
            if not any(moves.values()):
                raise InputError("moves needs a share above 0 for at least one move")
        self._engine = Engine(rods, stream(int(seed), "", Purpose.CHAIN, 0), moves)

    @property
    def rods(self) -> Rods:
        """The current configuration. Later sweeps do not change it."""
        return self._engine.rods

    @property
    def acceptance(self) -> list[dict[str, Any]]:
        """Since `tune`: for each class of lengths, its `mean_length`, `rods` and the rate of each move tried."""
        moves = self._engine.moves
        return [
            {"mean_length": length, "rods": count} | {k: r for k, r in zip(ALL_KINDS, rates, strict=True) if r >= 0}
            for length, count, rates in zip(
                moves.mean_lengths.tolist(), moves.counts.tolist(), moves.acceptance.tolist(), strict=True
            )
            if count
        ]

    def tune(self) -> None:
        """Moves the rods while it sets steps and shares, which then stay fixed. Call it before sampling."""
        for number in range(TUNING_ROUNDS):
            self._engine.tuning_round(number)

    def sweep(self, count: int = 1) -> None:
        """Tries `count` moves for each rod, on rods picked at random."""
        _check_count("the number of sweeps", count)
        self._engine.try_moves(int(count) * self._engine.count)


def _check_count(name: str, value: object) -> None:
    if not isinstance(value, int | np.integer) or value < 0:
        raise InputError(f"{name} must be a whole number, at least 0, not {value!r}")


def _check_start(rods: Rods) -> None:
    if not isinstance(rods, Rods) or rods.core_diameter == 0:
        raise InputError("a hard-rod chain starts from Rods with a core_diameter above 0, or with diameters")
    if are_fibres(rods) or rods.periodic != (True,) * 3:
        raise InputError("a hard-rod chain takes straight rods, in a box that is periodic along three axes")
    if len(rods) > MAX_HARD_RODS:
        raise InputError(f"a hard-rod chain takes at most {MAX_HARD_RODS:,} rods, not {len(rods):,}")
    if rods.lengths.max() > MAX_LENGTH_IN_BOXES * rods.box.min():
        raise InputError(f"a rod is over {MAX_LENGTH_IN_BOXES} times the shortest box side; use a larger box")
    overlaps = close_pairs(rods, rods.diameters.max() * (1 - OVERLAP_TOLERANCE))
    if len(overlaps):
        thickness, first, second = min(overlaps[["gap", "first", "second"]].tolist())
        contact = rods.diameters[[first, second]].mean()
        raise InputError(
            f"rods {first} and {second} overlap: their axes are {thickness * contact / rods.diameters.max():g} apart, "
            f"and their cores need {contact:g}; start from a lattice, or from a configuration that a run saved"
        )


def can_be_hard(rods: Rods) -> bool:
    """Whether these are rods of the kind that the hard model has: straight, in a bulk, and with diameters."""
    return not are_fibres(rods) and rods.dimensions == 3 and bool(rods.diameters.any())


def deep_overlaps(rods: Rods) -> int:
    """How many pairs overlap by more than 1% of their diameter, if the rods could be hard; else 0."""
    return len(close_pairs(rods, 0.99 * float(rods.diameters.max()))) if can_be_hard(rods) else 0
