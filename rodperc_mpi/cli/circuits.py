"""The flags that make a circuit of given rods."""

import argparse
from typing import Any

from rodperc_mpi.cli.flags import flag_value
from rodperc_mpi.model.carriers import carrier_keys
from rodperc_mpi.model.keys import LENGTH, Key
from rodperc_mpi.model.matrix import CIRCUIT_KEYS
from rodperc_mpi.study.points import single_value
from rodperc_mpi.text import flag_of

_KEYS = {
    **{name: key for name, key in CIRCUIT_KEYS.items() if name != "overlaps_conduct"},
    "gap": Key(LENGTH, "joins rods to each other, and to the electrodes (default: 0)"),
    "electrode_depth": Key(LENGTH, "moves both electrodes inward from the faces (default: to where cut fibres end)"),
}


def add_circuit_flags(parser: argparse.ArgumentParser, purpose: str) -> None:
    group = parser.add_argument_group("circuit", purpose)
    for name, key in _KEYS.items():
        group.add_argument(flag_of(name), metavar="X", help=key.help.partition("; stores")[0])


def circuit_keys(arguments: argparse.Namespace) -> dict[str, Any]:
    """The checked values of the flags that were given. Any may still carry a unit."""
    texts = {name: text for name in _KEYS if (text := getattr(arguments, name)) is not None}
    values = {name: flag_value(name, text) for name, text in texts.items()}
    return carrier_keys(values) | {
        name: single_value(name, x) if isinstance(x, dict) else _KEYS[name].check(name, x) for name, x in values.items()
    }
