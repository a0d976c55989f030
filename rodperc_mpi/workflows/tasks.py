"""The tasks of a study, and what a rank does for each."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Records
from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.scheduler import Halt
from rodperc_mpi.physics.carriers import after_removal, cluster_lengths
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.physics.sampling import Purpose, random_rods, stream
from rodperc_mpi.physics.thresholds import thresholds_and_coordination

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


def realization(case: Case, index: int) -> Rods:
    """The rods of one realization of a penetrable case, or the overlapping start of a replica."""
    source = stream(case.seed, case.name, Purpose.RODS, index)
    return random_rods(case.distribution, case.rods, case.box, source, case.core_diameter, case.nematic_order)


def measure(case: Case, rods: Rods, index: int) -> Records:
    """The row of realization `index`, without what only a chain can tell."""
    row = np.zeros(1, case.row)
    values, coordination = thresholds_and_coordination(rods)
    row["span"], row["wrap"] = values[:3], values[3:]
    row["span_coordination"], row["wrap_coordination"] = coordination[:3], coordination[3:]
    more: dict[str, Any] = {}
    if case.decay_length:
        from rodperc_mpi.physics.conductivity import conductivity_near  # SciPy, which other runs are spared

        more["conductivity"] = conductivity_near(rods, values[3:], case.decay_length)
        more["critical_distance_estimate"] = [math.exp(-2 * gap / case.decay_length) for gap in values[3:]]
    if case.cluster_lengths:
        more |= cluster_lengths(rods, values[:3], case.length_bins)
    if case.remove_volume:
        more |= after_removal(
            rods, values[:3], case.remove_volume, stream(case.seed, case.name, Purpose.REMOVAL, index)
        )
    for name, value in more.items():
        row[name] = value
    return row


def run_batch(case: Case, batch: Batch, halt: Halt) -> Iterator[Report]:
    rows, since = [], time.monotonic()
    for index in range(batch.start, batch.stop):
        rows.append(measure(case, realization(case, index), index))
        seconds, halted = time.monotonic() - since, halt.is_set()
        if halted or index == batch.stop - 1 or seconds > _REPORT_SECONDS:
            yield Report(batch.case, index + 1 - len(rows), 1, np.concatenate(rows), seconds)
            rows, since = [], time.monotonic()
        if halted:
            return
