"""The one vocabulary of study files, flags and Python dicts."""

from collections.abc import Mapping
from typing import Any

from rodperc_mpi.model.keys import (
    LENGTH,
    POSITIVE,
    POSITIVE_LENGTH,
    Key,
    label,
    list_of,
    one_of,
    real,
    switch,
    table,
    whole,
)
from rodperc_mpi.model.measurements import MEASUREMENTS
from rodperc_mpi.physics.rod_checks import MAX_RODS
from rodperc_mpi.units import checked_unit

MAX_REALIZATIONS = 10_000_000
SPREAD_KEYS = ("lengths", "diameters")


def _number_or_table(name: str, value: Any) -> Any:
    return value if isinstance(value, Mapping) else LENGTH(name, value)


def _order(name: str, value: Any) -> float:
    """A film takes it from -1 on."""
    is_a_films = isinstance(value, float | int) and -1 <= value < -0.5
    return float(value) if is_a_films else float(real(-0.5, 1)(name, value))


# Cases are named in this order, and their names key their random streams: never reorder it.
KEYS = {
    "name": Key(label, "name of the case; it also keys the case's random streams", sweeps=False),
    "lengths": Key(
        table, "a table of measured lengths, or like bimodal:long=60,short=20,long_fraction=0.21", sweeps=False
    ),
    "rods": Key(whole(1, MAX_RODS), "number of rods"),
    "box": Key(POSITIVE_LENGTH, "side of the cubic or square box; for unequal sides, see box_shape"),
    "box_shape": Key(list_of(POSITIVE), "stretches the box at equal volume, as 1,1,2", sweeps=False),
    "number_density": Key(real(0, 1e100, above=True), "rods per volume (default: 2 / (pi <L>^2), the paper's unit)"),
    "nematic_order": Key(_order, "aligns penetrable rods: 0 isotropic, 1 along z (along x in a film), least across it"),
    "core_diameter": Key(LENGTH, "diameter of the hard core (default: 0, penetrable)"),
    "diameters": Key(_number_or_table, "a number, or a distribution like --lengths; penetrable unless --hard"),
    "hard": Key(switch, "whether rods with diameters may not overlap"),
    "persistence_length": Key(POSITIVE_LENGTH, "makes the rods wavy: worm-like chains"),
    "segment_length": Key(POSITIVE_LENGTH, "of wavy fibres, at most (default: short enough for 0.5 per cent)"),
    "dimensions": Key(whole(2, 3), "3, or 2 for a film"),
    "find": Key(one_of("gap", "density"), "gap: where a sample percolates; density: add rods until they do at --gap"),
    "gap": Key(LENGTH, "connects rods, for --find density and for junctions (default: 0)"),
    "unit": Key(checked_unit, "of bare lengths and of results, such as nm or um", sweeps=False),
    "volume_fraction": Key(POSITIVE, "as a fraction, in place of number_density; in a film, the covered area"),
    "replicas": Key(whole(1, 100_000), "independent chains of hard rods; one rank runs each (default: 8)"),
    "burn_in": Key(whole(0, 10**12), "sweeps before a chain samples (default: from measured relaxation)"),
    "spacing": Key(whole(1, 10**12), "sweeps between a chain's samples (default: from measured decorrelation)"),
    "realizations": Key(whole(1, MAX_REALIZATIONS), "number of configurations (default: 100)"),
    **{name: key for measurement in MEASUREMENTS for name, key in measurement.KEYS.items()},
    "save_configurations": Key(whole(0, MAX_REALIZATIONS), "store the rods of the first so many realizations"),
    "seed": Key(whole(0, 2**63 - 1), "seed of the random streams (default: 1)"),
}
DEFAULTS = {"realizations": 100, "seed": 1, "core_diameter": 0.0, "replicas": 8}
# Penetrable cases ignore these, so that a study of both kinds can set them at its top level.
CHAIN_KEYS = ("replicas", "burn_in", "spacing")
