"""Which task comes next: costly ones first, cheap ones in batches that shrink toward the end."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.physics.hard.clock import BRANCHES, SHORTEST_BRANCH, State
from rodperc_mpi.running.branching import Branching, most_tasks
from rodperc_mpi.running.tasks import Batch, Chain, Report
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.costs import seconds_guess

# A message costs under 1% of the longest batch. With many ranks, batches grow so that rank 0 keeps up.
_LONGEST_SECONDS, _SHORTEST_SECONDS, _SECONDS_PER_RANK = 1.0, 0.02, 2.5e-4


class Agenda:
    """The missing realizations of some cases. Timings steer it, and never a result."""

    def __init__(
        self,
        ledgers: list[Ledger],
        ranks: int,
        wanted: Sequence[NDArray[np.bool_]] = (),
        states: dict[tuple[str, int], State] | None = None,
    ) -> None:
        """`wanted` says which realizations of each case to compute, if not all.

        Where no output keeps the chains, any `states` do, by the case's name and the replica.
        """
        self._ranks = ranks
        settled = [each.finished | ~wanted[k] if wanted else each.finished for k, each in enumerate(ledgers)]
        self._guess = np.array([seconds_guess(ledger.case) for ledger in ledgers])
        self.missing = np.array([(~each).sum() for each in settled])
        self._waiting = self.missing.copy()
        self._timed = np.zeros(len(ledgers))
        self._seconds = np.zeros(len(ledgers))
        self._queue: deque[Batch] = deque()
        chains: list[tuple[float, Chain]] = []
        for case in np.argsort(-self._guess, kind="stable").tolist():
            finished, replicas = settled[case], ledgers[case].case.sampling.replicas
            if replicas:
                left = np.bincount(np.flatnonzero(~finished) % replicas).tolist()
                name, samples = ledgers[case].case.name, ledgers[case].samples()
                for replica in np.flatnonzero(left).tolist():
                    state = (states or {}).pop((name, replica), None)
                    stop = len(finished[replica::replicas])
                    chain = Chain(case, replica, samples[replica], stop, state, hands_back=states is not None)
                    chains.append((left[replica] * self._guess[case], chain))
                self._waiting[case] = 0
            else:
                edges = np.flatnonzero(np.diff(finished, prepend=True, append=True))
                self._queue += [Batch(case, start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
        self._running: dict[tuple[int, int], Report] = {}  # the latest of each replica that has started
        self._unstarted = np.bincount([chain.case for _, chain in chains], minlength=len(ledgers))
        self._started = np.zeros(len(ledgers))
        # Chains cannot be cut up, so they go first, and batches fill in around them.
        self._chains = [chain for _, chain in sorted(chains, key=lambda entry: -entry[0])][::-1]
        self._branchings: dict[tuple[int, int], Branching] = {}
        self._usable_ranks = 0
        for place, chain in enumerate(self._chains):
            ledger = ledgers[chain.case]
            side_by_side = max(most_tasks(ledger.case) // ledger.case.sampling.replicas, 1)
            self._usable_ranks += side_by_side
            if side_by_side > 1 and ranks > len(self._chains):
                branching = self._branchings[chain.case, chain.replica] = Branching(ledger, chain)
                self._chains[place] = branching.first_task()

    def advice(self) -> str | None:
        """What to change if, with the chains still to hand out, some ranks would sit idle."""
        cases = len({chain.case for chain in self._chains})
        if not 0 < self._usable_ranks < self._ranks:
            return None
        idle, replicas = self._ranks - self._usable_ranks, -(-self._ranks // cases)
        return (
            f"{idle} of {self._ranks} ranks will sit idle{' once the penetrable cases end' if self._queue else ''}: "
            f"each hard-rod replica uses a rank for every {SHORTEST_BRANCH} of its samples, up to {BRANCHES}. More "
            f"realizations would use more ranks, and so would replicas = {replicas} (in a new output)"
        )

    def _costs(self) -> np.ndarray:
        """Seconds for one realization of each case: as timed, or guessed and scaled like the timed ones."""
        scale = self._seconds[self._timed > 0].sum() / (self._timed @ self._guess) if self._timed.any() else 1.0
        return np.where(self._timed > 0, self._seconds / np.maximum(self._timed, 1), scale * self._guess)

    def next_task(self) -> Batch | Chain | None:
        if self._chains:
            return self._chains.pop()
        if not self._queue:
            return None
        run, costs = self._queue.popleft(), self._costs()
        shortest = max(_SHORTEST_SECONDS, _SECONDS_PER_RANK * self._ranks)
        longest = max(_LONGEST_SECONDS, 5 * shortest)
        # A guess can be far off, so a case's first batches are short.
        seconds = min(self._waiting @ costs / (2 * self._ranks), longest if self._timed[run.case] else longest / 10)
        seconds = max(seconds, shortest)
        stop = min(run.start + max(1, int(seconds / costs[run.case])), run.stop)
        if stop < run.stop:
            self._queue.appendleft(Batch(run.case, stop, run.stop))
        self._waiting[run.case] -= stop - run.start
        return Batch(run.case, run.start, stop)

    def note(self, report: Report, realizations: int) -> None:
        case = report.case
        self.missing[case] -= realizations
        self._seconds[case] += max(report.seconds, 1e-6)
        if not report.chain:
            self._timed[case] += realizations
            return
        replica = case, report.chain.replica
        if replica not in self._running:
            self._started[case] += 1
            self._unstarted[case] -= 1
        self._running[replica] = replace(report, rows=report.rows[:0], state=None)
        if not report.doing and replica in self._branchings:
            self._chains += reversed(self._branchings[replica].after(report))

    def doing(self) -> str:
        """What the chain with most before it does."""
        busy = [(each.seconds_left, replica, each.doing) for (_, replica), each in self._running.items() if each.doing]
        return "replica {1} is {2}".format(*max(busy)) if busy else ""

    def fraction_done(self) -> float:
        """The share of this run's computing time that is behind it."""
        running = np.zeros(len(self.missing))
        for (case, _), report in self._running.items():
            running[case] += report.seconds_left
        # Chains that have not started will take as long as those of their case that have.
        waiting = self._unstarted * (self._seconds + running) / np.maximum(self._started, 1)
        left = np.where(self._started > 0, running + waiting, self.missing * self._costs()).sum()
        return float(spent / (spent + left)) if (spent := self._seconds.sum()) else 0.0
