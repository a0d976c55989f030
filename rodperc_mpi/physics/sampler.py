"""Drawing random rods and worm-like fibres in endless space."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rodperc_mpi._kernels import draw, fibres
from rodperc_mpi.arrays import Floats, Integers, Sides
from rodperc_mpi.physics.directions import Directions
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.rod_checks import check_lengths_fit, check_near_box
from rodperc_mpi.physics.rods import Rods, adopt, adopt_fibres
from rodperc_mpi.physics.sizes import Drawn, Sizes
from rodperc_mpi.physics.virial import DIAMETER_POWERS, LENGTH_POWERS, VirialTheory
from rodperc_mpi.physics.waviness import Waviness

_GRID = (np.arange(2000) + 0.5) / 2000


@dataclass(frozen=True, eq=False)
class Sampler:
    """Stored thresholds rest on the order in which it takes random numbers, so that order never changes."""

    sizes: Sizes
    directions: Directions = field(default_factory=Directions)
    hard: bool = False
    waviness: Waviness | None = None

    @property
    def dimensions(self) -> int:
        return self.directions.dimensions

    @property
    def takes_seeds(self) -> bool:
        """Whether `assembled` needs a random seed for each rod."""
        return self.waviness is not None

    def stratified(self, count: int, box: Sides, source: np.random.BitGenerator) -> Rods:
        """Uniform centres, and sizes from strata of equal probability. Hard cores may overlap."""
        strength = self.directions.strength
        if self.dimensions == 2:
            centers, axes, _, _ = draw.one_by_one(source, count, box, strength, 0, False)
        else:
            centers, axes = draw.place(source, count, box)
        sizes = self.sizes.stratified(count, source)
        if strength and self.dimensions == 3:
            draw.align(source, axes, strength)
        return self.assembled(centers, axes, sizes, source.random_raw(count * self.takes_seeds), box)

    def independent(self, count: int, box: Sides, source: np.random.BitGenerator) -> Rods:
        """Rods of which any first n are a fair sample, and are the same whatever `count` is."""
        strength, each = self.directions.strength, self.sizes.chances
        centers, axes, chances, seeds = draw.one_by_one(source, count, box, strength, each, self.takes_seeds)
        return self.assembled(centers, axes, self.sizes.at(chances), seeds, box)

    def assembled(self, centers: Floats, axes: Floats, sizes: Drawn, seeds: Integers, box: Sides) -> Rods:
        """The rods for what was drawn. Each depends on its own row of these arrays alone."""
        (lengths, diameters), sides, axes = sizes, np.array(box), self.directions.turned(axes)
        is_long = self.sizes.lengths.upper_bound > min(box) and lengths.max() > min(box)
        if not self.waviness:
            if is_long:
                check_lengths_fit(lengths, axes, sides)
            return adopt(centers, axes, lengths, sides, diameters, self.hard)
        starts = np.append(0, np.cumsum(self.waviness.segments_for(lengths).astype(np.int64) + 1))
        points = fibres.grow(centers, axes, lengths, seeds, starts, self.waviness.persistence_length, self.dimensions)
        if is_long:
            check_near_box(points, sides)
        return adopt_fibres(points, starts, sides, diameters)

    @cached_property
    def mean_segments(self) -> float:
        if not self.waviness:
            return 1.0
        return float(self.waviness.segments_for(self.sizes.lengths.quantiles(_GRID.copy())).mean())

    def reach(self, lengths: Floats) -> Floats:
        """The root mean square distance between the ends of rods of these lengths."""
        return self.waviness.reach(lengths) if self.waviness else lengths

    @cached_property
    def longest_reach(self) -> float:
        """The reach of the longest rod, which the size of a box is measured in."""
        return float(self.reach(np.array([self.sizes.lengths.longest]))[0])

    @cached_property
    def theory(self) -> VirialTheory:
        """Fibres count as straight rods of their contour length."""
        lengths, coil = self.sizes.lengths, 1.0
        if self.waviness and lengths.mean:
            grid = lengths.quantiles(_GRID.copy())
            coil = math.sqrt((grid**2).sum() / (self.reach(grid) ** 2).sum()) if grid.any() else 1.0
        rest = self.directions.mean_sine(coil), self.dimensions, self.hard, coil
        if not isinstance(diameters := self.sizes.diameters, Distribution):
            return VirialTheory.of_one_diameter(lengths.mean, lengths.moment(2), diameters, *rest)
        powers = range(DIAMETER_POWERS + 1)
        return VirialTheory([[self.sizes.moment(a, b) for b in powers] for a in range(LENGTH_POWERS + 1)], *rest)
