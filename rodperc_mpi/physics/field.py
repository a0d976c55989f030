"""A field that aligns rods along the director: z, or x in a plane."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rodperc_mpi._kernels import draw
from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.alignment import MaierSaupe
from rodperc_mpi.physics.directions import Directions
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.onsager import Order, order_of

MOST_STRENGTH, MOST_EXPONENT = 1e4, 4.0
_CLASSES = 256  # of lengths, for the theory


@dataclass(frozen=True)
class Field:
    """Gives a rod of length L the energy -κ cos²θ in kT, with κ = strength * (L / mean_length) ** exponent."""

    strength: float
    exponent: float = 0.0
    mean_length: float = 1.0

    def strengths(self, lengths: Floats) -> Floats:
        """The κ of each rod."""
        if not self.exponent:
            return np.full(len(lengths), self.strength)
        ratios = lengths / (self.mean_length or 1.0)
        draw.raise_to(ratios, self.exponent)
        return self.strength * ratios


@dataclass(frozen=True, kw_only=True)
class InField(Directions):
    """The directions of rods that feel a field, and not each other."""

    field: Field
    lengths: Distribution

    @property
    def depends_on_length(self) -> bool:
        return bool(self.field.exponent)

    @property
    def strength(self) -> float:
        return 0.0 if self.depends_on_length else self.field.strength

    def strengths(self, lengths: Floats) -> Floats:
        return self.field.strengths(lengths)

    @cached_property
    def _classes(self) -> tuple[Floats, Floats]:
        """Lengths that stand for the distribution, and their shares."""
        lengths, counts = np.unique(self.lengths.quantiles((np.arange(_CLASSES) + 0.5) / _CLASSES), return_counts=True)
        return lengths, counts / _CLASSES

    def order(self, exclusion: float = 0.0, is_aligned: bool = False) -> Order:
        """What second-virial theory says of the rods' order; see `order_of` for the arguments."""
        lengths, shares = self._classes
        return order_of(lengths, shares, self.strengths(lengths), self.dimensions, exclusion, is_aligned)

    @cached_property
    def _free_order(self) -> Order:
        return self.order()

    @property
    def _likeness(self) -> MaierSaupe:
        return MaierSaupe(self.dimensions, self._free_order.nematic_order)

    @property
    def mean_squares(self) -> Floats:
        return self._likeness.mean_squares

    def mean_sine(self, coil: float) -> float:
        return self._free_order.mean_sine if coil == 1 else self._likeness.mean_sine(coil)

    def leading_sine(self, coil: float) -> float:
        return self._free_order.leading_sine if coil == 1 else 0.0
