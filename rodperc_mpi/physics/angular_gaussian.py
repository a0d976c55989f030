"""Directions with a given orientation tensor: a vector of independent Gaussians, normalized."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi._kernels import draw
from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.directions import Directions

_ROUNDS, _POINTS = 400, 700


@functools.cache
def scales_for(squares: tuple[float, ...]) -> tuple[float, ...]:
    """The Gaussians' standard deviations along x, y and z, the largest 1, for these mean squares of a direction."""
    scales = wanted = np.array((*squares, 0.0)[:3])
    if wanted.all():  # in a plane the two are in proportion
        from scipy.special import elliprd

        for _ in range(_ROUNDS):
            b = 1 / (scales * scales)
            reached = elliprd(np.roll(b, -1), np.roll(b, -2), b)
            scales = scales * np.sqrt(wanted / reached * reached.sum())
            scales /= scales.max()
    # Rounded, so that the rods do not depend on the last bits of the library's integral.
    return tuple(float(f"{scale:.10g}") for scale in scales / scales.max())


def _spread_evenly(dimensions: int, offset: float) -> Floats:
    """Unit vectors that cover half a circle or half a sphere evenly."""
    steps = (np.arange(_POINTS) + offset) / _POINTS
    z = steps * (dimensions == 3)
    angles = math.pi * (steps if dimensions == 2 else (math.sqrt(5) - 1) * (np.arange(_POINTS) + offset))
    return np.column_stack([np.sqrt(1 - z * z) * np.cos(angles), np.sqrt(1 - z * z) * np.sin(angles), z])


@dataclass(frozen=True)
class AngularGaussian(Directions):
    squares: tuple[float, ...] = ()  # the diagonal of <uu>, with a sum of 1

    @property
    def scales(self) -> tuple[float, ...]:
        return scales_for(self.squares)

    def turned(self, axes: Floats) -> Floats:
        draw.stretch(axes, self.scales)
        return axes

    @property
    def mean_squares(self) -> Floats:
        return np.array(self.squares)

    def mean_sine(self, coil: float) -> float:
        """The segments of a fibre are less aligned than the line between its ends."""
        even = 1 / self.dimensions
        return _mean_sine(
            self.squares if coil == 1 else tuple(even + (x - even) / round(coil, 2) ** 4 for x in self.squares)
        )


@functools.lru_cache(64)
def _mean_sine(squares: tuple[float, ...]) -> float:
    law = AngularGaussian(len(squares), squares)
    one, other = (law.turned(_spread_evenly(len(squares), offset)) for offset in (0.27, 0.73))
    return float(np.sqrt(np.maximum(1 - (one @ other.T) ** 2, 0)).mean())
