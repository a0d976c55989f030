"""Running the cases that `loading` and `conductivity` choose for themselves, one stage after another."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Self

from rodperc_mpi.analysis.results import CaseResult
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.progress import Progress, Stage
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.parallel.world import World
from rodperc_mpi.study.checks import check_case
from rodperc_mpi.workflows.runner import run_cases


class Stopped(Exception):
    """Every rank raises this when a stop leaves a stage unfinished."""


@contextmanager
def of_chosen_cases() -> Iterator[None]:
    """Errors about a case advise on its box and its number of rods. This says where those can be set."""
    try:
        yield
    except InputError as error:
        error.args = (f"{error} (this command chooses the box and the number of rods; `rodperc run` takes yours)",)
        raise


@dataclass(frozen=True)
class Runner:
    """The ranks that run the cases, the part of the progress bar that the cases fill, and what stops them."""

    world: World
    progress: Progress
    stop: Stop = field(default_factory=Stop)

    def stage(self, start: float, end: float, name: str = "") -> Self:
        """The runner for a part of this one's work, from `start` to `end` as shares of it."""
        return replace(self, progress=Stage(self.progress, start, end, name))

    def run(self, *cases: Case) -> list[CaseResult]:
        """The results on every rank. Of these cases the user hears nothing but progress."""
        with of_chosen_cases():
            for case in cases:
                check_case(case)
            outcome = run_cases(self.world, list(cases), None, False, Stage(self.progress, 0, 1, quiet=True), self.stop)
        if not outcome.complete:
            raise Stopped
        return [CaseResult(ledger) for ledger in self.world.broadcast(outcome.ledgers)]
