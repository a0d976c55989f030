"""Which task comes next: dear ones first, cheap ones in batches that shrink toward the end."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.costs import seconds_guess
from rodperc_mpi.workflows.tasks import Batch, Chain, Report

# A message costs under 1% of the longest batch. With many ranks, batches grow so that rank 0 keeps up.
_LONGEST_SECONDS, _SHORTEST_SECONDS, _SECONDS_PER_RANK = 1.0, 0.02, 2.5e-4


class Agenda:
    """The missing realizations of some cases. Timings steer it, and never a result."""

    def __init__(self, ledgers: list[Ledger], ranks: int, wanted: Sequence[NDArray[np.bool_]] = ()) -> None:
        """`wanted` says which realizations of each case to compute, if not all."""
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
                samples = ledgers[case].samples()
                chains += [(n * self._guess[case], Chain(case, r, samples[r])) for r, n in enumerate(left) if n]
                self._waiting[case] = 0
            else:
                edges = np.flatnonzero(np.diff(finished, prepend=True, append=True))
                self._queue += [Batch(case, start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
        self._running: dict[tuple[int, int], Report] = {}  # the latest of each chain
        self._unstarted = np.bincount([chain.case for _, chain in chains], minlength=len(ledgers))
        self._started, self._are_chains = np.zeros(len(ledgers)), self._unstarted > 0
        # Chains cannot be cut up, so they go first, and batches fill in around them.
        self._chains = [chain for _, chain in sorted(chains, key=lambda entry: -entry[0])][::-1]

    def advice(self) -> str | None:
        """What to change if, with the chains still to hand out, some ranks would sit idle."""
        cases = len({chain.case for chain in self._chains})
        if not 0 < len(self._chains) < self._ranks:
            return None
        idle, replicas = self._ranks - len(self._chains), -(-self._ranks // cases)
        return (
            f"{idle} of {self._ranks} ranks will sit idle{' once the penetrable cases end' if self._queue else ''}: "
            f"each of the {len(self._chains)} hard-rod replicas runs on one rank. replicas = {replicas}, "
            "with at least as many realizations, would use them all (in a new output)"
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
        case, chain = report.case, (report.case, report.start % report.step)
        self.missing[case] -= realizations
        self._seconds[case] += max(report.seconds, 1e-6)
        if not self._are_chains[case]:
            self._timed[case] += realizations
            return
        is_new = self._running.pop(chain, None) is None
        self._started[case] += is_new
        self._unstarted[case] -= is_new
        if report.doing:
            self._running[chain] = report

    def doing(self) -> str:
        """What the chain with most before it does."""
        if not self._running:
            return ""
        (_, replica), report = max(self._running.items(), key=lambda item: item[1].seconds_left)
        return f"replica {replica} is {report.doing}"

    def fraction_done(self) -> float:
        """The share of this run's computing time that is behind it."""
        running = np.zeros(len(self.missing))
        for (case, _), report in self._running.items():
            running[case] += report.seconds_left
        # Chains that have not started will take as long as those of their case that have.
        waiting = self._unstarted * (self._seconds + running) / np.maximum(self._started, 1)
        left = np.where(self._started > 0, running + waiting, self.missing * self._costs()).sum()
        return float(spent / (spent + left)) if (spent := self._seconds.sum()) else 0.0
