"""Pressure and orientational order of one configuration."""

import math

import numpy as np

from rodperc_mpi._kernels.pressure import separations
from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.contacts import all_contacts
from rodperc_mpi.physics.excluded_volume import contact_value, excluded_volume
from rodperc_mpi.physics.rods import Rods, mean_diameter


def pressure_range(rods: Rods) -> float:
    """The gaps that the pressure is read from: about two contacts a rod, and at most 0.3 of a thin rod's diameter."""
    core, density, length = mean_diameter(rods), len(rods) / math.prod(rods.box), float(rods.lengths.mean())
    thin = core
    if math.isnan(rods.core_diameter):
        thin = float(np.quantile(rods.diameters[rods.diameters > 0], 0.1, method="lower"))
    shell = excluded_volume(1.3 * core, length) - excluded_volume(core, length)
    return min(0.3 * core * min(1.0, 2 / (density * shell * contact_value(density, core, length))), 0.3 * thin)


def compressibility_factor(rods: Rods) -> float:
    """An estimate of P / (ρkT).

    Shrinking the box by a small fraction e closes a gap by e times the centres' separation along
    the contact normal. So P / (ρkT) = 1 + f(0) / (3N), where f is the density of contacts over
    their gap, each weighted by that separation. The kernel below reads f(0) off a parabola fitted to f.
    """
    reach = pressure_range(rods)
    contacts = all_contacts(rods, reach)
    x = contacts["gap"] / reach
    terms = separations(rods, contacts)[1] * (9 - 36 * x + 30 * x * x)
    # An exact sum, since the order of the contacts differs between vector paths.
    return 1 + math.fsum(terms.tolist()) / (3 * len(rods) * reach)


def order_tensor(axes: Floats, weights: Floats) -> Floats:
    """The weighted mean of (3uu - 1) / 2; zero if no rod has weight."""
    total = weights.sum()
    if total == 0:
        return np.zeros((3, 3))
    second = np.array([[(weights * a * b).sum() for a in axes.T] for b in axes.T]) / total
    return 1.5 * second - 0.5 * np.eye(3)


def nematic_order(rods: Rods) -> float:
    """The largest eigenvalue of the order tensor, with rods weighted by length."""
    # In closed form: LAPACK's last bits depend on the processor.
    (a, b, c), (_, d, e), (_, _, f) = order_tensor(rods.axes, rods.lengths).tolist()
    size = math.sqrt((a * a + d * d + f * f + 2 * (b * b + c * c + e * e)) / 6)
    if size == 0:
        return 0.0
    determinant = a * (d * f - e * e) - b * (b * f - e * c) + c * (b * e - d * c)
    return 2 * size * math.cos(math.acos(min(max(determinant / (2 * size**3), -1), 1)) / 3)
