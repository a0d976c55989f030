"""Leaving out the rods of species that take up room but make no contacts."""

from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Floats, Integers, Records
from rodperc_mpi.physics.contacts import on_pile
from rodperc_mpi.physics.rods import Rods, adopt, kinds_of, segments_of, some_of, spatial, with_stacking


def conducting(rods: Rods) -> np.ndarray | None:
    """Whether each rod conducts; None if no species is an insulator."""
    kinds = kinds_of(rods)
    return None if kinds is None or all(kinds.conduct) else np.array(kinds.conduct)[kinds.numbers]


def lone_point(box: Floats, periodic: tuple[bool, ...]) -> Rods:
    """Stands for no rods at all, which the kernels cannot take: one of no size, in the middle of the box."""
    return adopt(spatial(box[None] / 2), np.array([[1.0, 0, 0]]), np.zeros(1), box, 0.0, False, periodic)


@dataclass(frozen=True, eq=False)
class Conductors:
    rods: Rods
    numbers: Integers | None  # that they have among all rods; None if they are all

    @classmethod
    def of(cls, rods: Rods) -> "Conductors":
        """Stacked wires stay where they lie, on the insulators too."""
        if (conducts := conducting(rods)) is None or conducts.all():
            return cls(rods, None)
        if not len(numbers := np.flatnonzero(conducts)):
            return cls(lone_point(rods.box, rods.periodic), np.zeros(1, int))
        on = on_pile(rods)
        stacking = on.stacking_of(np.flatnonzero(conducts[segments_of(rods).rod_numbers])) if on else None
        return cls(with_stacking(some_of(rods, numbers), stacking), numbers)

    def contacts_among_all(self, contacts: Records) -> Records:
        """Gives their contacts the numbers that the rods have among all, in place."""
        for end in ("first", "second") if self.numbers is not None else ():
            contacts[end] = np.take(self.numbers, contacts[end])  # type: ignore[arg-type]
        return contacts

    def counts_among_all(self, counts: list[float]) -> list[float]:
        """How many of all rods it takes to have so many conductors."""
        if self.numbers is None:
            return counts
        return [float(self.numbers[int(count) - 1] + 1) if count < np.inf else count for count in counts]
