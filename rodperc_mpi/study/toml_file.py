"""Reading a study file as people save and type it."""

import re
import tomllib
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.paths import check_apart
from rodperc_mpi.text import decode, read_bytes

BUILT_IN = Path(__file__).parent / "built_in"
_MAX_BYTES = 100_000_000
# Keys whose text names something outside the study, such as a file or a column, and so has to stay as it is.
_VERBATIM = re.compile(r"path|sheet|decimal|observe|.*column")
_MAY_BE_PATHS = ("lengths", "diameters", "junction_resistance")
_NO_BREAK_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u202f"), " ")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}


def built_in_studies() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def read_study(path: Path, output: Path | None) -> dict[str, Any]:
    """The keys of a study file, or of the built-in study that has this bare name."""
    if str(path) in built_in_studies() and not path.is_file():
        path = BUILT_IN / f"{path}.toml"
    if path.suffix.lower() in (".h5", ".hdf5"):
        raise InputError(f"{path} is no study; to resume it, repeat the command that began it, with -o or --store")
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".npy"):
        raise InputError(f"{path} is no study; for a table of lengths, use --lengths {path}")
    check_apart(path, output)
    text = decode(read_bytes(path, "study file", _MAX_BYTES), path)
    if not text.strip():
        raise InputError(f"{path} is empty; is it the right file?")
    try:
        return dict(_as_meant("", tomllib.loads(text)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_cause(text, str(error))}") from None


def _cause(text: str, message: str) -> str:
    """What stands at the place that an error of `tomllib` names. Text that was pasted often hides it from the eye."""
    place = re.search(r"line (\d+), column (\d+)", message)
    if not place:
        return ""
    line = text.split("\n")[int(place[1]) - 1]
    character = line[int(place[2]) - 1 :][:1]
    if line.lstrip().startswith("```"):
        return "; delete the lines of the code fence, which start with ```"
    if not character.isascii():
        return f"; a {unicodedata.name(character, 'control character').lower()} stands there, so type that place again"
    return f"; that line is {line[:100]!r}"


def _as_meant(key: str, value: Any) -> Any:
    """A value without the accidents of typing: a number in quotes, or a keyword with capitals or a full stop."""
    if _VERBATIM.fullmatch(key):
        return value
    if isinstance(value, dict):
        return {name: _as_meant(name, entry) for name, entry in value.items()}
    if isinstance(value, list):
        return [_as_meant(key, entry) for entry in value]
    if not isinstance(value, str):
        return value
    if key == "name":
        # A name keys the random streams, so names that look the same have to be the same.
        return unicodedata.normalize("NFC", value).translate(_NO_BREAK_SPACES)
    plain = value.translate(_NO_BREAK_SPACES | _FULL_WIDTH).strip()
    if re.fullmatch(r"[-+\d.e]+|true|false", plain, re.IGNORECASE):
        with suppress(ValueError):
            return tomllib.loads(f"value = {plain.lower()}")["value"]
    if key in _MAY_BE_PATHS:
        return value
    is_keyword = re.fullmatch(r"[A-Za-z_]+\.?", plain)
    return plain.lower().removesuffix(".") if is_keyword else plain
