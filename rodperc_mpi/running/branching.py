"""Cutting the work of one replica into tasks, so that ranks which would sit idle run its branches."""

import math
from dataclasses import replace

import numpy as np

from rodperc_mpi.model.case import Case
from rodperc_mpi.physics.hard.clock import BRANCHES, FEWEST_TO_BRANCH, SHORTEST_BRANCH, Clock, State
from rodperc_mpi.running.tasks import Chain, Report
from rodperc_mpi.store.ledger import Ledger, are_finished

_MOST_RODS = 2_000_000  # whose state is sent from rank to rank


def most_tasks(case: Case) -> int:
    """How many tasks of a case can run side by side, at best."""
    sampling = case.sampling
    chains = min(sampling.replicas or sampling.realizations, sampling.realizations)
    if sampling.replicas < FEWEST_TO_BRANCH or case.sample.rods > _MOST_RODS:
        return chains
    return chains * min(BRANCHES, math.ceil(sampling.realizations / chains / SHORTEST_BRANCH))


class Branching:
    """Hands out a replica's branches, a generation at a time.

    One task of each round saves the replica. It takes the first missing samples, so a job that is stopped again and
    again still gets on. The state that the last task hands back starts the next round.
    """

    def __init__(self, ledger: Ledger, whole: Chain) -> None:
        """`whole` is the one task that would do all the work."""
        self._ledger, self._whole = ledger, whole
        self._running = 0
        self._last = whole
        self._state: State | None = None

    def first_task(self) -> Chain:
        """Runs up to the first missing sample, which tells the length of the branches and gives their root."""
        return self._round([replace(self._whole, stop=self._whole.start)])[0]

    def _round(self, tasks: list[Chain]) -> list[Chain]:
        self._last = tasks[-1] = replace(tasks[-1], hands_back=True)
        self._running = len(tasks)
        return tasks

    def after(self, report: Report) -> list[Chain]:
        """The tasks that can start once this last report of a task is in the ledger."""
        assert report.chain
        self._running -= 1
        if report.chain.start == self._last.start:
            self._state = report.state
        if self._running or not self._state:
            return []
        sampling, task = self._ledger.case.sampling, replace(self._whole, state=self._state)
        missing = np.flatnonzero(~are_finished(self._ledger.rows[task.replica :: sampling.replicas]))
        if not len(missing):
            # What is saved in the end does not depend on the ranks: it is the state after the last sample.
            is_saved = self._last.saves and self._last.stop == task.stop
            return [] if is_saved else self._round([replace(task, start=task.stop)])
        first, clock = int(missing[0]), Clock.of(self._state)
        if clock.generation_of(clock.samples) != clock.generation_of(first):
            return self._round([replace(task, start=first, stop=first)])
        # Configurations go to one file for each replica, which only one rank may write.
        configurations = len(range(task.replica, sampling.save_configurations, sampling.replicas))
        head = clock.branch_of(max(first, configurations - 1))
        tasks = [replace(task, start=first, stop=min(clock.start_of(head + 1), task.stop))]
        for branch in range(head + 1, (clock.generation_of(first) + 1) * BRANCHES):
            start, stop = clock.start_of(branch), min(clock.start_of(branch + 1), task.stop)
            if ((start <= missing) & (missing < stop)).any():
                tasks.append(replace(task, start=start, stop=stop, saves=False))
        return self._round(tasks)
