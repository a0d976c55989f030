"""Sizes spread evenly between two."""

from dataclasses import dataclass, field
from typing import ClassVar

from rodperc_mpi.model.distributions.spread import SIZE, Spread
from rodperc_mpi.physics.distribution import Distribution, Uniform


@dataclass(frozen=True, kw_only=True)
class Even(Spread):
    KIND = "uniform"
    KEYS: ClassVar = {"min": SIZE, "max": SIZE}

    min: float
    max: float = field()  # which has no default here

    def build(self, cutoff: float) -> Distribution:
        self.check_order("min", "max")
        return Uniform(self.min, self.max)
