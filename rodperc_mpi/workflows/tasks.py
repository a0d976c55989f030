"""The tasks of a study, and what a rank does for each."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Records
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.measurements.measurement import Realization
from rodperc_mpi.parallel.scheduler import Halt
from rodperc_mpi.physics.conductors import Conductors
from rodperc_mpi.physics.hard.replica import State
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
    """One replica of a hard-rod case: realizations replica, replica + replicas, and so on."""

    case: int
    replica: int
    samples: int  # how many of them are finished
    state: State | None = None  # to go on from, where no output keeps it
    hands_back: bool = False  # whether its last report brings its state


@dataclass(frozen=True)
class Report:
    """The rows of realizations start, start + step, and so on, and the time they took."""

    case: int
    start: int
    step: int
    rows: Records
    seconds: float
    replica: Records | None = None
    doing: str = ""  # of a chain that goes on
    seconds_left: float = 0.0
    state: State | None = None


def _realizations(case: Case, batch: Batch) -> Iterator[Realization]:
    """The realizations of a batch. They share their search hints, which in a small box cost as much as thresholds."""
    hints = None
    together = max(int(_SEGMENTS_AT_ONCE / (case.sample.rods * case.material.sampler.mean_segments)), 1)
    for start in range(batch.start, batch.stop, together):
        drawn = deque(map(case.draw, indices := range(start, min(start + together, batch.stop))))
        hints = hints or SearchHints.of(Conductors.of(drawn[0]).rods)
        for index in indices:
            yield Realization(index, drawn.popleft(), hints=hints)


def run_batch(case: Case, batch: Batch, halt: Halt) -> Iterator[Report]:
    rows, since, realizations = [], time.monotonic(), _realizations(case, batch)
    for index in range(batch.start, batch.stop):
        rows.append(case.measure(next(realizations)).tobytes())  # NumPy joins records slowly
        seconds, halted = time.monotonic() - since, halt.is_set()
        if halted or index == batch.stop - 1 or seconds > _REPORT_SECONDS:
            yield Report(batch.case, index + 1 - len(rows), 1, np.frombuffer(b"".join(rows), case.row), seconds)
            rows, since = [], time.monotonic()
        if halted:
            return
