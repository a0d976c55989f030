"""How stacked wires lie. `stacking.py` works that out."""

from dataclasses import dataclass

from rodperc_mpi._kernels import stacking as kernel
from rodperc_mpi.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Pile:
    """The heights of all wires along their lengths."""

    sag_length: float | None
    diameters: Floats  # of the wires; all 1 if they have none
    starts: Integers  # where each wire's supports start, and then their number
    profiles: Floats  # rigid: each wire's middle, height and slope; flexible: each support's place and height


@dataclass(frozen=True, eq=False)
class Stacking:
    """Says that segments in a plane are wires that have fallen onto each other."""

    sag_length: float | None  # None for rigid wires
    on: "OnPile | None" = None  # None if the segments are all of the wires


@dataclass(frozen=True, eq=False)
class OnPile:
    """Where segments lie on a finished pile, which keeps their heights when other wires are cut or left out."""

    pile: Pile
    wires: Integers  # of each segment
    middles: Floats  # how far along its wire the centre of each lies

    def heights(self) -> Floats:
        """The height of each segment's axis at its centre."""
        return kernel.heights(self.wires, self.middles, self.pile)

    def stacking_of(self, chosen: Integers, moved: Floats | float = 0.0) -> Stacking:
        """How some of the segments are stacked, if their centres have `moved` along them."""
        return Stacking(self.pile.sag_length, OnPile(self.pile, self.wires[chosen], self.middles[chosen] + moved))
