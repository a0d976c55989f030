"""Two sizes."""

from dataclasses import dataclass
from typing import ClassVar

from rodperc_mpi.model.distributions.spread import SIZE, Spread
from rodperc_mpi.model.keys import Key, real, share
from rodperc_mpi.physics.distribution import Discrete, Distribution


@dataclass(frozen=True, kw_only=True)
class Bimodal(Spread):
    KIND = "bimodal"
    KEYS: ClassVar = {"long": SIZE, "short": SIZE, "long_fraction": Key(share(real(0, 1)))}

    long: float
    short: float
    long_fraction: float

    def build(self, cutoff: float) -> Distribution:
        self.check_order("short", "long")
        return Discrete([self.long, self.short], [self.long_fraction, 1 - self.long_fraction], cutoff)
