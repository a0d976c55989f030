"""Running the cases of a study on all ranks."""

import time
from collections.abc import Iterator
from pathlib import Path

from rodperc_mpi.io import store
from rodperc_mpi.io.ledger import Ledger
from rodperc_mpi.parallel.agenda import Agenda
from rodperc_mpi.parallel.chains import run_chain
from rodperc_mpi.parallel.memory import check_memory
from rodperc_mpi.parallel.progress import Quiet
from rodperc_mpi.parallel.scheduler import Halt, execute
from rodperc_mpi.parallel.tasks import Batch, Chain, Report, run_batch
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.vector_path import current_path
from rodperc_mpi.study.case import Case
from rodperc_mpi.study.checks import doubts, memory_needed
from rodperc_mpi.text import duration_text


class _Plan:
    def __init__(self, ledgers: list[Ledger], ranks: int, progress: Quiet) -> None:
        self.ledgers, self._progress = ledgers, progress
        self._agenda = Agenda(ledgers, ranks)
        self._total = sum(ledger.case.realizations for ledger in ledgers)
        self._shown = 0.0
        if advice := self._agenda.advice():
            progress.warn(advice)
        self.next_task = self._agenda.next_task

    def accept(self, report: Report) -> None:
        new = self.ledgers[report.case].enter(report.start, report.step, report.rows, report.replica)
        self._agenda.note(report.case, new, report.seconds)

    def tick(self) -> None:
        if time.monotonic() - self._shown > 0.25:
            self._shown = time.monotonic()
            done = self._total - self._agenda.missing.sum()
            self._progress.update(self._agenda.fraction_done(), f"{done:,} of {self._total:,} realizations")


def check_machine(world: World, cases: list[Case]) -> str:
    """Refuses what these nodes cannot run. Returns this rank's vector path."""
    largest = max(cases, key=memory_needed)
    check_memory(world, f"case {largest.name!r}", memory_needed(largest), largest.realizations)
    return world.on_each(current_path)


def run_cases(world: World, cases: list[Case], output: Path | None, overwrite: bool, progress: Quiet) -> list[Ledger]:
    """Computes the cases. Rank 0 gets their ledgers, and the other ranks an empty list."""
    started = time.monotonic()
    vector_path = check_machine(world, cases)
    if output:
        world.on_root(lambda: store.check_output(output, overwrite))
    plan = _Plan([Ledger.empty(case) for case in cases], world.size, progress) if world.is_root else None
    if plan:
        progress.say(f"{len(cases)} case(s) on {world.size} rank(s), vector path {vector_path}")
        for doubt in doubts(cases):
            progress.warn(doubt)

    def perform(task: Batch | Chain, halt: Halt) -> Iterator[Report]:
        if isinstance(task, Chain):
            return run_chain(cases[task.case], task, halt)
        return run_batch(cases[task.case], task, halt)

    try:
        execute(world, plan, perform, lambda: False)
    finally:
        progress.finish()
    ledgers = plan.ledgers if plan else []
    if output:
        world.on_root(lambda: store.publish(output, ledgers))
    if plan:
        progress.say(f"done in {duration_text(time.monotonic() - started)}" + (f"; wrote {output}" if output else ""))
    return ledgers
