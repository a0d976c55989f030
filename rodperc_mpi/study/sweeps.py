"""Expanding the lists in a case's table into cases, and naming them."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from rodperc_mpi.study.vocabulary import KEYS


def _leaves(settings: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """(the distribution that it is inside of, if any; key; value), in an order that does not depend on the user's."""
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


def expand(settings: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Each combination of the swept values, named like `bimodal:long=60,rods=1000`."""
    swept = [leaf for leaf in _leaves(settings) if isinstance(leaf[2], tuple)]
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
