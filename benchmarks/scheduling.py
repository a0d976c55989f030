"""Measures balance and the costs of saving and messages, and models many ranks from them."""

import heapq
import itertools
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from baseline import seconds

from rodperc_mpi.model.measurements.measurement import Realization
from rodperc_mpi.parallel.joining import default_comm
from rodperc_mpi.parallel.scheduler import Halt, execute
from rodperc_mpi.parallel.world import World
from rodperc_mpi.running.agenda import Agenda
from rodperc_mpi.running.chains import _SHARED_STATES, run_chain
from rodperc_mpi.running.tasks import Batch, Chain, Report
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.store.store import Store
from rodperc_mpi.store.workspace import save_seconds
from rodperc_mpi.study.resolve import resolve

SWEEP = {"lengths": {"kind": "mono", "length": 28.4}, "rods": [3000, 40_000, 500_000]}


def on_two_ranks(*words: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        line = ["mpirun", "-n", "2", sys.executable, *words]
        printed = subprocess.run(line, cwd=folder, check=True, capture_output=True, text=True)
    return printed.stdout + printed.stderr


def saving() -> None:
    """Each save's time, synced to disk, as a share of the time between saves."""
    hard = {"name": "hard", "core_diameter": 1, "volume_fraction": 0.01}
    cases = resolve(SWEEP | {"rods": 20_000, "case": [{}, hard]})
    with tempfile.TemporaryDirectory(dir=".") as folder:
        store, replica = Store(Path(folder, "out.h5"), cases, False), cases[1].replica(0)

        def journal() -> None:
            for _ in range(256):  # 128 ranks report twice between saves
                store.record(cases[0], 0, 1, np.zeros(150, cases[0].row))
            store.save()

        chain = [seconds(lambda: store.workspace.save_chain(cases[1], 0, replica.state())) for _ in range(9)]
        entries = [seconds(journal) for _ in range(9)]
        store.close()
    print(f"Saving a chain of 20,000 rods takes {statistics.median(chain) / save_seconds():.2%} of its rank's time.")
    print(f"The journal of 128 ranks takes {statistics.median(entries) / (save_seconds() / 10):.2%} of rank 0's time.")


class TimedWorld(World):
    """Times rank 0 from each poll that finds a message to the next poll."""

    spent, since = 0.0, 0.0

    def poll(self) -> object:
        now = time.thread_time()
        self.spent += now - (self.since or now)
        message = super().poll()
        self.since = now if message else 0.0
        return message


def message_costs() -> None:
    """Under mpirun: how long a rank waits for its next task, and rank 0's processor time for one."""
    world, (case, *_) = TimedWorld(default_comm()), resolve(SWEEP | {"realizations": 10**6})
    ledger, waits = Ledger.empty(case), list[float]()
    agenda, ended = Agenda([ledger], 4096), [0.0]

    class Plan:
        left = 1500

        def next_task(self) -> object:
            self.left -= 1
            return agenda.next_task() if self.left > 0 else None

        def accept(self, report: Report) -> None:
            agenda.note(report, ledger.enter(report.start, 1, report.rows))

        def tick(self) -> None:
            pass

    def perform(batch: Batch, halt: Halt) -> Iterator[Report]:
        waits.append(time.perf_counter() - ended[0])
        time.sleep(0.2 if world.is_root else 0.001 * (len(waits) % 8))
        yield Report(0, batch.start, 1, np.zeros(100, case.row), 1.0)
        ended[0] = time.perf_counter()

    execute(world, Plan() if world.is_root else None, perform, lambda: False)
    costs = world.gather(world.spent / 1500 if world.is_root else statistics.mean(waits[1:]))
    print(*costs)


def modelled(ranks: int, realizations: int, costs: list[float], service: float, wait: float) -> tuple[float, float]:
    """Seconds and efficiency of the real agenda on a simulated clock. Rank 0 serves requests one at a time."""
    agenda = Agenda([Ledger.empty(case) for case in resolve(SWEEP | {"realizations": realizations})], ranks)
    asking: list[tuple[float, int, int]] = [(0.0, 0, 0)] * ranks
    served = 0.0
    while asking:
        now, case, count = heapq.heappop(asking)
        served = max(served, now) + service
        agenda.note(Report(case, 0, 1, np.empty(0, []), count * costs[case]), count)
        if isinstance(batch := agenda.next_task(), Batch):
            count = batch.stop - batch.start
            heapq.heappush(asking, (served + wait + count * costs[batch.case], batch.case, count))
    return served, realizations * sum(costs) / (ranks * served)


def hard_rods(ranks: int) -> float:
    """When the last of so many ranks ends 4,096 samples of H1. Each task runs here, and its CPU time is its cost."""
    keys = {"lengths": {"kind": "mono", "length": 10}, "core_diameter": 1, "rods": 7000, "volume_fraction": 0.1}
    ledger = Ledger.empty(resolve(keys | {"realizations": 4096})[0])
    agenda, now, numbers = Agenda([ledger], ranks), 0.0, itertools.count()
    running: list[tuple[float, int, list[Report]]] = []
    _SHARED_STATES.clear()
    while True:
        while len(running) < ranks and isinstance(task := agenda.next_task(), Chain):
            if ranks > 1:
                _SHARED_STATES.clear()  # each rank has its own
            start = time.process_time()
            reports = list(run_chain(ledger.case, task, None, Halt()))
            heapq.heappush(running, (now + time.process_time() - start, next(numbers), reports))
        if not running:
            return now
        now, _, reports = heapq.heappop(running)
        for report in reports:
            agenda.note(report, ledger.enter(report.start, report.step, report.rows))


def share_of_hard_rods() -> None:
    one, many = hard_rods(1), hard_rods(128)
    print(f"4,096 samples of H1 take {one:.1f} s on one rank, and {many:.2f} s on 128: {one / many:.0f} times less.")


def main() -> None:
    costs = [
        statistics.median(seconds(lambda c, k: c.measure(Realization(k, c.draw(k))), case, k) for k in range(9))
        for case in resolve(SWEEP)
    ]
    flags = ["--lengths", "mono:length=28.4", "--rods", "3000,40000,500000", "--realizations", "150"]
    busy = re.findall(r"ranks \d+% busy", on_two_ranks("-m", "rodperc_mpi", "run", *flags))[0]
    print(f"Tasks of {', '.join(f'{1e3 * cost:.1f}' for cost in costs)} ms, 150 of each, on 2 ranks: {busy}.")
    saving()
    service, wait = map(float, on_two_ranks(str(Path(__file__).resolve()), "messages").split()[:2])
    print(f"A rank waits {1e3 * wait:.1f} ms for a task, and rank 0 spends {1e3 * service:.2f} ms on it.\n")
    print("| ranks (model) | realizations of each case | seconds | efficiency |\n|---|---|---|---|")
    for ranks, realizations in [(128, 5000), (128, 50_000), (4096, 50_000), (4096, 1_000_000)]:
        took, efficiency = modelled(ranks, realizations, costs, service, wait)
        print(f"| {ranks:,} | {realizations:,} | {took:.0f} | {efficiency:.0%} |")
    share_of_hard_rods()


if __name__ == "__main__":
    {"messages": message_costs, "hard": share_of_hard_rods, "": main}["".join(sys.argv[1:])]()
