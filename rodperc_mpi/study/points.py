"""From a study file or dict, and flags, to its points: the keys of each combination of its sweeps."""

import numbers
import os
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.carriers import carrier_keys
from rodperc_mpi.model.distributions import checked_spread
from rodperc_mpi.model.keys import Key, checked
from rodperc_mpi.study.conversion import in_one_unit
from rodperc_mpi.study.junction_probe import with_probed_function
from rodperc_mpi.study.length_files import GivenArray, LengthFiles, Stored
from rodperc_mpi.study.shorthands import expanded, may_be_hard, replaced_by
from rodperc_mpi.study.species import SPECIES_KEYS, overridden, spelt_out
from rodperc_mpi.study.sweeps import default_name, expand, leaves, sweep_size, swept_values
from rodperc_mpi.study.toml_file import read_study
from rodperc_mpi.study.vocabulary import ALTERNATIVES, CHAIN_KEYS, DEFAULTS, KEYS, SPREAD_KEYS, TABLE_KEYS
from rodperc_mpi.units import parse_length

MAX_CASES = 10_000

Study = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Dialect:
    """How one command reads the vocabulary."""

    idle: Mapping[str, str] = field(default_factory=dict)  # keys that are checked and then dropped, with the reasons
    fastest: Collection[str] = ()  # keys whose sweeps run through their values before any other key changes
    keys: Mapping[str, Key] = field(default_factory=lambda: KEYS)


@dataclass(frozen=True)
class Point:
    settings: dict[str, Any]  # checked, with no sweep left, with tables read, and in one unit
    given: frozenset[str]  # the keys that the user has set for it
    swept: dict[str, Any]  # its value of each swept key, by names like lengths.mean
    table: str | None  # the name of its [[case]], or the name that the user gave
    label: str | None  # what an error calls it, if the study has several points or names it
    idle: dict[str, str]  # keys that the study's own form leaves without effect, with the reasons


@contextmanager
def naming(label: object) -> Iterator[None]:
    """Adds to an error about bad input which case it is in."""
    try:
        yield
    except InputError as error:
        if label is None:
            raise
        raise InputError(f"case {label!r}: {error}") from None


def study_points(
    study: Study, overrides: Mapping[str, Any], dialect: Dialect, output: Path | None = None, stored: Stored = tuple
) -> list[Point]:
    """The points of a study. Each takes its keys from `overrides`, else its own [[case]], else the top level.

    A file of lengths that is gone is taken from the cases that are `stored` in `output`.
    """
    if not isinstance(study, str | os.PathLike | Mapping):
        raise InputError(f"a study is the path of a TOML file or a dict, not {study!r}")
    # A path in a study file starts from that file's folder.
    folders = {} if isinstance(study, Mapping) else dict.fromkeys(TABLE_KEYS - overrides.keys(), Path(study).parent)
    files = LengthFiles(folders, output, stored)
    top = dict(study) if isinstance(study, Mapping) else read_study(Path(study), output)
    tables = _case_tables(top)
    defaults, flags = _checked_table(top, dialect.keys), _checked_table(overrides, dialect.keys)

    points: list[Point] = []
    for number, table in enumerate(tables or [{}], 1):
        with naming(table.get("name", number) if tables else None):
            own = _checked_table(table, dialect.keys)
            settings = _layered({"name": default_name(own), **DEFAULTS}, defaults, own, flags)
            carrier = carrier_keys({**top, **table, **overrides})
            if not settings.keys() & {"lengths", "species"}:
                raise InputError('no lengths given; add --lengths, or lengths = { kind = "mono", length = 10 }')
        given = frozenset({*defaults, *own, *flags}.union(*settings.get("species", {}).values()))
        settings = _without(settings, dialect.idle)
        if len(points) + sweep_size(settings) > MAX_CASES:
            raise InputError(f"the study has more than {MAX_CASES:,} cases; split it into several")
        for single in expand(settings, dialect.fastest):
            with naming(label := single["name"] if tables or single["name"] != "case" else None):
                resolved = in_one_unit(files.complete(single))
                plain = expanded(resolved)
                whole = with_probed_function(spelt_out(plain))
            name = settings["name"] if tables or "name" in given else None
            points.append(
                Point(whole | carrier, given, swept_values(settings, resolved), name, label, overridden(plain))
            )
    return points


def single_value(name: str, value: Any) -> Any:
    """The checked value of one key, with any files read, where no sweep can be."""
    settings = _checked_table({name: value}, KEYS)
    if any(isinstance(entry, tuple) for _, entry in leaves(settings)):
        raise InputError(f"{name} cannot be swept here; give one value for each of its keys")
    return LengthFiles({}).complete(settings)[name]


def check_names_differ(points: list[Point]) -> None:
    name, uses = Counter(point.settings["name"] for point in points).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} cases are named {name!r}; give each its own name")


def _case_tables(top: dict[str, Any]) -> list[Mapping[str, Any]]:
    """Takes the [[case]] tables out of a study."""
    tables = top.pop("case", None)
    tables = [tables] if isinstance(tables, Mapping) else [] if tables is None else tables
    if not (isinstance(tables, list | tuple) and all(isinstance(table, Mapping) for table in tables)):
        raise InputError("case must be a list of tables; start each with [[case]]")
    if "cases" in top:
        raise InputError("unknown key 'cases'; did you mean 'case'?")
    return list(tables)


def _spelt_out(name: str, value: Any) -> Any:
    """The distribution that a path stands for, or a length, or a list of lengths with units."""
    if name not in SPREAD_KEYS:
        return value
    entries = value if isinstance(value, list | tuple) else [value]
    if all(isinstance(entry, str) and parse_length(entry) for entry in entries) or isinstance(value, numbers.Real):
        return {"kind": "mono", "length": value} if name == "lengths" else value
    if name == "lengths" and isinstance(value, list | tuple):
        raise InputError(
            "a list of lengths could be a sweep or a sample; for measured lengths, give a table or a NumPy array, and "
            'for a sweep, write lengths = { kind = "mono", length = [10, 20] }'
        )
    return {"kind": "file", "path": value} if isinstance(value, str | os.PathLike) else value


def _checked_table(table: Mapping[str, Any], keys: Mapping[str, Key], prefix: str = "") -> dict[str, Any]:
    table = {name: _spelt_out(name, value) for name, value in table.items()}
    is_array = np.ndim(table.get("lengths", 0)) > 0
    if is_array:
        array, table["lengths"] = table["lengths"], {"kind": "file", "path": "the given lengths"}
    settings = checked(table, keys, prefix)
    for name in TABLE_KEYS:
        if isinstance(value := settings.get(name), tuple) and any(isinstance(entry, Mapping) for entry in value):
            raise InputError(f"a sweep of {prefix}{name} takes numbers; for distributions, sweep a key inside one")
        if isinstance(value, Mapping) and name in SPREAD_KEYS:
            settings[name] = checked_spread(prefix + name, value)
    if is_array:
        settings["lengths"]["array"] = GivenArray(array)
    for name, own in settings.get("species", {}).items():
        settings["species"][name] = _checked_table(own, SPECIES_KEYS, f"species.{name}.")
    return settings


def _without(settings: dict[str, Any], idle: Collection[str]) -> dict[str, Any]:
    kept = {name: value for name, value in settings.items() if name not in idle}
    if "species" in kept:
        kept["species"] = {name: _without(own, idle) for name, own in kept["species"].items()}
    return kept


def _layered(*layers: dict[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for layer in layers:
        replaced = {name for names in ALTERNATIVES if names & layer.keys() for name in names}
        replaced |= replaced_by(layer)
        settings = {name: value for name, value in settings.items() if name not in replaced} | layer
    if may_be_hard(settings):
        return settings
    return {name: value for name, value in settings.items() if name not in CHAIN_KEYS}
