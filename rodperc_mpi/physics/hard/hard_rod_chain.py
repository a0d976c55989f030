"""The chain of hard rods as users drive it themselves."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from rodperc_mpi._kernels.contacts import MAX_LENGTH_IN_BOXES
from rodperc_mpi.arrays import finite_number
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.field import MOST_EXPONENT, MOST_STRENGTH, Field
from rodperc_mpi.physics.hard.chain import MAX_HARD_RODS, OVERLAP_TOLERANCE, TUNING_ROUNDS, Engine, close_pairs
from rodperc_mpi.physics.hard.conditions import DEPTHS, Conditions, Well, has_walls
from rodperc_mpi.physics.hard.move_set import ALL_KINDS
from rodperc_mpi.physics.rods import Rods, adopt, are_fibres, diameters_of, kinds_of, segments_of, with_kinds
from rodperc_mpi.physics.streams import Purpose, stream
from rodperc_mpi.text import suggestion


class HardRodChain:
    """A Monte Carlo chain that samples the equilibrium of rods which cannot overlap, at fixed number and box.

    Call `tune` once, and then `sweep` between samples of `rods`. The caller chooses the burn-in, which `run` would
    measure. A chain can be pickled, and the copy goes on to the same bits.

    Args:
        rods: the start: straight rods with diameters and no overlaps, in a bulk that is periodic along x and y. If the
            z axis is open, walls stand at its two ends.
        seed: the seed of the random moves. The same start and seed give the same chain.
        moves: fixed shares of "translate", "rotate", "slide", "reinsert" and "exchange", the same for all
            rods. By default `tune` sets them for each class of lengths.
        field: a rod at the angle θ to z has the energy -κ cos²θ in kT, with `κ = field * (L / ⟨L⟩) ** field_exponent`.
        field_exponent: how the field grows with a rod's length L, from 0 to 4. ⟨L⟩ is the mean length of these rods.
        well_depth: each pair of rods whose gap is under `well_width` has the energy -well_depth, in kT.
        well_width: the distance between surfaces up to which rods attract each other, in the rods' unit of length.
        thickness: puts walls at z = 0 and z = thickness, which must be the box's third side.
        fixed_directions: whether the rods keep their directions, so that only their places relax.

    Raises:
        InputError: if the rods are no such start, or an argument is out of range or contradicts another.

    Examples:
        >>> chain = HardRodChain(Rods([[1, 1, 1], [5, 5, 5]], [[0, 0, 1]] * 2, 3, 10, core_diameter=1), seed=1)
        >>> chain.tune()
        >>> chain.sweep(100)
        >>> len(chain.rods)
        2
    """

    def __init__(
        self,
        rods: Rods,
        seed: int = 1,
        *,
        moves: Mapping[str, float] | None = None,
        field: float = 0.0,
        field_exponent: float = 0.0,
        well_depth: float = 0.0,
        well_width: float = 0.0,
        thickness: float | None = None,
        fixed_directions: bool = False,
    ) -> None:
        rods = _checked_start(rods, thickness)
        _check_count("seed", seed)
        conditions = Conditions(
            _checked_field(field, field_exponent, rods, fixed_directions),
            _checked_well(well_depth, well_width, rods),
            bool(fixed_directions),
        )
        self._shares = _checked_shares(moves, fixed_directions)
        self._start(rods, stream(int(seed), "", Purpose.CHAIN, 0), conditions)

    def _start(self, rods: Rods, source: np.random.SFC64, conditions: Conditions) -> None:
        self._kinds = kinds_of(rods)
        self._engine = Engine(rods, source, self._shares, conditions=conditions)

    def __getstate__(self) -> tuple[Any, ...]:
        """The kernel's cell lists are left out, since no move depends on their order."""
        return self.rods, self._shares, self._engine.source.state, self._engine.conditions, self._engine.moves

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        rods, self._shares, random_state, conditions, moves = state
        source = np.random.SFC64(0)
        source.state = random_state
        self._start(rods, source, conditions)
        self._engine.moves = deepcopy(moves)

    @property
    def rods(self) -> Rods:
        """The current configuration. Later sweeps do not change it."""
        return with_kinds(self._engine.rods, self._kinds)

    @property
    def energy(self) -> float:
        """The energy of the current configuration in the field and the well, in kT."""
        return self._engine.conditions.energy(self.rods)

    @property
    def acceptance(self) -> list[dict[str, Any]]:
        """The share of moves that were accepted since `tune`, as a dict for each class of lengths.

        A dict has the class's `mean_length`, its number of `rods`, and a share under the name of each move tried.
        """
        moves = self._engine.moves
        return [
            {"mean_length": length, "rods": count} | {k: r for k, r in zip(ALL_KINDS, rates, strict=True) if r >= 0}
            for length, count, rates in zip(
                moves.mean_lengths.tolist(), moves.counts.tolist(), moves.acceptance.tolist(), strict=True
            )
            if count
        ]

    def tune(self) -> None:
        """Sets the sizes and shares of the moves, which then stay fixed. It moves the rods, so call it first."""
        for number in range(TUNING_ROUNDS):
            self._engine.tuning_round(number)

    def sweep(self, count: int = 1) -> None:
        """Advances the chain. One sweep tries as many moves as there are rods, on rods picked at random.

        Args:
            count: the number of sweeps.

        Raises:
            InputError: if `count` is negative or no whole number.
        """
        _check_count("the number of sweeps", count)
        self._engine.try_moves(int(count) * self._engine.count)


def _check_count(name: str, value: object) -> None:
    if not isinstance(value, int | np.integer) or value < 0:
        raise InputError(f"{name} must be a whole number, at least 0, not {value!r}")


def _within(name: str, value: float, least: float, most: float) -> float:
    if isinstance(value, bool) or not (isinstance(value, int | float | np.number) and least <= value <= most):
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
    return float(value)


def _checked_shares(moves: Mapping[str, float] | None, fixed_directions: bool) -> dict[str, float] | None:
    if moves is None:
        return None
    for kind in moves:
        if kind not in ALL_KINDS:
            raise InputError(f"unknown move {kind!r}; {suggestion(kind, ALL_KINDS)}")
    shares = {kind: finite_number(f"the share of {kind}", share) for kind, share in moves.items()}
    if not any(shares.values()):
        raise InputError("moves needs a share above 0 for at least one move")
    if fixed_directions and (shares.get("rotate") or shares.get("exchange")):
        raise InputError("rotations and exchanges change directions; leave them out of moves, or fixed_directions")
    return shares


def _checked_field(strength: float, exponent: float, rods: Rods, fixed_directions: bool) -> Field | None:
    strength = _within("field", strength, -MOST_STRENGTH, MOST_STRENGTH)
    exponent = _within("field_exponent", exponent, 0, MOST_EXPONENT)
    if strength and fixed_directions:
        raise InputError("a field cannot turn rods with fixed_directions; give only one of the two")
    return Field(strength, exponent, float(rods.lengths.mean())) if strength else None


def _checked_well(depth: float, width: float, rods: Rods) -> Well | None:
    depth = _within("well_depth", depth, *DEPTHS)
    width = _within("well_width", width, 0, segments_of(rods).shortest_period)
    if depth and not width:
        raise InputError("well_depth needs a well_width: the gap up to which rods attract each other")
    return Well(depth, width) if depth else None


def _checked_start(rods: Rods, thickness: float | None) -> Rods:
    if not isinstance(rods, Rods) or rods.core_diameter == 0:
        raise InputError("a hard-rod chain starts from Rods with a core_diameter above 0, or with diameters")
    if are_fibres(rods) or rods.dimensions != 3 or not all(rods.periodic[:2]):
        raise InputError(
            "a hard-rod chain takes straight rods, in a box that is periodic along three axes, or along x and y"
        )
    if thickness is not None:
        if finite_number("thickness", thickness) != rods.box[2]:
            raise InputError(f"the thickness is {thickness:g}, but the box's third side is {rods.box[2]:g}; match them")
        arrays = rods.centers, rods.axes, rods.lengths, rods.box, diameters_of(rods)
        rods = with_kinds(adopt(*arrays, True, (True, True, False)), kinds_of(rods))
    if has_walls(rods):
        reach = (
            np.abs(rods.centers[:, 2] - rods.box[2] / 2) + (rods.lengths * np.abs(rods.axes[:, 2]) + rods.diameters) / 2
        )
        if (depth := reach.max() - rods.box[2] / 2) > OVERLAP_TOLERANCE * rods.diameters.max():
            raise InputError(
                f"rod {reach.argmax()} reaches {depth:g} into a wall; all must lie between 0 and the thickness"
            )
    if len(rods) > MAX_HARD_RODS:
        raise InputError(f"a hard-rod chain takes at most {MAX_HARD_RODS:,} rods, not {len(rods):,}")
    if rods.lengths.max() > MAX_LENGTH_IN_BOXES * segments_of(rods).shortest_period:
        raise InputError(f"a rod is over {MAX_LENGTH_IN_BOXES} times the shortest box side; use a larger box")
    overlaps = close_pairs(rods, rods.diameters.max() * (1 - OVERLAP_TOLERANCE))
    if len(overlaps):
        thickness, first, second = min(overlaps[["gap", "first", "second"]].tolist())
        contact = rods.diameters[[first, second]].mean()
        raise InputError(
            f"rods {first} and {second} overlap: their axes are {thickness * contact / rods.diameters.max():g} apart, "
            f"and their cores need {contact:g}; start from a lattice, or from a configuration that a run saved"
        )
    return rods
