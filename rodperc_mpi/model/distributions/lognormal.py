"""The log-normal distribution, by its mean or its median, and its width."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from rodperc_mpi._kernels import draw
from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.distributions.spread import ByMoments
from rodperc_mpi.model.keyed import key
from rodperc_mpi.model.keys import POSITIVE_LENGTH, real
from rodperc_mpi.physics.distribution import LONGEST_QUANTILE, CutOff, Distribution


@dataclass(frozen=True, kw_only=True)
class LogNormalSpread(ByMoments):
    KIND = "lognormal"

    mean: float | None = key(POSITIVE_LENGTH)  # type: ignore[assignment]
    median: float | None = key(POSITIVE_LENGTH)
    sigma: float | None = key(real(0, 3))  # the standard deviation of ln L

    def build(self, cutoff: float) -> Distribution:
        if (self.mean is None) == (self.median is None):
            raise InputError("sizes of kind 'lognormal' need either mean or median")
        if [self.sd, self.scaled_variance, self.sigma].count(None) != 2:
            raise InputError("sizes of kind 'lognormal' need either sd or scaled_variance, or else sigma, that of ln L")
        variance = self.scaled_variance if self.sigma is None else math.expm1(self.sigma**2)
        if self.median and variance is None:
            # With v the scaled variance, sd² = median² v (1 + v).
            variance = math.sqrt(0.25 + ((self.sd or 0) / self.median) ** 2) - 0.5
        mean = self.median * math.sqrt(1 + (variance or 0)) if self.median else self.mean
        by_moments = replace(self, mean=mean, scaled_variance=variance, sd=self.sd if variance is None else None)
        return ByMoments.build(by_moments, cutoff)

    def with_variance(self, scaled_variance: float, cutoff: float) -> Distribution:
        assert self.mean
        return LogNormal.with_moments(self.mean, scaled_variance, cutoff)


@dataclass(frozen=True)
class LogNormal(CutOff):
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
    def longest(self) -> float:
        # Spares ranks that only read a study the import of SciPy.
        unbounded = math.exp(self.mu + self.sigma * NormalDist().inv_cdf(LONGEST_QUANTILE))
        return unbounded if math.isinf(self.cutoff) else self.cutoff
