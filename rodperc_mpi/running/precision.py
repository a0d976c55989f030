"""The one loop that samples until an estimate has a given precision.

A `Goal` says what to estimate, and from which case. The loop chooses the number of rods and the number of samples.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Generic, NamedTuple, TypeVar

from rodperc_mpi.model.case import Case
from rodperc_mpi.running.runner import Runner
from rodperc_mpi.store.ledger import Ledger

T = TypeVar("T")
# As shares of the precision: the most that a box may leave unknown, and the most that a new one is planned to.
_MOST_OF_BOX, _PLANNED_OF_BOX = 0.8, 0.6
_AIM = 0.95  # of the precision, so that another round is seldom needed
_LEAST_STEP, _SURE_STEP = 1.1, 1.5  # factors on the samples: the least, and the most that is taken in full
_RELUCTANCE = 1.35  # on the cost of a new box, whose gain is often just the noise of a few samples
_GROWTHS = [1.5 * 1.2**step for step in range(50)]  # of the rods, to choose from
_TRUSTED_GROWTH = 24  # a box predicts little about a far larger one


class Size(NamedTuple):
    rods: int
    samples: int

    @classmethod
    def of(cls, ledger: Ledger) -> "Size":
        return cls(ledger.case.sample.rods, len(ledger.rows))


@dataclass(frozen=True)
class Uncertainty:
    """Relative errors. More samples lower the first, and a larger box lowers both."""

    statistical: float
    of_box: float = 0.0

    @property
    def total(self) -> float:
        return math.hypot(self.statistical, self.of_box)


class Goal(ABC, Generic[T]):
    """Something to estimate to a precision."""

    # The powers of the number of rods by which single samples scatter less, and by which the box leaves less unknown.
    SCATTER_POWER: ClassVar[float] = 0.5
    BOX_POWER: ClassVar[float] = 1.0

    @property
    @abstractmethod
    def precision(self) -> float: ...

    @abstractmethod
    def first_size(self) -> Size: ...

    @abstractmethod
    def case(self, size: Size) -> Case: ...

    @abstractmethod
    def estimate(self, ledger: Ledger) -> tuple[T, Uncertainty]: ...

    @abstractmethod
    def most_samples(self, rods: int) -> int: ...

    @property
    def fewest_samples(self) -> int:
        """How many samples a larger box starts with."""
        return self.first_size().samples

    @property
    def start_cost(self) -> float:
        """What a new box costs before its first sample, in samples."""
        return 0.0

    def most_rods(self) -> int:
        """By default the box stays as it is."""
        return self.first_size().rods


def _samples_for(goal: Goal[T], size: Size, uncertainty: Uncertainty, growth: float) -> float:
    """How many samples are likely to be enough in a box that is so many times larger.

    That rests on their scatter and not on their mean, so stopping by it adds next to no bias.
    """
    of_box = min(uncertainty.of_box / growth**goal.BOX_POWER, _MOST_OF_BOX * goal.precision)
    variance = size.samples * (uncertainty.statistical / growth**goal.SCATTER_POWER) ** 2
    return variance / (_AIM**2 * (goal.precision**2 - of_box**2))


def _cheapest_growth(goal: Goal[T], size: Size, uncertainty: Uncertainty) -> float:
    """The factor on the rods with which the precision costs least from here. It is 1 if this box does best."""

    def cost(growth: float) -> float:
        samples = _samples_for(goal, size, uncertainty, growth)
        if growth == 1:
            return samples - size.samples
        return _RELUCTANCE * growth * (goal.start_cost + max(samples, goal.fewest_samples))

    largest = goal.most_rods() / size.rods
    planned = _PLANNED_OF_BOX * goal.precision
    enough = [x for x in _GROWTHS if x <= largest and uncertainty.of_box / x**goal.BOX_POWER <= planned]
    if uncertainty.of_box <= _MOST_OF_BOX * goal.precision:
        enough.append(1)
    return min(enough, key=cost, default=largest if largest >= _GROWTHS[0] else 1)


def _next_size(goal: Goal[T], size: Size, uncertainty: Uncertainty) -> Size | None:
    """None if the precision is reached, or if no affordable size would bring it much nearer."""
    if not uncertainty.total > goal.precision:
        return None
    growth = _cheapest_growth(goal, size, uncertainty)
    if growth > _TRUSTED_GROWTH:  # a box between tells better, and costs little beside the last one
        growth = min(max(growth / 8, 2), _TRUSTED_GROWTH)
    if growth > 1:
        return Size(math.ceil(size.rods * growth), goal.fewest_samples)
    most = goal.most_samples(size.rods)
    if size.samples >= most or uncertainty.statistical < uncertainty.of_box / 2:
        return None
    more = _samples_for(goal, size, uncertainty, 1) / size.samples
    # The error of a few samples is known badly, so a far goal is neared in steps.
    more = max(min(more, math.sqrt(more * _SURE_STEP)), _LEAST_STEP)
    return Size(size.rods, min(math.ceil(size.samples * more), most))


def _judged(goals: list[Goal[T]], sizes: list[Size], ledgers: list[Ledger]) -> list[tuple[T, Size | None]]:
    """Each goal's estimate, and the size to go on with."""
    estimates = (goal.estimate(ledger) for goal, ledger in zip(goals, ledgers, strict=True))
    return [
        (found, _next_size(goal, size, uncertainty))
        for goal, size, (found, uncertainty) in zip(goals, sizes, estimates, strict=True)
    ]


def sample_to_precision(runner: Runner, goals: Sequence[Goal[T]]) -> list[T]:
    """The last estimate of each goal. In every round, the cases of all unfinished goals run side by side."""
    sizes = {place: goal.first_size() for place, goal in enumerate(goals)}
    estimates: dict[int, T] = {}
    rounds = runner.rounds(0.15)
    while sizes:
        cases = [goals[place].case(size) for place, size in sizes.items()]
        judged = next(rounds).run(cases, partial(_judged, [goals[place] for place in sizes], list(sizes.values())))
        estimates |= {place: found for place, (found, _) in zip(sizes, judged, strict=True)}
        sizes = {place: size for place, (_, size) in zip(sizes, judged, strict=True) if size}
    return list(estimates.values())
