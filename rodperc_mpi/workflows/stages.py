"""Running the cases that a command chooses for itself, one stage after another, until its rows are known."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol, Self

from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.analysis.results import CaseResult
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.part import Remarks
from rodperc_mpi.model.setup import Sample, Sampling, Setup
from rodperc_mpi.parallel.progress import Progress, Stage
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.parallel.world import World
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.checks import check_case
from rodperc_mpi.workflows.books import NO_PROGRESS, Books
from rodperc_mpi.workflows.campaign import Campaign

Row = dict[str, Any]
_USUAL_PRECISION = 0.01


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


def chosen_case(
    purpose: str, material: Material, sample: Sample, sampling: Sampling, keys: Mapping[str, Any] | None = None
) -> Case:
    """A case that a command has chosen for some purpose.

    The purpose alone keys its random streams, so a row does not depend on the others of a sweep.

    Its name adds a digest of its physics, so one store can hold the cases of any number of materials.
    """
    case = Case.of(Setup(purpose, material, sample, replace(sampling, streams=purpose)), keys or {})
    return replace(case, name=f"{purpose} #{case.fingerprint[:8]}")


def effort_for(precision: float) -> float:
    """How many times the work of the usual precision this one may take before a command gives up on it."""
    return max((_USUAL_PRECISION / precision) ** 2, 0.1)


def more_samples(count: int, error: float, allowance: float, precision: float) -> int:
    """The count at which a statistical error, with the allowance for a finite box, is likely to be under the precision.

    It rests on the samples' scatter and not on their mean, so stopping by it adds next to no bias.
    """
    wanted = 0.94 * math.sqrt(max(precision**2 - allowance**2, precision**2 / 4))
    return math.ceil(count * min(max((error / wanted) ** 2, 1.15), 30))


@dataclass(frozen=True)
class Runner:
    """The campaign that runs the cases, and the part of the progress bar that they fill."""

    campaign: Campaign
    progress: Progress

    def stage(self, start: float, end: float, name: str = "") -> Self:
        """The runner for a part of this one's work, from `start` to `end` as shares of it."""
        return replace(self, progress=Stage(self.progress, start, end, name))

    def rounds(self, first: float) -> Iterator[Self]:
        """Runners for any number of rounds. The first gets this share, and each later one most of the rest."""
        start, end = 0.0, first
        while True:
            yield self.stage(start, end)
            start, end = end, end + 0.8 * (1 - end)

    def run(self, *cases: Case) -> list[CaseResult]:
        """The results on every rank, with just the realizations that were asked for, whatever more is stored."""
        with of_chosen_cases():
            for case in cases:
                check_case(case)
        outcome = self.campaign.run(list(cases), Stage(self.progress, 0, 1, quiet=True))
        if not outcome.complete:
            raise Stopped
        tables = self.campaign.world.broadcast([(ledger.rows, ledger.replicas) for ledger in outcome.ledgers])
        return [
            CaseResult(Ledger(case, rows[: case.sampling.realizations], replicas))
            for case, (rows, replicas) in zip(cases, tables, strict=True)
        ]


class Plan(Protocol):
    """The rows that a command is asked for."""

    @property
    def remarks(self) -> Remarks: ...

    @property
    def figures(self) -> list[str]:
        """The names of the figures that `draw` may write."""

    def blank_rows(self) -> list[Row]:
        """For each row to come, one with all the keys that it can have."""

    def rows(self, runner: Runner) -> Iterator[Row]: ...

    def draw(self, rows: list[Row], folder: FigureFolder) -> list[Path]: ...


@dataclass(frozen=True)
class Keeping:
    """Where a command keeps its work, if anywhere, and whether it starts that file again."""

    store: Path | None = None
    overwrite: bool = False


def rows_of(
    world: World,
    progress: Progress,
    plan: Plan,
    keeping: Keeping,
    stop: Stop,
    on_row: Callable[[Row], None] | None = None,
) -> list[Row]:
    """The rows of a plan on every rank; after a stop, those that are finished. Rank 0 calls `on_row` with each."""
    progress.tell(plan.remarks)
    rows, books = [], Books(world.hosts, keeping.store, keeping.overwrite, progress, stop, keep_chains=True)
    with closing(progress), Campaign(world, books) as campaign, suppress(Stopped):
        for row in plan.rows(Runner(campaign, progress)):
            rows.append(row)
            if on_row:
                progress.clear()
                world.on_root(partial(on_row, row))
    if len(rows) < (wanted := len(plan.blank_rows())):
        saved = f"; the work is saved in {keeping.store}, so run the same command to go on" if keeping.store else ""
        progress.say(f"stopped after {len(rows)} of {wanted} rows{saved}")
        if keeping.store and not (books.has_advanced or stop.signalled()):
            progress.say(NO_PROGRESS)
    elif books.store:
        progress.say(f"wrote {keeping.store}")
    return rows
