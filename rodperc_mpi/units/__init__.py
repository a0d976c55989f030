"""Quantities as people write them, in flags, study files and tables.

`notation` reads numbers, `parser` reads units by their dimension, and `headers` finds the unit in a column's name. Each
understands its text to the last character, or says that it does not. `lengths` has the units that results can be in.
"""

from rodperc_mpi.units.lengths import (
    POWERS,
    Length,
    OhmMetres,
    OhmsPerLength,
    SiemensPerMetre,
    all_in_unit,
    checked_unit,
    convert,
    in_unit_of_rods,
    parse_length,
    per_metre,
    unit_named,
)

__all__ = [
    "POWERS",
    "Length",
    "OhmMetres",
    "OhmsPerLength",
    "SiemensPerMetre",
    "all_in_unit",
    "checked_unit",
    "convert",
    "in_unit_of_rods",
    "parse_length",
    "per_metre",
    "unit_named",
]
