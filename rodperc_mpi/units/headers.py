"""The parts of a column's header: its name, its unit, and whether it holds logarithms."""

import functools
import math
import re
from dataclasses import dataclass

from rodperc_mpi.units.notation import plain
from rodperc_mpi.units.parser import Unit, parse_unit

_LONGEST = 300  # characters
_LONGEST_UNIT = 7  # words
# How a sample was measured, as in `at 25 °C`, `@550nm` or `n = 3`.
_CONDITION = r"(?:(?<![^\W_])at[ _]|@|\b[nλTf] ?=) ?-?\d+(?:\.\d+)?(?: ?[°º]? ?[^\W\d_]{1,3}(?![^\W_]|/))?"
_LOGARITHM = r"(?P<sign>- ?)?(?<![^\W_])(?P<name>(?i:log(?:_?10|₁₀|2|_?e)?|lg|ln))(?![a-z\d])"
_BASES = {"ln": math.e, "loge": math.e, "log2": 2.0}
_BRACKET = r"[(\[{](?P<inside>(?:[^()\[\]{}]|[({][^()]*[)}])*)[)\]}](?P<power>\^?-?\d\b)?"
# Outside a unit, any of these may change what the numbers mean. `σ ×10³` is even used for both a factor and a divisor.
_ARITHMETIC = (
    r"[×*·/] ?\d|\d ?[×*·/]|x ?(10|1e|0\.)|\^|\b10{2,}\b|\b10-\d|\b0\.0*1\b|\de[-+]?\d|[√?\ufffd()\[\]{}]|^\W*-"
    r"|thousand|million|hundred|\b(tens|kilo|mega|milli|micro|nano)\W*$|sqrt|squared|inverse|reciprocal|normali[sz]ed"
    rf"|logarithm|{_LOGARITHM}"
)
# In a header with no unit that is understood: `Length, mils`, `Length 10nm` and `Rs_k`.
_TRACE_OF_A_UNIT = r"[,/].|\d[numμ]?m\b|[ _][kMG]$"


@dataclass(frozen=True)
class Header:
    name: str = ""  # without the units in brackets
    unit: Unit | None = None
    log_base: float | None = None  # of a column of logarithms; 0.1 for -log10
    is_understood: bool = True  # false if something that was not read may bear on the numbers


def _without_logarithm(text: str) -> tuple[str, float | None]:
    match = re.search(_LOGARITHM, text)
    if not match:
        return text, None
    if match["sign"] and text[: match.start()].rstrip()[-1:] not in ("", "(", "["):  # a minus, or a dash?
        return text, None
    base = _BASES.get(match["name"].lower().replace("_", ""), 10.0)
    rest = text[match.end() :].lstrip(" _")
    argument = re.match(_BRACKET, rest)
    if argument and not parse_unit(argument["inside"], False):
        rest = argument["inside"] + rest[argument.end() :]
    return f"{text[: match.start()]} {rest}", 1 / base if match["sign"] else base


def _bare_unit(name: str) -> tuple[Unit | None, str]:
    """The longest run of words that is an ordinary unit, as in `length_nm` or `σ / S cm-1`, and the other words."""
    words = list(re.finditer(r"[^\s_,/:]+", name))
    runs = [(a.start(), b.end()) for k, a in enumerate(words) for b in words[k : k + _LONGEST_UNIT]]
    for start, end in sorted(runs, key=lambda run: run[0] - run[1]):
        before, text = name[:start], name[start:end]
        # A letter may name a sample, and x2 a coordinate.
        is_label = re.fullmatch(r"(?!m$)[a-z]|[x×*]? ?(?!1/)\d.*|.*[x×*·] ?\d.*", text, re.IGNORECASE)
        if is_label and not (len(text) > 3 and before.rstrip().endswith("/")):
            continue
        unit = parse_unit(text, False)
        if unit and (unit.dimensions or unit.factor != 1 or "fraction" in text.lower()):
            if re.search(r"(?<![^\W_])([pnuμkM]|10) $", before) and unit.dimensions:  # a factor that stands apart
                return None, "?"
            return unit, f"{before.rstrip(' /,')} {name[end:]}"
    return None, name


def _bracketed(text: str) -> tuple[list[Unit], list[str]]:
    """The units in a text's brackets, and the other remarks there."""
    parts: list[str] = []
    for bracket in re.finditer(_BRACKET, text):
        parts += [bracket[0]] if bracket["power"] else re.split(r"[;,](?!\d)", bracket["inside"])
    parts = [re.sub(r"^(in|units? of) ", "", part.strip()) for part in parts if part.strip(" -")]
    for asks_pint in (False, True):
        units = [parse_unit("Å" if part == "A" else part, asks_pint) for part in parts]
        if any(units):
            break
    return list(filter(None, units)), [part for part, unit in zip(parts, units, strict=True) if not unit]


@functools.lru_cache(maxsize=1000)
def parse_header(text: str) -> Header:
    """Words beside a unit are its column's name, or remarks. With no unit, a remark may be a unit that is not known."""
    if len(text) > _LONGEST:
        return Header(text, is_understood=False)
    text = re.sub(_CONDITION, " ", plain(text))
    if re.match(r"%? ?(t(?![a-z])|transm)", text, re.IGNORECASE):  # a transmittance may name its wavelength
        text = re.sub(r"\d{3,4} ?nm", " ", text)
    text, log_base = _without_logarithm(text)
    units, remarks = _bracketed(text)
    name = re.sub(_BRACKET, " ", text).strip()
    bare, rest = _bare_unit(name)
    other, rest = _bare_unit(rest)
    if bare and units and not (bare.dimensions or units[0].dimensions):  # as in `Volume fraction (%)`
        bare = None
    units += filter(None, (bare, other))
    doubts = [
        len(set(units)) > 1,
        any(re.search(_ARITHMETIC, each, re.IGNORECASE) for each in (rest, *remarks)),
        any(re.fullmatch("[pnuμkMG]", remark) or "/" in remark for remark in remarks),
        not units and bool(remarks or re.search(_TRACE_OF_A_UNIT, name)),
    ]
    return Header(" ".join([name, *remarks]), next(iter(units), None), log_base, not any(doubts))
