"""The gamma distribution, which polymer science knows as Schulz's."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.model.distributions.spread import ByMoments
from rodperc_mpi.physics.distribution import CutOff, Distribution

_KNOTS, _REACH = 4096, 4.0  # the table of quantiles runs over so many standard scores to either side


@dataclass(frozen=True, kw_only=True)
class GammaSpread(ByMoments):
    KIND = "gamma"

    def with_variance(self, scaled_variance: float, cutoff: float) -> Distribution:
        return Gamma(1 / scaled_variance, self.mean * scaled_variance, cutoff)


@dataclass(frozen=True)
class Gamma(CutOff):
    shape: float
    scale: float
    cutoff: float = math.inf

    def share_below(self, order: int) -> float:
        """The share of the moment of this order that lies below the cutoff."""
        if math.isinf(self.cutoff):
            return 1.0
        from scipy.special import gammainc

        return float(gammainc(self.shape + order, self.cutoff / self.scale))

    @property
    def kept(self) -> float:
        return self.share_below(0)

    def moment(self, order: int) -> float:
        whole = math.prod(self.scale * (self.shape + k) for k in range(order))
        return whole * self.share_below(order) / self.kept

    @cached_property
    def _table(self) -> Floats:
        from scipy.special import gammaincinv, ndtr

        return np.asarray(gammaincinv(self.shape, ndtr(np.linspace(-_REACH, _REACH, _KNOTS + 1))))

    def quantiles(self, probabilities: Floats) -> Floats:
        """The exact inverse would cost more than a rod's thresholds. A table is within 1e-5 of the mean size."""
        from scipy.special import gammaincinv, ndtri

        probabilities *= self.kept
        places = (ndtri(probabilities) + _REACH) * (_KNOTS / (2 * _REACH))
        is_exact = ~((places >= 0) & (places < _KNOTS)) | (self.shape < 0.2)
        places[is_exact] = 0
        knots = places.astype(np.intp)
        sizes = self._table[knots] + (places - knots) * np.diff(self._table)[knots]
        sizes[is_exact] = gammaincinv(self.shape, probabilities[is_exact])
        return np.asarray(np.minimum(self.scale * sizes, self.cutoff))
