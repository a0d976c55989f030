"""Whether the samples of several chains are independent, and agree."""

import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Floats

_LONGEST_LAG = 200
# Samples are close by design, so that up to about so many make an independent one. That alone is no surprise.
_PLANNED_TIME = 2.5


@dataclass(frozen=True)
class Mixing:
    """How well the chains of a case have mixed. Each figure is NaN when there are too few samples to tell."""

    autocorrelation_time: float  # samples per independent sample: 1 at best
    agreement: float  # the split R-hat of Gelman and Rubin: 1 at best
    surprise: float  # how many standard deviations the disagreement exceeds chance by

    @classmethod
    def of(cls, values: Floats, replicas: int) -> "Mixing":
        """`values` is in order of realization, NaN where missing; replica r holds r, r + replicas, ..."""
        if (table := _table_of(values, replicas, 4)) is None:
            return cls(math.nan, math.nan, math.nan)
        length = table.shape[1]
        # Halves, so that a drift common to all replicas shows too.
        half = length // 2
        halves = np.concatenate([table[:, :half], table[:, -half:]])
        within = float(halves.var(axis=1, ddof=1).mean())
        if within == 0:
            return cls(math.nan, math.nan, math.nan)
        ratio = half * float(halves.mean(axis=1).var(ddof=1)) / within
        # Paulson's normal approximation to the F distribution.
        a, b, root = 2 / (9 * (len(halves) - 1)), 2 / (9 * len(halves) * (half - 1)), (ratio / _PLANNED_TIME) ** (1 / 3)
        surprise = ((1 - b) * root - (1 - a)) / math.sqrt(a + b * root * root)
        return cls(_autocorrelation_time(table), math.sqrt((half - 1 + ratio) / half), surprise)


def _table_of(values: Floats, replicas: int, fewest: int) -> Floats | None:
    """A row for each chain with at least so many samples, all cut to one length; None if there is no such chain."""
    chains = [chain[~np.isnan(chain)] for r in range(min(replicas, len(values))) for chain in [values[r::replicas]]]
    chains = [chain for chain in chains if len(chain) >= fewest]
    return np.array([chain[: min(map(len, chains))] for chain in chains]) if chains else None


def drift_of(values: Floats, replicas: int) -> tuple[float, float]:
    """The change from the chains' first halves to their second, and how many standard deviations that is beyond chance.

    The arguments are those of `Mixing.of`. Chance is judged by how the changes differ between the replicas, which
    holds however slow the quantity is. With under 4 replicas it is judged by the changes between eighths of a chain.
    """
    if (table := _table_of(values, replicas, 2)) is None:
        return math.nan, math.nan
    half = table.shape[1] // 2
    changes = table[:, -half:].mean(axis=1) - table[:, :half].mean(axis=1)
    steps = changes
    if len(table) < 4:
        blocks = np.array_split(table, min(table.shape[1], 8), axis=1)
        steps = np.diff([block.mean(axis=1) for block in blocks], axis=0).ravel()
    if len(steps) < 3 or not (scatter := float(steps.std(ddof=1))):
        return float(changes.mean()), math.nan
    # Steps between successive blocks share their noise, so theirs is an error of a single one over their number.
    error = scatter / (math.sqrt(len(steps)) if len(table) >= 4 else len(steps) / math.sqrt(len(table)) / 2)
    freedom, t = len(steps) - 1, float(steps.mean()) / error
    return float(changes.mean()), math.sqrt((freedom - 0.5) * math.log1p(t * t / freedom))  # Student's t, as a normal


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
