"""Quantities as people write them, in flags, study files and tables.

This module has the units of length that results can be in, and numbers that carry one. `notation` reads numbers,
`parser` reads units by their dimension, and `headers` finds the unit in a column's name. Each understands its text to
the last character, or says that it does not.
"""

from collections.abc import Mapping
from decimal import Decimal
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.errors import InputError
from rodperc_mpi.nested import mapped
from rodperc_mpi.units.notation import parse_number, plain
from rodperc_mpi.units.parser import METRE, PIXEL, Unit, parse_unit

# Powers of ten of a metre.
POWERS = {"m": 0, "cm": -2, "mm": -3, "um": -6, "nm": -9, "angstrom": -10, "pm": -12}


def named_length(unit: Unit) -> tuple[str, Unit]:
    """The largest of our units of length that is no larger than this one, and its name: nm for `x100 nm`."""
    name = next((name for name, power in POWERS.items() if power <= unit.factor.adjusted()), "pm")
    return name, Unit(Decimal(1).scaleb(POWERS[name]), METRE.dimensions)


def in_our_unit(values: NDArray[np.float64], unit: Unit | None) -> tuple[NDArray[np.float64], str | None]:
    """Lengths, pixels or resistances in the unit that the program has for them, and its name."""
    if not unit:
        return values, None
    if not unit.fits(METRE):
        return values * float(unit.factor), "px" if unit.fits(PIXEL) else "ohm"
    name, ours = named_length(unit)
    return values if unit == ours else np.array([unit.convert(value, ours) for value in values]), name


def unit_named(text: str) -> str | None:
    """Our name for a unit of length, if it is one of ours."""
    if text in POWERS:
        return text
    if not (unit := parse_unit(text)):
        return None
    name, ours = named_length(unit)
    return name if unit == ours else None


def checked_unit(name: str, value: Any) -> str:
    if not (found := isinstance(value, str) and unit_named(value)):
        raise InputError(f"{name} must be one of {', '.join(POWERS)}, not {value!r}")
    return found


def convert(value: float, unit: str, target: str) -> float:
    """Works in decimal, so that 1.1 um are exactly 1100 nm."""
    return float(Decimal(repr(float(value))).scaleb(POWERS[unit] - POWERS[target]))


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


class InSi(OhmsPerLength):
    """A property of a material that was given with its unit, and so needs rods whose lengths have one."""

    SYMBOL: ClassVar[str]

    def __repr__(self) -> str:
        return f"{float(self)!r}{self.SYMBOL}"

    def converted(self, target: str) -> float:
        return float(self)


class OhmMetres(InSi):
    SYMBOL = "ohm*m"


class OhmSquareMetres(InSi):
    SYMBOL = "ohm*m2"


class SiemensPerMetre(InSi):
    SYMBOL = "S/m"


class WattsPerMetreKelvin(InSi):
    SYMBOL = "W/mK"


class SquareMetreKelvinsPerWatt(InSi):
    SYMBOL = "m2K/W"


def in_unit_of_rods(name: str, value: Length, unit: str | None, way: str = "give them one with --unit") -> float:
    """The plain number of a flag or an argument, for rods whose lengths are in `unit`. `way` is how they get one."""
    if value.unit and not unit:
        raise InputError(f"{name} has a unit, but the rods have none; give it in theirs, or {way}")
    return value.converted(unit) if unit else float(value)


def all_in_unit(values: Mapping[str, Any], unit: str | None, *way: str) -> dict[str, Any]:
    """`in_unit_of_rods` for each of the values that may carry a unit."""

    def converted(name: str, value: Any) -> Any:
        return in_unit_of_rods(name, value, unit, *way) if isinstance(value, Length) else value

    return {name: mapped(partial(converted, name), value) for name, value in values.items()}


def parse_length(text: str) -> tuple[float, str] | None:
    """The number and whatever word follows it. That tells a length, even with a wrong unit, from the name of a file."""
    reading = None if "," in text else parse_number(plain(text).strip())
    return (reading.value, reading.suffix) if reading and reading.error is None and reading.suffix.isalpha() else None
