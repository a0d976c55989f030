"""Distributions of rod lengths: their moments, and stratified samples of them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi._kernels import draw
from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError

# In the size rule, the "longest rod" of an unbounded distribution is this quantile, by number.
LONGEST_QUANTILE = 0.999
MAX_WEIBULL_VALUES = 1_000_000


class Lengths(ABC):
    """A number-weighted distribution of lengths."""

    @abstractmethod
    def moment(self, order: int) -> float:
        """<L ** order>."""

    @abstractmethod
    def quantiles(self, probabilities: Floats) -> Floats:
        """The lengths at rising probabilities in [0, 1). May overwrite its argument."""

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
        if math.isfinite(self.upper_bound):
            return self.upper_bound
        return float(self.quantiles(np.array([LONGEST_QUANTILE]))[0])

    def sample(self, count: int, stream: np.random.BitGenerator) -> Floats:
        """One length from each of `count` strata of equal probability, in rising order."""
        return self.quantiles(draw.strata(stream, count))


class Discrete(Lengths):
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

    @property
    def upper_bound(self) -> float:
        return float(self.values[-1])

    def sample(self, count: int, stream: np.random.BitGenerator) -> Floats:
        return np.full(count, self.values[0]) if len(self.values) == 1 else super().sample(count, stream)


class Histogram(Lengths):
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

    @property
    def upper_bound(self) -> float:
        return float(max(part.high for part in self._bins))


class Shortened(Lengths):
    """Another distribution less a fixed length. Rods shorter than that become spheres."""

    def __init__(self, whole: Lengths, cut: float) -> None:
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

    @property
    def upper_bound(self) -> float:
        return max(self._whole.upper_bound - self._cut, 0.0)


@dataclass(frozen=True)
class Uniform(Lengths):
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
class Weibull(Lengths):
    shape: float
    scale: float
    cutoff: float = math.inf

    @property
    def kept(self) -> float:
        """The share of the whole distribution that lies below the cutoff."""
        return -math.expm1(-_weibull_exponent(self.cutoff, self.shape, self.scale))

    def moment(self, order: int) -> float:
        power = 1 + order / self.shape
        whole = self.scale**order * math.gamma(power)
        if math.isinf(self.cutoff):
            return whole
        from scipy.special import gammainc

        return whole * float(gammainc(power, _weibull_exponent(self.cutoff, self.shape, self.scale))) / self.kept

    def quantiles(self, probabilities: Floats) -> Floats:
        probabilities *= self.kept
        draw.to_weibull(probabilities, self.shape, self.scale)
        return np.minimum(probabilities, self.cutoff, out=probabilities)

    @property
    def upper_bound(self) -> float:
        return self.cutoff


@dataclass(frozen=True)
class LogNormal(Lengths):
    """ln L is normal, with mean `mu` and standard deviation `sigma`."""

    mu: float
    sigma: float
    cutoff: float = math.inf

    @classmethod
    def with_moments(cls, mean: float, scaled_variance: float, cutoff: float = math.inf) -> "LogNormal":
        """The distribution that has these moments before it is cut off."""
        variance = math.log1p(scaled_variance)
        return cls(math.log(mean) - variance / 2, math.sqrt(variance), cutoff)

    def _below_cutoff(self, order: int) -> float:
        z = (math.log(self.cutoff) - self.mu) / self.sigma - order * self.sigma
        return math.erfc(-z / math.sqrt(2)) / 2

    @property
    def kept(self) -> float:
        """The share of the whole distribution that lies below the cutoff."""
        return self._below_cutoff(0)

    def moment(self, order: int) -> float:
        return math.exp(order * self.mu + (order * self.sigma) ** 2 / 2) * self._below_cutoff(order) / self.kept

    def quantiles(self, probabilities: Floats) -> Floats:
        from scipy.special import ndtri

        probabilities *= self.kept
        ndtri(probabilities, out=probabilities)
        draw.exponentiate(probabilities, self.mu, self.sigma)
        return np.minimum(probabilities, self.cutoff, out=probabilities)

    @property
    def upper_bound(self) -> float:
        return self.cutoff

    @property
    def longest(self) -> float:
        # Spares ranks that only read a study the import of SciPy.
        unbounded = math.exp(self.mu + self.sigma * NormalDist().inv_cdf(LONGEST_QUANTILE))
        return unbounded if math.isinf(self.cutoff) else self.cutoff


def discretized_weibull(shape: float, scale: float, cutoff: float = math.inf) -> Discrete:
    """Nigro et al.'s form: L = 1, 2, ... with weight F(L + 1) - F(L), cut at 1% of the peak."""
    weights: list[float] = []
    peak, exponent = 0.0, _weibull_exponent(1, shape, scale)
    while math.exp(-exponent) > 0.01 * peak:  # no later weight exceeds the share that is left
        if len(weights) == MAX_WEIBULL_VALUES:
            raise InputError(f"this discrete Weibull has over {MAX_WEIBULL_VALUES:,} lengths; drop discrete = true")
        following = _weibull_exponent(len(weights) + 2, shape, scale)
        weights.append(-math.exp(-exponent) * math.expm1(exponent - following))
        peak, exponent = max(peak, weights[-1]), following
        if weights[-1] < 0.01 * peak and len(weights) > scale:  # past the one peak
            break
    if peak == 0:
        raise InputError(f"a discrete Weibull has lengths 1, 2, 3, ..., and scale = {scale:g} leaves none; raise it")
    return Discrete(np.arange(1, len(weights) + 1), [w if w >= 0.01 * peak else 0 for w in weights], cutoff)


def _weibull_exponent(length: float, shape: float, scale: float) -> float:
    """(length / scale) ** shape, without overflow."""
    return math.exp(min(shape * math.log(length / scale), 700.0))
