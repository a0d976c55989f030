"""Numbers as people write them: with decimal commas, thousands marks, powers of ten and errors."""

import functools
import re
import unicodedata
from typing import NamedTuple

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_LOWERED = str.maketrans(_RAISED, "0123456789+-")
_LOOK_ALIKES = str.maketrans("−–—‐•∙⋅✕⁄∕◻▢☐", "----···×//□□□")
_GROUP_MARKS = "'’ "  # part thousands, and are never a decimal mark
# A pasted 10⁻³ loses its raising, but its sign still tells. 10³ becomes 103, and that cannot be told.
POWER_OF_TEN = r"10(?:(?:\^|\*\*)(?:[-+]?\d{1,3}|[({][-+]?\d{1,3}[)}])|-\d{1,3})"


class WrittenNumber(NamedTuple):
    value: float
    error: float | None
    suffix: str  # whatever follows the numbers, which has yet to be understood as a unit


def plain(text: str) -> str:
    """The text with one spelling for signs that look alike. Raised digits follow a ^, so 10⁵ does not become 105."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFC", text).translate(_LOOK_ALIKES)
    text = re.sub(f"-?[{_RAISED}]+", lambda raised: "^" + raised[0].translate(_LOWERED), text)
    # Lowered and circled digits would turn into digits of the number before them.
    return "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)


def exponent_of(power: str) -> int:
    """The exponent of a text that ends with a POWER_OF_TEN."""
    return int(re.findall(r"[-+]?\d+", power)[-1])


@functools.cache
def _number_pattern(decimal: str) -> re.Pattern[str]:
    marks = ("," if decimal == "." else ".") + _GROUP_MARKS
    whole = "|".join([*(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in marks), r"\d+"])
    times = rf" ?[xX×*·] ?{POWER_OF_TEN}"
    number = rf"(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d{{1,4}}|{times})?"
    return re.compile(
        rf"(?P<open>\()?(?P<value>[-+]?{number})(?: ?(?:±|\+/?-) ?(?P<error>{number}))?"
        rf"(?(open)\)(?P<shared>{times}|[eE][-+]?\d{{1,4}})?) *(?P<suffix>(?:[^\W\d_]|[%°]).*)?"
    )


def _number(text: str, decimal: str, shift: int) -> float:
    digits, *power = re.split("[eExX×*·]", text, maxsplit=1)
    digits = re.sub(rf"[^-\d{decimal}]", "", digits).replace(",", ".")
    return float(f"{digits}e{shift + sum(map(exponent_of, power))}")


def parse_number(text: str, decimal: str = ".") -> WrittenNumber | None:
    """The parts of a `plain` text such as 1,204.5, 10^5 or (1.2 ± 0.1)×10^-2 S/cm; None if it is no such text."""
    if "^" in text:
        text = re.sub(r"(^|± ?)(?=10\^)", r"\g<1>1×", text)
    if not (match := _number_pattern(decimal).fullmatch(text)):
        return None
    value, error, shared = match.group("value", "error", "shared")
    if match["open"] and not error:  # brackets alone may mark a doubtful or a negative number
        return None
    if error and re.search("[xX×*·]", error) and not re.search("[eExX×*·]", value):  # is the power that of both?
        return None
    shift = exponent_of(shared) if shared else 0
    stated_error = _number(error, decimal, shift) if error else None
    return WrittenNumber(_number(value, decimal, shift), stated_error, match["suffix"] or "")
