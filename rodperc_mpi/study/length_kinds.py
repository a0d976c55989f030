"""The kinds of `lengths` table, and the distribution that each stands for."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.keys import POSITIVE, Key, checked, column, file_path, label, list_of, one_of, real, switch
from rodperc_mpi.physics.distribution import (
    Discrete,
    Histogram,
    Lengths,
    LogNormal,
    Shortened,
    Uniform,
    Weibull,
    discretized_weibull,
)
from rodperc_mpi.text import suggestion

_LENGTH = Key(real())
_REQUIRED = {
    "mono": {"length": _LENGTH},
    "bimodal": {"long": _LENGTH, "short": _LENGTH, "long_fraction": Key(real(0, 1))},
    "uniform": {"min": _LENGTH, "max": _LENGTH},
    "weibull": {"shape": Key(real(0.1, 1e4)), "scale": Key(POSITIVE)},
    "lognormal": {"mean": Key(POSITIVE), "scaled_variance": Key(real(0, 1e4))},
    "discrete": {"values": Key(list_of(real()), sweeps=False), "weights": Key(list_of(real()), sweeps=False)},
    "file": {"path": Key(file_path, sweeps=False)},
}
# The keys that say how to read a file. What counts afterwards is the lengths that were read.
FILE_OPTIONS = {
    "column": Key(column, sweeps=False),
    "weight_column": Key(column, sweeps=False),
    "id_column": Key(column, sweeps=False),
    "sheet": Key(label, sweeps=False),
    "hidden_rows": Key(one_of("keep", "skip"), sweeps=False),
    "decimal": Key(one_of(".", ","), sweeps=False),
    "bins": Key(one_of("centers", "edges"), sweeps=False),
}
_OPTIONAL = {"weibull": {"discrete": Key(switch, sweeps=False)}, "file": FILE_OPTIONS | {"scale": Key(POSITIVE)}}


def checked_lengths(table: Mapping[str, Any]) -> dict[str, Any]:
    kind = table.get("kind")
    if kind is None:
        raise InputError(f"lengths needs a kind, one of: {', '.join(_REQUIRED)}")
    if not isinstance(kind, str) or kind not in _REQUIRED:
        raise InputError(f"unknown lengths.kind {kind!r}; {suggestion(kind, _REQUIRED)}")
    keys = {**_REQUIRED[kind], **_OPTIONAL.get(kind, {})}
    keys.setdefault("max", Key(POSITIVE))
    keys["subtract"] = _LENGTH
    values = checked({name: value for name, value in table.items() if name != "kind"}, keys, "lengths.")
    if missing := [name for name in _REQUIRED[kind] if name not in values]:
        raise InputError(f"lengths of kind {kind!r} need {' and '.join(missing)}")
    # One spelling for one distribution: a fixed order, and no `discrete = false`.
    return {"kind": kind} | {name: values[name] for name in keys if values.get(name, False) is not False}


def distribution(table: Mapping[str, Any]) -> Lengths:
    """The distribution for a checked table with no sweeps left, and with any file read."""
    whole, cut = _whole(table), table.get("subtract", 0)
    if whole.mean < cut:
        raise InputError(f"the mean length {whole.mean:g} is less than the {cut:g} to subtract; check the units")
    if cut and isinstance(whole, Discrete):
        return Discrete(np.maximum(whole.values - cut, 0), whole.weights)
    return Shortened(whole, cut) if cut else whole


def essentials(table: Mapping[str, Any]) -> dict[str, Any]:
    """The table without what only tells where its lengths came from."""
    return {key: value for key, value in table.items() if key not in ("path", "read", "notes", *FILE_OPTIONS)}


def _whole(table: Mapping[str, Any]) -> Lengths:
    cutoff = table.get("max", math.inf)
    match table["kind"]:
        case "mono":
            return Discrete([table["length"]], [1], cutoff)
        case "bimodal":
            _check_order(table, "short", "long")
            fraction = table["long_fraction"]
            return Discrete([table["long"], table["short"]], [fraction, 1 - fraction], cutoff)
        case "uniform":
            _check_order(table, "min", "max")
            return Uniform(table["min"], table["max"])
        case "weibull" if table.get("discrete"):
            return discretized_weibull(table["shape"], table["scale"], cutoff)
        case "weibull":
            return _with_rods_left(Weibull(table["shape"], table["scale"], cutoff))
        case "lognormal" if table["scaled_variance"] == 0:
            return Discrete([table["mean"]], [1], cutoff)
        case "lognormal":
            return _with_rods_left(LogNormal.with_moments(table["mean"], table["scaled_variance"], cutoff))
        case "file":
            values, weights = table.get("scale", 1) * np.array(table["values"]), np.array(table["weights"])
            if "upper" in table:
                return Histogram(values, table.get("scale", 1) * np.array(table["upper"]), weights, cutoff)
            return Discrete(values, weights, cutoff)
    values, weights = table["values"], table["weights"]
    if len(values) != len(weights) or not any(weights):
        raise InputError(f"lengths.weights needs one weight for each of the {len(values)} values, not all of them 0")
    return Discrete(values, weights, cutoff)


def _check_order(table: Mapping[str, Any], lower: str, upper: str) -> None:
    if table[lower] > table[upper]:
        raise InputError(f"lengths.{lower} = {table[lower]:g} exceeds lengths.{upper} = {table[upper]:g}; swap them")


def _with_rods_left(lengths: Weibull | LogNormal) -> Lengths:
    if lengths.kept < 1e-9:
        raise InputError(f"lengths.max = {lengths.cutoff:g} cuts off the whole distribution; raise it")
    return lengths
