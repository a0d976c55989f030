"""Rods aligned with the Maier-Saupe distribution, f ∝ exp(strength * cos²θ): about z, or about x in a plane."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.bisection import least_where
from rodperc_mpi.physics.directions import Directions, director_of
from rodperc_mpi.physics.excluded_volume import ISOTROPIC_SINE


def _mean_square_cosine(strength: float) -> float:
    if strength > 300:
        return 1 - 1 / strength - 1 / (2 * strength**2) - 5 / (4 * strength**3)
    if strength < -1:
        root = math.sqrt(-strength)
        return -0.5 / strength - math.exp(strength) / (root * math.sqrt(math.pi) * math.erf(root))
    term, zeroth, second = 1.0, 0.0, 0.0
    for n in range(30 + 2 * int(abs(strength))):
        zeroth, second, term = zeroth + term / (2 * n + 1), second + term / (2 * n + 3), term * strength / (n + 1)
    return second / zeroth


def _angles_in_plane(strength: float, count: int) -> list[tuple[float, float]]:
    """Midpoints over the angles that carry weight at a positive strength, with their weights."""
    widest = min(7 / math.sqrt(strength), math.pi / 2)
    angles = [widest * ((2 * k + 1) / count - 1) for k in range(count)]
    return [(angle, math.exp(-strength * math.sin(angle) ** 2)) for angle in angles]


def _order_in_plane(strength: float) -> float:
    angles = _angles_in_plane(strength, 64)
    return math.fsum(weight * math.cos(2 * angle) for angle, weight in angles) / math.fsum(w for _, w in angles)


@functools.cache
def strength_for(order: float, dimensions: int = 3) -> float:
    """The strength that gives <P2(cos θ)> = order, or <cos 2θ> in a plane; infinite at the ends of their ranges."""
    if dimensions == 2 and order:
        size = least_where(lambda x: _order_in_plane(math.sinh(x)) >= abs(order), 0.0, 40.0, 64)
        return math.copysign(math.inf if abs(order) == 1 else math.sinh(size), order)
    if order in (1, -0.5, 0):
        return math.copysign(math.inf, order) if order else 0.0
    # Searched in asinh(strength), since the strength spans many decades of either sign.
    return math.sinh(least_where(lambda x: 1.5 * _mean_square_cosine(math.sinh(x)) - 0.5 >= order, -40.0, 40.0, 64))


@functools.cache
def mean_sine(order: float, dimensions: int = 3) -> float:
    """The mean sine of the angle between two rods, which sets their excluded volume."""
    if dimensions == 2:
        if abs(order) in (0, 1):
            return 0.0 if order else 2 / math.pi
        angles, shares = np.array(_angles_in_plane(abs(strength_for(order, 2)), 1000)).T
        return float(shares @ np.abs(np.sin(angles[:, None] - angles)) @ shares / shares.sum() ** 2)
    if order in (1, -0.5, 0):
        return {1: 0.0, -0.5: 2 / math.pi, 0: ISOTROPIC_SINE}[order]
    # Gauss-Legendre over the angles that carry weight, and midpoints over the azimuth between the rods.
    strength, (nodes, weights) = strength_for(order), np.polynomial.legendre.leggauss(64)
    tilt = (nodes + 1) / 2 * min(7 / math.sqrt(abs(strength)), math.pi / 2)  # from the axis, or from the plane
    sine, cosine = (np.sin(tilt), np.cos(tilt)) if strength > 0 else (np.cos(tilt), np.sin(tilt))
    weights = weights * sine * np.exp(-abs(strength) * np.sin(tilt) ** 2)
    azimuths = np.cos((np.arange(128) + 0.5) * math.pi / 128)
    between = np.outer(cosine, cosine)[..., None] + np.outer(sine, sine)[..., None] * azimuths
    sines = np.sqrt(np.maximum(1 - between**2, 0)).mean(axis=2)
    return float(weights @ sines @ weights / weights.sum() ** 2)


@dataclass(frozen=True)
class MaierSaupe(Directions):
    order: float = 0.0

    @property
    def strength(self) -> float:
        return strength_for(self.order, self.dimensions)

    @property
    def mean_squares(self) -> Floats:
        squares = np.full(self.dimensions, (1 - self.order) / self.dimensions)
        squares[director_of(self.dimensions)] += self.order
        return squares

    def mean_sine(self, coil: float) -> float:
        """The segments of a fibre are less aligned than the line between its ends."""
        return mean_sine(self.order / coil**4, self.dimensions)
