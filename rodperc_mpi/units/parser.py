"""Units, by their dimension.

pint knows the units. It takes a third of a second to start, so the few that most commands have are also defined here.
The grammar is that of labs, which differs from pint's: `S cm-1` is per centimetre, all that follows a slash divides,
as in `1/ohm cm`, and `W/mK` is per metre and kelvin.
"""

import functools
import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from rodperc_mpi.units.notation import POWER_OF_TEN, exponent_of, parse_number, plain

_LONGEST = 60  # characters of a unit


@dataclass(frozen=True)
class Unit:
    """`factor` times a product of SI base units. `tag` says what a share is by, or that a unit is per square."""

    factor: Decimal = Decimal(1)
    dimensions: frozenset[tuple[str, int]] = frozenset()
    tag: str = ""
    text: str = field(default="", compare=False)

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        if self.tag and other.tag not in ("", self.tag):
            raise ValueError
        exponents = Counter(dict(self.dimensions))
        exponents.update({name: power * exponent for name, exponent in other.dimensions})
        dimensions = frozenset(item for item in exponents.items() if item[1])
        return Unit(self.factor * other.factor**power, dimensions, self.tag or other.tag)

    def fits(self, target: "Unit") -> bool:
        """Whether it converts to the target. A bare % converts to wt%, but vol% does not."""
        return self.dimensions == target.dimensions and self.tag in ("", target.tag)

    def convert(self, value: float, target: "Unit") -> float:
        """Works in decimal, so that 1.1 um are exactly 1100 nm."""
        return float(Decimal(repr(float(value))) * (self.factor / target.factor))


def _unit(factor: Any = 1, tag: str = "", **dimensions: int) -> Unit:
    return Unit(Decimal(factor), frozenset(dimensions.items()), tag)


METRE, PIXEL, RADIAN = _unit(meter=1), _unit(pixel=1), _unit(radian=1)
OHM = _unit(kilogram=1, meter=2, second=-3, ampere=-2)
_SIEMENS, _KELVIN = Unit().times(OHM, -1), _unit(kelvin=1)
_PREFIXES = {"": 0, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "c": -2, "k": 3, "g": 9, "t": 12}
_PREFIXES |= {"nano": -9, "micro": -6, "milli": -3, "centi": -2, "kilo": 3, "mega": 6}
# Patterns in lower case. Those of _WORDS take no prefix, and pint either lacks them or means something else by them.
_PREFIXED = {
    "m|met(er|re)s?": METRE,
    "ohms?|ω": OHM,
    "s|siemens": _SIEMENS,
    "g": _unit("1e-3", kilogram=1),
}
_WORDS = {
    "microns?": _unit("1e-6", meter=1),
    "å|ang|[aå]ngstr[oö]ms?": _unit("1e-10", meter=1),
    "inch(es)?": _unit("0.0254", meter=1),
    "px|pix|pixels?|voxels?|arb": PIXEL,  # any unit whose size only the user knows
    "k|°c": _KELVIN,
    "watts?": _unit(kilogram=1, meter=2, second=-3),
    "°|deg|degrees?": _unit(math.pi / 180, radian=1),
    "rad|radians?": RADIAN,
    "sq|squares?|□": _unit(tag="square"),
    "%|pct": _unit("0.01"),
    "fraction": _unit(),
    "phr": _unit("0.01", "resin"),
    "wt|weight|mass": _unit(tag="weight"),
    "vol|volume|area": _unit(tag="volume"),
    "t|transmittance": _unit(tag="transmittance"),
}
# Phrases, and what they are as symbols.
_REWRITES = {
    r"(?<![^\W_])per[ _]?cent": "%",
    r"(?<![^\W_])per(?![^\W_])": "/",
    r"\bby (?=w|mass|vol)": "",
    r"\bw/w\b": "wt",
    r"(?-i:^W\b(?=.*K)|(?<=K/)W$)": "watt",  # elsewhere a W may be a width or a weight
    r"\bv/v\b": "vol",
    r"^a\.? ?u\.?$|^arb\.? units?$": "arb",
    r"^(#|n|counts?|nws?|(nano)?(wire|rod|tube|fib(er|re))s?)[ _]*(?=/.*[23]$)": "1",
    r"\b([kguμ]|kilo|mega|(?-i:M)) (?=ohm|Ω)": r"\1",
}
_NUMBER = rf"{POWER_OF_TEN}|\d+(?:\.\d+)?(?:[eE][-+]?\d{{1,3}})?"
_EXPONENT = r"(?:\^|\*\*)?(?P<exponent>[-+]?[1-9](?![\d^])|(?<=[*^])[({][-+]?[1-9][)}])"
_TERM = rf"(?P<joint>[ _*·×.-]*(?:/[ _]*)?)(?:(?P<word>°?[^\W\d_]+|[%°□])|\((?P<group>[^()]+)\))(?:{_EXPONENT})?"


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _from_pint(word: str) -> Unit | None:
    """Only metric units count, since pint also has a rod, a chain and a point, which in a header mean other things."""
    from pint import PintError

    try:
        name = _registry().get_name(word)
        size, dimensions = _registry().Quantity(1.0, name).to_base_units().to_tuple()
    except (PintError, ValueError, AttributeError):
        return None
    factor = Decimal(f"{size:.12g}").normalize()
    is_metric = factor.as_tuple()[:2] == (0, (1,)) and all(power == int(power) for _, power in dimensions)
    whole = frozenset((base, int(power)) for base, power in dimensions)
    return Unit(factor, whole) if name and (is_metric or name == "inch") else None


def _ordinary(word: str, has_case: bool) -> Unit | None:
    """Case matters only in a prefix m or M of ohms or siemens, which is not trusted unless the text `has_case`."""
    lower = word.lower()
    for pattern, unit in _WORDS.items():
        if re.fullmatch(pattern, lower):
            return unit
    for pattern, unit in _PREFIXED.items():
        match = re.fullmatch(f"(.*?)(?:{pattern})", lower)
        if not match or match[1] not in _PREFIXES:
            continue
        power = _PREFIXES[match[1]]
        if unit not in (OHM, _SIEMENS) and power > 3:
            return None
        if unit in (OHM, _SIEMENS) and match[1] == "m":
            if not has_case:
                raise ValueError
            power = 6 if word[0] == "M" else -3
        return replace(unit, factor=unit.factor.scaleb(power))
    return None


def _word(word: str, power: int, has_case: bool, asks_pint: bool) -> Unit:
    """A word may be two units run together, as in Ωcm, Scm-1 or mK. Its power is that of the second."""
    if unit := _ordinary(word, has_case):
        return Unit().times(unit, power)
    joined = re.fullmatch(r"(.+?)([cm]?m|K|°C)", word)
    first = joined and _ordinary(joined[1], has_case)
    if not first and asks_pint:
        if unit := _from_pint(word):
            return Unit().times(unit, power)
        first = joined and _from_pint(joined[1])
    if not (joined and first and first.dimensions):
        raise ValueError
    return first.times(_word(joined[2], power, has_case, asks_pint))


def _product(text: str, has_case: bool, asks_pint: bool) -> Unit:
    result, sign, place = Unit(), 1, 0
    while place < len(text):
        term = re.compile(_TERM).match(text, place)
        if not term or (not place and term["joint"].strip(" /")):
            raise ValueError
        power = exponent_of(term["exponent"] or "1")
        # The names S_m and mg_m2 cannot hold their slash. But ohm_cm has none.
        lacks_slash = term["joint"] == "_" and power > 0 and result.dimensions not in (OHM.dimensions, frozenset())
        if "/" in term["joint"] or lacks_slash:
            sign = -1
        if sign < 0 and power < 0:  # as in S/cm-1, which says "per" twice
            raise ValueError
        if term["group"]:
            unit = Unit().times(_product(term["group"].strip(), has_case, asks_pint), power)
        else:
            unit = _word(term["word"], power, has_case, asks_pint)
        if unit.factor != 1 and result.factor != 1 and not (unit.dimensions and result.dimensions):  # as in %%
            raise ValueError
        result = result.times(unit, sign)
        place = term.end()
    return result


def _multiple(text: str) -> tuple[Decimal, str]:
    """The factor at either end of a text such as `x100 nm` or `S/cm ×10^-3`, and the rest of the text."""
    match = re.fullmatch(rf"(?P<sign>[xX×*] ?)?(?:1 ?[xX×] ?)?(?P<number>{_NUMBER})[ *·×]*(?P<rest>.*)", text)
    match = match or re.fullmatch(rf"(?P<rest>.+?) ?(?P<sign>[xX×*·]) ?(?P<number>{_NUMBER})", text)
    if not match or match["rest"].endswith("*"):
        return Decimal(1), text
    number = match["number"]
    factor = Decimal(1).scaleb(exponent_of(number)) if re.fullmatch(POWER_OF_TEN, number) else Decimal(number)
    if not factor or (not match["sign"] and factor.normalize().as_tuple().digits != (1,)):  # 550 nm is no unit
        raise ValueError
    return factor, match["rest"]


@functools.lru_cache(maxsize=10_000)
def parse_unit(text: str, asks_pint: bool = True) -> Unit | None:
    """The unit that the whole of a text names; None if any of it is not understood."""
    text = spelt = plain(text).strip()
    if not 0 < len(text) <= _LONGEST:
        return None
    for pattern, replacement in _REWRITES.items():
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    # A text that was put into one case has a small s for siemens, or capitals in OHM or in a unit of length.
    has_case = not re.search(r"\b[a-zA-Zμ]?s\b|OHM|ω|[CM]M|Cm|[/ _·]M(?![^\W\d_])", text)
    try:
        factor, rest = _multiple(text)
        unit = _product(rest.removesuffix("."), has_case, asks_pint)
    except ValueError:
        return None
    is_share = unit.tag not in ("", "square")
    if not rest or (is_share and unit.dimensions) or not 1e-60 < factor * unit.factor < 1e60:
        return None
    return replace(unit, factor=factor * unit.factor, text=spelt)


def known_unit(text: str) -> Unit:
    """A unit that the program itself names."""
    unit = parse_unit(text)
    assert unit, text
    return unit


def parse_quantity(text: str) -> tuple[float, Unit] | None:
    """The number and the unit of a text such as "1.5 kohm", as a flag or a study has it; None if it is no such text."""
    reading = None if "," in text else parse_number(plain(text).strip())
    if not reading or reading.error is not None or not (unit := parse_unit(reading.suffix)):
        return None
    return reading.value, unit


def number_in(unit: str, value: Any) -> Any:
    """The number that a text such as "3 mS/cm" comes to in this unit. Any other value comes back as it is."""
    quantity = parse_quantity(value) if isinstance(value, str) else None
    if not quantity or not quantity[1].fits(known_unit(unit)):
        return value
    return quantity[1].convert(quantity[0], known_unit(unit))
