"""A key of a study, and the checks of what one accepts."""

import math
import numbers
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.text import suggestion
from rodperc_mpi.units import (
    POWERS,
    InSi,
    Length,
    OhmMetres,
    OhmsPerLength,
    OhmSquareMetres,
    SiemensPerMetre,
    SquareMetreKelvinsPerWatt,
    WattsPerMetreKelvin,
    checked_unit,
    named_length,
    parse_length,
)
from rodperc_mpi.units.parser import METRE, OHM, number_in, parse_quantity, parse_unit

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
Check = Callable[[str, Any], Any]


@dataclass(frozen=True)
class Key:
    check: Check
    help: str = ""
    sweeps: bool = True  # whether a list here is a sweep
    is_vector: bool = False  # whether one value is a list itself, so that a sweep is a list of lists
    repeats: bool = False  # whether a sweep may list a value twice


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def real(low: float = 0.0, high: float = 1e30, *, above: bool = False) -> Check:
    """A number from `low` (or above it) to `high`."""

    def check(name: str, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InputError(f"{name} must be a number, not {value!r}")
        number: Any = value
        if not (low < number <= high or (number == low and not above)):
            start = f"above {low:g} and at most" if above else f"from {low:g} to"
            raise InputError(f"{name} must be {start} {high:g}, not {value}")
        return float(number) + 0.0

    return check


def length(check: Check) -> Check:
    """A number that passes `check`, which may carry a unit, like "30 nm"."""

    def with_unit(name: str, value: Any) -> Length:
        if isinstance(value, str) and (parts := parse_length(value)):
            number, spelt = parts
            if not ((unit := parse_unit(spelt)) and unit.fits(METRE)):
                raise InputError(f"the unit of {name} must be one of {', '.join(POWERS)}, not {spelt!r}")
            our_name, ours = named_length(unit)
            return Length(check(name, unit.convert(number, ours)), our_name)
        return Length(check(name, value), value.unit if isinstance(value, Length) else None)

    return with_unit


def _typed(check: Check, unit: str) -> Check:
    """A number in this unit that passes `check`. It may be typed with any unit of that dimension."""
    return lambda name, value: check(name, number_in(unit, value))


def study_unit(name: str, value: Any) -> str:
    """A unit of length, or "none" for a study whose lengths are bare numbers whatever its tables say."""
    return "none" if isinstance(value, str) and value == "none" else checked_unit(name, value)


def ohms_per_length(name: str, value: Any) -> float:
    """A resistance along a rod: a number of ohms for each unit of the rods' length, or a text like "30 ohm/um"."""
    if not isinstance(value, str):
        return value if isinstance(value, OhmsPerLength) else float(real()(name, value))
    quantity = parse_quantity(value)
    if not (quantity and quantity[1].fits(OHM.times(METRE, -1))):
        raise InputError(f"{name} must be a number, or be written like 30ohm/um, not {value!r}")
    # It keeps the unit of length that it was written with, since the names of swept cases hold it.
    per = parse_unit(value.rpartition("/")[2])
    per_name = named_length(per)[0] if per and per.fits(METRE) else "m"
    return OhmsPerLength(real()(name, number_in(f"ohm/{per_name}", value)), per_name)


def _in_si(check: Check, *kinds: type[InSi]) -> Check:
    """Like `_typed`, but a value that had a unit becomes one of these kinds, which needs rods with a unit."""

    def with_unit(name: str, value: Any) -> float:
        for kind in kinds:
            number = number_in(kind.SYMBOL, value)
            if number is not value or isinstance(value, kind):
                return kind(check(name, number), "m")
        if isinstance(value, str):
            units = " or ".join(kind.SYMBOL for kind in kinds)
            raise InputError(f"{name} must be a number, with any unit like {units}, not {value!r}")
        return float(check(name, value))

    return with_unit


def conductance(name: str, value: Any) -> Any:
    """That of a bulk or of a square of film. A text keeps its unit, until it is known which of the two is meant."""
    number = POSITIVE(name, number_in("S/m", number_in("S/sq", value)))
    return value if isinstance(value, str) else number


def share(check: Check) -> Check:
    """A fraction, which may be typed as per cent."""
    return _typed(check, "volume fraction")


def whole_number(low: int, high: int) -> Check:
    """An integer, which may be written like 1e6."""

    def check(name: str, value: Any) -> int:
        if isinstance(value, float | np.floating) and math.isfinite(value) and value == int(value):
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, int | np.integer) or not low <= value <= high:
            raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
        return int(value)

    return check


def list_of(item: Check) -> Check:
    def check(name: str, value: Any) -> list[Any]:
        if not is_list(value) or len(value) == 0:
            raise InputError(f"{name} must be a list of one or more numbers, not {value!r}")
        return [item(f"each of {name}", entry) for entry in value]

    return check


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def label(name: str, value: Any) -> str:
    if not isinstance(value, str) or not 0 < len(value.strip()) <= 200 or _CONTROL.search(value):
        raise InputError(f"{name} must be one line of text in quotes, of 1 to 200 characters, not {value!r}")
    return value


def one_of(*words: str) -> Check:
    def check(name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in words:
            raise InputError(f"{name} must be {' or '.join(map(repr, words))}, not {value!r}")
        return value

    return check


def file_path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value) or _CONTROL.search(str(value)):
        raise InputError(
            f"{name} must be the path of a file, not {value!r}; in TOML, write a Windows path in 'single quotes'"
        )
    return str(value)


def column_choice(name: str, value: Any) -> str | int:
    """A column's name, or its number from 1."""
    return label(name, value) if isinstance(value, str) else int(whole_number(1, 100_000)(name, value))


def table(name: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f'{name} must be a table such as {{ kind = "mono", length = 10 }}, not {value!r}')
    return value


POSITIVE = real(above=True)
ohms = _typed(_typed(POSITIVE, "K/W"), "ohm")  # or their thermal counterpart
ohms_per_square = _typed(POSITIVE, "ohm/sq")
ohm_metres = _in_si(real(), OhmMetres)
conductivity = _in_si(real(), SiemensPerMetre, WattsPerMetreKelvin)
positive_conductivity = _in_si(POSITIVE, SiemensPerMetre, WattsPerMetreKelvin)
area_resistance = _in_si(real(), OhmSquareMetres, SquareMetreKelvinsPerWatt)
weight_percent = _typed(POSITIVE, "wt%")
mass_density = _typed(POSITIVE, "g/cm3")
areal_mass = _typed(POSITIVE, "mg/m2")
LENGTH, POSITIVE_LENGTH = length(real()), length(POSITIVE)


def checked(table: Mapping[str, Any], keys: Mapping[str, Key], prefix: str = "") -> dict[str, Any]:
    """The table with each value checked. A sweep becomes a tuple."""
    result = {}
    for name, value in table.items():
        if name not in keys:
            raise InputError(f"unknown key '{prefix}{name}'; {suggestion(name, keys)}")
        key = keys[name]
        if not (key.sweeps and is_list(value)) or (key.is_vector and not any(map(is_list, value))):
            result[name] = key.check(prefix + name, value)
            continue
        result[name] = tuple(key.check(prefix + name, entry) for entry in value)
        if not (len(value) and (key.repeats or len(value) == len(set(map(repr, result[name]))))):
            hint = "; for unequal sides, use box_shape" if name == "box" else ""
            raise InputError(f"the sweep {prefix}{name} = {list(value)} must have one or more values, each once{hint}")
    return result
