"""The one loop that samples until an estimate has a given precision.

A `Goal` says what to estimate, and from which case. The loop chooses the number of rods and the number of samples.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Generic, NamedTuple, TypeVar

from rodperc_mpi.analysis.results import CaseResult
from rodperc_mpi.model.case import Case
from rodperc_mpi.running.runner import Runner

T = TypeVar("T")
# As shares of the precision: the allowance for the box that is too much, and the one that a larger box aims for.
_BOX_IS_TOO_SMALL, _BOX_AIM = 0.6, 0.4
_LEAST_GROWTH, _MOST_GROWTH = 1.5, 12  # of the rods in a round. A box predicts little about a far larger one.


class Size(NamedTuple):
    rods: int
    samples: int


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

    BOX_POWER: ClassVar[float] = 1.0  # what the box leaves unknown falls as this power of the number of rods

    @property
    @abstractmethod
    def precision(self) -> float: ...

    @abstractmethod
    def first_size(self) -> Size: ...

    @abstractmethod
    def case(self, size: Size) -> Case: ...

    @abstractmethod
    def estimate(self, result: CaseResult) -> tuple[T, Uncertainty]: ...

    @abstractmethod
    def most_samples(self, rods: int) -> int: ...

    def most_rods(self) -> int:
        """By default the box stays as it is."""
        return self.first_size().rods


def _samples_for(samples: int, uncertainty: Uncertainty, precision: float) -> float:
    """The count that is likely to be enough. It rests on their scatter and not their mean, so it adds no bias."""
    wanted = 0.95 * math.sqrt(max(precision**2 - uncertainty.of_box**2, precision**2 / 4))
    return samples * (uncertainty.statistical / wanted) ** 2


def _next_size(goal: Goal[T], size: Size, uncertainty: Uncertainty) -> Size | None:
    """None if the precision is reached, or if no affordable size would bring it much nearer."""
    precision, fewest = goal.precision, goal.first_size().samples
    if not uncertainty.total > precision:
        return None
    wanted_growth = (uncertainty.of_box / (_BOX_AIM * precision)) ** (1 / goal.BOX_POWER)
    possible_growth = goal.most_rods() / size.rods
    if uncertainty.of_box > _BOX_IS_TOO_SMALL * precision and possible_growth >= _LEAST_GROWTH:
        growth = min(wanted_growth, possible_growth)
        if growth > _MOST_GROWTH:  # a box between tells better, and costs little beside the last one
            return Size(math.ceil(size.rods * min(max(growth / 8, 2), _MOST_GROWTH)), fewest)
        return Size(math.ceil(size.rods * growth), fewest)
    most = goal.most_samples(size.rods)
    if size.samples >= most or uncertainty.statistical < uncertainty.of_box / 2:
        return None
    growth = _samples_for(size.samples, uncertainty, precision) / size.samples
    # The error of a few samples is known badly, so a far goal is neared in steps.
    growth = max(growth, 1.15) if growth < 2.5 else min(0.6 * growth, 30)
    return Size(size.rods, min(math.ceil(size.samples * growth), most))


def _judged(goals: list[Goal[T]], sizes: list[Size], results: list[CaseResult]) -> list[tuple[T, Size | None]]:
    """Each goal's estimate, and the size to go on with."""
    estimates = (goal.estimate(result) for goal, result in zip(goals, results, strict=True))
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
