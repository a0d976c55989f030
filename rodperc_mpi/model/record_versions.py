"""What the record of a case may hold in each format version of the results file."""

from collections.abc import Mapping
from dataclasses import MISSING
from typing import Any

# Every record has these keys, in this order, and here are their defaults. Other keys are left out at their defaults.
ALWAYS: dict[str, Any] = {
    **dict.fromkeys(("name", "lengths", "rods", "box", "seed", "realizations"), MISSING),
    **{"core_diameter": 0.0, "replicas": 0, "burn_in": None, "spacing": None, "save_configurations": 0},
    **{"nematic_order": 0.0, "decay_length": None, "cluster_lengths": False, "remove_volume": None, "frames": None},
}
_SINCE_2 = {
    *("diameters", "hard", "persistence_length", "segment_length", "dimensions", "gap", "unit", "periodic", "find"),
    *("chain", "junction_resistance", "resistivity", "resistance_per_length", "electrode_depth"),
}
_FIRST_KINDS = {"mono", "bimodal", "weibull", "uniform", "lognormal", "discrete", "file"}


def oldest_format(record: Mapping[str, Any]) -> int:
    """The oldest format that can hold a record, so that earlier releases read whatever they can."""
    spreads = [record[name] for name in ("lengths", "diameters") if isinstance(record.get(name), dict)]
    is_new = any(each["kind"] not in _FIRST_KINDS or each.keys() & {"sd", "less_diameters"} for each in spreads)
    is_new |= isinstance(record.get("junction_resistance"), dict) or record.get("chain", 1) > 2
    is_new |= bool(record["nematic_order"] and (record["core_diameter"] or record.get("hard")))
    if is_new or record.keys() - ALWAYS.keys() - _SINCE_2:
        return 3
    return 2 if record.keys() & _SINCE_2 or "diameters" in record["lengths"] else 1
