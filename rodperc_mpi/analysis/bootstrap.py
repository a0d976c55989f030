"""The distribution of a sample of thresholds, resampled in whole units."""

import functools
import math

import numpy as np

from rodperc_mpi.arrays import Floats, Integers

RESAMPLES = 1000
# Past these, units are pooled and the distribution is taken at fewer points: time stays bounded.
_MAX_UNITS, _MAX_POINTS = 1000, 1000


def student_factor(freedom: int) -> float:
    """Student's t that covers 68%, by a series that is good to 0.3%."""
    return 1 + 0.5 / freedom + 0.25 / freedom**2 + 0.09 / freedom**3


def inflation_for(units: int, rows: int) -> float:
    """The factor that makes the scatter of so many resampled units an error that covers 68%."""
    if units < 2:
        return math.nan
    freedom = units - 1
    # Chains give few units however long they run, so their errors need Student's factor.
    student = student_factor(freedom) if units < rows else 1.0
    return student * math.sqrt(units / freedom)


class Resampled:
    """P(δ) at `points` for the sample (`curve`) and for each resample (`curves`, a row each)."""

    def __init__(self, values: Floats, units: Integers) -> None:
        """`values` has a row for each realization; rows of one unit are drawn together or not at all."""
        self._values = values
        self._labels = np.unique(units, return_inverse=True)[1] % _MAX_UNITS
        self._count = count = int(self._labels.max()) + 1
        self.inflation = inflation_for(count, len(values))

    @functools.cached_property
    def means(self) -> Floats:
        weights, sums = resample_weights(self._count), np.bincount(self._labels, self._values.mean(axis=1))
        return np.asarray((weights * sums).sum(axis=1) / (weights @ np.bincount(self._labels)))

    @functools.cached_property
    def points(self) -> Floats:
        ordered = np.sort(self._values, axis=None)
        return np.unique(ordered[np.linspace(0, ordered.size - 1, min(ordered.size, _MAX_POINTS)).astype(int)])

    @functools.cached_property
    def _below(self) -> Floats:
        """How many values of each unit are at most each point."""
        cells = self._labels[:, None] * len(self.points) + np.searchsorted(self.points, self._values)
        counts = np.bincount(cells.ravel(), minlength=self._count * len(self.points))
        return counts.reshape(self._count, -1).cumsum(axis=1, dtype=float)

    @property
    def curve(self) -> Floats:
        return np.asarray(self._below.sum(axis=0) / self._values.size)

    @functools.cached_property
    def curves(self) -> Floats:
        drawn = resample_weights(self._count) @ self._below
        return drawn / drawn[:, -1:]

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
