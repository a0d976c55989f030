"""The summary's row of one case: what its measurements say, with errors."""

from functools import cached_property
from typing import Any

import numpy as np

from rodperc_mpi.analysis.criteria import criterion_for, select
from rodperc_mpi.analysis.endless import EndlessReading
from rodperc_mpi.analysis.estimators import check_estimator, estimate, resampling_units, widening_of
from rodperc_mpi.analysis.health import doubts_about_chains
from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.model.estimate import Estimate, flattened
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.domains import tensors_between_walls
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.sweeps import swept_in, typed_units

_SHOWN = (
    *("mean_length", "weight_mean_length", "scaled_variance", *LOADINGS, "core_diameter", "mean_diameter", "find"),
    *("is_thermal", "resistance_unit"),
    *(name for name in Material.KEYS if name != "diameters"),
)


class _Statistics:
    """The finished rows of a case, and estimates from them by one criterion and one estimator."""

    def __init__(self, ledger: Ledger, criterion: str, estimator: str, are_independent: bool = False) -> None:
        self.rows = ledger.rows[ledger.finished]
        self._ledger, self._criterion, self._estimator = ledger, criterion, estimator
        self._are_independent = are_independent

    def _units(self, values: Floats) -> Integers:
        return np.arange(len(values)) if self._are_independent else resampling_units(self._ledger, values)

    def _estimate(self, estimator: str, values: Floats) -> Estimate:
        return estimate(estimator, values, self._units(values))

    @cached_property
    def _endless(self) -> EndlessReading:
        case = self._ledger.case
        return EndlessReading.of(case, select("endless", *case.percolation.values(case, self.rows), case))

    def critical(self, span: Floats, wrap: Floats, axes: list[int] | None = None) -> Estimate:
        """An endless material has one threshold for all axes."""
        if axes and self._criterion != "endless":
            return self._estimate(self._estimator, (span if self._criterion == "span" else wrap)[:, axes])
        values = select(self._criterion, span, wrap, self._ledger.case)
        if self._criterion == "endless":
            return self._endless.estimate(self._estimator, values, self._units(values))
        return self._estimate(self._estimator, values)

    def mean(self, values: Floats) -> Estimate:
        return self._estimate("mean", values)


def threshold_in(ledger: Ledger) -> Estimate:
    """A case's critical gap, or its critical number density, as its summary gives that by default."""
    data = _Statistics(ledger, criterion_for(ledger.case, None), "median")
    return data.critical(*ledger.case.percolation.values(ledger.case, data.rows))


def steady_error(ledger: Ledger) -> float:
    """The statistical error of `threshold_in`, in a form that sampling can stop by."""
    case = ledger.case
    data = _Statistics(ledger, criterion_for(case, None), "median", are_independent=True)
    span, wrap = case.percolation.values(case, data.rows)
    thresholds = select(criterion_for(case, None), span, wrap, case)
    return data.critical(span, wrap).statistical_error * widening_of(ledger, thresholds)


def summary_row(ledger: Ledger, criterion: str | None = None, estimator: str = "median") -> dict[str, Any]:
    criterion = criterion_for(ledger.case, criterion)
    check_estimator(estimator)
    case, given = ledger.case, ledger.case.parameters()
    data = _Statistics(ledger, criterion, estimator)
    thresholds = case.percolation.summarize(case, data, {})
    known = dict(thresholds)
    for entry in case.measurements[1:]:
        known |= entry.summarize(case, data, thresholds)
    shown = (*_SHOWN, *(key for entry in case.measurements for key in entry.KEYS if given.get(key) is not True))
    row: dict[str, Any] = {
        **{"name": case.name, "criterion": criterion, "estimator": estimator},
        **{"realizations": len(data.rows), "rods": case.sample.rods},
        **flattened(known),
        **{key: given[key] for key in shown if not isinstance(given.get(key), dict | list | tuple | None)},
        **{key: list(given[key]) for key in ("device", "orientation_tensor") if key in given},
        **tensors_between_walls(case.material),
        **{key: value for key, value in given.items() if key.startswith("species.")},
        **ledger.diagnostics(),
        **({"is_doubtful": bool(doubts_about_chains(ledger))} if case.sampling.replicas else {}),
        **{key: value for entry in case.measurements for key, value in entry.theory(case, known).items()},
    }
    swept = {key: value for key, value in swept_in(case).items() if key not in row}
    return row | swept | typed_units(case.name, case.material.unit)
