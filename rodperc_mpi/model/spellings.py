"""Other spellings of a material's keys, which are translated where a study or a record comes in or goes out."""

from collections.abc import Mapping
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.keys import LENGTH, Key

KEYS = {
    "diameter": Key(LENGTH, "of all rods, like 30 or 30nm; with --gap they are hard, unless --no-hard"),
    "core_diameter": Key(LENGTH, "the same as --diameter with --hard; 0 leaves the rods penetrable"),
}


def respelt(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The same keys, with `diameter` and `core_diameter` turned into `diameters` and `hard`."""
    plain = {name: value for name, value in keys.items() if name not in KEYS}
    given = [name for name in ("diameter", "diameters", "core_diameter") if keys.get(name)]
    if len(given) > 1:
        raise InputError(f"give {given[0]} or {given[1]}, not both")
    if keys.get("core_diameter"):
        if keys.get("hard") is False:
            raise InputError("core_diameter means hard rods; for penetrable ones, use diameters")
        return plain | {"diameters": keys["core_diameter"], "hard": True}
    if "diameter" not in keys:
        return plain
    if not keys["diameter"] and keys.get("dimensions") != 2:
        raise InputError("diameter must be above 0, except in a film")
    if "hard" not in keys and "gap" in keys:
        if keys.get("dimensions") == 2 or "persistence_length" in keys:
            raise InputError("diameter with gap means hard rods, which are straight and in a bulk; add --no-hard")
        plain["hard"] = True
    return plain | {"diameters": keys["diameter"]}


def as_stored(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Records name one hard diameter `core_diameter`, since the fingerprints of saved progress rest on that."""
    if not (keys.get("hard") and isinstance(keys.get("diameters"), float)):
        return dict(keys)
    rest = {name: value for name, value in keys.items() if name not in ("hard", "diameters")}
    return rest | {"core_diameter": keys["diameters"]}
