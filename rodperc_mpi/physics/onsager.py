"""Second-virial theory of the directions of slender rods, in a field and in each other's way (Onsager 1949)."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Floats

_ANGLES, _AZIMUTHS = 96, 64
_MOST_ROUNDS, _SETTLED = 2000, 1e-10


@dataclass(frozen=True)
class Order:
    """The order of rods, and the two sines that stand for the angles between them. Rods count by their length."""

    nematic_order: float  # <P2(cos θ)>, or <cos 2θ> in a plane
    mean_sine: float  # of the angle between two rods; it sets how many contacts there are
    # The largest eigenvalue of that sine as a kernel over the directions. It sets the threshold, and exceeds the mean,
    # since a network grows mostly through the rods that lie askew.
    leading_sine: float


@functools.cache
def _grid(dimensions: int) -> tuple[Floats, Floats, Floats]:
    """Angles to the director, their weights, and for each two the mean sine between rods at those angles."""
    nodes, weights = np.polynomial.legendre.leggauss(_ANGLES)
    angles = (nodes + 1) * math.pi / 4
    sines, cosines = np.sin(angles), np.cos(angles)
    azimuths = np.cos((np.arange(_AZIMUTHS) + 0.5) * math.pi / _AZIMUTHS) if dimensions == 3 else np.array([-1, 1])
    between = np.outer(cosines, cosines)[..., None] + np.outer(sines, sines)[..., None] * azimuths
    return angles, weights * sines ** (dimensions - 2), np.sqrt(np.maximum(1 - between**2, 0)).mean(axis=2)


def order_of(
    lengths: Floats, shares: Floats, strengths: Floats, dimensions: int, exclusion: float, is_aligned: bool
) -> Order:
    """The order of rods in classes, each with a length, a share by number and the strength of its field.

    `exclusion` is the number density times the diameter of hard rods, and 0 for penetrable ones. Where the theory has
    two solutions, `is_aligned` picks the nematic one.
    """
    angles, weights, kernel = _grid(dimensions)
    squares, sizes = np.cos(angles) ** 2, lengths if lengths.any() else np.ones_like(lengths)
    # For each angle, the mean sine to the other rods. Parallel ones give the sine of the angle itself.
    felt = np.sin(angles) * is_aligned
    for _ in range(_MOST_ROUNDS):
        energies = np.outer(2 * exclusion * (shares @ lengths) * lengths, felt) - np.outer(strengths, squares)
        laws = weights * np.exp(energies.min(axis=1, keepdims=True) - energies)
        laws /= laws.sum(axis=1, keepdims=True)
        by_length = (shares * sizes) @ laws / (shares @ sizes)
        felt, before = kernel @ by_length, felt
        if not exclusion or np.abs(felt - before).max() < _SETTLED:
            break
    roots = np.sqrt((shares * sizes**2) @ laws / (shares @ sizes**2))
    leading = np.linalg.eigvalsh(roots[:, None] * kernel * roots)[-1]
    order = (dimensions * (by_length @ squares) - 1) / (dimensions - 1)
    # Rounded, so that a box that follows from these does not depend on the last bits of a library.
    return Order(*(float(f"{value:.6g}") for value in (order, by_length @ felt, leading)))
