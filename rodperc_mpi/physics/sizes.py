"""The lengths and diameters of a material together: independent of each other, or in pairs."""

import math
from abc import ABC, abstractmethod
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.distribution import Discrete, Distribution, Scaled
from rodperc_mpi.physics.rods import Kinds


class Drawn(NamedTuple):
    lengths: Floats
    diameters: Floats | float
    kinds: Kinds | None = None

    def shuffled(self, source: np.random.BitGenerator) -> "Drawn":
        order = np.argsort(source.random_raw(len(self.lengths)), kind="stable")
        diameters = self.diameters[order] if isinstance(self.diameters, np.ndarray) else self.diameters
        return Drawn(self.lengths[order], diameters, self.kinds and self.kinds.of_some(order))


class Member(NamedTuple):
    """One species among the rods."""

    sizes: "Sizes"
    share: float = 1.0  # by number
    conducts: bool = True
    name: str = ""


class Sizes(ABC):
    lengths: Distribution
    diameters: Distribution | float
    chances: int  # the random numbers that a rod takes

    @property
    def members(self) -> tuple[Member, ...]:
        return (Member(self),)

    @property
    def mean_volume(self) -> float:
        """Of a rod with its round caps, in a film too."""
        return math.pi * (self.moment(0, 3) / 6 + self.moment(1, 2) / 4)

    def diameter_at(self, probability: float) -> float:
        """That quantile of the diameters."""
        return self.diameters.quantile(probability) if isinstance(self.diameters, Distribution) else self.diameters

    @abstractmethod
    def moment(self, length_power: int, diameter_power: int) -> float: ...

    @abstractmethod
    def shadows(self) -> tuple[Floats, Floats]:
        """Diameters, and the part of <L D> that each stands for."""

    @abstractmethod
    def stratified(self, count: int, source: np.random.BitGenerator) -> Drawn:
        """A sample whose composition follows the distribution closely, in order of length."""

    @abstractmethod
    def at(self, probabilities: Floats) -> Drawn:
        """The sizes for `chances` rows of uniform numbers."""


class Independent(Sizes):
    def __init__(self, lengths: Distribution, diameters: Distribution | float = 0.0) -> None:
        self.lengths, self.diameters = lengths, diameters
        self.chances = 1 + isinstance(diameters, Distribution)

    def moment(self, length_power: int, diameter_power: int) -> float:
        by_length = self.lengths.moment(length_power) if length_power else 1.0
        if isinstance(self.diameters, Distribution) and diameter_power:
            return by_length * self.diameters.moment(diameter_power)
        return by_length * (1.0 if isinstance(self.diameters, Distribution) else self.diameters**diameter_power)

    def shadows(self) -> tuple[Floats, Floats]:
        if not isinstance(self.diameters, Distribution):
            values, weights = np.array([self.diameters]), np.ones(1)
        elif isinstance(self.diameters, Discrete):
            values, weights = self.diameters.values, self.diameters.weights
        else:  # strata that narrow toward the tails
            edges = np.array([NormalDist().cdf(score / 50) for score in range(-300, 301)])
            values, weights = self.diameters.quantiles((edges[1:] + edges[:-1]) / 2), np.diff(edges)
        return values, self.lengths.mean * values * weights

    def stratified(self, count: int, source: np.random.BitGenerator) -> Drawn:
        lengths = self.lengths.sample(count, source)
        if not isinstance(self.diameters, Distribution):
            return Drawn(lengths, self.diameters)
        return Drawn(lengths, self.diameters.sample(count, source)[np.argsort(source.random_raw(count))])

    def at(self, probabilities: Floats) -> Drawn:
        diameters = self.diameters.at(probabilities[1]) if isinstance(self.diameters, Distribution) else self.diameters
        return Drawn(self.lengths.at(probabilities[0]), diameters)


class Paired(Sizes):
    """Sizes from a list in which each length has its own diameter."""

    chances = 1

    def __init__(self, lengths: ArrayLike, diameters: ArrayLike, weights: ArrayLike) -> None:
        table = np.array([lengths, diameters, weights], float)
        table = table[:, table[2] > 0]
        self._lengths, self._diameters, weights = table[:, np.lexsort(table[1::-1])]
        self._rows = Discrete(np.arange(len(self._lengths)), weights)
        self.lengths, self.diameters = Discrete(self._lengths, weights), Discrete(self._diameters, weights)
        if len(self.diameters.values) == 1:
            self.diameters = float(self._diameters[0])

    def moment(self, length_power: int, diameter_power: int) -> float:
        # Products and an exact sum, whose bits are the same on every processor.
        return math.fsum(
            math.prod([self._lengths] * length_power + [self._diameters] * diameter_power, start=self._rows.weights)
        )

    def shadows(self) -> tuple[Floats, Floats]:
        return self._diameters, self._lengths * self._diameters * self._rows.weights

    def _taken(self, rows: Floats) -> Drawn:
        index = rows.astype(np.intp)
        diameters = self._diameters[index] if isinstance(self.diameters, Discrete) else self._diameters[0]
        return Drawn(self._lengths[index], diameters)

    def stratified(self, count: int, source: np.random.BitGenerator) -> Drawn:
        return self._taken(self._rows.sample(count, source))

    def at(self, probabilities: Floats) -> Drawn:
        return self._taken(self._rows.at(probabilities[0]))


class Stretched(Sizes):
    """Other sizes with all lengths multiplied by a factor, and the same diameters."""

    def __init__(self, sizes: Sizes, factor: float) -> None:
        self._sizes, self._factor, self.diameters, self.chances = sizes, factor, sizes.diameters, sizes.chances
        own = sizes.lengths
        self.lengths = Discrete(factor * own.values, own.weights) if isinstance(own, Discrete) else Scaled(own, factor)

    def moment(self, length_power: int, diameter_power: int) -> float:
        return self._factor**length_power * self._sizes.moment(length_power, diameter_power)

    def shadows(self) -> tuple[Floats, Floats]:
        diameters, parts = self._sizes.shadows()
        return diameters, self._factor * parts

    def _stretched(self, drawn: Drawn) -> Drawn:
        return drawn._replace(lengths=self._factor * drawn.lengths)

    def stratified(self, count: int, source: np.random.BitGenerator) -> Drawn:
        return self._stretched(self._sizes.stratified(count, source))

    def at(self, probabilities: Floats) -> Drawn:
        return self._stretched(self._sizes.at(probabilities))
