"""The [[species]] tables of a study: their keys, and what they take over from the top level."""

from collections.abc import Mapping
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model import spellings
from rodperc_mpi.model.parts.blend import Component
from rodperc_mpi.model.parts.species import Species
from rodperc_mpi.model.resistors import Resistors

_THICKNESS, _ALONG = ("diameter", "diameters", "core_diameter"), ("resistivity", "resistance_per_length")
_INHERITED = (*Species.KEYS, *_THICKNESS, *_ALONG)
SPECIES_KEYS = {
    **Component.KEYS,
    **Species.KEYS,
    "diameter": spellings.KEYS["diameter"],
    **{name: Resistors.KEYS[name] for name in _ALONG},
}


def _inherited(own: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    """The top level's keys that a species takes over, since it has no word of its own on them."""
    replaced = {name for names in (_THICKNESS, _ALONG) if own.keys() & set(names) for name in names} | own.keys()
    if {"diameters", "diameter_column"} & own.get("lengths", {}).keys():
        replaced |= set(_THICKNESS)
    return {name: top[name] for name in _INHERITED if name in top and name not in replaced}


def overridden(settings: Mapping[str, Any]) -> dict[str, str]:
    """The top level's keys that no species takes over, each with that as the reason why it has no effect."""
    if not (tables := settings.get("species")):
        return {}
    used = {name for own in tables.values() for name in _inherited(own, settings)}
    return {name: "each species has its own" for name in _INHERITED if name in settings and name not in used}


def spelt_out(settings: dict[str, Any]) -> dict[str, Any]:
    """Makes each species whole, and gathers the species' resistances by their names. No sweeps may be left."""
    if "species" not in settings:
        return settings
    whole: dict[str, Any] = {name: x for name, x in settings.items() if name not in _INHERITED} | {"species": []}
    tables = {name: _inherited(own, settings) | own for name, own in settings["species"].items()}
    for name, table in tables.items():
        try:
            if missing := [key for key in ("share", "lengths") if key not in table]:
                raise InputError(
                    f"it has no {missing[0]}; add that" + " (a sphere has a length of 0)" * (missing[0] == "lengths")
                )
            if all(key in table for key in _ALONG):
                raise InputError("give resistivity or resistance_per_length, not both")
            plain = spellings.respelt(table | {"dimensions": settings.get("dimensions")})
        except InputError as error:
            raise InputError(f"species {name!r}: {error}") from None
        for key in (key for key in _ALONG if key in table):
            whole.setdefault(key, {})[name] = table[key]
        whole["species"].append(plain | {"name": name})
    # What the keys of one diameter say about hardness, they say for species too.
    shared = {"diameter": 1.0} if all(table.get("diameter") for table in tables.values()) else {}
    shared |= {"persistence_length": 1.0} if any("persistence_length" in table for table in tables.values()) else {}
    if settings.get("core_diameter"):
        shared = {"core_diameter": 1.0}
    hard = spellings.respelt(whole | shared).get("hard")
    return whole | ({"hard": hard} if hard else {})
