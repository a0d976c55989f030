"""Running the cases of a study on all ranks."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.joining import thread_doubt
from rodperc_mpi.parallel.memory import check_memory
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.parallel.scheduler import Halt, execute
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.parallel.watch import SilentRank
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.vector_path import current_path
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.store.store import Store, read_progress
from rodperc_mpi.store.workspace import Workspace
from rodperc_mpi.study.checks import remarks
from rodperc_mpi.study.costs import memory_needed
from rodperc_mpi.study.resolve import Study, resolve
from rodperc_mpi.text import duration_text
from rodperc_mpi.workflows.agenda import Agenda
from rodperc_mpi.workflows.chains import run_chain
from rodperc_mpi.workflows.publish import driver, publish
from rodperc_mpi.workflows.tasks import Batch, Chain, Report, run_batch


@dataclass(frozen=True)
class Outcome:
    ledgers: list[Ledger]  # on rank 0; empty elsewhere
    complete: bool


class _Books:
    """Rank 0's side of a run: what is finished, what comes next, and telling the user."""

    store: Store | None = None

    def __init__(self, ranks: int, progress: Progress, stop: Stop) -> None:
        self.ledgers: list[Ledger] = []
        self._ranks, self._progress, self._stop = ranks, progress, stop
        self._shown = self._busy = 0.0
        self._has_advanced = False

    def open(self, cases: list[Case], output: Path | None, overwrite: bool) -> list[Case]:
        """Returns the cases as they will run: with no fewer realizations than are stored."""
        if output:
            self.store = Store(output, cases, overwrite, say=self._progress.say)
        self.ledgers = [self.store.ledgers[case.name] if self.store else Ledger.empty(case) for case in cases]
        self._agenda = Agenda(self.ledgers, self._ranks)
        self._total = sum(ledger.case.sampling.realizations for ledger in self.ledgers)
        stored = f"; {self.count()} are stored" if self._agenda.missing.sum() < self._total else ""
        self._progress.say(f"{len(cases)} case(s) on {self._ranks} rank(s), vector path {current_path()}{stored}")
        if self.store and (others := len(self.store.ledgers) - len(cases)):
            self._progress.say(f"{output} also holds {others} case(s) that are not in this study; they are kept")
        self._progress.tell(remarks(cases))
        for advice in filter(None, (self._agenda.advice(), thread_doubt() if self._ranks > 1 else None)):
            self._progress.warn(advice)
        return [ledger.case for ledger in self.ledgers]

    @property
    def complete(self) -> bool:
        return not self._agenda.missing.any()

    def count(self) -> str:
        return f"{self._total - self._agenda.missing.sum():,} of {self._total:,} realizations"

    def begin(self) -> None:
        self._started = time.monotonic()
        if self.store:
            self.store.begin()

    def next_task(self) -> Batch | Chain | None:
        return self._agenda.next_task()

    def accept(self, report: Report) -> None:
        ledger = self.ledgers[report.case]
        new = ledger.enter(report.start, report.step, report.rows, report.replica)
        self._agenda.note(report, new)
        self._busy += report.seconds
        self._has_advanced = True
        if self.store and not ledger.case.material.is_hard:
            self.store.record(ledger.case, report.start, report.rows)

    def tick(self) -> None:
        if self.store and self._stop.signalled():
            self.store.save()  # Open MPI's launcher kills a quarter of a second after its SIGTERM
        if time.monotonic() - self._shown > 0.1:
            self._shown = time.monotonic()
            self._progress.update(self._agenda.fraction_done(), f"{self.count()}; {self._agenda.doing()}".rstrip("; "))
            if self.store:
                self.store.save_if_due()

    def end(self) -> None:
        self._seconds = time.monotonic() - self._started
        self._progress.finish()
        if self.store:
            self.store.save()

    def tell(self, output: Path | None) -> bool:
        busy = self._busy / (self._ranks * self._seconds)
        took = duration_text(self._seconds) + (f", ranks {busy:.0%} busy" if self._ranks > 1 else "")
        if self.complete:
            self._progress.say(f"done in {took}" + (f"; wrote {output}" if output else ""))
        else:
            saved = f" saved in {output}; run the same command to go on" if output else ""
            self._progress.say(f"stopped after {took}, with {self.count()}{saved}")
            if output and not (self._has_advanced or self._stop.signalled()):
                # jobscripts/requeue.sbatch looks for the first words.
                self._progress.say(
                    "no progress was made: one realization takes longer than the walltime, so raise that"
                )
        return self.complete


def cases_of(study: Study, keys: Mapping[str, Any], output: Path | None) -> list[Case]:
    """The cases of a study, with lengths from its output where their file is gone."""

    def stored() -> list[Case]:
        return [ledger.case for ledger in read_progress(output).values()] if output and output.is_file() else []

    return resolve(study, keys, output, stored)


def check_machine(world: World, cases: list[Case], unstarted: int = 0) -> None:
    """Refuses what these nodes cannot run, with `unstarted` more ranks on each."""
    world.on_each(current_path)
    largest = max(cases, key=memory_needed)
    tasks = min(largest.sampling.replicas or largest.sampling.realizations, largest.sampling.realizations)
    check_memory(world, f"case {largest.name!r}", memory_needed(largest), tasks, unstarted=unstarted)
    table_bytes = sum(3 * case.sampling.realizations * case.row.itemsize for case in cases)
    check_memory(world, "the table of results", table_bytes, 1, "use fewer realizations, or split the study")


def _check_shared(workspace: Workspace) -> None:
    if not workspace.folder.is_dir():
        raise InputError(f"cannot see {workspace.folder}; put the output on a file system that all nodes share")


def run_cases(
    world: World, cases: list[Case], output: Path | None, overwrite: bool, progress: Progress, stop: Stop
) -> Outcome:
    """Computes what the output lacks of these cases, until that is done or `stop` says so."""
    check_machine(world, cases)
    books = _Books(world.size, progress, stop)
    try:
        cases = world.on_root(lambda: books.open(cases, output, overwrite))
        workspace, is_new, current = world.on_root(lambda: _state_of(books))
        if current:
            return Outcome(books.ledgers, True)
        if workspace and (driver(world) == "mpio" or any(case.material.is_hard for case in cases)):
            world.on_each(lambda: _check_shared(workspace))
        if workspace and is_new:
            publish(world, books.store, workspace, starting=True)

        def perform(task: Batch | Chain, halt: Halt) -> Iterator[Report]:
            if isinstance(task, Chain):
                return run_chain(cases[task.case], task, workspace, halt)
            return run_batch(cases[task.case], task, halt)

        world.on_root(books.begin)
        try:
            # Every rank heeds signals, but the time is kept on rank 0's clock alone.
            execute(world, books if world.is_root else None, perform, stop if world.is_root else stop.signalled)
        finally:
            world.on_root(books.end)
        if workspace:
            publish(world, books.store, workspace)
        return Outcome(books.ledgers, world.on_root(lambda: books.tell(output)))
    except SilentRank:
        if books.store:
            publish(World(), books.store, books.store.workspace)
            progress.say(f"{books.count()} are saved in {output}")
        raise
    finally:
        if books.store:
            books.store.close()


def _state_of(books: _Books) -> tuple[Workspace | None, bool, bool]:
    """Where progress is kept, whether the output is new, and whether it needs no change at all."""
    store = books.store
    return (store.workspace, store.is_new, store.was_current and books.complete) if store else (None, False, False)
