"""The [[species]] tables of a study: their keys, and what they take over from the top level."""

from collections.abc import Mapping
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.matrix import CIRCUIT_KEYS
from rodperc_mpi.model.parts.blend import Component
from rodperc_mpi.model.parts.species import Species
from rodperc_mpi.model.resistors import ALONG_RODS
from rodperc_mpi.study.shorthands import SHORTHANDS

_INHERITED = (*Species.KEYS, *ALONG_RODS)
SPECIES_KEYS = {
    **Component.KEYS,
    **Species.KEYS,
    "diameter": SHORTHANDS["diameter"],
    **{name: CIRCUIT_KEYS[name] for name in ALONG_RODS},
}


def _inherited(own: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    """The top level's keys that a species takes over, since it has no word of its own on them."""
    replaced = set(own)
    if own.keys() & set(ALONG_RODS):
        replaced |= set(ALONG_RODS)
    if not own.get("conducts", True):  # in a matrix, an insulator conducts only as much as it is said to
        replaced |= set(ALONG_RODS) if "matrix_conductivity" in top else {"filler_conductivity"}
    if {"diameters", "diameter_column"} & own.get("lengths", {}).keys():
        replaced.add("diameters")
    return {name: top[name] for name in _INHERITED if name in top and name not in replaced}


def overridden(settings: Mapping[str, Any]) -> dict[str, str]:
    """The top level's keys that no species takes over, each with that as the reason why it has no effect."""
    if not (tables := settings.get("species")):
        return {}
    used = {name for own in tables.values() for name in _inherited(own, settings)}
    unused = [name for name in _INHERITED if name in settings and name not in used]
    if "diameters" in unused:
        unused.append("diameter")
    return dict.fromkeys(unused, "each species has its own")


def spelt_out(settings: dict[str, Any]) -> dict[str, Any]:
    """Makes each species whole, and gathers the species' resistances by their names. No sweeps may be left."""
    if "species" not in settings:
        return settings
    whole: dict[str, Any] = {name: x for name, x in settings.items() if name not in _INHERITED} | {"species": []}
    tables = {name: _inherited(own, settings) | own for name, own in settings["species"].items()}
    for name, table in tables.items():
        if missing := [key for key in ("share", "lengths") if key not in table]:
            hint = " (a sphere has a length of 0)" if missing[0] == "lengths" else ""
            raise InputError(f"species {name!r}: it has no {missing[0]}; add that{hint}")
        if len(along := [key for key in ALONG_RODS if key in table]) > 1:
            raise InputError(f"species {name!r}: give {along[0]} or {along[1]}, not both")
        for key in along:
            whole.setdefault(key, {})[name] = table[key]
        whole["species"].append(table | {"name": name})
    return whole
