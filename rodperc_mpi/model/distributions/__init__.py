"""The kinds of distribution. A new one is a class in this folder, and an entry in KINDS."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.distributions.gamma import GammaSpread
from rodperc_mpi.model.distributions.lognormal import LogNormalSpread
from rodperc_mpi.model.distributions.measured import Measured
from rodperc_mpi.model.distributions.normal import NormalSpread
from rodperc_mpi.model.distributions.plain import Bimodal, Even, Listed, Mono
from rodperc_mpi.model.distributions.spread import Spread
from rodperc_mpi.model.distributions.weibull import WeibullSpread
from rodperc_mpi.model.keys import checked
from rodperc_mpi.text import suggestion

KINDS: dict[str, type[Spread]] = {
    kind.KIND: kind
    for kind in (Mono, Bimodal, WeibullSpread, Even, LogNormalSpread, Listed, Measured, GammaSpread, NormalSpread)
}


def checked_spread(key: str, table: Mapping[str, Any]) -> dict[str, Any]:
    """A user's table for `key`, with its values checked and in order. It may still hold sweeps."""
    name = table.get("kind")
    if name is None:
        raise InputError(f"{key} needs a kind, one of: {', '.join(KINDS)}")
    if not isinstance(name, str) or name not in KINDS:
        raise InputError(f"unknown {key}.kind {name!r}; {suggestion(name, KINDS)}")
    keys = KINDS[name].keys()
    values = checked({inner: value for inner, value in table.items() if inner != "kind"}, keys, f"{key}.")
    required = {field.name for field in fields(KINDS[name]) if field.default is MISSING}
    if missing := [inner for inner in keys if inner in required and inner not in values]:
        raise InputError(f"{key} of kind {name!r} need {' and '.join(missing)}")
    return {"kind": name} | {inner: values[inner] for inner in keys if values.get(inner, False) is not False}


def spread_of(record: Mapping[str, Any]) -> Spread:
    """The distribution for a checked table with no sweeps left, and with any file read."""
    return KINDS[record["kind"]](**{name: value for name, value in record.items() if name != "kind"})
