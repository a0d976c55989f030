"""Running cases on all ranks, in one stage or in several, and keeping them in an output or in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType
from typing import Self

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.memory import check_memory
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.parallel.scheduler import Halt, execute
from rodperc_mpi.parallel.watch import SilentRank
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.vector_path import current_path
from rodperc_mpi.running.branching import most_tasks
from rodperc_mpi.running.chains import run_chain
from rodperc_mpi.running.coordinator import Coordinator
from rodperc_mpi.running.publish import driver, publish
from rodperc_mpi.running.tasks import Batch, Chain, Report, run_batch, with_host_and_time
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.store.store import read_progress
from rodperc_mpi.store.workspace import Workspace
from rodperc_mpi.study.costs import memory_needed
from rodperc_mpi.study.length_files import Stored


@dataclass(frozen=True)
class StageResult:
    ledgers: list[Ledger]  # on rank 0; empty elsewhere
    complete: bool


def ledgers_in(output: Path | None) -> dict[str, Ledger]:
    """What an output holds; nothing if it has yet to be written."""
    return read_progress(output) if output and output.is_file() and output.stat().st_size else {}


def stored_in(output: Path | None) -> Stored:
    """A function that reads the cases of an output, if that exists."""
    return lambda: [ledger.case for ledger in ledgers_in(output).values()]


def check_machine(world: World, cases: list[Case], unstarted: int = 0) -> None:
    """Refuses what these nodes cannot run, with `unstarted` more ranks on each."""
    world.on_each(current_path)
    largest = max(cases, key=memory_needed)
    check_memory(world, f"case {largest.name!r}", memory_needed(largest), most_tasks(largest), unstarted=unstarted)
    table_bytes = sum(3 * case.sampling.realizations * case.row.itemsize for case in cases)
    check_memory(world, "the table of results", table_bytes, 1, "use fewer realizations, or split the study")


def _check_shared(workspace: Workspace) -> None:
    if not workspace.folder.is_dir():
        raise InputError(f"cannot see {workspace.folder}; put the output on a file system that all nodes share")


class Campaign:
    """Every rank enters it, makes the same calls, and leaves it. A good end writes the output.

    A later stage may ask for more realizations of an earlier case, and then only those are computed.
    """

    def __init__(self, world: World, coordinator: Coordinator) -> None:
        self.world, self.coordinator = world, coordinator
        self._workspace: Workspace | None = None

    def __enter__(self) -> Self:
        return self

    def run(self, cases: list[Case], progress: Progress) -> StageResult:
        """Computes what is lacking of these cases, until that is done or a stop is asked for."""
        world, coordinator = self.world, self.coordinator
        check_machine(world, cases)
        cases, workspace, is_new, is_complete = world.on_root(lambda: coordinator.open(cases, progress))
        self._workspace = workspace
        if workspace and (driver(world) == "mpio" or any(case.sampling.replicas for case in cases)):
            world.on_each(lambda: _check_shared(workspace))
        if workspace and is_new:
            publish(world, coordinator.store, workspace, starting=True)
        if is_complete:
            return StageResult(coordinator.ledgers, True)

        def perform(task: Batch | Chain, halt: Halt) -> Iterator[Report]:
            if isinstance(task, Chain):
                return with_host_and_time(run_chain(cases[task.case], task, workspace, halt))
            return with_host_and_time(run_batch(cases[task.case], task, halt))

        world.on_root(coordinator.begin)
        try:
            # Every rank heeds signals, but the time is kept on rank 0's clock alone.
            should_stop = coordinator.stop if world.is_root else coordinator.stop.signalled
            execute(world, coordinator if world.is_root else None, perform, should_stop)
        finally:
            is_complete = world.on_root(coordinator.end)
        return StageResult(coordinator.ledgers, is_complete)

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        store = self.coordinator.store
        try:
            if error is None and self._workspace and not self.world.on_root(lambda: store and store.is_current):
                publish(self.world, store, self._workspace)
        except SilentRank as silence:
            error = silence
            raise
        finally:
            try:
                if isinstance(error, SilentRank) and store:
                    publish(World(), store, store.workspace)
                    self.coordinator.say_what_is_saved()
            finally:
                if store:
                    store.close()
