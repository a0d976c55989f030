"""A value with its statistical error."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """A value, and what it is in each resample, spread as its error is."""

    value: float
    resamples: Floats
    allowance: float = 0.0  # the part of its error that stands for a finite box, which more samples do not lower

    @classmethod
    def of(cls, value: float, error: float) -> "Estimate":
        return cls(value, value + error * np.array([-1.0, 1.0]))

    @property
    def error(self) -> float:
        with np.errstate(invalid="ignore"):
            scale = abs(self.value) if 0 < abs(self.value) < math.inf else 1.0  # a conductivity's square can underflow
            return float((self.resamples / scale).std()) * scale

    @property
    def statistical_error(self) -> float:
        return math.sqrt(max(self.error**2 - self.allowance**2, 0.0))

    def map(self, function: Callable[[Any], Any]) -> "Estimate":
        with np.errstate(divide="ignore", invalid="ignore"):
            return Estimate(float(function(np.float64(self.value))), function(self.resamples))


UNKNOWN = Estimate(math.nan, np.full(1, math.nan))


def flattened(estimates: Mapping[str, Estimate]) -> dict[str, float]:
    return {key: x for name, e in estimates.items() for key, x in ((name, e.value), (f"{name}_error", e.error))}
