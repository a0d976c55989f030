"""Drawing random rods and worm-like fibres."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rodperc_mpi._kernels import draw, fibres
from rodperc_mpi.arrays import Floats, Integers, Sides
from rodperc_mpi.physics.alignment import mean_sine, strength_for
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.rod_checks import check_lengths_fit, check_near_box
from rodperc_mpi.physics.rods import Rods, adopt, adopt_fibres
from rodperc_mpi.physics.sizes import Drawn, Sizes
from rodperc_mpi.physics.virial import DIAMETER_POWERS, LENGTH_POWERS, VirialTheory

_GRID = (np.arange(2000) + 0.5) / 2000


@dataclass(frozen=True, eq=False)
class Sampler:
    """`order` is about z, or about x in a plane; for fibres it is that of the vectors from end to end."""

    sizes: Sizes
    order: float = 0.0
    dimensions: int = 3
    hard: bool = False
    persistence_length: float | None = None
    segment_length: float | None = None

    def stratified(self, count: int, box: Sides, source: np.random.BitGenerator) -> Rods:
        """Uniform centres, and sizes from strata of equal probability. Hard cores may overlap."""
        strength = strength_for(self.order, self.dimensions)
        if self.dimensions == 2:
            centers, axes, _, _ = draw.one_by_one(source, count, box, strength, 0, False)
        else:
            centers, axes = draw.place(source, count, box)
        sizes = self.sizes.stratified(count, source)
        if strength and self.dimensions == 3:
            draw.align(source, axes, strength)
        return self._rods(centers, axes, sizes, source.random_raw(count if self.persistence_length else 0), box)

    def independent(self, count: int, box: Sides, source: np.random.BitGenerator) -> Rods:
        """Rods of which any first n are a fair sample, and are the same whatever `count` is."""
        strength, is_wavy = strength_for(self.order, self.dimensions), bool(self.persistence_length)
        centers, axes, chances, seeds = draw.one_by_one(source, count, box, strength, self.sizes.chances, is_wavy)
        return self._rods(centers, axes, self.sizes.at(chances), seeds, box)

    def _rods(self, centers: Floats, axes: Floats, sizes: Drawn, seeds: Integers, box: Sides) -> Rods:
        (lengths, diameters), sides = sizes, np.array(box)
        is_long = self.sizes.lengths.upper_bound > min(box) and lengths.max() > min(box)
        if not self.persistence_length:
            if is_long:
                check_lengths_fit(lengths, axes, sides)
            return adopt(centers, axes, lengths, sides, diameters, self.hard)
        starts = np.append(0, np.cumsum(self.segments_for(lengths).astype(np.int64) + 1))
        points = fibres.grow(centers, axes, lengths, seeds, starts, self.persistence_length, self.dimensions)
        if is_long:
            check_near_box(points, sides)
        return adopt_fibres(points, starts, sides, diameters)

    def segments_for(self, lengths: Floats) -> Floats:
        """How many equal segments fibres of these lengths have.

        A threshold errs as b² / PL for segments b on a stiff fibre, and as (b / P)² on a coiled one.
        """
        if not self.persistence_length:
            return np.ones_like(lengths)
        bends = lengths / self.persistence_length
        needed = lengths / self.segment_length if self.segment_length else np.maximum(5 * bends, 10 * np.sqrt(bends))
        return np.maximum(np.ceil(needed * (1 - 1e-12)), 1)

    @cached_property
    def mean_segments(self) -> float:
        return float(self.segments_for(self.sizes.lengths.quantiles(_GRID.copy())).mean())

    def reach(self, lengths: Floats) -> Floats:
        """The root mean square distance between the ends of fibres of these lengths."""
        if not self.persistence_length:
            return lengths
        x = np.maximum(lengths / self.persistence_length, 1e-4)  # under which they are straight
        return np.asarray(lengths * np.sqrt(2 * (x + np.expm1(-x))) / x)

    @cached_property
    def longest_reach(self) -> float:
        """What the longest rod is to the size of a box."""
        return float(self.reach(np.array([self.sizes.lengths.longest]))[0])

    @cached_property
    def theory(self) -> VirialTheory:
        """Fibres count as straight rods of their contour length. Their segments are less aligned than their ends."""
        lengths, coil = self.sizes.lengths, 1.0
        if self.persistence_length and lengths.mean:
            grid = lengths.quantiles(_GRID.copy())
            coil = math.sqrt((grid**2).sum() / (self.reach(grid) ** 2).sum()) if grid.any() else 1.0
        rest = mean_sine(self.order / coil**4, self.dimensions), self.dimensions, self.hard, coil
        if not isinstance(diameters := self.sizes.diameters, Distribution):
            return VirialTheory.of_one_diameter(lengths.mean, lengths.moment(2), diameters, *rest)
        powers = range(DIAMETER_POWERS + 1)
        return VirialTheory([[self.sizes.moment(a, b) for b in powers] for a in range(LENGTH_POWERS + 1)], *rest)
