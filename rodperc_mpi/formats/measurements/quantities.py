"""Which quantity a column of measurements holds, by the dimension of its unit, or else by its name."""

import re
from dataclasses import dataclass, replace

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables.column_units import ColumnUnit, column_unit
from rodperc_mpi.formats.tables.layout import Layout
from rodperc_mpi.formats.tables.names import ERROR, OF_ANOTHER_THING, words
from rodperc_mpi.units.headers import parse_header
from rodperc_mpi.units.parser import Unit, known_unit

# Each quantity, with the unit that the program has it in.
VALUES = {"sheet_resistance": "ohm/sq", "conductivity": "S/m", "resistivity": "ohm m", "thermal_conductivity": "W/mK"}
LOADINGS = {"transmittance": "T", "areal_mass": "mg/m2", "weight_percent": "wt%", "volume_fraction": "vol"}
# A number density has one of two units, so it is not among those.
MEASURES = (*LOADINGS, "number_density")
_NAMES = {
    "sheet_resistance": r"(sheet|surface) resist\w+|r ?(s|sh|sheet)",
    "thermal_conductivity": r"(thermal|heat) cond\w*",
    "conductivity": "conductivity|sigma|σ",
    "resistivity": "resistivity|rho|ρ",
    "transmittance": r"transmittance|transmission|transparency|(^|film |optical |total )t(\d{3}(nm)?)?",
    "areal_mass": "areal|amd",
    "number_density": "number density",
    "volume_fraction": "phi|φ|coverage|covered",
}
# These words name a share only beside its unit, as in `Weight (%)`.
_SHARES = {"weight_percent": "wt|weight|mass", "volume_fraction": "vol|volume|area"}


@dataclass(frozen=True)
class Meaning:
    quantity: str
    reading: ColumnUnit


def _named(name: str, patterns: dict[str, str]) -> str:
    text = " ".join(words(name))
    return next((quantity for quantity, pattern in patterns.items() if re.search(rf"\b({pattern})\b", text)), "")


def _quantity(name: str, unit: Unit | None) -> str:
    """The quantity of a column with this name and unit; "" if they tell none, or disagree."""
    named = _named(name, _NAMES)
    if not unit:
        return named
    if unit.dimensions in (known_unit("1/m2").dimensions, known_unit("1/m3").dimensions):
        return "number_density"
    if unit.tag == "resin":
        return "weight_percent"
    fitting = [quantity for quantity, ours in (VALUES | LOADINGS).items() if unit.fits(known_unit(ours))]
    if not unit.dimensions and not unit.tag:
        named = _named(name, _SHARES) if named not in fitting else named
        return named if named in fitting else ""
    if fitting == ["thermal_conductivity"] and named in ("", "conductivity"):
        return fitting[0]
    if not fitting or named in fitting:
        return named if fitting else ""
    if unit.tag == "square":  # labs also call that a resistivity
        return fitting[0] if named not in MEASURES else ""
    # A bare `wt` may mean a fraction or per cent, a bare `T` a temperature, and bare ohms any resistance.
    is_bare = not unit.dimensions and unit.factor == 1 and "fraction" not in unit.text.lower()
    is_contradicted = named in VALUES or (named and fitting[0] in VALUES)
    return "" if is_bare or is_contradicted or fitting[0] == "sheet_resistance" else fitting[0]


def meaning_of(layout: Layout, column: int) -> Meaning:
    name = layout.header(column).name
    named = _named(name, _NAMES)
    reading = column_unit(layout, column, lambda unit: bool(_quantity(name, unit)), may_be_far=bool(named))
    quantity = _quantity(name, reading.unit)
    # Our own tables have `conductivity_si`, and a sheet resistance is in ohms unless it says otherwise.
    is_ours = name.strip() == "thermal_conductivity" or (quantity == "conductivity" and "si" in words(name))
    if not reading.unit and (quantity == "sheet_resistance" or is_ours):
        reading = replace(reading, unit=known_unit(VALUES[quantity]))
    if reading.unit and quantity == "sheet_resistance":
        reading = replace(reading, unit=replace(reading.unit, tag="square"))
    return Meaning(quantity, reading)


def meaning_by_flag(flag: str, text: str, quantities: tuple[str, ...], examples: str) -> Meaning:
    """A flag has a unit, or in reduced units the name of a quantity."""
    header = parse_header(f"({text})")
    quantity = _quantity(text, header.unit) if header.unit and header.is_understood else text.replace(" ", "_")
    if quantity not in quantities or (header.unit and header.name):
        raise InputError(f"{flag} {text!r} is not understood; write it like {examples}")
    return Meaning(quantity, ColumnUnit(header.unit, header.log_base))


def is_error(layout: Layout, column: int) -> bool:
    return layout.has_word(column, ERROR) or bool(re.match(r"\s*(±|\+/?-|Δ|d[RT]\b)", layout.names[column]))


def is_of_another_thing(layout: Layout, column: int) -> bool:
    """Whether a column holds the like of a threshold, as the tables do that this program writes."""
    name = layout.names[column]
    others = OF_ANOTHER_THING - {"thermal"} if _named(name, _NAMES) == "thermal_conductivity" else OF_ANOTHER_THING
    return bool(re.search("_c(_|$)", name)) or (len(words(name)) > 1 and layout.has_word(column, others))
