"""The Markov chain of hard rods. docs/hard-rods.md writes it out."""

import math
from collections.abc import Mapping

import numpy as np

from rodperc_mpi._kernels.moves import Fluid
from rodperc_mpi._kernels.pressure import separations
from rodperc_mpi.arrays import Integers, Records
from rodperc_mpi.physics.contacts import all_contacts
from rodperc_mpi.physics.hard.conditions import PLAIN, Conditions
from rodperc_mpi.physics.hard.move_set import CLASSES, MoveSet, menu_of, starts_of
from rodperc_mpi.physics.rods import Rods, adopt, are_fibres, diameters_of, mean_diameter
from rodperc_mpi.physics.vector_path import current_width

# The kernel has 24 bits for the index of a rod, and counts cells in a float32.
MAX_HARD_RODS = _MAX_CELLS = 16_000_000
TUNING_ROUNDS, FIRST_ROUND_OF_RETUNING = 20, 11  # since the steps are nearly right by then
# Codes that test overlaps in float32 leave them this deep, as a share of the diameter.
OVERLAP_TOLERANCE = 1e-4
# A probe takes 32 rods at a time. Rods that are several cells long gain from larger cells, which it takes in two turns.
_RODS_PER_CELL, _RODS_PER_LARGE_CELL, _SEVERAL_CELLS = 25, 54, 4
_TUNING_MOVES, _MOST_TUNING_MOVES = 1500, 10_000
_TURN_IN_WIDTHS = 1.5  # of the nematic's spread of angles, for a reinsertion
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
    means = 0.5 * (shares[pairs["first"]] + shares[pairs["second"]])
    pairs = pairs[means > 0]
    pairs["gap"] = separations(rods, pairs)[0] / means[means > 0]
    return pairs


def _side_crossed_by(count: int, density: float, length: float) -> float:
    """A cube of side h is crossed by density * (h^3 + 1.5 * length * h^2) rods."""
    side: float = (count / density) ** (1 / 3)
    for _ in range(20):
        side = math.sqrt(count / density / (side + 1.5 * length))
    return side


def _cells(rods: Rods) -> list[int]:
    """A grid whose cells are each crossed by about as many rods as fill the vectors of a probe."""
    density, length = len(rods) / rods.box.prod(), rods.lengths.mean()
    side = _side_crossed_by(_RODS_PER_CELL, density, length)
    if length > _SEVERAL_CELLS * side:
        side = _side_crossed_by(_RODS_PER_LARGE_CELL, density, length)
    side = max(side, mean_diameter(rods), rods.diameters.max() / 3)
    while math.prod(cells := [max(1, round(edge / side)) for edge in rods.box.tolist()]) > _MAX_CELLS:
        side *= 1.1
    return cells


def fluid_of(rods: Rods, members: Integers, conditions: Conditions = PLAIN, waiting: int = 0) -> Fluid:
    """The rods in the kernel's cells, but for the first `waiting` of the `members`."""
    well_width = conditions.well.width if conditions.well else 0.0
    return Fluid(rods, members, _cells(rods), current_width(), waiting, well_width, not conditions.fixed_directions)


def _weighs(number: int) -> bool:
    return number in (TUNING_ROUNDS - 8, TUNING_ROUNDS - 4)


class Engine:
    """A chain that asks no questions about its start."""

    def __init__(
        self,
        rods: Rods,
        source: np.random.SFC64,
        shares: Mapping[str, float] | None = None,
        conditions: Conditions = PLAIN,
    ) -> None:
        self.conditions = conditions
        self.moves = MoveSet(rods, shares, not conditions.fixed_directions)
        self.count = len(rods)
        self._fixed_parts = rods.lengths, rods.box, diameters_of(rods), True, rods.periodic
        self.go_on_from(rods, source)

    def go_on_from(self, rods: Rods, source: np.random.SFC64) -> None:
        """Puts the same rods in other places, and takes other random numbers. The moves stay as they are tuned."""
        guide = self.conditions.guide
        self.source = source
        self.fluid = fluid_of(rods, self.moves.members, self.conditions)
        if guide:  # a nematic has next to no room for a rod of a random direction
            self.fluid.reinsertion_turn = _TURN_IN_WIDTHS * guide.mean_length / math.sqrt(guide.strength)
        self.set_growing(False)

    def set_growing(self, is_growing: bool) -> None:
        """While cores grow they may overlap, so moves test whole rods and the well is off. Any guide acts then."""
        field, well = self.conditions.field, self.conditions.well
        field = (self.conditions.guide or field) if is_growing else field
        strengths = field.strengths(self._fixed_parts[0])[self.moves.members] if field else None
        self.fluid.set_energies(strengths, well.depth if well and not is_growing else 0.0)
        self.fluid.tests_pieces = not is_growing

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

    def tuning_moves(self, number: int) -> int:
        """How many moves the tuning round of this number tries. Rare classes need many for a few of their own."""
        classes = int(np.count_nonzero(self.moves.counts))
        moves = min(_TUNING_MOVES * classes**2 + self.count // 8, _MOST_TUNING_MOVES, 500 * self.count)
        return 5 * moves if _weighs(number) else moves

    def tuning_round(self, number: int, for_directions: bool = False) -> None:
        """One of TUNING_ROUNDS. The steps settle first; two longer rounds then weigh the moves."""
        self.moves.tallies[:] = 0
        self.try_moves(self.tuning_moves(number))
        if _weighs(number):
            self.moves.adapt_shares(for_directions and not self.conditions.fixed_directions)
        self.moves.adapt_steps()


def can_be_hard(rods: Rods) -> bool:
    """Whether these are rods of the kind that the hard model has: straight, in a bulk, and with diameters."""
    return not are_fibres(rods) and rods.dimensions == 3 and bool(rods.diameters.any())


def deep_overlaps(rods: Rods) -> int:
    """How many pairs overlap by more than 1% of their diameter, if the rods could be hard; else 0."""
    return len(close_pairs(rods, 0.99 * float(rods.diameters.max()))) if can_be_hard(rods) else 0
