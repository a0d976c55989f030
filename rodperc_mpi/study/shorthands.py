"""The keys `diameter` and `core_diameter`, which stand for `diameters` and `hard` wherever a study comes in."""

from collections.abc import Mapping
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.keys import LENGTH, Key

SHORTHANDS = {
    "diameter": Key(LENGTH, "of all rods, like 30 or 30nm"),
    "core_diameter": Key(LENGTH, "the same as --diameter with --hard; 0 leaves the rods penetrable"),
}
DIAMETER_KEYS = ("diameter", "diameters", "core_diameter")


def replaced_by(keys: Mapping[str, Any]) -> set[str]:
    """The keys from farther out in a study that these keys replace, since they spell the same thing."""
    if keys.get("core_diameter"):
        return {*DIAMETER_KEYS, "hard"}
    return set(DIAMETER_KEYS) if keys.keys() & {"diameter", "diameters"} else set()


def _own_expanded(keys: Mapping[str, Any], is_film: bool) -> dict[str, Any]:
    given = [name for name in DIAMETER_KEYS if keys.get(name)]
    if len(given) > 1:
        raise InputError(f"give {given[0]} or {given[1]}, not both")
    plain = {name: value for name, value in keys.items() if name not in SHORTHANDS}
    if keys.get("core_diameter"):
        if keys.get("hard") is False:
            raise InputError("core_diameter means hard rods; for penetrable ones, use diameters")
        return plain | {"diameters": keys["core_diameter"], "hard": True}
    if "diameter" not in keys:
        return plain
    if not (keys["diameter"] or is_film):
        raise InputError("diameter must be above 0, except in a film")
    return plain | {"diameters": keys["diameter"]}


def expanded(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of one point with no shorthand left, at the top level or in a species."""
    is_film = settings.get("dimensions") == 2
    plain = _own_expanded(settings, is_film)
    if "species" in plain:
        plain["species"] = {name: _own_expanded(own, is_film) for name, own in plain["species"].items()}
    return plain


def may_be_hard(keys: Mapping[str, Any]) -> bool:
    """Whether the rods may be hard at any point of these keys' sweeps."""
    return bool(keys.get("core_diameter") or keys.get("hard"))
