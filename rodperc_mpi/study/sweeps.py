"""Expanding the lists in a case's table into cases, and naming them."""

import contextlib
import functools
import itertools
import math
import operator
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import AMOUNTS, Case, flattened_record
from rodperc_mpi.model.quantities import TYPED_UNIT
from rodperc_mpi.model.users_function import UsersFunction
from rodperc_mpi.nested import Place, leaves_of
from rodperc_mpi.study.vocabulary import KEYS
from rodperc_mpi.units import POWERS, all_in_unit


def leaves(settings: Mapping[str, Any]) -> Iterator[tuple[Place, Any]]:
    """Yields each value that is no table, with its place, in the vocabulary's order."""
    return (leaf for name in KEYS if name in settings for leaf in leaves_of(settings[name], (name,)))


def _named(place: Place) -> str:
    return ".".join(place[1:] if place[0] == "lengths" else place)


def _copied(value: Any) -> Any:
    """A copy of the tables alone. Lists can be long, and no sweep changes them."""
    return {name: _copied(entry) for name, entry in value.items()} if isinstance(value, dict) else value


def _at(settings: Mapping[str, Any], place: Place) -> Any:
    return functools.reduce(operator.getitem, place, settings)


def _word(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "+".join(map(_word, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def sweep_size(settings: Mapping[str, Any]) -> int:
    return math.prod(len(value) for _, value in leaves(settings) if isinstance(value, tuple))


def default_name(table: Mapping[str, Any]) -> str:
    """A name for a [[case]] that has none, from its own keys: its place in the file must not matter."""
    words = [
        value if place == ("lengths", "kind") else f"{_named(place)}={_word(value)[:60]}"
        for place, value in leaves(table)
        if place[-1] not in AMOUNTS and not isinstance(value, tuple)
    ]
    return ",".join(words) or "case"


def expand(settings: Mapping[str, Any], fastest: Collection[str] = ()) -> Iterator[dict[str, Any]]:
    """Each combination of the swept values, named like `bimodal:long=60,rods=1000`.

    The last key runs through its values first, unless some are named as the `fastest`.
    """
    swept = [leaf for leaf in leaves(settings) if isinstance(leaf[1], tuple)]
    swept.sort(key=lambda leaf: leaf[0][2 if leaf[0][0] == "species" else 0] in fastest)
    for values in itertools.product(*(choices for _, choices in swept)):
        single, words = _copied(dict(settings)), []
        for (place, _), value in zip(swept, values, strict=True):
            _at(single, place[:-1])[place[-1]] = value
            words.append(f"{_named(place)}={_word(value)}")
        if words:
            single["name"] += ":" + ",".join(words)
        yield single


def swept_values(settings: Mapping[str, Any], single: Mapping[str, Any]) -> dict[str, Any]:
    """The value that one combination has of each key that the settings sweep, by names like `lengths.mean`."""
    found = {".".join(place): _at(single, place) for place, value in leaves(settings) if isinstance(value, tuple)}
    return {name: str(value) if isinstance(value, UsersFunction) else value for name, value in found.items()}


def _swept_texts(name: str) -> dict[str, str]:
    """The swept values that the name of a case lists, as they were typed."""
    words = name.rpartition(":")[2].split(",") if ":" in name else ()
    return dict(word.partition("=")[::2] for word in words)


def typed_units(case_name: str, unit: str | None) -> dict[str, str]:
    """The keys of a row that tell which swept values were typed in another unit of length than the row's."""
    found = {}
    for name, text in _swept_texts(case_name).items():
        typed = re.fullmatch(rf"[\d.e+-]+(?:ohm/)?({'|'.join(POWERS)})", text)
        if unit and typed and typed[1] != unit:
            found[TYPED_UNIT + (name if name in KEYS or "." in name else f"lengths.{name}")] = typed[1]
    return found


def swept_in(case: Case) -> dict[str, Any]:
    """The swept values of a case of a run, in its unit. Its name lists them, so files of any release give them."""
    record, found = dict(flattened_record(case.record())), dict[str, Any]()
    for name, text in _swept_texts(case.name).items():
        species, _, inner = name.removeprefix("species.").rpartition(".")
        if name in KEYS and KEYS[name].sweeps and not KEYS[name].is_vector:
            with contextlib.suppress(InputError):  # a name of the user's own can hold anything
                found |= all_in_unit({name: KEYS[name].check(name, plain_value(text))}, case.material.unit)
        elif "." not in name and f"lengths.{name}" in record and name not in KEYS:
            found[f"lengths.{name}"] = record[f"lengths.{name}"]
        # A record spells a species' diameter and its resistance in other ways.
        elif key := next((key for key in (name, f"{name}s", f"{inner}.{species}") if key in record), None):
            found[name] = record[key]
    return found


def plain_value(text: str) -> Any:
    """The number or the switch that a text spells, or else the text. For single values, it undoes `_word`."""
    for convert in (int, float):
        with contextlib.suppress(ValueError):
            return convert(text)
    return {"true": True, "false": False}.get(text.lower(), text)
