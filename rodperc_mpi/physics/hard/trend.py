"""Whether the order and the energy of a chain still drift. They can take far longer to settle than a single rod."""

import math
from dataclasses import dataclass, field

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.hard.conditions import Conditions
from rodperc_mpi.physics.hard.observables import nematic_order
from rodperc_mpi.physics.rods import Rods

SHAPE = {"trend_sum": 3, "trend_quantity": 2}
_SUM, _COUNT, _EARLIER = range(3)


def can_drift(rods: Rods, conditions: Conditions) -> bool:
    return bool(conditions.well) or (conditions.orders(rods) and not conditions.fixed_directions)


@dataclass
class Trend:
    """Means over a stretch of the burn-in, of the nematic order and of the logarithm of the pairs in any well."""

    table: Floats = field(default_factory=lambda: np.zeros(tuple(SHAPE.values())))

    def read(self, rods: Rods, conditions: Conditions) -> None:
        order = nematic_order(rods) * conditions.orders(rods)
        pairs = conditions.well.pairs(rods) if conditions.well else 0
        self.table[_SUM] += order, math.log1p(pairs)
        self.table[_COUNT] += 1

    def close_stretch(self, rods: int) -> bool:
        """Begins a new stretch. Returns whether the one that ends differs from the one before, beyond their noise."""
        means = self.table[_SUM] / self.table[_COUNT]
        has_drifted = np.abs(means - self.table[_EARLIER]).max() > 0.003 + 0.3 / math.sqrt(rods)
        self.table[:], self.table[_EARLIER] = 0, means
        return bool(has_drifted)
