"""The tasks of a study, and what a rank does for each."""

import socket
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rodperc_mpi.arrays import Records
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.measurements.measurement import Realization
from rodperc_mpi.parallel.scheduler import Halt
from rodperc_mpi.physics.conductors import Conductors
from rodperc_mpi.physics.hard.clock import State
from rodperc_mpi.physics.search_hints import SearchHints

_REPORT_SECONDS = 5.0
# Small samples are drawn several in a row, while the processor still has that code at hand.
_SEGMENTS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Batch:
    """Realizations start to stop - 1 of a penetrable case."""

    case: int
    start: int
    stop: int


@dataclass(frozen=True)
class Chain:
    """The samples start to stop - 1 of a replica. Sample k is the realization replica + k * replicas."""

    case: int
    replica: int
    start: int
    stop: int
    state: State | None = None  # to go on from, in place of any that is saved
    saves: bool = True  # False for a branch that runs beside the task that saves the replica
    hands_back: bool = False  # whether its last report brings its state


@dataclass(frozen=True)
class Report:
    """The rows of realizations start, start + step, and so on, and the time they took."""

    case: int
    start: int
    step: int
    rows: Records
    seconds: float
    chain: Chain | None = None  # the task, without its state
    replica: Records | None = None
    doing: str = ""  # of a chain that goes on
    seconds_left: float = 0.0
    state: State | None = None
    host: str = ""
    cpu_seconds: float = 0.0


def with_host_and_time(reports: Iterator[Report]) -> Iterator[Report]:
    """Adds to each report this host, and the CPU time that the thread spent on it."""
    host, since = socket.gethostname(), time.thread_time()
    for report in reports:
        now = time.thread_time()
        yield replace(report, host=host, cpu_seconds=now - since)
        since = now


def _realizations(case: Case, batch: Batch) -> Iterator[Realization]:
    """The realizations of a batch. They share their search hints, which in a small box cost as much as thresholds."""
    hints = None
    together = max(int(_SEGMENTS_AT_ONCE / (case.sample.rods * case.material.sampler.mean_segments)), 1)
    for start in range(batch.start, batch.stop, together):
        indices = range(start, min(start + together, batch.stop))
        drawn = deque(map(case.draw, indices))
        hints = hints or SearchHints.of(Conductors.of(drawn[0]).rods)
        for index in indices:
            yield Realization(index, drawn.popleft(), hints=hints)


def run_batch(case: Case, batch: Batch, halt: Halt) -> Iterator[Report]:
    rows, since, realizations = list[bytes](), time.monotonic(), _realizations(case, batch)

    def report(stop: int) -> Report:
        records = np.frombuffer(b"".join(rows), case.row)
        return Report(batch.case, stop - len(rows), 1, records, time.monotonic() - since)

    for index in range(batch.start, batch.stop):
        try:
            rows.append(case.measure(next(realizations)).tobytes())  # NumPy joins records slowly
        except Exception:
            yield from [report(index)] if rows else ()  # a realization that fails costs no other
            raise
        if (halted := halt.is_set()) or index == batch.stop - 1 or time.monotonic() - since > _REPORT_SECONDS:
            yield report(index + 1)
            rows, since = [], time.monotonic()
        if halted:
            return
