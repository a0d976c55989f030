"""The finished realizations of a case, in memory."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats, Records
from rodperc_mpi.physics.hard.diagnostics import Mixing
from rodperc_mpi.physics.hard.move_set import CLASSES, KINDS
from rodperc_mpi.study.case import Case

# What is stored of each hard-rod replica. Times are in sweeps.
REPLICA = np.dtype(
    [
        ("relaxation", "<f8"),
        ("burn_in", "<f8"),
        ("spacing", "<f8"),
        ("class_length", "<f8", (CLASSES,)),
        ("acceptance", "<f8", (CLASSES, len(KINDS))),
    ]
)


@dataclass
class Ledger:
    """A row for each realization of the case, and for each replica. Rows that are still to come are NaN."""

    case: Case
    rows: Records
    replicas: Records

    @classmethod
    def empty(cls, case: Case) -> "Ledger":
        return cls(case, np.full(case.realizations, np.nan, case.row), np.full(case.replicas, np.nan, REPLICA))

    @property
    def finished(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.rows["span"][:, 0])

    def columns(self) -> dict[str, Floats]:
        """Writable views of all that is stored, by the path of its dataset."""
        tables = {"": self.rows, "replicas/": self.replicas} if self.case.is_hard else {"": self.rows}
        return {prefix + name: table[name] for prefix, table in tables.items() for name in table.dtype.names or ()}

    def enter(self, start: int, step: int, rows: Records, replica: Records | None = None) -> int:
        """Enters the rows of realizations start, start + step, and so on. Returns how many are new."""
        target = self.rows[start::step][: len(rows)]
        new = int(np.isnan(target["span"][:, 0]).sum())
        target[:] = rows[: len(target)]
        if replica is not None and new:
            self.replicas[start % step] = replica
        return new

    def mixing(self) -> dict[str, Mixing]:
        """How well the chains of a hard-rod case mix, as seen in the thresholds and in the pressure."""
        mean_threshold = (self.rows["span"].sum(axis=1) + self.rows["wrap"].sum(axis=1)) / 6
        series = {"thresholds": mean_threshold, "pressure": self.rows["compressibility_factor"]}
        return {name: Mixing.of(values, self.case.replicas) for name, values in series.items()}

    def diagnostics(self) -> dict[str, float]:
        if not self.case.is_hard:
            return {}
        mixing = self.mixing()
        return {
            "autocorrelation_time": mixing["thresholds"].autocorrelation_time,
            "replica_agreement": max(entry.agreement for entry in mixing.values()),
        }
