"""The tasks of a study, and what a rank does for each."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Records
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.measurements.measurement import Realization
from rodperc_mpi.parallel.scheduler import Halt
from rodperc_mpi.physics.survey import Survey

_REPORT_SECONDS = 5.0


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


def run_batch(case: Case, batch: Batch, halt: Halt) -> Iterator[Report]:
    rows, since, survey = [], time.monotonic(), None
    for index in range(batch.start, batch.stop):
        rods = case.draw(index)
        survey = survey or Survey.of(rods)  # in a small box it costs as much as the thresholds
        rows.append(case.measure(Realization(index, rods, survey=survey)).tobytes())  # NumPy joins records slowly
        del rods  # or two samples would be in memory at once
        seconds, halted = time.monotonic() - since, halt.is_set()
        if halted or index == batch.stop - 1 or seconds > _REPORT_SECONDS:
            yield Report(batch.case, index + 1 - len(rows), 1, np.frombuffer(b"".join(rows), case.row), seconds)
            rows, since = [], time.monotonic()
        if halted:
            return
