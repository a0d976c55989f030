"""Whether the samples of several chains are independent, and agree."""

import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Floats

_LONGEST_LAG = 200


@dataclass(frozen=True)
class Mixing:
    """How well the chains of a case have mixed. Each figure is NaN when there are too few samples to tell."""

    autocorrelation_time: float  # samples per independent sample: 1 at best
    agreement: float  # the split R-hat of Gelman and Rubin: 1 at best
    surprise: float  # how many standard deviations the disagreement exceeds chance by

    @classmethod
    def of(cls, values: Floats, replicas: int) -> "Mixing":
        """`values` is in order of realization, NaN where missing; replica r holds r, r + replicas, ..."""
        chains = [chain[~np.isnan(chain)] for r in range(min(replicas, len(values))) for chain in [values[r::replicas]]]
        chains = [chain for chain in chains if len(chain) >= 4]
        if not chains:
            return cls(math.nan, math.nan, math.nan)
        length = min(map(len, chains))
        table = np.array([chain[:length] for chain in chains])
        # Halves, so that a drift common to all replicas shows too.
        half = length // 2
        halves = np.concatenate([table[:, :half], table[:, -half:]])
        within = float(halves.var(axis=1, ddof=1).mean())
        if within == 0:
            return cls(math.nan, math.nan, math.nan)
        ratio = half * float(halves.mean(axis=1).var(ddof=1)) / within
        # Paulson's normal approximation to the F distribution.
        a, b, root = 2 / (9 * (len(halves) - 1)), 2 / (9 * len(halves) * (half - 1)), ratio ** (1 / 3)
        surprise = ((1 - b) * root - (1 - a)) / math.sqrt(a + b * root * root)
        return cls(_autocorrelation_time(table), math.sqrt((half - 1 + ratio) / half), surprise)


def _autocorrelation_time(table: Floats) -> float:
    """1 + 2 * the sum of the autocorrelations, up to the first that is not positive."""
    deviations = table - table.mean()
    variance, time = (deviations * deviations).mean(), 1.0
    for lag in range(1, min(table.shape[1] // 2, _LONGEST_LAG) + 1):
        correlation = (deviations[:, lag:] * deviations[:, :-lag]).mean() / variance
        if correlation <= 0:
            break
        time += 2 * float(correlation)
    return time
