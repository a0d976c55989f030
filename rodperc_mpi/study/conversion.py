"""Bringing all lengths of a case to one unit."""

from collections.abc import Iterator
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.nested import leaves_of
from rodperc_mpi.study.length_files import tables_in
from rodperc_mpi.units import Length, OhmsPerLength, convert, in_unit_of_rods, unit_named

# A file's columns, by the entry that has their unit.
_COLUMNS = {"unit": ("values", "upper", "first"), "diameter_unit": ("diameters",)}


def _lengths(value: Any) -> Iterator[tuple[str, Length]]:
    """Yields each length in a value, with its name. A list that does not start with one may be a table's column."""
    for place, leaf in leaves_of(value):
        entries = leaf if isinstance(leaf, list) else [leaf]
        if entries and isinstance(entries[0], Length):
            yield from ((".".join(place), entry) for entry in entries)


def _header_units(settings: dict[str, Any]) -> dict[str, str]:
    """Named like the keys whose values they are the unit of."""
    spelt = {
        f"{role}.{names[0]} {number}": table.get(entry)
        for number, (_, role, table) in enumerate(tables_in(settings))
        for entry, names in _COLUMNS.items()
    }
    return {name: unit for name, text in spelt.items() if text and (unit := unit_named(text))}


def _stated_units(settings: dict[str, Any]) -> list[str]:
    """The units of all lengths that have one, with that of the diameters first, and then that of the rods' lengths."""
    stated = {}
    for name, value in _lengths(settings):
        if value.unit and not isinstance(value, OhmsPerLength):
            stated[f"{name} in {value.unit}"] = value.unit
    stated |= _header_units(settings)
    return [stated[name] for name in sorted(stated, key=lambda name: ("diameter" not in name, "lengths" not in name))]


def _check_resistances(settings: dict[str, Any], units: list[str]) -> None:
    """Refuses a bare resistance per length where the lengths leave open what it is per."""
    for keys in (settings, *settings.get("species", {}).values()):
        along = keys.get("resistance_per_length")
        if along and not isinstance(along, OhmsPerLength) and len(set(units)) > 1 and "unit" not in settings:
            raise InputError(
                f"resistance_per_length has no unit, and the lengths are in {' and '.join(dict.fromkeys(units))}; "
                f"write it like {along:g}ohm/{units[-1]}, or set unit"
            )


def in_one_unit(settings: dict[str, Any]) -> dict[str, Any]:
    """Gives checked settings with no sweeps plain numbers for their lengths, and the `unit` if they use one."""
    units = _stated_units(settings)
    _check_resistances(settings, units)
    target = settings.get("unit") or next(iter(units), None)
    if target == "none":
        if len(set(units)) > 1:
            raise InputError(
                f"unit is none, but the lengths are in {' and '.join(dict.fromkeys(units))}; set it to one"
            )
        target = None
        settings = {name: value for name, value in settings.items() if name != "unit"}
    # A file of results may have been begun with bare numbers beside such a table.
    has_only_headers = not any(value.unit for _, value in _lengths(settings))
    bare_numbers = ' (to resume a run that was begun with no units, set unit = "none")' if has_only_headers else ""

    def check_bare(name: str) -> None:
        if target and "unit" not in settings:
            raise InputError(
                f"{name} has no unit, but other lengths are in {target}; give it one, or set unit for all that lack it"
                + bare_numbers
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
        return [plain(name, entry) for entry in value] if isinstance(value, list) and any(_lengths(value)) else value

    def columns(name: str, table: dict[str, Any]) -> dict[str, Any]:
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
                raise InputError(
                    f"{table['path']} is in {unit}, which is converted; leave out {name}.scale{bare_numbers}"
                )
            else:
                to_convert = [key for key in names if key in table and unit != target]
                table |= {key: [convert(x, unit, target) for x in table[key]] for key in to_convert}
                table[entry] = target
        return table

    return {name: plain(name, value) for name, value in settings.items()} | ({"unit": target} if target else {})
