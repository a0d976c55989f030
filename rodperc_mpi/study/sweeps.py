"""Expanding the lists in a case's table into cases, and naming them."""

import contextlib
import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.study.vocabulary import KEYS
from rodperc_mpi.units import all_in_unit


def _leaves(settings: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """Yields each key as (the table that it is inside of, or ""; its name; its value), in the vocabulary's order."""
    for name in KEYS:
        if isinstance(settings.get(name), dict):
            yield from ((name, inner, value) for inner, value in settings[name].items())
        elif name in settings:
            yield "", name, settings[name]


def _named(outer: str, name: str) -> str:
    return name if outer in ("", "lengths") else f"{outer}.{name}"


def _word(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "+".join(map(_word, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def sweep_size(settings: Mapping[str, Any]) -> int:
    return math.prod(len(value) for _, _, value in _leaves(settings) if isinstance(value, tuple))


def default_name(table: Mapping[str, Any]) -> str:
    """A name for a [[case]] that has none, from its own keys: its place in the file must not matter."""
    words = [
        value if (outer, name) == ("lengths", "kind") else f"{_named(outer, name)}={_word(value)[:60]}"
        for outer, name, value in _leaves(table)
        if name not in ("realizations", "save_configurations") and not isinstance(value, tuple)
    ]
    return ",".join(words) or "case"


def expand(settings: Mapping[str, Any], fastest: Collection[str] = ()) -> Iterator[dict[str, Any]]:
    """Each combination of the swept values, named like `bimodal:long=60,rods=1000`.

    The last key runs through its values first, unless some are named as the `fastest`.
    """
    swept = [leaf for leaf in _leaves(settings) if isinstance(leaf[2], tuple)]
    swept.sort(key=lambda leaf: (leaf[0] or leaf[1]) in fastest)
    for values in itertools.product(*(choices for _, _, choices in swept)):
        single: dict[str, Any] = {
            name: dict(value) if isinstance(value, dict) else value for name, value in settings.items()
        }
        words = []
        for (outer, name, _), value in zip(swept, values, strict=True):
            (single[outer] if outer else single)[name] = value
            words.append(f"{_named(outer, name)}={_word(value)}")
        if words:
            single["name"] += ":" + ",".join(words)
        yield single


def swept_values(settings: Mapping[str, Any], single: Mapping[str, Any]) -> dict[str, Any]:
    """The value that one combination has of each key that the settings sweep, by names like `lengths.mean`."""
    return {
        f"{outer}.{name}".lstrip("."): (single[outer] if outer else single)[name]
        for outer, name, value in _leaves(settings)
        if isinstance(value, tuple)
    }


def swept_in(case: Case) -> dict[str, Any]:
    """The swept values of a case of a run, in its unit. Its name lists them, so files of any release give them."""
    record, found = case.record(), {}
    for word in case.name.rpartition(":")[2].split(",") if ":" in case.name else ():
        name, _, text = word.partition("=")
        outer, _, inner = name.rpartition(".")
        if name not in KEYS:
            if isinstance(table := record.get(outer := outer or "lengths"), dict) and inner in table:
                found[f"{outer}.{inner}"] = table[inner]
        elif KEYS[name].sweeps:
            with contextlib.suppress(InputError):  # a name of the user's own can hold anything
                found |= all_in_unit({name: KEYS[name].check(name, _value(text))}, case.material.unit)
    return found


def _value(word: str) -> Any:
    """The inverse of `_word`."""
    for convert in (int, float):
        with contextlib.suppress(ValueError):
            return convert(word)
    return {"True": True, "False": False}.get(word, word)
