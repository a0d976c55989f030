"""One size for all."""

from dataclasses import dataclass
from typing import ClassVar

from rodperc_mpi.model.distributions.spread import SIZE, Spread
from rodperc_mpi.physics.distribution import Discrete, Distribution


@dataclass(frozen=True, kw_only=True)
class Mono(Spread):
    KIND = "mono"
    KEYS: ClassVar = {"length": SIZE}

    length: float

    def build(self, cutoff: float) -> Distribution:
        return Discrete([self.length], [1], cutoff)
