"""The pressure and the order of one configuration."""

import math

import numpy as np

from rodperc_mpi._kernels.pressure import separations
from rodperc_mpi.arrays import Floats, Records
from rodperc_mpi.physics.contacts import all_contacts
from rodperc_mpi.physics.excluded_volume import contact_value, excluded_volume
from rodperc_mpi.physics.hard.conditions import Well
from rodperc_mpi.physics.rods import Rods, mean_diameter


def pressure_range(rods: Rods) -> float:
    """The gaps that the pressure is read from: about two contacts a rod, and at most 0.3 of a thin rod's diameter."""
    core, density, length = mean_diameter(rods), len(rods) / math.prod(rods.box), float(rods.lengths.mean())
    thin = core
    if math.isnan(rods.core_diameter):
        thin = float(np.quantile(rods.diameters[rods.diameters > 0], 0.1, method="lower"))
    shell = excluded_volume(1.3 * core, length) - excluded_volume(core, length)
    return min(0.3 * core * min(1.0, 2 / (density * shell * contact_value(density, core, length))), 0.3 * thin)


def pressure_reach(rods: Rods, well: Well | None) -> float:
    """The gap up to which the pressure needs the contacts."""
    if not well:
        return pressure_range(rods)
    return well.width + (min(pressure_range(rods), well.width) if well.depth < 0 else 0)


def compressibility_factor(rods: Rods, well: Well | None = None, contacts: Records | None = None) -> float:
    """An estimate of P / (ρkT). Any `contacts` must be all those up to the `pressure_reach`, or more.

    Shrinking the box by a small fraction e closes a gap by e times the centres' separation along
    the contact normal. So P / (ρkT) = 1 + f(0) / (3N), where f is the density of contacts over
    their gap, each weighted by that separation. The kernel below reads f(0) off a parabola fitted to f.
    At the edge of a well, f steps from its value inside to exp(-depth) times that, and the step adds to f(0).
    """
    reach = min(pressure_range(rods), well.width if well else math.inf)
    contacts = all_contacts(rods, pressure_reach(rods, well)) if contacts is None else contacts

    def at_edge(distances: Floats) -> float:
        near = np.flatnonzero((distances >= 0) & (distances <= reach))
        x = distances[near] / reach
        weights = separations(rods, contacts.take(near))[1]
        # A sorted sum, since the order of the contacts differs between vector paths.
        return float(np.sort(weights * (9 - 36 * x + 30 * x * x)).sum())

    step = 0.0
    if well:  # f is read on the side of the edge that has more contacts
        inward = math.copysign(1, well.depth)
        step = inward * math.expm1(-abs(well.depth)) * at_edge(inward * (well.width - contacts["gap"]))
    return 1 + (at_edge(contacts["gap"]) + step) / (3 * len(rods) * reach)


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


def axial_order(rods: Rods) -> float:
    """<P2(cos θ)> about z, with rods weighted by length."""
    return float(order_tensor(rods.axes, rods.lengths)[2, 2])


def _wave(rods: Rods, axis: int, count: int) -> float:
    """The amplitude, from 0 to 1, of the centres' density wave that fits `count` times into the box along an axis."""
    return float(abs(np.exp(2j * math.pi * count / rods.box[axis] * rods.centers[:, axis]).mean()))


def _rounded(value: float) -> float:
    """The last bits of NumPy's exponential depend on the processor."""
    return float(f"{value:.6g}")


def layering(rods: Rods) -> float:
    """The smectic order: the strongest density wave along z whose period is from 1 to 1.6 times a rod's size."""
    waves = rods.box[2] / (rods.lengths.mean() + mean_diameter(rods))
    return _rounded(max(_wave(rods, 2, count) for count in range(math.ceil(waves / 1.6), math.floor(waves) + 2)))


def clumping(rods: Rods) -> float:
    """The structure factor of the longest waves: 1 in an ideal gas, and of the order of N if phases separate."""
    waves = [_wave(rods, axis, 1) for axis in np.flatnonzero(rods.periodic).tolist()]
    return _rounded(len(rods) * float(np.square(waves).mean()))


def is_clumped(value: float, rods: int) -> bool:
    """Whether this `clumping` of so many rods is too strong for a uniform fluid."""
    return value > max(5.0, math.sqrt(rods) / 4)
