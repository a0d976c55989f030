"""Whether a study is about charge or about heat. The equations are the same, and only its units tell."""

from collections.abc import Iterator, Mapping
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.matrix import CIRCUIT_KEYS
from rodperc_mpi.units.parser import parse_quantity

_TELLING_KEYS = (*CIRCUIT_KEYS, "target_conductivity", "insulating_below", "species")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for entry in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(entry)


def carrier_keys(typed: Mapping[str, Any]) -> dict[str, bool]:
    """The key `is_thermal`, if any of these keys tells it. They must be as the user typed them."""
    examples: dict[str, str] = {}
    for name in _TELLING_KEYS:
        for text in _texts(typed.get(name)):
            if quantity := parse_quantity(text):
                examples |= {base: f"{name} has {text}" for base, _ in quantity[1].dimensions}
    if "kelvin" in examples and "ampere" in examples:
        raise InputError(
            f"{examples['kelvin']}, which is thermal, but {examples['ampere']}, which is electrical; "
            "for heat, use W/mK, m2K/W and K/W throughout"
        )
    return {"is_thermal": "kelvin" in examples} if examples.keys() & {"kelvin", "ampere"} else {}
