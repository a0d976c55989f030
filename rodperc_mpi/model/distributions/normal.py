"""The normal distribution, cut at 0."""

import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.model.distributions.spread import ByMoments
from rodperc_mpi.physics.distribution import CutOff, Distribution


@dataclass(frozen=True, kw_only=True)
class NormalSpread(ByMoments):
    KIND = "normal"

    def with_variance(self, scaled_variance: float, cutoff: float) -> Distribution:
        return CutNormal(self.mean, self.mean * math.sqrt(scaled_variance), cutoff)


@dataclass(frozen=True)
class CutNormal(CutOff):
    """The part between 0 and `cutoff` of a normal distribution with this `center` and standard deviation."""

    center: float
    sd: float
    cutoff: float = math.inf

    def _below(self, size: float) -> float:
        return math.erfc((self.center - size) / self.sd / math.sqrt(2)) / 2

    @property
    def kept(self) -> float:
        return self._below(self.cutoff) - self._below(0)

    def _edge(self, size: float, power: int) -> float:
        if math.isinf(size):
            return 0.0
        return size**power * math.exp(-(((size - self.center) / self.sd) ** 2) / 2) / math.sqrt(2 * math.pi)

    def moment(self, order: int) -> float:
        before, moment = 0.0, 1.0
        for k in range(order):  # by parts
            edges = self.sd * (self._edge(0.0, k) - self._edge(self.cutoff, k)) / self.kept
            before, moment = moment, self.center * moment + k * self.sd**2 * before + edges
        return moment

    def quantiles(self, probabilities: Floats) -> Floats:
        from scipy.special import ndtri

        scores = ndtri(np.minimum(self._below(0) + probabilities * self.kept, 1 - 2**-53))
        return np.asarray(np.clip(self.center + self.sd * scores, 0, self.cutoff))
