"""The sizes of several species together."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from rodperc_mpi._kernels import draw
from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.physics.distribution import Discrete, Distribution
from rodperc_mpi.physics.rods import Kinds
from rodperc_mpi.physics.sizes import Drawn, Member, Sizes

_GRID = 2000


class Pooled(Distribution):
    """Distributions in given shares. Its moments are exact; its quantiles serve checks and figures, and draw no rod."""

    def __init__(self, parts: Sequence[tuple[float, Distribution | float]]) -> None:
        self._parts = [(share, x if isinstance(x, Distribution) else Discrete([x], [1])) for share, x in parts if share]

    def moment(self, order: int) -> float:
        return math.fsum(share * part.moment(order) for share, part in self._parts)

    @cached_property
    def _table(self) -> Discrete:
        values = [part.quantiles((np.arange(_GRID) + 0.5) / _GRID) for _, part in self._parts]
        return Discrete(np.concatenate(values), np.repeat([share for share, _ in self._parts], _GRID))

    def quantiles(self, probabilities: Floats) -> Floats:
        found = self._table.at(probabilities)
        for share, part in self._parts:  # beyond the grid, the longest tail counts
            beyond = (1 - probabilities) / share
            if len(far := np.flatnonzero(beyond < 0.5 / _GRID)):
                found[far] = np.maximum(found[far], part.at(np.minimum(1 - beyond[far], 1 - 2**-53)))
        return found

    @property
    def upper_bound(self) -> float:
        return max(part.upper_bound for _, part in self._parts)

    @property
    def longest(self) -> float:
        return max(part.longest for _, part in self._parts)


class Mixture(Sizes):
    def __init__(self, members: Sequence[Member]) -> None:
        self._members, self._steps = tuple(members), np.cumsum([each.share for each in members])[:-1]
        self.chances = 1 + max(each.sizes.chances for each in members)
        self.lengths = Pooled([(each.share, each.sizes.lengths) for each in members])
        diameters = [(each.share, each.sizes.diameters) for each in members if each.share]
        is_one = len({each for _, each in diameters}) == 1 and not isinstance(diameters[0][1], Distribution)
        self.diameters = diameters[0][1] if is_one else Pooled(diameters)

    @property
    def members(self) -> tuple[Member, ...]:
        return self._members

    def kinds(self, numbers: Integers | Floats) -> Kinds:
        names, conduct = zip(*((each.name, each.conducts) for each in self._members), strict=True)
        return Kinds(numbers.astype(np.uint8), names, conduct)

    def moment(self, length_power: int, diameter_power: int) -> float:
        return math.fsum(each.share * each.sizes.moment(length_power, diameter_power) for each in self._members)

    def shadows(self) -> tuple[Floats, Floats]:
        diameters, parts = zip(*(each.sizes.shadows() for each in self._members), strict=True)
        shares = (each.share for each in self._members)
        return np.concatenate(diameters), np.concatenate(list(map(np.multiply, parts, shares)))

    def _gathered(self, numbers: Integers, sizes_of: Callable[[Sizes, Integers], Drawn]) -> Drawn:
        lengths, diameters = np.empty((2, len(numbers)))
        for number, member in enumerate(self._members):
            if len(rods := np.flatnonzero(numbers == number)):
                lengths[rods], diameters[rods], _ = sizes_of(member.sizes, rods)
        return Drawn(
            lengths, diameters if isinstance(self.diameters, Distribution) else self.diameters, self.kinds(numbers)
        )

    def stratified(self, count: int, source: np.random.BitGenerator) -> Drawn:
        """Each species has its share to within one rod, and they follow each other."""
        ends = np.minimum(np.floor(self._steps * count + draw.strata(source, 1)), count).astype(int)
        numbers = np.repeat(np.arange(len(self._members), dtype=np.uint8), np.diff(ends, prepend=0, append=count))
        return self._gathered(numbers, lambda sizes, rods: sizes.stratified(len(rods), source))

    def at(self, probabilities: Floats) -> Drawn:
        numbers = sum((probabilities[0] >= step for step in self._steps), np.zeros(probabilities.shape[1], np.uint8))
        return self._gathered(numbers, lambda sizes, rods: sizes.at(probabilities[1:].take(rods, axis=1)))
