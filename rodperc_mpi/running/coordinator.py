"""Rank 0's side of a campaign: what is finished, what comes next, and telling the user."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.joining import thread_doubt
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.physics.hard.clock import State
from rodperc_mpi.physics.vector_path import current_path
from rodperc_mpi.running.agenda import Agenda
from rodperc_mpi.running.share import WHOLE, Share
from rodperc_mpi.running.tasks import Batch, Chain, Report
from rodperc_mpi.store.ledger import Job, Ledger, reconcile
from rodperc_mpi.store.store import Store
from rodperc_mpi.store.workspace import Workspace, save_seconds
from rodperc_mpi.study.checks import remarks
from rodperc_mpi.text import duration_text

# jobscripts/requeue.sbatch looks for the first words.
NO_PROGRESS = "no progress was made: one realization takes longer than the walltime, so raise that"


class Coordinator:
    """Rank 0's record of a campaign: the ledgers of its cases, and the store if there is one.

    With no output, one that is to `keep_chains` holds the latest chains' states, so that a later stage can go on.
    """

    def __init__(
        self,
        hosts: list[str],
        output: Path | None,
        overwrite: bool,
        progress: Progress,
        stop: Stop,
        keep_chains: bool = False,
        share: Share = WHOLE,
    ) -> None:
        """`hosts` has the host of each rank."""
        self.store: Store | None = None
        self.ledgers: list[Ledger] = []  # of the current stage
        self.stop, self.has_advanced = stop, False
        self._ranks, self._output, self._overwrite, self._speaker = len(hosts), output, overwrite, progress
        self._nodes, self._share, self._job = len(set(hosts)), share, Job(len(hosts))
        self._unrecorded, self._recorded = dict[str, Job](), 0.0  # by fingerprint; and when the journal last got them
        self._shown = self._busy = self._seconds = 0.0
        self._in_memory: dict[str, Ledger] = {}
        self._keeps_chains, self._chains = keep_chains and not output, dict[tuple[str, int], State]()

    def _ledgers_for(self, cases: list[Case]) -> dict[str, Ledger]:
        if self.store:
            self.store.add(cases)
        elif self._output:
            self.store = Store(self._output, cases, self._overwrite, say=self._speaker.say)
        else:
            self._in_memory = reconcile(self._in_memory, cases)
        return self.store.ledgers if self.store else self._in_memory

    def open(self, cases: list[Case], progress: Progress) -> tuple[list[Case], Workspace | None, bool, bool]:
        """Begins a stage.

        Returns its cases, with no fewer realizations than are stored; where progress is kept; whether the output has
        yet to be made; and whether the cases are complete.
        """
        known, self._progress = self._ledgers_for(cases), progress
        self.ledgers = [known[case.name] for case in cases]
        wanted = [] if self._share == WHOLE else list(self._share.realizations([each.case for each in self.ledgers]))
        self._agenda = Agenda(self.ledgers, self._ranks, wanted, self._chains if self._keeps_chains else None)
        self._total = sum(map(np.sum, wanted)) if wanted else sum(len(ledger.rows) for ledger in self.ledgers)
        if chained := {case.name for case in cases if case.sampling.replicas}:
            self._chains = {key: state for key, state in self._chains.items() if key[0] in chained}
        stored = f"; {self._count()} are stored" if self._agenda.missing.sum() < self._total else ""
        what = f"{self._share} of {len(cases)} case(s)" if wanted else f"{len(cases)} case(s)"
        progress.say(f"{what} on {self._ranks} rank(s) on {self._nodes} node(s), vector path {current_path()}{stored}")
        if not self._total:
            progress.warn(
                f"{self._share} has nothing to do, since a realization or a replica cannot be split; use fewer parts"
            )
        if self.store and (others := len(known) - len(cases)):
            progress.say(f"{self._output} also holds {others} case(s) that are not in this study; they are kept")
        progress.tell(remarks(cases))
        for advice in filter(None, (self._agenda.advice(), thread_doubt() if self._ranks > 1 else None)):
            progress.warn(advice)
        workspace, is_new = (self.store.workspace, self.store.is_new) if self.store else (None, False)
        return [ledger.case for ledger in self.ledgers], workspace, is_new, self._is_complete

    @property
    def _is_complete(self) -> bool:
        return not self._agenda.missing.any()

    def _count(self) -> str:
        return f"{self._total - self._agenda.missing.sum():,} of {self._total:,} realizations"

    def begin(self) -> None:
        self._started = time.monotonic()
        if self.store:
            self.store.begin([ledger.case for ledger in self.ledgers])

    def next_task(self) -> Batch | Chain | None:
        return self._agenda.next_task()

    def accept(self, report: Report) -> None:
        ledger = self.ledgers[report.case]
        new = ledger.enter(report.start, report.step, report.rows)
        self._agenda.note(report, new)
        job = ledger.jobs[self._job.id] = ledger.jobs.get(self._job.id) or replace(self._job)
        job.note(report.host, new, report.cpu_seconds)
        self._unrecorded[ledger.case.fingerprint] = job
        self._busy += report.seconds
        self.has_advanced = True
        chain = report.chain
        if chain and chain.saves:
            ledger.replicas[chain.replica] = report.replica
            if report.state and self._keeps_chains:
                self._chains[ledger.case.name, chain.replica] = report.state
        elif self.store:
            self.store.record(ledger.case, report.start, report.step, report.rows)

    def _record_jobs(self) -> None:
        if self.store and self._unrecorded:
            self.store.record_jobs(self._unrecorded)
            self._unrecorded, self._recorded = {}, time.monotonic()

    def tick(self) -> None:
        if self.store and self.stop.signalled():
            self.store.save()  # Open MPI's launcher kills a quarter of a second after its SIGTERM
        if time.monotonic() - self._shown > 0.1:
            self._shown, detail = time.monotonic(), f"{self._count()}; {self._agenda.doing()}"
            self._progress.update(self._agenda.fraction_done(), detail.rstrip("; "))
            if self._shown - self._recorded > save_seconds():
                self._record_jobs()
            if self.store:
                self.store.save_if_due()

    def end(self) -> bool:
        """Ends a stage, and returns whether it is complete."""
        self._seconds += time.monotonic() - self._started
        self._progress.finish()
        self._record_jobs()
        if self.store:
            self.store.save()
        return self._is_complete

    def ledgers_of(self, cases: list[Case]) -> list[Ledger]:
        known = self.store.ledgers if self.store else self._in_memory
        return [known[case.name] for case in cases]

    def say_what_is_saved(self) -> None:
        self._speaker.say(f"{self._count()} are saved in {self._output}")

    def tell(self) -> None:
        """Says how a study went, unless it had nothing to do."""
        if not self._seconds:
            return
        say, output, busy = self._speaker.say, self._output, self._busy / (self._ranks * self._seconds)
        took = duration_text(self._seconds) + (f", ranks {busy:.0%} busy" if self._ranks > 1 else "")
        if self._is_complete:
            return say(f"done in {took}" + (f"; wrote {output}" if output else ""))
        saved = f" saved in {output}; run the same command to go on" if output else ""
        say(f"stopped after {took}, with {self._count()}{saved}")
        if output and not (self.has_advanced or self.stop.signalled()):
            say(NO_PROGRESS)
