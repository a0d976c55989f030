"""What the formats 1 to 3 stored, turned into what today's format stores.

Two marks stay on an upgraded case: its `former_fingerprint`, which names its saved progress, and `has_earlier_moves`,
which says that its chains cannot be run again from their start.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Records
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import RECORDED, Case, fingerprint_of
from rodperc_mpi.model.measurements.conductivity import bottlenecks
from rodperc_mpi.physics.hard import trend
from rodperc_mpi.physics.hard.clock import Clock, Phase
from rodperc_mpi.physics.hard.move_set import SLIDE

# Format 1 made no exchanges.
LACKING_DATASETS = {"replicas/exchange_acceptance"}
# Every record of those formats has these keys, and no fingerprint counts one that has this value.
_OLD_DEFAULTS = {
    **dict.fromkeys(("core_diameter", "replicas", "nematic_order", "cluster_lengths"), 0),
    **dict.fromkeys(("burn_in", "spacing", "decay_length", "remove_volume", "frames")),
}
# No fingerprint counts where a table's sizes came from, nor an observable's code.
_OLD_PROVENANCE = {
    *("path", "unit", "diameter_unit", "read", "notes", "column", "weight_column", "diameter_column", "id_column"),
    *("sheet", "hidden_rows", "decimal", "bins"),
}


def _without_provenance(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_provenance(entry) for entry in value]
    if not isinstance(value, dict):
        return value
    left_out = _OLD_PROVENANCE if value.get("kind") == "file" else ()
    return {name: _without_provenance(entry) for name, entry in value.items() if name not in left_out}


def _old_fingerprint(record: Mapping[str, Any]) -> str:
    idle = {"realizations", "save_configurations", *(["rods"] if record.get("find") == "density" else [])}
    idle |= {name for name, default in _OLD_DEFAULTS.items() if record.get(name) == default}
    physics = _without_provenance({name: value for name, value in record.items() if name not in idle})
    if "observe" in record:
        physics["observe"] = {name: {"shape": each["shape"]} for name, each in record["observe"].items()}
    return fingerprint_of(physics)


def _upgraded_record(old: Mapping[str, Any]) -> dict[str, Any]:
    """States what was a default then, so that the case means what it meant."""
    record = {name: value for name, value in old.items() if name not in ("core_diameter", "chain")}
    if old["core_diameter"]:
        record |= {"diameters": old["core_diameter"], "hard": True}
    if old["replicas"]:
        record["has_earlier_moves"] = True
    if old.get("unit") and (old["decay_length"] or "device" in old):
        record.setdefault("junction_resistance", 1.0)
    if old.get("resistivity") or "other_resistors" in old:
        record["overlaps_conduct"] = "each"  # which a case keeps only where it matters
    return record


def stored_case(stored: Mapping[str, Any]) -> Case:
    """The case of a record of any format."""
    is_old = "core_diameter" in stored
    record = _upgraded_record(stored) if is_old else stored
    if unknown := sorted(record.keys() - RECORDED):
        raise InputError(f"case {record['name']!r} uses the key {unknown[0]!r} of a later release; upgrade rodperc_mpi")
    case = Case.from_record(record)
    return replace(case, former_fingerprint=_old_fingerprint(stored)) if is_old else case


def is_unprobed(digest: str) -> bool:
    """Whether this digest of a user's function is one of format 3, which the function's values did not go into."""
    return len(digest) == 12


def upgraded_replica_row(stored: Records, layout: np.dtype[np.void]) -> Records:
    row = np.full((), np.nan, layout)
    for name in stored.dtype.names or ():
        row[name] = stored[name]
    return row


def upgraded_chain_state(stored: dict[str, Any]) -> dict[str, Any]:
    """The state of a chain with any earlier moves. It keeps its rods and its samples, and tunes today's moves."""
    if "steps" not in stored or "branch_length" in stored["clock"].dtype.names:
        return stored
    clock = Clock(
        **{name: stored["clock"][name].item() for name in stored["clock"].dtype.names if "pressure" not in name}
    )
    if clock.phase > Phase.RETUNE:
        clock = replace(clock, phase=Phase.RETUNE, elapsed=0, due=0)
    lacking = {
        "exchange_steps": stored["steps"][:, SLIDE],
        "exchange_shares": np.zeros_like(stored["shares"][:, SLIDE]),
        "exchange_tallies": np.zeros_like(stored["tallies"][..., SLIDE]),
        "origins": np.arange(len(stored["lengths"])),
        "trend": trend.Trend().table,
    }
    return lacking | stored | {"clock": clock.record()}


def correct_rows(case: Case, rows: Records) -> None:
    """Format 2 stored the conductance of the bottleneck without the junction's resistance."""
    resistors = case.resistors
    is_affected = case.former_fingerprint and "critical_distance_estimate" in case.built_in
    if is_affected and resistors and isinstance(resistors.junction_resistance, float):
        rows["critical_distance_estimate"] = bottlenecks(resistors, rows["wrap"])
