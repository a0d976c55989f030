"""The moves of chains 2 and 3: with exchanges, and weighed by what they cost."""

import math
from collections.abc import Mapping

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.excluded_volume import rod_volume
from rodperc_mpi.physics.hard.move_set import (
    ALL_KINDS,
    CLASSES,
    EXCHANGE,
    ROTATE,
    SLIDE,
    TARGET_ACCEPTANCE,
    TRANSLATE,
    MoveSet,
)
from rodperc_mpi.physics.rods import Rods, mean_diameter

# Of a class's time: whatever seems to work best, the other moves keep a share, since they open the way for it.
# Where lengths fill many classes, exchanges do that too.
_LEAST_SHARES, _LEAST_IF_BROAD = np.array([0.12, 0.12, 0.12, 0.02, 0.05]), np.array([0.05, 0.05, 0.05, 0.02, 0.05])
_BROAD = 4  # classes
_FEWEST_WATCHED = 8
# The shares of time that were found best for dense rods, and the volume fractions between which they take over.
_DENSE_SHARES, _DENSE_FROM, _DENSE_BY = np.array([0.31, 0.47, 0.21, 0.01]), 0.15, 0.3


class ExchangingMoveSet(MoveSet):
    _targets = np.array([TARGET_ACCEPTANCE] * EXCHANGE + [0.2])

    def __init__(self, rods: Rods, fixed_shares: Mapping[str, float] | None, turns: bool = True) -> None:
        """Unless the rods may turn, they make no rotations, and no exchanges, which swap directions."""
        super().__init__(rods, None)
        core, self._fixed = mean_diameter(rods), fixed_shares is not None
        sizes = rods.lengths + rods.diameters if math.isnan(rods.core_diameter) else rods.lengths
        self.members = np.argsort(sizes, kind="stable").astype(np.int32)
        self._sizes = sizes[self.members]
        # A lone giant need not move at all, since the box is periodic and the rest relaxes around it.
        self.watched = np.minimum(self.classes, self.classes[self.members[-_FEWEST_WATCHED:][0]])
        has_partners = np.bincount(self.classes, sizes > self._sizes[0], CLASSES) > 0
        self._useful = np.column_stack([self._useful, has_partners])
        self._useful[:, [ROTATE, EXCHANGE]] *= turns
        self._longest_steps = np.column_stack([self._longest_steps, self.mean_lengths + core])
        self.set_steps(np.column_stack([self.steps, self._longest_steps[:, EXCHANGE] / 4]))
        self.tallies = np.zeros((3, *self.steps.shape))
        # About the length of rod that has as many neighbours to test as its two ends have.
        self._unit = 8 / math.sqrt(len(rods) / math.prod(rods.box) * (rods.lengths.mean() + core))
        self._is_broad = np.count_nonzero(self.counts) >= _BROAD
        self.patience = 2 if self._is_broad else 1  # the long rods' surroundings outlast their contacts
        self._mix = self._useful if fixed_shares is None else np.array([[fixed_shares.get(k, 0.0) for k in ALL_KINDS]])
        self.start_shares()

    def set_steps(self, steps: Floats) -> None:
        """A rod's partners are those that are shorter by at most its step; or else those of the next length."""
        self.steps, sizes = steps, self._sizes
        ends = np.searchsorted(sizes, sizes)
        least = np.minimum(sizes - np.repeat(steps[:, EXCHANGE], self.counts), sizes[np.maximum(ends - 1, 0)])
        self.partners = np.column_stack([np.searchsorted(sizes, least), ends]).astype(np.int32)
        self.partners[ends == 0] = np.flatnonzero(ends == 0)[:, None]

    def costs(self) -> Floats:
        """The cost of a try of each move, relative to a sphere's. It is a model: nothing stored may depend on time."""
        tested = np.repeat(self.mean_lengths[:, None], len(ALL_KINDS), axis=1)
        tested[:, [SLIDE, EXCHANGE]] = np.minimum(tested, self.steps / 2)[:, [SLIDE, EXCHANGE]]
        relisted = self.tallies[1] / (self.tallies[0] + 1) * np.array([1, 1, 1, 1, 2])
        return np.asarray(1 + tested / self._unit + relisted * (0.5 + 1.5 * self.mean_lengths[:, None] / self._unit))

    def adapt_shares(self, for_directions: bool) -> None:
        """Gives time to the moves that renew a class fastest, and then to the classes that renew slowest."""
        if self._fixed:
            return
        (tried, _, renewal), costs = self.tallies, self.costs()
        gain = (renewal + 1e-9) / (tried + 1) / costs * self._useful
        if for_directions:
            gain[self.mean_lengths > 0, TRANSLATE] = gain[self.mean_lengths > 0, SLIDE] = 0
        least = _LEAST_IF_BROAD if self._is_broad else _LEAST_SHARES
        mix = least * self._useful + 0.78 * gain / gain.sum(axis=1, keepdims=True)
        mix = self._adjusted(mix / mix.sum(axis=1, keepdims=True))
        # A place passes through the classes in turn, and the root makes the sum of their times least.
        slowness = np.sqrt(self.counts / (mix * gain).sum(axis=1))
        by_class = 0.75 * slowness / slowness.sum() + 0.25 * self.counts / self.counts.sum()
        self.set_shares(mix * by_class[:, None] / costs)

    def _adjusted(self, mix: Floats) -> Floats:
        """The shares of each class's time, given those that the moves' own progress speaks for."""
        return mix


class DenseMoveSet(ExchangingMoveSet):
    """Dense rods rattle in cages. Slides go farthest there, but it is the small translations that open the cages."""

    def __init__(self, rods: Rods, fixed_shares: Mapping[str, float] | None, turns: bool = True) -> None:
        super().__init__(rods, fixed_shares, turns)
        fraction = math.fsum(rod_volume(rods.diameters, rods.lengths).tolist()) / math.prod(rods.box)
        self._denseness = min(max((fraction - _DENSE_FROM) / (_DENSE_BY - _DENSE_FROM), 0.0), 1.0)

    def _adjusted(self, mix: Floats) -> Floats:
        dense = _DENSE_SHARES * self._useful[:, :EXCHANGE]
        dense *= (1 - mix[:, EXCHANGE:]) / dense.sum(axis=1, keepdims=True)
        mix[:, :EXCHANGE] += self._denseness * (dense - mix[:, :EXCHANGE])
        return mix
