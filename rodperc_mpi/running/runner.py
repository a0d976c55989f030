"""Running cases in stages, where each stage is chosen from the results of those before it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.progress import Progress, Stage
from rodperc_mpi.running.campaign import Campaign
from rodperc_mpi.store.ledger import Ledger

T = TypeVar("T")


class Stopped(Exception):
    """Every rank raises this when a stop leaves a stage unfinished."""


@dataclass(frozen=True)
class Runner:
    """The campaign that runs the cases, and the part of the progress bar that they fill."""

    campaign: Campaign
    progress: Progress
    _known: list[tuple[object, Any]] = field(default_factory=list)  # which all its stages share

    def stage(self, start: float, end: float, name: str = "") -> Self:
        """The runner for a part of this one's work, from `start` to `end` as shares of it."""
        return replace(self, progress=Stage(self.progress, start, end, name))

    def rounds(self, first: float) -> Iterator[Self]:
        """Runners for any number of rounds. The first gets this share, and each later one most of the rest."""
        start, end = 0.0, first
        while True:
            yield self.stage(start, end)
            start, end = end, end + 0.8 * (1 - end)

    def on_root(self, step: Callable[[], T]) -> T:
        """One rank takes each decision, since the last bits of a library may differ between nodes."""
        return self.campaign.world.on_root(step)

    def run(self, cases: list[Case], read: Callable[[list[Ledger]], T]) -> T:
        """What `read` makes of just the realizations that these cases ask for, whatever more is stored."""
        outcome = self.campaign.run(cases, Stage(self.progress, 0, 1, quiet=True))
        if not outcome.complete:
            raise Stopped
        ledgers = (
            Ledger(case, stored.rows[: case.sampling.realizations], stored.replicas)
            for case, stored in zip(cases, outcome.ledgers, strict=True)
        )
        return self.on_root(lambda: read(list(ledgers)))

    def once(self, question: object, answer: Callable[[], T]) -> T:
        """The answer, which is kept for whatever asks an equal question later."""
        for asked, known in reversed(self._known):
            if asked == question:
                return known
        found = answer()
        self._known.append((question, found))
        return found
