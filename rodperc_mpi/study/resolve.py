"""From a study file or dict, and flags, to resolved cases."""

import os
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.distributions import checked_spread
from rodperc_mpi.model.keys import checked
from rodperc_mpi.model.setup import Sampling, Setup
from rodperc_mpi.paths import check_apart
from rodperc_mpi.physics.hard.chain import CHAIN
from rodperc_mpi.study.checks import check_case
from rodperc_mpi.study.conversion import in_one_unit
from rodperc_mpi.study.length_files import LengthFiles, Stored
from rodperc_mpi.study.materials import checked_material
from rodperc_mpi.study.notes import notes_on
from rodperc_mpi.study.sizes import resolve_size
from rodperc_mpi.study.sweeps import default_name, expand, sweep_size
from rodperc_mpi.study.vocabulary import CHAIN_KEYS, DEFAULTS, KEYS, SPREAD_KEYS
from rodperc_mpi.text import decode, read_bytes
from rodperc_mpi.units import parse_length

BUILT_IN = Path(__file__).parent / "built_in"
MAX_CASES = 10_000
Study = str | os.PathLike[str] | Mapping[str, Any]


def resolve(
    study: Study, overrides: Mapping[str, Any] | None = None, output: Path | None = None, stored: Stored = tuple
) -> list[Case]:
    """The cases of a study. Each takes its keys from `overrides`, else its own table, else the top level.

    A file of lengths that is gone is taken from the cases that are `stored` in `output`.
    """
    if not isinstance(study, str | os.PathLike | Mapping):
        raise InputError(f"a study is the path of a TOML file or a dict, not {study!r}")
    # A path in a study file starts from that file's folder.
    folders = (
        {}
        if isinstance(study, Mapping)
        else {key: Path(study).parent for key in SPREAD_KEYS - (overrides or {}).keys()}
    )
    files = LengthFiles(folders, output, stored)
    top = dict(study) if isinstance(study, Mapping) else _read_toml(_located(Path(study)), output)
    tables: Any = top.pop("case", None)
    if isinstance(tables, Mapping):
        tables = [tables]
    if tables is not None and not (isinstance(tables, list | tuple) and all(isinstance(t, Mapping) for t in tables)):
        raise InputError("case must be a list of tables; start each with [[case]]")
    if "cases" in top:
        raise InputError("unknown key 'cases'; did you mean 'case'?")
    defaults, flags = _checked_table(top), _checked_table(overrides or {})
    cases: list[Case] = []
    given: list[set[str]] = []
    no_table: dict[str, Any] = {}
    for number, table in enumerate(tables or [no_table], 1):
        with _inside(table.get("name", number) if tables else None):
            own = _checked_table(table)
            settings = _layered({"name": default_name(own), **DEFAULTS}, defaults, own, flags)
            if "lengths" not in settings:
                raise InputError('no lengths given; add lengths = { kind = "mono", length = 10 } or --lengths')
        if len(cases) + sweep_size(settings) > MAX_CASES:
            raise InputError(f"the study has more than {MAX_CASES:,} cases; split it into several")
        for single in expand(settings):
            with _inside(single["name"] if tables or single["name"] != "case" else None):
                cases.append(_case(in_one_unit(files.complete(single))))
                given.append({*defaults, *own, *flags})
    name, uses = Counter(case.name for case in cases).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} cases are named {name!r}; give each its own name")
    return [replace(cases[0], notes=notes_on(zip(cases, given, strict=True))), *cases[1:]]


def single_settings(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Keys with no sweep, checked, with their files read and in one unit. None leaves a key out."""
    given = {name: value for name, value in keys.items() if value is not None}
    if "lengths" not in given:
        raise InputError("no lengths given; add --lengths with a file, or like mono:length=500")
    for name in SPREAD_KEYS:
        if isinstance(path := given.get(name), str | os.PathLike) and (
            name == "lengths" or not parse_length(str(path))
        ):
            given[name] = {"kind": "file", "path": path}
    if sweep_size(settings := _checked_table(given)) > 1:
        raise InputError("this takes one material, not a sweep")
    (single,) = expand(settings | {"name": ""})
    return in_one_unit(LengthFiles({}).complete(single))


def built_in_studies() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def _located(path: Path) -> Path:
    """The file of a built-in study, for its bare name."""
    return BUILT_IN / f"{path}.toml" if str(path) in built_in_studies() and not path.is_file() else path


def _read_toml(path: Path, output: Path | None) -> dict[str, Any]:
    if path.suffix.lower() in (".h5", ".hdf5"):
        raise InputError(f"{path} is no study; to resume it, repeat the command that began it, with -o {path}")
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".npy"):
        raise InputError(f"{path} is no study; for a table of lengths, use --lengths {path}")
    check_apart(path, output)
    text, guessed = decode(read_bytes(path, "study file", 100_000_000), path)
    try:
        study = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}" + ("; save it as UTF-8" if guessed else "")) from None
    # An unknown code page does no harm in a comment, but would garble a name or a path.
    if guessed and not repr(study).isascii():
        raise InputError(f"{path} has accented or non-Latin text in an unmarked code page; save it as UTF-8")
    return study


def _checked_table(table: Mapping[str, Any]) -> dict[str, Any]:
    if "diameter" in table:
        raise InputError("unknown key 'diameter'; give diameters, with hard = true for rods that cannot overlap")
    settings = checked(table, KEYS)
    for name in SPREAD_KEYS:
        if isinstance(value := settings.get(name), Mapping):
            settings[name] = checked_spread(name, value)
        elif isinstance(value, tuple) and any(isinstance(entry, Mapping) for entry in value):
            raise InputError(f"a sweep of {name} takes numbers; for distributions, sweep a key inside one")
    return settings


def _layered(*layers: dict[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for layer in layers:
        # Either way to give a density replaces the other.
        if "number_density" in layer or "volume_fraction" in layer:
            settings.pop("number_density", None)
            settings.pop("volume_fraction", None)
        # And so for the resistance of rods, and for diameters.
        if "resistivity" in layer or "resistance_per_length" in layer:
            settings.pop("resistivity", None)
            settings.pop("resistance_per_length", None)
        if layer.get("core_diameter"):
            settings.pop("diameters", None)
            settings.pop("hard", None)
        if "diameters" in layer:
            settings["core_diameter"] = 0.0
        settings |= layer
    if settings["core_diameter"] == 0 and not settings.get("hard"):
        return {name: value for name, value in settings.items() if name not in CHAIN_KEYS}
    return settings


@contextmanager
def _inside(case: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if case is None:
            raise
        raise InputError(f"case {case!r}: {error}") from None


def _case(settings: dict[str, Any]) -> Case:
    material = checked_material(settings)
    names = {field.name for field in fields(Sampling)} - (set() if material.is_hard else set(CHAIN_KEYS))
    sampling = Sampling(
        **{name: settings[name] for name in names & settings.keys()}, chain=CHAIN if material.is_hard else 1
    )
    case = Case.of(Setup(settings["name"], material, resolve_size(settings, material), sampling), settings)
    check_case(case)
    return case
