"""Reading text as people save it, and writing numbers for people to read."""

import difflib
import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from rodperc_mpi.errors import InputError

if TYPE_CHECKING:
    from charset_normalizer import CharsetMatch

# Among all code pages, a short table is often taken for the wrong one. Latin-1 keeps the numbers of any other.
_ENCODINGS = [
    "ascii",
    "utf_8",
    "utf_16",
    "utf_16_le",
    "utf_16_be",
    "utf_32",
    "utf_32_le",
    "utf_32_be",
    "cp1252",
    "latin_1",
]


def as_text(data: bytes) -> "CharsetMatch | None":
    """The text that these bytes hold, with its encoding."""
    from charset_normalizer import from_bytes

    # The default threshold is for prose. It takes a header that is full of units and symbols for no text.
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    # Such symbols can also make Latin-1 look likelier, but other text is hardly ever valid UTF-8. UTF-16 has NULs.
    return next((match for match in matches if match.encoding == "utf_8" and b"\0" not in data), matches.best())


def read_bytes(path: Path, what: str, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}; check the path") from None
    if len(data) > limit:
        raise InputError(f"{path} is over {size_text(limit)}, the limit for a {what}; is it the right file?")
    return data


def decode(data: bytes, path: Path) -> str:
    """The text of a file, with plain newlines."""
    text = as_text(data)
    if text is None or "\0" in str(text):
        raise InputError(f"{path} is not a text file; save it as UTF-8 text")
    return str(text).lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def likely_words(word: object, known: Iterable[str]) -> list[str]:
    """The known word that is a typing error away, or else a few that hold this one."""
    known, typed = list(known), str(word).lower()
    holding = [each for each in known if len(typed) > 2 and typed in each.lower()]
    return difflib.get_close_matches(typed, known, n=1, cutoff=0.7) or holding[:4]


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of an error message about an unknown word."""
    known = list(known)
    likely = likely_words(word, known)
    return f"did you mean {' or '.join(map(repr, likely))}?" if likely else f"use one of: {', '.join(known)}"


def size_text(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"


def duration_text(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def with_error(value: float, error: float) -> str:
    """`1.3042 +- 0.0041`: the error to two figures, and the value to the same place."""
    if not math.inf > error > 1e-14 * abs(value):
        return f"{value:.5g}"
    power = math.floor(math.log10(max(abs(value), error)))
    scale = power if not -4 <= power <= 5 else 0
    places = max(1 - math.floor(math.log10(error)) + scale, 0)
    text = f"{value / 10.0**scale:.{places}f} +- {error / 10.0**scale:.{places}f}"
    return f"({text})e{scale}" if scale else text


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")
