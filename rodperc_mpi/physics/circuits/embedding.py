"""Rods in a conducting matrix, as resistors: a lattice, the rods' leaks into it, and links between close rods.

Conductivities are in units of the matrix's. docs/composites.md describes the method.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rodperc_mpi._kernels import near_field, ordering
from rodperc_mpi._kernels.lattice import Cells
from rodperc_mpi.arrays import Floats, Integers, Records, places_in, places_of_runs
from rodperc_mpi.physics.circuits.specimen import Taps
from rodperc_mpi.physics.contacts import listed
from rodperc_mpi.physics.effective_medium import Matrix, maxwell_garnett
from rodperc_mpi.physics.rods import Rods, segments_of
from rodperc_mpi.physics.search_hints import SearchHints

# A line's own potential on the lattice, averaged over its places and directions, is that of a Gaussian
# exp(-r² / blur²) with this blur, in spacings. A test integrates it.
BLUR = 0.906
_FINEST = 1.25  # spacing, in diameters: the blur must hold the thickest rod
_ROOMY = 1.75  # the same for the typical rod. With less, its near field reaches too far for links between next sites.
_APART = 0.6  # the widest spacing, as a share of the distance between rods, so that close rods mostly come in pairs
_CELLS_PER_ROD = 10
_FEWEST_CELLS = 8  # along a side of the box
_FEWEST_INTERVALS = 12  # along a rod
_WEAKEST_CORE = 1e-9  # the conductivity of a rod whose volume the lattice holds, which keeps its nodes joined


@dataclass(frozen=True, eq=False)
class Embedding:
    counts: list[int]  # of the lattice's cells along each axis
    background: Floats  # what the rods' bodies add to the lattice's conductivity along each axis
    gross_background: Floats  # the same, where rods that add and rods that take away do not cancel
    conductances: Floats  # between neighbouring cells along each axis
    cells: Cells
    sites: Taps  # where the rods leak
    points: Floats  # of those, unwrapped along their rods
    leaks: Floats  # from each site to the lattice
    links: Records  # between sites. Their voltage is the difference of those over the two leaks.
    gaps: Records  # between sites across narrow gaps, which pass the lattice by
    per_length: Floats  # the resistance of each rod's core
    has_overlaps: bool


def renumbered(links: Records, order: Integers) -> Records:
    """The links, for nodes that are put in this order, and roughly in that order themselves."""
    places = places_in(order)
    firsts = places.take(links["first"])
    by_place = np.argsort((firsts * (60_000 / len(order))).astype(np.uint16), kind="stable")  # a radix sort
    links = links.take(by_place)
    links["first"], links["second"] = firsts.take(by_place), places.take(links["second"])
    return links


def _scales(rods: Rods) -> tuple[float, float]:
    """The typical distance between rods, and their weight-average length."""
    spans = rods.lengths + rods.diameters
    return math.sqrt(rods.box.prod() / spans.sum()), float((spans * spans).sum() / spans.sum())


def blurredness(rods: Rods) -> float:
    """How coarse the lattice is: its squared spacing, over the rods' length times the distance between them."""
    between, length = _scales(rods)
    return math.cbrt(rods.box.prod() / math.prod(lattice_counts(rods, 1.0))) ** 2 / (between * length)


def site_count(rods: Rods, counts: list[int]) -> float:
    """At least the number of sites on a lattice of these counts."""
    spacing = math.cbrt(rods.box.prod() / math.prod(counts))
    intervals = np.maximum((rods.lengths + rods.diameters) / spacing, _FEWEST_INTERVALS)
    return float(intervals.sum()) + len(rods) + len(segments_of(rods))


def _persistence_length(rods: Rods) -> float:
    segments = segments_of(rods)
    cosines = (segments.axes[1:] * segments.axes[:-1]).sum(axis=1)
    bending = float((1 - cosines)[np.diff(segments.rod_numbers) == 0].sum())
    return float(rods.lengths.sum()) / bending if bending > 0 else math.inf


def _fast_count(wanted: float, most: float) -> int:
    """The nearest count, up to the most, that has no prime factor above 7, so that an FFT is fast."""
    counts, most = [1], min(most + 1e-6, 2 * wanted)
    for prime in (2, 3, 5, 7):
        counts = [count * prime**power for count in counts for power in range(40) if count * prime**power <= most]
    return min(counts, key=lambda count: abs(count - wanted), default=1)


def lattice_counts(rods: Rods, coarseness: float) -> list[int]:
    """The number of cells along each axis, at `coarseness` times the usual spacing."""
    between, length = _scales(rods)
    roomy = _ROOMY * float(np.average(rods.diameters, weights=rods.lengths + rods.diameters))
    wanted = max(min(_APART * between, length / _CELLS_PER_ROD), roomy)
    wanted = min(wanted, _persistence_length(rods) / 2, rods.box.min() / _FEWEST_CELLS)
    finest = _FINEST * float(rods.diameters.max())
    spacing = coarseness * max(wanted, finest)
    return [_fast_count(side / spacing, side / finest) for side in rods.box.tolist()]


def _stretches(rods: Rods, spacing: float) -> Records:
    """The segments with their sites. A cap counts as a cylinder of its volume."""
    segments = segments_of(rods)
    wires, diameters = segments.rod_numbers, rods.diameters[segments.rod_numbers]
    is_first, is_last = np.diff(wires, prepend=-1) != 0, np.diff(wires, append=-1) != 0
    behind, ahead = is_first * diameters / 3, is_last * diameters / 3
    starts, spans = segments.middles() - segments.lengths / 2, rods.lengths[wires] + 2 / 3 * diameters
    stretches = np.zeros(len(wires), near_field.STRETCH)
    stretches["start"] = segments.centers - (segments.lengths / 2 + behind)[:, None] * segments.axes
    stretches["axis"] = segments.axes
    stretches["radius"] = diameters / 2
    stretches["length"] = segments.lengths + behind + ahead
    stretches["before"] = np.where(is_first, 0, starts + diameters / 3)
    stretches["after"] = np.where(is_last, 0, spans - stretches["before"] - stretches["length"])
    # The small offset keeps rounding from deciding whole numbers.
    intervals = np.ceil(stretches["length"] * np.maximum(1 / spacing, _FEWEST_INTERVALS / spans) - 1e-6)
    stretches["intervals"] = np.maximum(intervals, 1)
    stretches["first_site"] = np.cumsum(stretches["intervals"]) - stretches["intervals"] + wires
    return stretches


def _sites(stretches: Records, wires: Integers) -> tuple[Taps, Floats]:
    counts = stretches["intervals"] + (np.diff(wires, append=-1) != 0)
    steps = places_of_runs(np.zeros_like(counts), counts)
    along = steps * np.repeat(stretches["length"] / stretches["intervals"], counts)
    places = along + np.repeat(stretches["before"] - 2 / 3 * stretches["radius"], counts)
    points = np.repeat(stretches["start"], counts, 0) + along[:, None] * np.repeat(stretches["axis"], counts, 0)
    return Taps(np.repeat(wires, counts), places), points


def _each(values: Floats, function: Callable[[float], float]) -> Floats:
    """The C library's function of each value, whose bits no vector path changes."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([function(value) for value in distinct.tolist()])[places]


def _between_dipoles(fractions: Floats, axes: Floats, across: Floats) -> Floats:
    """What Maxwell Garnett's formula misses, in second order, of how rods polarize each other across their axes.

    It keeps a neighbour out of a cylinder, where two rods that cross keep each other out of a slab. And it has no
    fluctuations of the field, which are taken from hard disks, whose three-point parameter is a third of φ.
    """
    dipoles = 2 * (across - 1) / (across + 1)
    total = float((fractions * dipoles).sum())
    total /= 1 - total / 2
    tensor = np.array([[(fractions * one * other).sum() for one in axes.T] for other in axes.T]) / fractions.sum()
    crosswise = 1 - tensor.diagonal()
    # The mean squares of the slabs' normals. Parallel rods have none, and keep the cylinder.
    normals = np.cross(np.roll(tensor, -1, 0), np.roll(tensor, -2, 0)).diagonal() + 1e-6 * crosswise
    shape = total * (normals / normals.sum() - crosswise * crosswise / 2)
    return np.asarray(total * (shape + crosswise * (fractions * dipoles * dipoles).sum() / 12))


def _by_place(shares: Floats) -> Integers:
    """An order of these points of a unit box along Morton's curve, which keeps a large circuit's work in the cache."""
    spread_bits = np.array([int(f"{number:b}", 8) for number in range(32)], np.uint16)
    x, y, z = spread_bits.take(np.floor(shares * 32).astype(int), mode="wrap").T
    return np.argsort(4 * x + 2 * y + z, kind="stable")


def embedded(rods: Rods, matrix: Matrix, overlap_scale: float, counts: list[int]) -> Embedding:
    segments, contrasts, radii = segments_of(rods), matrix.contrasts, rods.diameters / 2
    wires, spacings = segments.rod_numbers, rods.box / counts
    spacing = math.cbrt(spacings.prod())
    stretches = _stretches(rods, spacing)
    fractions = overlap_scale * math.pi * np.square(radii[wires]) * stretches["length"] / rods.box.prod()
    # Of penetrable rods' surface, as much lies inside others as of any other place.
    exposed = 1 - float(fractions.sum()) if overlap_scale < 1 else 1.0
    interfaces = matrix.kapitza_length / radii

    # A rod displaces matrix. In good contact, only its excess conductivity draws a current from outside. Behind a
    # strong interface all of it does, and the lattice has a hole. This split is exact to first order between the two.
    factors = 1 / (2 * rods.lengths / rods.diameters + 3)  # of depolarization, from a sphere's to a long cylinder's
    surroundings = _each(rods.lengths / rods.diameters + 2, math.log)
    filled = np.minimum(contrasts, surroundings / (surroundings + interfaces))
    cores = np.maximum(contrasts - filled, _WEAKEST_CORE)
    along = filled / (1 + filled * 2 * matrix.kapitza_length / (rods.lengths + rods.diameters))
    across = contrasts / (1 + contrasts * interfaces)
    bodies = np.square(segments.axes), factors[wires], along[wires], across[wires]
    background = maxwell_garnett(fractions, *bodies) + _between_dipoles(fractions, segments.axes, across[wires])
    of_better = maxwell_garnett(fractions * (across[wires] > 1), *bodies)

    stretches["interface"] = interfaces[wires] / exposed
    stretches["inside"] = _each(contrasts, lambda k: 2 * math.log1p(k) / k if k else 2.0)[wires]
    sites, points = _sites(stretches, wires)
    reach = near_field.reach(BLUR * spacing, rods.diameters.min(), rods.diameters.max())
    contacts = ordering.by_rank(listed(segments, SearchHints.of(rods), reach), np.arange(len(wires), dtype=np.int32))
    leaks, links, gaps = _couplings(stretches, contacts, rods.box, BLUR * spacing, 1 + float(background.mean()))

    order = _by_place(points / rods.box)
    points = points.take(order, 0)
    conductances = (1 + background) * spacings.prod() / np.square(spacings)
    return Embedding(
        counts,
        background,
        np.abs(of_better) + np.abs(background - of_better),
        conductances,
        Cells(counts, conductances.tolist(), points / spacings),
        Taps(sites.parts[order], sites.places[order]),
        points,
        leaks[order],
        renumbered(links, order),
        renumbered(gaps, order),
        1 / (cores * overlap_scale * math.pi * np.square(radii)),
        bool((contacts["gap"] <= 0).any()),
    )


def _couplings(
    stretches: Records, contacts: Records, box: Floats, blur: float, medium: float
) -> tuple[Floats, Records, Records]:
    """The sites' leaks, the links between them, and the narrow gaps."""
    sites = int(stretches["first_site"][-1] + stretches["intervals"][-1] + 1)
    lengths, leaking, alone = near_field.leaks(stretches, sites, blur, medium)
    links, across, shading = near_field.Neighbours(leaking / lengths, blur, medium).couple(stretches, contacts, box)
    per_length = 1 / (alone + shading / lengths)
    links["value"] *= np.sqrt(per_length[links["first"]] * per_length[links["second"]])
    gaps = links[across > 0]
    gaps["value"] = across[across > 0]
    links = np.concatenate([links[links["value"] > 0], near_field.own_links(stretches, per_length, blur, medium)])
    return per_length * leaking, links, gaps
