"""The summary's row of one case: what its measurements say, with errors."""

from dataclasses import dataclass
from typing import Any

from rodperc_mpi.analysis.criteria import select
from rodperc_mpi.analysis.estimators import estimate, resampling_units
from rodperc_mpi.arrays import Floats, Integers, Records
from rodperc_mpi.model.estimate import Estimate, flattened
from rodperc_mpi.store.ledger import Ledger

_SHOWN = (
    *("mean_length", "weight_mean_length", "scaled_variance", "number_density"),
    *("core_diameter", "volume_fraction", "nematic_order", "mean_diameter", "hard"),
    *("persistence_length", "segment_length", "dimensions", "find", "gap", "unit"),
)


@dataclass(frozen=True)
class _Statistics:
    rows: Records
    units: Integers
    criterion: str
    estimator: str
    periodic_axes: list[int]

    def critical(self, span: Floats, wrap: Floats) -> Estimate:
        return self.central(select(self.criterion, span, wrap, self.periodic_axes))

    def central(self, values: Floats) -> Estimate:
        return estimate(self.estimator, values, self.units)

    def mean(self, values: Floats) -> Estimate:
        return estimate("mean", values, self.units)


def summary_row(ledger: Ledger, criterion: str, estimator: str = "median") -> dict[str, Any]:
    case, given = ledger.case, ledger.case.parameters()
    data = _Statistics(
        ledger.rows[ledger.finished], resampling_units(ledger), criterion, estimator, case.sample.periodic_axes
    )
    known: dict[str, Estimate] = {}
    for entry in case.measurements:
        known |= entry.summarize(case, data, known)
    shown = (*_SHOWN, *(key for entry in case.measurements for key in entry.KEYS if given.get(key) is not True))
    return {
        **{"name": case.name, "criterion": criterion, "estimator": estimator},
        **{"realizations": len(data.rows), "rods": case.sample.rods},
        **flattened(known),
        **{key: given[key] for key in shown if given.get(key) is not None},
        **ledger.diagnostics(),
        **{key: value for entry in case.measurements for key, value in entry.theory(case, known).items()},
    }
