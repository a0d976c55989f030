"""The finished realizations of a case, in memory."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Records
from rodperc_mpi.study.case import Case


@dataclass
class Ledger:
    """One row for each realization of the case. Rows that are still to come are NaN."""

    case: Case
    rows: Records

    @classmethod
    def empty(cls, case: Case) -> "Ledger":
        return cls(case, np.full(case.realizations, np.nan, case.row))

    @property
    def finished(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.rows["span"][:, 0])

    def enter(self, start: int, step: int, rows: Records) -> None:
        """Enters the rows of realizations start, start + step, and so on."""
        target = self.rows[start::step][: len(rows)]
        target[:] = rows[: len(target)]
