"""Units of length and of resistance, and numbers that may carry one."""

import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, Self

from rodperc_mpi.errors import InputError

# Powers of ten of a metre.
POWERS = {"m": 0, "cm": -2, "mm": -3, "um": -6, "nm": -9, "angstrom": -10, "pm": -12}
_SPELLINGS = {"μm": "um", "micron": "um", "microns": "um", "å": "angstrom", "angstroms": "angstrom"}
_SPELLINGS |= {
    prefix + word: unit
    for prefix, unit in (("nano", "nm"), ("micro", "um"), ("milli", "mm"))
    for word in ("meter", "metre", "meters", "metres")
}
_PREFIXES = {"": 0, "u": -6, "μ": -6, "m": -3, "k": 3, "K": 3, "kilo": 3, "M": 6, "mega": 6, "G": 9}
# Powers of ten of 1 mg/m².
AREAL_MASSES = {
    f"{mass}/{area}{square}": of_mass + of_area
    for mass, of_mass in (("g", 3), ("mg", 0), ("ug", -3), ("μg", -3))
    for area, of_area in (("m", 0), ("cm", 4))
    for square in ("2", "^2")
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def unit_named(text: str) -> str | None:
    name = unicodedata.normalize("NFKC", text).strip().casefold()
    return name if (name := _SPELLINGS.get(name, name)) in POWERS else None


def checked_unit(name: str, value: Any) -> str:
    if not (found := isinstance(value, str) and unit_named(value)):
        raise InputError(f"{name} must be one of {', '.join(POWERS)}, not {value!r}")
    return found


def shifted(value: float | str, places: int) -> float:
    """The value times a power of ten, in decimal, so that 1.1 um are exactly 1100 nm."""
    return float(Decimal(repr(float(value))).scaleb(places))


def convert(value: float, unit: str, target: str) -> float:
    return shifted(value, POWERS[unit] - POWERS[target])


def per_metre(unit: str | None) -> float:
    """1 where no units are in use."""
    return convert(1, "m", unit or "m")


class Length(float):
    """A number that is known to be a length, with its unit if the user gave one."""

    unit: str | None

    def __new__(cls, value: float, unit: str | None = None) -> Self:
        length = super().__new__(cls, value)
        length.unit = unit
        return length

    def __repr__(self) -> str:
        return repr(float(self)).removesuffix(".0") + self.unit if self.unit else repr(float(self))

    def converted(self, target: str) -> float:
        """The plain number in the `target` unit of length, which one with no unit of its own is in already."""
        return convert(self, self.unit or target, target)


class OhmsPerLength(Length):
    """A resistance along a rod, whose `unit` is the unit of length that it is given for."""

    def __repr__(self) -> str:
        return f"{float(self)!r}".removesuffix(".0") + f"ohm/{self.unit}"

    def converted(self, target: str) -> float:
        return convert(self, target, self.unit or target)


class OhmMetres(OhmsPerLength):
    """A resistivity that was given with its unit, and so needs rods whose lengths have one."""

    def __repr__(self) -> str:
        return f"{float(self)!r}ohm*m"

    def converted(self, target: str) -> float:
        return float(self)


class SiemensPerMetre(OhmMetres):
    """A conductivity that was given with its unit."""

    def __repr__(self) -> str:
        return f"{float(self)!r}S/m"


def in_unit_of_rods(name: str, value: Length, unit: str | None, way: str = "give them one with --unit") -> float:
    """The plain number of a flag or an argument, for rods whose lengths are in `unit`. `way` is how they get one."""
    if value.unit and not unit:
        raise InputError(f"{name} has a unit, but the rods have none; give it in theirs, or {way}")
    return value.converted(unit) if unit else float(value)


def all_in_unit(values: Mapping[str, Any], unit: str | None, *way: str) -> dict[str, Any]:
    """`in_unit_of_rods` for each of the values that may carry a unit."""

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [plain(name, entry) for entry in value]
        return in_unit_of_rods(name, value, unit, *way) if isinstance(value, Length) else value

    return {name: plain(name, value) for name, value in values.items()}


def parse_ohms(text: str) -> tuple[float, str | None] | None:
    """The ohms in a text such as "1.5 kohm" or "30Ω/um", and the word after any slash; None if it is no such text."""
    pattern = rf"\s*({_NUMBER})\s*([umkKMG]|μ|(?i:kilo|mega)|)\s*(?i:ohms?|Ω)\s*(?:/\s*(\w+)\s*)?"
    if not (match := re.fullmatch(pattern, unicodedata.normalize("NFKC", text))):
        return None
    prefix = match[2] if len(match[2]) < 2 else match[2].lower()
    return shifted(match[1], _PREFIXES[prefix]), match[3]


def parse_length(text: str) -> tuple[float, str] | None:
    """The number and whatever word follows it."""
    match = re.fullmatch(rf"\s*({_NUMBER})\s*([^\W\d_]+)\s*", text)
    return (float(match[1]), match[2]) if match else None


def parse_ohm_metres(text: str) -> float | None:
    """The ohm metres in a text such as "2.3e-8 ohm m" or "1.6 uohm*cm"; None if it is no such text."""
    match = re.fullmatch(r"(.*(?i:ohms?|Ω))[\s*.·-]*(\w+)\s*", unicodedata.normalize("NFKC", text))
    if not (match and (ohms := parse_ohms(match[1])) and (unit := unit_named(match[2]))):
        return None
    return convert(ohms[0], unit, "m")


def parse_with_unit(text: str, powers: Mapping[str, int]) -> float | None:
    """A number that is followed by one of these units, times that unit's power of ten; None if it is no such text."""
    match = re.fullmatch(rf"({_NUMBER})(.+)", re.sub(r"(?<!\d)\s|\s(?!\d)", "", unicodedata.normalize("NFKC", text)))
    return shifted(match[1], powers[match[2].lower()]) if match and match[2].lower() in powers else None


def parse_siemens_per_metre(text: str) -> float | None:
    """The S/m in a text such as "3 mS/cm"; None if it is no such text."""
    match = re.fullmatch(rf"\s*({_NUMBER})\s*([umkKMGμ]?)S\s*/\s*(\w+)\s*", unicodedata.normalize("NFKC", text))
    return shifted(match[1], _PREFIXES[match[2]] - POWERS[unit]) if match and (unit := unit_named(match[3])) else None


def parse_ohms_per_square(text: str) -> float | None:
    """The ohms in a text such as "10 ohm/sq", "2 kΩ/□" or "10 ohm"; None if it is no such text."""
    ohms = parse_ohms(
        re.sub(r"\s*(/|per\b)\s*(sq\.?|squares?|[□◻▢☐])\s*$|\s+sq\^?-1\s*$", "", text, flags=re.IGNORECASE)
    )
    return ohms[0] if ohms and not ohms[1] else None
