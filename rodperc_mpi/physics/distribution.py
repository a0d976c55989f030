"""What a distribution of sizes must tell, and the plain ones that others are built from."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi._kernels import draw
from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError

# In the size rule, the "longest rod" of an unbounded distribution is this quantile, by number.
LONGEST_QUANTILE = 0.999


class Distribution(ABC):
    """A number-weighted distribution of lengths, or of diameters."""

    @abstractmethod
    def moment(self, order: int) -> float:
        """<L ** order>."""

    @abstractmethod
    def quantiles(self, probabilities: Floats) -> Floats:
        """The lengths at rising probabilities in [0, 1). May overwrite its argument."""

    def quantile(self, probability: float) -> float:
        return float(self.quantiles(np.array([probability]))[0])

    def at(self, probabilities: Floats) -> Floats:
        """Like `quantiles`, for probabilities in any order."""
        return self.quantiles(probabilities)

    @property
    @abstractmethod
    def upper_bound(self) -> float:
        """No rod is longer; may be inf."""

    @property
    def mean(self) -> float:
        return self.moment(1)

    @property
    def weight_mean(self) -> float:
        return self.moment(2) / self.mean if self.mean else 0.0

    @property
    def scaled_variance(self) -> float:
        return max(self.weight_mean / self.mean - 1, 0.0) if self.mean else 0.0

    @property
    def longest(self) -> float:
        return self.upper_bound if math.isfinite(self.upper_bound) else self.quantile(LONGEST_QUANTILE)

    def sample(self, count: int, stream: np.random.BitGenerator) -> Floats:
        """One length from each of `count` strata of equal probability, in rising order."""
        return self.quantiles(draw.strata(stream, count))


class CutOff(Distribution):
    """A distribution with a tail, without what lies above `cutoff`."""

    cutoff: float

    def __post_init__(self) -> None:
        if self.kept < 1e-9:
            raise InputError(f"max = {self.cutoff:g} cuts off the whole distribution; raise it")

    @property
    @abstractmethod
    def kept(self) -> float:
        """The share of the whole distribution that is left."""

    @property
    def upper_bound(self) -> float:
        return self.cutoff


class Discrete(Distribution):
    """Given lengths with given weights by number, without those above `cutoff`."""

    def __init__(self, values: ArrayLike, weights: ArrayLike, cutoff: float = math.inf) -> None:
        values, weights = np.asarray(values, dtype=float), np.asarray(weights, dtype=float)
        kept = (weights > 0) & (values <= cutoff)
        if not kept.any():
            raise InputError(f"max = {cutoff:g} is below every length; raise it, or leave it out")
        self.values, index = np.unique(values[kept], return_inverse=True)
        totals = np.bincount(index, weights[kept] / weights[kept].max())
        self.weights = totals / math.fsum(totals)
        self._steps = np.cumsum(self.weights)[:-1]
        self._moments: dict[int, float] = {}

    def moment(self, order: int) -> float:
        if order not in self._moments:  # a measured table can have a million values
            pairs = zip(self.weights.tolist(), self.values.tolist(), strict=True)
            self._moments[order] = math.fsum(weight * value**order for weight, value in pairs)
        return self._moments[order]

    def quantiles(self, probabilities: Floats) -> Floats:
        ends = np.searchsorted(probabilities, self._steps)
        return np.repeat(self.values, np.diff(ends, prepend=0, append=len(probabilities)))

    def at(self, probabilities: Floats) -> Floats:
        if len(self.values) == 1:
            return np.full(len(probabilities), self.values[0])
        return self.values[np.searchsorted(self._steps, probabilities, "right")]

    @property
    def upper_bound(self) -> float:
        return float(self.values[-1])

    def sample(self, count: int, stream: np.random.BitGenerator) -> Floats:
        return np.full(count, self.values[0]) if len(self.values) == 1 else super().sample(count, stream)


class Histogram(Distribution):
    """Bins in rising order, each filled evenly, without what lies above `cutoff`."""

    def __init__(self, lower: Floats, upper: Floats, weights: Floats, cutoff: float = math.inf) -> None:
        weights = weights * np.clip((cutoff - lower) / (upper - lower), 0, 1)
        if not (kept := weights > 0).any():
            raise InputError(f"max = {cutoff:g} is below every length; raise it, or leave it out")
        self._bins = [Uniform(*ends) for ends in zip(lower[kept], np.minimum(upper[kept], cutoff), strict=True)]
        self._weights = weights[kept] / math.fsum(weights)
        self._starts = np.cumsum(self._weights) - self._weights

    def moment(self, order: int) -> float:
        return math.fsum(weight * part.moment(order) for weight, part in zip(self._weights, self._bins, strict=True))

    def quantiles(self, probabilities: Floats) -> Floats:
        parts = np.split(probabilities, np.searchsorted(probabilities, self._starts[1:]))
        for part, start, weight, within in zip(parts, self._starts, self._weights, self._bins, strict=True):
            part[:] = within.quantiles(np.minimum((part - start) / weight, 1))
        return probabilities

    def at(self, probabilities: Floats) -> Floats:
        order = np.argsort(probabilities)
        probabilities[order] = self.quantiles(probabilities[order])
        return probabilities

    @property
    def upper_bound(self) -> float:
        return float(max(part.high for part in self._bins))


class Shortened(Distribution):
    """Another distribution less a fixed length. Rods shorter than that become spheres."""

    def __init__(self, whole: Distribution, cut: float) -> None:
        self._whole, self._cut = whole, cut
        grid = whole.quantiles((np.arange(100_000) + 0.5) / 100_000)
        self._shortfalls = (grid[grid < cut] - cut).tolist()

    def moment(self, order: int) -> float:
        terms = (
            math.comb(order, k) * (-self._cut) ** (order - k) * (self._whole.moment(k) if k else 1)
            for k in range(order + 1)
        )
        return max(math.fsum(terms) - math.fsum(x**order for x in self._shortfalls) / 100_000, 0.0)

    def quantiles(self, probabilities: Floats) -> Floats:
        return np.maximum(self._whole.quantiles(probabilities) - self._cut, 0)

    def at(self, probabilities: Floats) -> Floats:
        return np.maximum(self._whole.at(probabilities) - self._cut, 0)

    @property
    def upper_bound(self) -> float:
        return max(self._whole.upper_bound - self._cut, 0.0)


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float

    def moment(self, order: int) -> float:
        return sum(self.low**k * self.high ** (order - k) for k in range(order + 1)) / (order + 1)

    def quantiles(self, probabilities: Floats) -> Floats:
        probabilities *= self.high - self.low
        probabilities += self.low
        return probabilities

    @property
    def upper_bound(self) -> float:
        return self.high


@dataclass(frozen=True)
class Scaled(Distribution):
    """Another distribution times a factor."""

    whole: Distribution
    factor: float

    def moment(self, order: int) -> float:
        return self.factor**order * self.whole.moment(order)

    def quantiles(self, probabilities: Floats) -> Floats:
        return self.factor * self.whole.quantiles(probabilities)

    def at(self, probabilities: Floats) -> Floats:
        return self.factor * self.whole.at(probabilities)

    @property
    def upper_bound(self) -> float:
        return self.factor * self.whole.upper_bound
