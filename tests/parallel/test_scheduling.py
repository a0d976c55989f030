import heapq
import signal
import threading
import time

import pytest

import rodperc_mpi as rp
from rodperc_mpi.parallel import scheduler
from rodperc_mpi.parallel.stopping import parse_walltime
from rodperc_mpi.parallel.world import World
from rodperc_mpi.running.agenda import Agenda
from rodperc_mpi.running.tasks import Report
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.resolve import resolve


@pytest.mark.parametrize("ranks", [2, 16])
def test_unequal_tasks_fill_the_ranks_in_few_batches_even_if_the_guess_is_wrong(ranks):
    """On a simulated clock, so that the machine's noise does not enter."""
    cases = resolve({"lengths": {"kind": "mono", "length": 5}, "rods": [1e3, 1e4, 1e5], "realizations": 1500})
    agenda, costs = Agenda([Ledger.empty(case) for case in cases], ranks), [0.003, 0.001, 0.1]
    running, now, handed = [], 0.0, []
    while True:
        while len(running) < ranks and (batch := agenda.next_task()):
            handed.append(batch)
            heapq.heappush(running, (now + costs[batch.case] * (batch.stop - batch.start), len(handed) - 1))
        if not running:
            break
        now, number = heapq.heappop(running)
        count = handed[number].stop - handed[number].start
        agenda.note(Report(case := handed[number].case, 0, 1, None, count * costs[case]), count)
    assert sorted((b.case, k) for b in handed for k in range(b.start, b.stop)) == [divmod(k, 1500) for k in range(4500)]
    assert 1500 * sum(costs) / (ranks * now) > 0.95
    assert len(handed) < 450


def test_a_task_that_ignores_the_halt_is_left_behind(monkeypatch):
    monkeypatch.setattr(scheduler, "_GRACE_SECONDS", 0.05)
    begun, release, reports = threading.Event(), threading.Event(), []

    class Plan:
        def next_task(self):
            return "stuck"

        accept, tick = reports.append, staticmethod(lambda: None)

    def perform(task, halt):
        yield "early"
        begun.set()
        release.wait(60)
        yield "late"

    scheduler.execute(World(), Plan(), perform, begun.is_set)
    release.set()
    assert reports == ["early"]


@pytest.mark.parametrize(
    ("text", "seconds"), [(90, 90), ("0.5", 0.5), ("90m", 5400), ("2 h", 7200), ("1:30", 90), ("1-02:00:01", 93_601)]
)
def test_walltimes(text, seconds):
    assert parse_walltime(text) == seconds


@pytest.mark.parametrize("text", ["0", "-5", "soon", "nan", "1:99", ""])
def test_bad_walltimes(text):
    with pytest.raises(rp.InputError, match="walltime must be"):
        parse_walltime(text)


def test_a_signal_whose_handler_outlasts_the_wait_does_not_hang_the_scheduler():
    stop, ended = threading.Event(), []

    class Plan:
        next_task, accept, tick = staticmethod(lambda: "task"), None, staticmethod(lambda: None)

    def perform(task, halt):
        time.sleep(0.01)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
        ended.append(halt.wait(20))
        yield from ()

    before = signal.signal(signal.SIGUSR1, lambda *_: time.sleep(0.2) or stop.set())
    try:
        scheduler.execute(World(), Plan(), perform, stop.is_set)
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert ended == [True]
