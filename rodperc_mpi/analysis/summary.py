"""The summary's row of one case: what its measurements say, with errors."""

from dataclasses import dataclass
from typing import Any

from rodperc_mpi.analysis.chain_health import doubts_about_chains
from rodperc_mpi.analysis.criteria import select
from rodperc_mpi.analysis.estimators import estimate, resampling_units
from rodperc_mpi.arrays import Floats, Integers, Records
from rodperc_mpi.model.estimate import Estimate, flattened
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.measurements.measurement import Statistics
from rodperc_mpi.model.parts.coating import tensors_between_walls
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.sweeps import swept_in

_SHOWN = (
    *("mean_length", "weight_mean_length", "scaled_variance", *LOADINGS, "core_diameter", "mean_diameter", "find"),
    *(name for name in Material.KEYS if name != "diameters"),
)


@dataclass(frozen=True)
class _Statistics:
    rows: Records
    units: Integers
    criterion: str
    estimator: str
    setup: Setup

    def critical(self, span: Floats, wrap: Floats) -> Estimate:
        return self.central(select(self.criterion, span, wrap, self.setup))

    def central(self, values: Floats) -> Estimate:
        return estimate(self.estimator, values, self.units)

    def mean(self, values: Floats) -> Estimate:
        return estimate("mean", values, self.units)


def statistics_of(ledger: Ledger, criterion: str = "span", estimator: str = "median") -> Statistics:
    return _Statistics(ledger.rows[ledger.finished], resampling_units(ledger), criterion, estimator, ledger.case)


def summary_row(ledger: Ledger, criterion: str, estimator: str = "median") -> dict[str, Any]:
    case, given = ledger.case, ledger.case.parameters()
    data = statistics_of(ledger, criterion, estimator)
    estimates: dict[Any, dict[str, Estimate]] = {}
    for entry, needed in case.in_turn(estimates):
        estimates[type(entry)] = entry.summarize(case, data, needed)
    known = {name: value for entry in case.measurements for name, value in estimates[type(entry)].items()}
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
    return row | {key: value for key, value in swept_in(case).items() if key not in row}
