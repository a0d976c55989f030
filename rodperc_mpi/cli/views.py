"""Choosing one realization, and a δ or a circuit to look at it with, for `export` and `plot`."""

import argparse
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.analysis.results import CaseResult, ledger_of
from rodperc_mpi.arrays import finite_number
from rodperc_mpi.cli.flags import add_circuit_flags, circuit_keys
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.description import model_of
from rodperc_mpi.model.matrix import resistors_of
from rodperc_mpi.model.quantities import unit_of
from rodperc_mpi.model.resistors import ALONG_RODS, Resistors
from rodperc_mpi.model.rod_resistance import check_rods_of
from rodperc_mpi.parallel.progress import Log
from rodperc_mpi.physics.circuits.currents import Currents
from rodperc_mpi.physics.network import spanning_rods
from rodperc_mpi.physics.rods import Rods, some_of
from rodperc_mpi.store.recall import Recall
from rodperc_mpi.units import all_in_unit


def add_view_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--realization", type=int, metavar="K", help="counted from 0 (default: the first there is)")
    parser.add_argument("--axis", choices=list("xyz"), help="to span, or of the field (default: the first spanned; x)")
    parser.add_argument("--delta", type=float, help="the gap that connects rods (default: the one at which they span)")
    add_circuit_flags(parser, "For currents. These override the case's own keys.")


def axis_of(arguments: argparse.Namespace, rods: Rods, default: int) -> int:
    if arguments.axis == "z" and rods.dimensions == 2:
        raise InputError("a film has no axis z; choose x or y")
    return default if arguments.axis is None else "xyz".index(arguments.axis)


def _index(result: CaseResult, arguments: argparse.Namespace) -> int:
    return int(next(iter(result.index), 0) if arguments.realization is None else arguments.realization)


def _title(result: CaseResult, index: int) -> str:
    """The title of a picture. It names the box, since a picture has no other scale."""
    box = " × ".join(f"{side:.5g}" for side in result.parameters["box"])
    return f"{result.name}, realization {index}, box {box} {result.parameters.get('unit') or ''}".rstrip()


@dataclass(frozen=True)
class View:
    rods: Rods
    delta: float
    axis: int
    spanning: NDArray[np.bool_]
    description: str

    @classmethod
    def of(cls, result: CaseResult, arguments: argparse.Namespace) -> "View":
        if given := circuit_keys(arguments):
            raise InputError(
                f"{min(given.keys() - {'is_thermal'})} is for currents; add --map to `plot`, or --currents to `export`"
            )
        index = _index(result, arguments)
        chosen = None if arguments.delta is None else finite_number("delta", arguments.delta)
        ledger = ledger_of(result)
        rods, case = Recall(ledger, arguments.results).rods(index, Log().say), ledger.case
        Log().say(f"model: {model_of(case.material, None, bool(case.sampling.frames))}")
        span = ledger.rows["span_count" if case.sampling.adds_rods else "span"][index]
        axis = axis_of(arguments, rods, int(span[case.spanned_axes].argmin()))
        if np.isinf(span[axis]):
            raise InputError(f"these rods do not span {'xyz'[axis]}; choose another --axis")
        if case.sampling.adds_rods:
            rods, threshold = some_of(rods, np.arange(int(span[axis]))), case.material.gap
        else:
            threshold = float(span[axis])
        delta = threshold if chosen is None else chosen
        spanning = spanning_rods(rods, delta, axis)
        count = f"{spanning.sum():,} of {len(rods):,} rods span {'xyz'[axis]} at δ = {delta:.5g}"
        return cls(rods, delta, axis, spanning, f"{_title(result, index)}: {count}")


@dataclass(frozen=True)
class CircuitView:
    rods: Rods
    axis: int
    depth: float
    currents: Currents
    description: str
    ohm: str  # the unit of its resistances

    @classmethod
    def of(cls, result: CaseResult, arguments: argparse.Namespace) -> "CircuitView":
        if arguments.delta is not None:
            raise InputError("--delta is for clusters; junctions reach as far as --gap")
        ledger, index = ledger_of(result), _index(result, arguments)
        keys = all_in_unit(circuit_keys(arguments), ledger.case.material.unit, "run their study with a unit")
        material = replace(ledger.case.material, gap=keys.pop("gap", ledger.case.material.gap))
        own = (ledger.case.resistors or Resistors()).given()
        if own and keys.get("is_thermal", "is_thermal" in own) != ("is_thermal" in own):
            raise InputError(f"thermal and electrical units cannot be mixed; give those of case {result.name!r}")
        if keys.keys() & set(ALONG_RODS):
            own = {name: value for name, value in own.items() if name not in ALONG_RODS}
        circuit = resistors_of(own | keys)
        stored_depth = ledger.case.circuit and not circuit.MATRIX_CONDUCTS and ledger.case.circuit.electrode_depth
        depth = keys.pop("electrode_depth", stored_depth) or 0.0
        if not (circuit.given() or ledger.case.sample.device):
            raise InputError(f"case {result.name!r} has no circuit; add --junction-resistance or --decay-length")
        if keys:  # the case's own circuit is drawn as it was run
            circuit.check_keys(material)
        if "resistivity" in keys:
            circuit.check_unit(material)
        Log().say(f"model: {model_of(material, circuit, bool(ledger.case.sampling.frames))}")
        rods = Recall(ledger, arguments.results).rods(index, Log().say)
        axis = axis_of(arguments, rods, 0)
        setup, key = replace(ledger.case, material=material), ledger.case.junction_key(index)
        if keys and not circuit.rods_resist:
            check_rods_of(setup, circuit, rods, key, [axis], depth)
        currents = circuit.currents(setup, rods, key, axis, depth)
        ohm = unit_of("resistance", circuit.unit_keys())
        found = f"{currents.resistance:.4g} {ohm}" if currents.is_backbone.any() else "no current"
        return cls(rods, axis, depth, currents, f"{_title(result, index)}: {found} along {'xyz'[axis]}", ohm)
