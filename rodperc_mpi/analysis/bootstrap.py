"""The distribution of a sample of thresholds, resampled in whole units."""

import functools
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Floats, Integers

RESAMPLES = 1000
# Past these, units are pooled and the distribution is taken at fewer points: time stays bounded.
_MAX_UNITS, _MAX_POINTS = 1000, 2000


@dataclass(frozen=True)
class Resampled:
    """P(δ) at `points` for the sample (`curve`) and for each resample (`curves`, a row each)."""

    points: Floats
    curve: Floats
    curves: Floats
    means: Floats
    inflation: float  # the bootstrap of n units is too narrow by sqrt((n - 1) / n)

    @classmethod
    def of(cls, values: Floats, units: Integers) -> "Resampled":
        """`values` has a row for each realization; rows of one unit are drawn together or not at all."""
        labels = np.unique(units, return_inverse=True)[1] % _MAX_UNITS
        count = int(labels.max()) + 1
        ordered = np.sort(values, axis=None)
        points = np.unique(ordered[np.linspace(0, ordered.size - 1, min(ordered.size, _MAX_POINTS)).astype(int)])
        cells = labels[:, None] * len(points) + np.searchsorted(points, values)
        below = np.bincount(cells.ravel(), minlength=count * len(points)).reshape(count, -1).cumsum(axis=1, dtype=float)
        weights = resample_weights(count)
        drawn = weights @ below
        means = (weights * np.bincount(labels, values.sum(axis=1))).sum(axis=1) / drawn[:, -1]
        inflation = np.sqrt(count / (count - 1)) if count > 1 else np.nan
        return cls(points, below.sum(axis=0) / values.size, drawn / drawn[:, -1:], means, inflation)

    def quantiles(self, level: float) -> Floats:
        """Where each resample's P(δ) passes `level`."""
        rows = np.arange(len(self.curves))
        upper = (self.curves < level).sum(axis=1)
        lower = np.maximum(upper - 1, 0)
        start, end = self.curves[rows, lower], self.curves[rows, upper]
        share = (level - start) / np.where(end > start, end - start, 1)
        return self.points[lower] + share * (self.points[upper] - self.points[lower])


@functools.lru_cache(maxsize=4)
def resample_weights(count: int) -> Floats:
    """How often each resample draws each of `count` units. Seeded, so that error bars repeat."""
    draws = np.random.SFC64(count).random_raw((RESAMPLES, count)) % np.uint64(count)
    cells = draws.astype(np.int64) + count * np.arange(RESAMPLES)[:, None]
    return np.bincount(cells.ravel(), minlength=RESAMPLES * count).reshape(RESAMPLES, count).astype(float)
