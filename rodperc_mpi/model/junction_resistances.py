"""The forms of `junction_resistance`: a number, a distribution, a table of those by pair of species, or a function."""

import itertools
import math
import os
from collections.abc import Mapping
from functools import partial
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.distributions import checked_spread, spread_of
from rodperc_mpi.model.distributions.measured import Measured
from rodperc_mpi.model.distributions.spread import Spread
from rodperc_mpi.model.keys import Key, checked, is_list, ohms
from rodperc_mpi.model.parts.part import Remarks
from rodperc_mpi.model.users_function import UsersFunction
from rodperc_mpi.nested import mapped
from rodperc_mpi.physics.circuits.junction_laws import (
    OPEN,
    ComputedJunctions,
    DrawnJunctions,
    EqualJunctions,
    JunctionLaw,
    least_of,
    reaches_open,
    typical_of,
)
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.text import suggestion
from rodperc_mpi.units import Length
from rodperc_mpi.units.parser import number_in

NAME = "junction_resistance"


JunctionResistance = float | Spread | Mapping[str, float | Spread] | UsersFunction


def _in_ohms(value: Any) -> Any:
    """A value of a distribution, or a list of them, without any unit; inf becomes OPEN."""
    if is_list(value):
        return [_in_ohms(entry) for entry in value]
    return OPEN if value in (math.inf, "inf") else number_in("K/W", number_in("ohm", value))


def _plain(name: str, value: Any) -> Any:
    if isinstance(value, Length) and value.unit:
        raise InputError(f"{name} is a resistance, not {value!r}; write it like 1kohm")
    return float(value) if isinstance(value, Length) else value


def _distribution(name: str, value: Any) -> dict[str, Any]:
    table = dict(value) if isinstance(value, Mapping) else {"kind": "file", "path": value}
    if paired := table.keys() & {"diameters", "diameter_column"}:
        raise InputError(f"{name} has no {min(paired)}; leave that out")
    texts = {"kind", "path", "column", "weight_column", "id_column", "sheet"}
    table = checked_spread(name, {key: x if key in texts else _in_ohms(x) for key, x in table.items()})
    return {key: mapped(partial(_plain, f"{name}.{key}"), x) for key, x in table.items()}


def _is_distribution(value: Any) -> bool:
    """Whether a value is a table with a kind, or the path of a file."""
    if isinstance(value, str):
        return (not value.strip()[:1].isdigit() and "." in value.strip(".")) or os.path.isfile(value)
    return isinstance(value, Mapping | os.PathLike)


def _of_pair(name: str, value: Any) -> Any:
    return _distribution(name, value) if _is_distribution(value) else ohms(name, _in_ohms(value))


def checked_junctions(name: str, value: Any) -> Any:
    """The user's value, checked. Its tables may still hold sweeps, and its files are not read yet."""
    if callable(value):
        return UsersFunction.of(value)
    if isinstance(value, Mapping) and "kind" not in value and any("/" in str(key) for key in value):
        pairs = {"/".join(part.strip() for part in str(key).split("/")): entry for key, entry in value.items()}
        return checked(pairs, dict.fromkeys(pairs, Key(_of_pair)), f"{name}.")
    if _is_distribution(value):
        return _distribution(name, value)
    if _in_ohms(value) is OPEN:
        raise InputError(f"with a {name} of inf no junction conducts; inf is for some pairs of species, or some values")
    return ohms(name, value)


def of_record(value: Any) -> JunctionResistance | None:
    """From a checked value with no sweeps left and its files read, or from a stored one."""
    if not isinstance(value, Mapping):
        return value
    if "kind" not in value:
        return {pair: spread_of(entry) if isinstance(entry, Mapping) else entry for pair, entry in value.items()}
    return UsersFunction(value["name"], value["digest"]) if value["kind"] == "function" else spread_of(value)


def _law(value: float | Spread) -> float | Distribution:
    return value.distribution if isinstance(value, Spread) else float(value)


def _entries(value: JunctionResistance | None) -> list[float | Spread]:
    return list(value.values()) if isinstance(value, Mapping) else [value] if isinstance(value, float | Spread) else []


def typical_ohms(value: JunctionResistance | None) -> float:
    """The resistance of a typical closed junction; 1 where nothing tells."""
    return value if isinstance(value, float) else typical_of([_law(entry) for entry in _entries(value)])


def are_some_open(value: JunctionResistance | None) -> bool:
    """Whether some junctions are known to carry no current. A function does not tell."""
    return any(reaches_open(_law(entry)) for entry in _entries(value))


def has_table(value: JunctionResistance | None) -> bool:
    return any(isinstance(entry, Measured) for entry in _entries(value))


def words_for(value: JunctionResistance | None, unit: str) -> str:
    """What the line about the model adds."""
    some_open = " (some are open)" if are_some_open(value) else ""
    if isinstance(value, Spread):
        return f", whose resistances are drawn, with a median of {typical_ohms(value):.4g} {unit}{some_open}"
    if isinstance(value, UsersFunction):
        return f", whose resistances come from the function {value.name}"
    return f", whose resistances go by the pair of species{some_open}" if isinstance(value, Mapping) else ""


def remarks_on_tables(value: JunctionResistance | None) -> Remarks:
    """What was read of measured resistances."""
    remarks: Remarks = []
    for entry in _entries(value):
        if isinstance(entry, Measured) and entry.read:
            median = f"their median is {typical_ohms(entry):.4g} ohms"
            remarks.append((f"read {entry.read}: {median}{entry.first_in_words('ohms')}", False))
            remarks += [(note, True) for note in entry.notes]
    return remarks


def _by_pair(table: Mapping[str, float | Spread], species: Mapping[str, bool]) -> dict[Any, float | Distribution]:
    """The laws by the rising numbers of two species. `species` tells for each name whether it conducts."""
    if not species:
        raise InputError(
            f"a {NAME} by pairs needs [[species]]; without them, give a number, a distribution or a function"
        )
    names, laws = list(species), dict[Any, float | Distribution]()
    for key, value in table.items():
        if len(pair := key.split("/")) != 2:
            raise InputError(f'{NAME} has the key {key!r}; name two species, as in "{names[0]}/{names[-1]}"')
        if unknown := [name for name in pair if name not in species]:
            raise InputError(f"{NAME} names the unknown species {unknown[0]!r}; {suggestion(unknown[0], names)}")
        if (places := tuple(sorted(map(names.index, pair)))) in laws:
            raise InputError(f"{NAME} has the pair {key!r} in both orders; give it once")
        laws[places] = _law(value)
    wanted = list(itertools.combinations_with_replacement([k for k, name in enumerate(names) if species[name]], 2))
    if missing := [f'"{names[a]}/{names[b]}"' for a, b in wanted if (a, b) not in laws]:
        raise InputError(
            f"{NAME} lacks {', '.join(missing[:6])}; give each pair that conducts, with inf for an open one"
        )
    return {pair: laws[pair] for pair in wanted}


def law_of(value: JunctionResistance | None, species: Mapping[str, bool], key: int = 0) -> JunctionLaw:
    """The law for rods of these species, each with whether it conducts. `key` seeds the draws of one realization."""
    if isinstance(value, UsersFunction):
        if not value.function:
            raise InputError(f"the function {value.name} gave these resistances, and no file stores it; give a {NAME}")
        return ComputedJunctions(value.function)
    if not isinstance(value, Spread | Mapping):
        return EqualJunctions(value or 1.0)
    laws: dict[Any, Any] = _by_pair(value, species) if isinstance(value, Mapping) else {None: _law(value)}
    if not (least := min(map(least_of, laws.values()))) > 1e-30:
        raise InputError(f"some junctions would have no resistance; keep all values of {NAME} above 0")
    if least >= OPEN:
        raise InputError(f"every junction is open; give a finite {NAME} to some")
    return DrawnJunctions(laws, key)
