"""Drawing random rods and worm-like fibres in endless space."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rodperc_mpi._kernels import draw, fibres
from rodperc_mpi.arrays import Floats, Integers, Sides
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.contacts import all_contacts
from rodperc_mpi.physics.directions import Directions
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.rod_checks import check_lengths_fit, check_near_box
from rodperc_mpi.physics.rods import Kinds, Rods, adopt, adopt_fibres, segments_of, with_kinds
from rodperc_mpi.physics.sizes import Drawn, Member, Sizes
from rodperc_mpi.physics.virial import DIAMETER_POWERS, LENGTH_POWERS, VirialTheory
from rodperc_mpi.physics.waviness import Waviness

_RANKED_SET, _RANK_STEP = 13, 5  # the step gives rods of similar length ranks that lie far apart
_GRID = (np.arange(2000) + 0.5) / 2000


@dataclass(frozen=True, eq=False)
class Sampler:
    """Stored thresholds rest on the order in which it takes random numbers, so that order never changes."""

    sizes: Sizes
    directions: Directions = field(default_factory=Directions)
    hard: bool = False
    waviness: tuple[Waviness | None, ...] = ()  # of each species, if any is wavy

    @property
    def dimensions(self) -> int:
        return self.directions.dimensions

    @property
    def takes_seeds(self) -> bool:
        """Whether `assembled` needs a random seed for each rod."""
        return bool(self.waviness) or self.directions.depends_on_length

    def stratified(self, count: int, box: Sides, source: np.random.BitGenerator) -> Rods:
        """Uniform centres, and sizes from strata of equal probability. Hard cores may overlap."""
        if self.dimensions == 2:
            centers, axes, _, _ = draw.one_by_one(source, count, box, self.directions.strength, 0, False)
        else:
            centers, axes = draw.place(source, count, box)
        sizes = self.stratified_sizes(count, source)
        return self.completed(self._directed(centers, axes, sizes, box, source), sizes.kinds)

    def _directed(
        self, centers: Floats, axes: Floats, sizes: Drawn, box: Sides, source: np.random.BitGenerator
    ) -> Rods:
        if self.directions.strength and self.dimensions == 3:
            draw.align(source, axes, self.directions.strength)
        return self.assembled(centers, axes, sizes, source.random_raw(len(axes) * self.takes_seeds), box)

    def evenly_directed(self, count: int, box: Sides, source: np.random.BitGenerator) -> Rods:
        """Like `stratified`, for straight rods in three dimensions whose directions will stay as they are drawn.

        A chain cannot average over such directions, so they come from ranked sets, which keeps their law and takes
        most of the chance out of their order: each rod is drawn several times, and successive rods take the most
        aligned of their draws, the second most aligned, and so on.
        """
        sizes, weights = self.stratified_sizes(count, source), self.directions.mean_squares
        draws = [self._directed(*draw.place(source, count, box), sizes, box, source) for _ in range(_RANKED_SET)]
        alignments = np.array([sum(rods.axes[:, a] ** 2 * round(weights[a], 6) for a in range(3)) for rods in draws])
        places = np.arange(count)
        ranks = (_RANK_STEP * places + source.random_raw() % _RANKED_SET) % _RANKED_SET
        orders = np.argsort(alignments, axis=0, kind="stable")
        centers, axes = np.empty((2, count, 3))
        # In a narrow box a rod may run into its own image, and could never turn off it. It takes its next draw.
        for _ in range(_RANKED_SET):
            for number, drawn in enumerate(draws):
                chosen = orders[ranks, places] == number
                centers[chosen] = drawn.centers[chosen]
                axes[chosen] = drawn.axes[chosen]
            rods = adopt(centers, axes, sizes.lengths, np.array(box), sizes.diameters, self.hard, draws[0].periodic)
            stuck = _on_own_images(rods)
            if not len(stuck):
                return self.completed(rods, sizes.kinds)
            ranks[stuck] = (ranks[stuck] + 1) % _RANKED_SET
            centers, axes = centers.copy(), axes.copy()
        raise InputError("with these fixed directions, rods run into their own periodic images; use a larger box")

    def stratified_sizes(self, count: int, source: np.random.BitGenerator) -> Drawn:
        return self.sizes.stratified(count, source)

    def independent(self, count: int, box: Sides, source: np.random.BitGenerator) -> Rods:
        """Rods of which any first n are a fair sample, and are the same whatever `count` is."""
        strength, each = self.directions.strength, self.sizes.chances
        centers, axes, chances, seeds = draw.one_by_one(source, count, box, strength, each, self.takes_seeds)
        sizes = self.sizes.at(chances)
        return self.completed(self.assembled(centers, axes, sizes, seeds, box), sizes.kinds)

    def assembled(self, centers: Floats, axes: Floats, sizes: Drawn, seeds: Integers, box: Sides) -> Rods:
        """The rods for what was drawn. Each depends on its own row of these arrays alone."""
        lengths, diameters, kinds = sizes
        sides = np.array(box)
        axes = self.directions.turned(axes)
        if self.directions.depends_on_length:
            draw.align_each(axes, self.directions.strengths(lengths), seeds, self.dimensions)
        is_long = self.sizes.lengths.upper_bound > min(box) and lengths.max() > min(box)
        if not self.waviness:
            if is_long:
                check_lengths_fit(lengths, axes, sides)
            return adopt(centers, axes, lengths, sides, diameters, self.hard)
        counts, persistence = np.ones(len(lengths), np.int64), np.ones(len(lengths))
        for number, waviness in enumerate(self.waviness):
            if waviness:
                chosen = kinds.numbers == number if kinds else slice(None)
                counts[chosen] = waviness.segments_for(lengths[chosen])
                persistence[chosen] = waviness.persistence_length
        starts = np.append(0, np.cumsum(counts + 1))
        points = fibres.grow(centers, axes, lengths, seeds, starts, persistence, self.dimensions)
        if is_long:
            check_near_box(points, sides)
        return adopt_fibres(points, starts, sides, diameters)

    def completed(self, rods: Rods, kinds: Kinds | None) -> Rods:
        """Gives rods what their arrays do not hold, as those from a file or from a chain need it too."""
        return with_kinds(rods, kinds)

    @cached_property
    def species(self) -> list[tuple[Member, Waviness | None]]:
        """The species that have a share, each with its waviness."""
        pairs = itertools.zip_longest(self.sizes.members, self.waviness)
        return [(member, waviness) for member, waviness in pairs if member.share]

    @cached_property
    def mean_segments(self) -> float:
        return math.fsum(
            member.share * (waviness.segments_for(_grid_of(member)).mean() if waviness else 1.0)
            for member, waviness in self.species
        )

    def reach_at(self, probability: float | None = None) -> float:
        """The greatest distance between a rod's ends at this quantile of its species, or at its `longest`.

        For fibres it is the root mean square.
        """
        reaches = []
        for member, waviness in self.species:
            lengths = member.sizes.lengths
            length = np.array([lengths.longest]) if probability is None else lengths.quantiles(np.array([probability]))
            reaches.append(float((waviness.reach(length) if waviness else length)[0]))
        return max(reaches)

    @cached_property
    def longest_reach(self) -> float:
        """The reach of the longest rod, which the size of a box is measured in."""
        return self.reach_at()

    @cached_property
    def thickest(self) -> float:
        """The mean diameter of the thickest species."""
        return max(member.sizes.moment(0, 1) for member, _ in self.species)

    @cached_property
    def _coil(self) -> float:
        if not (self.waviness and self.sizes.lengths.mean):
            return 1.0
        contour = reach = 0.0
        for member, waviness in (pair for pair in self.species if pair[0].conducts):
            grid = _grid_of(member)
            contour += member.share * (grid**2).sum()
            reach += member.share * ((waviness.reach(grid) if waviness else grid) ** 2).sum()
        return math.sqrt(contour / reach) if reach else 1.0

    @cached_property
    def theory(self) -> VirialTheory:
        """Fibres count as straight rods of their contour length."""
        lengths, diameters, members = self.sizes.lengths, self.sizes.diameters, self.sizes.members
        rest = self.directions.mean_sine(self._coil), self.dimensions, self.hard, self._coil
        conductors = [member for member in members if member.conducts]
        if len(conductors) < len(members):
            theory = VirialTheory(_moments(members), *rest, conducting=_moments(conductors))
        elif isinstance(diameters, Distribution):
            theory = VirialTheory(_moments(members), *rest)
        else:
            theory = VirialTheory.of_one_diameter(lengths.mean, lengths.moment(2), diameters, *rest)
        return replace(theory, leading_sine=self.directions.leading_sine(self._coil))


def _on_own_images(rods: Rods) -> Integers:
    """The rods that overlap a periodic image of themselves."""
    if (rods.lengths + rods.diameters).max() < segments_of(rods).shortest_period:
        return np.empty(0, int)
    pairs = all_contacts(rods, 0.0)
    return np.unique(pairs["first"][pairs["first"] == pairs["second"]])


def _grid_of(member: Member) -> Floats:
    return member.sizes.lengths.quantiles(_GRID.copy())


def _moments(members: Sequence[Member]) -> list[list[float]]:
    return [
        [math.fsum(each.share * each.sizes.moment(a, b) for each in members) for b in range(DIAMETER_POWERS + 1)]
        for a in range(LENGTH_POWERS + 1)
    ]
