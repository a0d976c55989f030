"""Study keys as command-line flags: those of a whole study, and those that make a circuit of given rods."""

import argparse
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.carriers import carrier_keys
from rodperc_mpi.model.keys import LENGTH, Key, switch
from rodperc_mpi.model.matrix import CIRCUIT_KEYS
from rodperc_mpi.study.points import single_value
from rodperc_mpi.study.sweeps import plain_value
from rodperc_mpi.study.vocabulary import KEYS, LOADING_KEYS, MATERIAL_KEYS, MEASUREMENT_KEYS, SPECIMEN_KEYS, TARGET_KEYS
from rodperc_mpi.text import flag_of
from rodperc_mpi.units import parse_length

_TEXT_KEYS = ("name", "path", "sheet", "decimal", "unit")
_GROUPS = {
    "material": MATERIAL_KEYS,
    "loading": LOADING_KEYS | TARGET_KEYS,
    "measurements": MEASUREMENT_KEYS | SPECIMEN_KEYS,
    "samples": KEYS,
}
_CIRCUIT_FLAGS = {
    **{name: key for name, key in CIRCUIT_KEYS.items() if name != "overlaps_conduct"},
    "gap": Key(LENGTH, "joins rods to each other, and to the electrodes (default: 0)"),
    "electrode_depth": Key(LENGTH, "moves both electrodes inward from the faces (default: to where cut fibres end)"),
}


def add_walltime_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--walltime", metavar="TIME", help="save and stop, with status 75, after 3600, 90m or 1:30:00")


def add_study_flags(parser: argparse.ArgumentParser, hidden: Collection[str] = ()) -> None:
    """Every command of a study takes every key. Its help leaves out the `hidden` ones, which have no effect on it."""
    left = dict(KEYS)
    for title, names in _GROUPS.items():
        group = parser.add_argument_group(title, "A list such as 10,20,40 is a sweep." if left == KEYS else None)
        for name in [name for name in names if name in left]:
            key = left.pop(name)
            bare: dict[str, Any] = {"nargs": "?", "const": "true"} if key.check is switch else {}
            text = argparse.SUPPRESS if name in hidden or not key.help else key.help.replace("%", "%%")
            group.add_argument(flag_of(name), dest=name, metavar="X", help=text, **bare)
            if name == "hard":
                group.add_argument(
                    "--no-hard", dest=name, action="store_const", const="false", help="lets them overlap"
                )


def _take_back_study(arguments: argparse.Namespace) -> None:
    """In `--tip-to-tip material.toml`, the parser takes the file for the value of the switch."""
    for name, key in KEYS.items():
        text = getattr(arguments, name, None) or ""
        if key.check is switch and text.lower().endswith(".toml") and not arguments.study:
            arguments.study = Path(text)
            setattr(arguments, name, "true")


def study_flags(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keys that were given as flags. Call it before looking at `arguments.study`."""
    _take_back_study(arguments)
    given = {name: text for name in KEYS if (text := getattr(arguments, name, None)) is not None}
    return {name: flag_value(name, text) for name, text in given.items()}


def flag_value(name: str, text: str) -> Any:
    """What a study would hold for the text of a flag."""
    if name in KEYS and KEYS[name].is_vector:  # a sweep of vectors is like [[5,2],[10,2]]
        vectors = [value_of(name, f"[{part.strip('[] ')}]") for part in re.split(r"\]\s*,\s*\[", text)]
        return vectors if len(vectors) > 1 else vectors[0]
    return _spread(name, text) if _is_spread(name, text) else value_of(name, text)


def _is_spread(name: str, text: str) -> bool:
    if name == "junction_resistance":
        return bool(re.match(r"\s*[A-Za-z]+:|[^,]*\.[A-Za-z]{3,4}(,|$)", text) or os.path.isfile(text))
    return name == "lengths" or (name == "diameters" and not _are_lengths(text))


def _are_lengths(text: str) -> bool:
    return all(re.fullmatch(r"[-+\d.e]*", part.strip()) or parse_length(part) for part in text.strip("[]").split(","))


def value_of(name: str, text: str) -> Any:
    """A number, a list or a switch if the text is one. Other text is left for the key's check to refuse."""
    if name in _TEXT_KEYS:
        return text
    text = text.strip()
    if name in ("column", "weight_column", "diameter_column", "id_column"):
        return int(text) if text.isdecimal() else text
    if "," in text or text.startswith("["):
        entries = text.removeprefix("[").removesuffix("]").split(",")
        if re.match(r"\d+,0\d|\d,\d{3}(,|$)", text):
            raise InputError(
                f"{name} = {text} would be a sweep; write a number with no commas, or a list in [brackets]"
            )
        return [value_of(name, entry.lstrip("[")) for entry in entries if entry.strip()]
    return plain_value(text)


def _spread(key: str, text: str) -> dict[str, Any]:
    """`kind:key=value,key=value`, where a value may be a list itself. `a.csv,column=2` is short for `file:path=...`."""
    kind, colon, rest = text.partition(":")
    if os.path.isfile(text):
        return {"kind": "file", "path": text}
    if _are_lengths(text):
        return {"kind": "mono", "length": value_of("length", text)}
    if re.search(r"[./\\]", kind.partition("=")[0]) or (colon and len(kind) == 1):
        kind, rest = "file", f"path={text}"
    table = {"kind": kind.strip()}
    for item in re.split(r",(?=\s*[A-Za-z_-]+\s*=)", rest) if rest else ():
        name, equals, value = item.partition("=")
        name = name.strip().replace("-", "_")
        if not equals or name in table:
            raise InputError(f"--{key} needs each key once, as in mono:length=10; cannot read {item!r}")
        table[name] = value_of(name, value)
    return table


def add_circuit_flags(parser: argparse.ArgumentParser, purpose: str) -> None:
    group = parser.add_argument_group("circuit", purpose)
    for name, key in _CIRCUIT_FLAGS.items():
        group.add_argument(flag_of(name), metavar="X", help=key.help.partition("; stores")[0])


def circuit_keys(arguments: argparse.Namespace) -> dict[str, Any]:
    """The checked values of the flags that were given. Any may still carry a unit."""
    texts = {name: text for name in _CIRCUIT_FLAGS if (text := getattr(arguments, name)) is not None}
    values = {name: flag_value(name, text) for name, text in texts.items()}
    return carrier_keys(values) | {
        name: single_value(name, x) if isinstance(x, dict) else _CIRCUIT_FLAGS[name].check(name, x)
        for name, x in values.items()
    }
