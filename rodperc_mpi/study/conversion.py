"""Bringing all lengths of a case to one unit."""

from collections.abc import Iterator
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.study.length_files import tables_in
from rodperc_mpi.units import Length, OhmsPerLength, convert, in_unit_of_rods, unit_named

# A file's columns, by the entry that has their unit.
_COLUMNS = {"unit": ("values", "upper"), "diameter_unit": ("diameters",)}


def _lengths(name: str, value: Any) -> Iterator[tuple[str, Length]]:
    if isinstance(value, Length):
        yield name, value
    elif isinstance(value, dict):
        for inner, entry in value.items():
            yield from _lengths(f"{name}.{inner}".lstrip("."), entry)
    elif isinstance(value, list) and value and isinstance(value[0], Length):
        yield from ((name, entry) for entry in value)


def _header_units(settings: dict[str, Any]) -> dict[str, str]:
    """Named like the keys whose values they are the unit of."""
    spelt = {
        f"{role}.{names[0]} {number}": table.get(entry)
        for number, (_, role, table) in enumerate(tables_in(settings))
        for entry, names in _COLUMNS.items()
    }
    return {name: unit for name, text in spelt.items() if text and (unit := unit_named(text))}


def _unit_of(settings: dict[str, Any]) -> str | None:
    """The unit of length of the results; None if the case uses no units."""
    given: dict[str, str] = {}
    for name, value in _lengths("", settings):
        if value.unit and not isinstance(value, OhmsPerLength):
            given.setdefault(name, value.unit)
    were_in_use = any(table.get("converted") for _, _, table in tables_in(settings))
    headers = _header_units(settings)
    # Headers alone bring in no units, unless their columns could not be used together otherwise.
    is_needed = len(set(headers.values())) > 1 or (
        headers and any(isinstance(value, OhmsPerLength) for _, value in _lengths("", settings))
    )
    if not ("unit" in settings or given or were_in_use or is_needed):
        return None
    known = sorted((given | headers).items(), key=lambda item: ("diameter" not in item[0], "lengths" not in item[0]))
    return str(settings.get("unit") or known[0][1])


def in_one_unit(settings: dict[str, Any]) -> dict[str, Any]:
    """Gives checked settings with no sweeps plain numbers for their lengths, and the `unit` if they use one."""
    target = _unit_of(settings)

    def check_bare(name: str) -> None:
        if target and "unit" not in settings:
            raise InputError(
                f"{name} has no unit, but other lengths have; give it one, or set unit for all that lack it"
            )

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, Length):
            if value and not value.unit:
                check_bare(name)
            if (number := in_unit_of_rods(name, value, target, "set unit")) > 1e30:
                raise InputError(f"{name} = {value!r} is over 1e30 {target}; check its unit")
            return number
        if isinstance(value, dict) and name != "junction_resistance":
            if value.get("discrete") is True and target and "unit" not in settings:
                raise InputError(f"{name}: a discrete Weibull counts whole units; set unit")
            table = {inner: plain(f"{name}.{inner}", entry) for inner, entry in value.items()}
            return columns(name, table) if table.get("kind") == "file" else table
        return (
            [plain(name, entry) for entry in value] if isinstance(value, list) and any(_lengths("", value)) else value
        )

    def columns(name: str, table: dict[str, Any]) -> dict[str, Any]:
        table.pop("converted", None)
        for entry, names in _COLUMNS.items():
            spelt = table.pop(entry, None)
            if not target or names[0] not in table:
                continue
            if not (unit := spelt and unit_named(spelt)):
                if spelt and "scale" not in table:
                    raise InputError(
                        f"{table['path']} is in {spelt}; set unit, and {name}.scale to a pixel's size in it"
                    )
                check_bare(f"the table {table['path']}")
            elif "scale" in table:
                raise InputError(f"{table['path']} is in {unit}, which is converted; leave out {name}.scale")
            else:
                table |= {key: [convert(x, unit, target) for x in table[key]] for key in names if key in table}
                table[entry] = target
        return table

    return {name: plain(name, value) for name, value in settings.items()} | ({"unit": target} if target else {})
