"""The finished realizations of a case in memory, and the jobs that computed them."""

import json
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi._version import __version__
from rodperc_mpi.arrays import Records, Shape, record_of
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.physics.hard.diagnostics import Mixing
from rodperc_mpi.physics.hard.move_set import CLASSES, KINDS

_BY_CLASS = {"length_class": CLASSES}
# What is stored of each replica of hard rods. Times are in sweeps.
REPLICA_SHAPES: dict[str, Shape] = {
    "relaxation": {},
    "burn_in": {},
    "spacing": {},
    "class_length": _BY_CLASS,
    "acceptance": _BY_CLASS | {"move": len(KINDS)},
    "exchange_acceptance": _BY_CLASS,
}
REPLICA_ROW = record_of(REPLICA_SHAPES)


@dataclass
class Job:
    """One job's work on one case. A job that is resumed or requeued counts anew."""

    ranks: int  # of the whole job
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    started: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    version: str = __version__
    hosts: list[str] = field(default_factory=list)  # those that worked on this case
    realizations: int = 0
    cpu_seconds: float = 0.0  # summed over the ranks

    def note(self, host: str, realizations: int, cpu_seconds: float) -> None:
        self.hosts = self.hosts if host in self.hosts else sorted([*self.hosts, host])
        self.realizations += realizations
        self.cpu_seconds += cpu_seconds

    def record(self) -> dict[str, Any]:
        return asdict(self) | {"cpu_seconds": round(self.cpu_seconds, 6)}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Job":
        return cls(**{name: value for name, value in record.items() if name in cls.__dataclass_fields__})


def are_finished(rows: Records) -> NDArray[np.bool_]:
    """The first value of a row is a threshold to span, which is never NaN."""
    return ~np.isnan(rows[(rows.dtype.names or ())[0]][:, 0])


@dataclass
class Ledger:
    """A row for each realization of the case, and for each replica. Rows that are still to come are NaN."""

    case: Case
    rows: Records
    replicas: Records
    jobs: dict[str, Job] = field(default_factory=dict)  # by their ids

    @classmethod
    def empty(cls, case: Case) -> "Ledger":
        return cls(
            case,
            np.full(case.sampling.realizations, np.nan, case.row),
            np.full(case.sampling.replicas, np.nan, REPLICA_ROW),
        )

    @property
    def finished(self) -> NDArray[np.bool_]:
        return are_finished(self.rows)

    @property
    def chains(self) -> int:
        """How many series of correlated rows there are; a trajectory's frames are one."""
        return 1 if self.case.sampling.frames else self.case.sampling.replicas

    def samples(self) -> list[int]:
        """For each replica, how many of its realizations are finished with none missing before."""
        finished, replicas = self.finished, self.case.sampling.replicas
        return [int(np.append(finished[replica::replicas], False).argmin()) for replica in range(replicas)]

    def enter(self, start: int, step: int, rows: Records) -> int:
        """Enters the finished rows of realizations start, start + step, and so on. Returns how many are new."""
        target = self.rows[start::step][: len(rows)]
        rows = rows[: len(target)]
        given = are_finished(rows)
        new = int((given & ~are_finished(target)).sum())
        target[given] = rows[given]
        return new

    def enter_jobs(self, records: Iterable[Mapping[str, Any]]) -> None:
        """Enters stored records of jobs. Of two records of one job, the one with more work is the later."""
        for job in map(Job.from_record, records):
            self.jobs[job.id] = max(self.jobs.get(job.id, job), job, key=lambda each: each.cpu_seconds)

    def mixing(self) -> dict[str, Mixing]:
        """How well the chains of a hard-rod case mix, as seen in the thresholds and in the pressure."""
        span, wrap = self.rows["span"], self.rows["wrap"][:, self.case.sample.periodic_axes]
        mean_threshold = (span.sum(axis=1) + wrap.sum(axis=1)) / (span.shape[1] + wrap.shape[1])
        series = {"thresholds": mean_threshold}
        if "compressibility_factor" in self.case.built_in:
            series["pressure"] = self.rows["compressibility_factor"]
        return {name: Mixing.of(values, self.chains) for name, values in series.items()}

    def diagnostics(self) -> dict[str, float]:
        if not self.chains:
            return {}
        mixing = self.mixing()
        return {
            "autocorrelation_time": mixing["thresholds"].autocorrelation_time,
            "replica_agreement": max(entry.agreement for entry in mixing.values()),
        }


def _keys_to_state(stored: Case, wanted: Case) -> str:
    """The end of the refusal to resume a case: the keys that would undo any default by which it differs."""
    old, new = stored.record(), wanted.record()
    defaults = {"hard": False, "start": "isotropic", "overlaps_conduct": "once"}
    keys = {name: old.get(name, default) for name, default in defaults.items() if old.get(name) != new.get(name)}
    if "overlaps_conduct" not in old.keys() & new.keys():  # other keys have made it matter
        keys.pop("overlaps_conduct", None)
    if wanted.material.filler.has_diameters and not stored.material.filler.has_diameters and "diameters" not in new:
        keys["diameters"] = 0  # a table's own are used by default
    axes = len(stored.material.domain.endless_axes)
    old_shape, new_shape = (np.divide(each["box"][:axes], min(each["box"][:axes])) for each in (old, new))
    if len(old_shape) == len(new_shape) and not np.allclose(old_shape, new_shape) and not stored.sample.device:
        keys["box_shape"] = [float(f"{ratio:.15g}") for ratio in old_shape]
    if "start" in keys and np.allclose(old_shape, 1):
        keys.pop("box_shape", None)  # isotropic rods get a cube anyway
    stated = " and ".join(f"{name} = {json.dumps(value)}" for name, value in keys.items())
    return f"; to go on as it was run, state {stated}" if keys else ""


def reconcile(stored: dict[str, Ledger], cases: list[Case], replaying: bool = False) -> dict[str, Ledger]:
    """Ledgers for these cases that keep all that is stored, other cases included.

    When `replaying` a journal nothing is refused: if someone has swapped the file since, the file wins.
    """
    ledgers = {}
    for case in cases:
        old = stored.get(case.name)
        differences = old.case.differences(case) if old else []
        # A case with no results, such as one that jammed, may be corrected.
        if old is None or (differences and not old.finished.any()):
            ledgers[case.name] = Ledger.empty(case)
            continue
        if differences and replaying:
            continue
        if lacking := sorted(old.case.observables.keys() - case.observables.keys()):
            raise InputError(
                f"case {case.name!r} holds the observable {lacking[0]!r}, and no file stores its function; to keep "
                "the results, call rodperc_mpi.run with the same `observe`"
            )
        if differences:
            raise InputError(f"in case {case.name!r}, {'; '.join(differences)}{_keys_to_state(old.case, case)}")
        kept = old.case.sampling.save_configurations
        if case.material.is_hard and not replaying and old.finished[kept : case.sampling.save_configurations].any():
            raise InputError(f"case {case.name!r} was sampled with save_configurations = {kept}, and cannot be rewound")
        reached = len(np.trim_zeros(old.finished, "b"))
        # The stored case has the box to the bit, and the new one any function of the user's.
        sampling = replace(
            old.case.sampling,
            realizations=max(case.sampling.realizations, reached),
            save_configurations=max(case.sampling.save_configurations, kept),
            criterion=case.sampling.criterion,
        )
        ledger = Ledger.empty(replace(old.case, measurements=case.measurements, sampling=sampling))
        ledger.rows[:reached], ledger.replicas[:] = old.rows[:reached], old.replicas
        ledger.jobs = old.jobs
        ledgers[case.name] = ledger
    return ledgers | {name: ledger for name, ledger in stored.items() if name not in ledgers}
