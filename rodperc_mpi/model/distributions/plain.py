"""The distributions with no tail: one size, two sizes, listed sizes, and sizes that are spread evenly."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.distributions.spread import Spread
from rodperc_mpi.model.keyed import key, required
from rodperc_mpi.model.keys import LENGTH, list_of, real, share
from rodperc_mpi.physics.distribution import Discrete, Distribution, Uniform


@dataclass(frozen=True, kw_only=True)
class Mono(Spread):
    KIND = "mono"

    length: float = required(LENGTH)

    def build(self, cutoff: float) -> Distribution:
        return Discrete([self.length], [1], cutoff)


@dataclass(frozen=True, kw_only=True)
class Bimodal(Spread):
    KIND = "bimodal"

    long: float = required(LENGTH)
    short: float = required(LENGTH)
    long_fraction: float = required(share(real(0, 1)))

    def build(self, cutoff: float) -> Distribution:
        self.check_order("short", "long")
        return Discrete([self.long, self.short], [self.long_fraction, 1 - self.long_fraction], cutoff)


@dataclass(frozen=True, kw_only=True)
class Listed(Spread):
    KIND = "discrete"

    values: Sequence[float] = required(list_of(LENGTH), sweeps=False)
    weights: Sequence[float] = required(list_of(real()), sweeps=False)
    diameters: Sequence[float] | None = key(list_of(LENGTH), sweeps=False)

    def pairs(self) -> tuple[ArrayLike, ArrayLike, ArrayLike] | None:
        return None if self.diameters is None else (self.values, self.diameters, self.weights)

    def build(self, cutoff: float) -> Distribution:
        if len(self.values) != len(self.weights) or not any(self.weights):
            raise InputError(f"weights needs one weight for each of the {len(self.values)} values, not all of them 0")
        if self.diameters is not None and len(self.diameters) != len(self.values):
            raise InputError(
                f"diameters needs one for each of the {len(self.values)} values, not {len(self.diameters)}"
            )
        return Discrete(self.values, self.weights, cutoff)


@dataclass(frozen=True, kw_only=True)
class Even(Spread):
    KIND = "uniform"

    min: float = required(LENGTH)
    max: float = required(LENGTH)

    def build(self, cutoff: float) -> Distribution:
        self.check_order("min", "max")
        return Uniform(self.min, self.max)
