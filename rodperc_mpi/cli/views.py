"""Choosing one realization and a δ to look at, for `export` and `plot`."""

import argparse
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.analysis.results import CaseResult, ledger_of
from rodperc_mpi.arrays import finite_number
from rodperc_mpi.errors import InputError
from rodperc_mpi.parallel.progress import Log
from rodperc_mpi.physics.network import spanning_rods
from rodperc_mpi.physics.rods import Rods, some_of
from rodperc_mpi.workflows.recall import recall


def add_view_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--realization", type=int, default=0, metavar="K", help="counted from 0 (default: 0)")
    parser.add_argument("--axis", choices=list("xyz"), help="to span (default: the one that is spanned first)")
    parser.add_argument("--delta", type=float, help="the gap that connects rods (default: the one at which they span)")


def axis_of(arguments: argparse.Namespace, rods: Rods, default: int) -> int:
    if arguments.axis == "z" and rods.dimensions == 2:
        raise InputError("a film has no axis z; choose x or y")
    return default if arguments.axis is None else "xyz".index(arguments.axis)


@dataclass(frozen=True)
class View:
    rods: Rods
    delta: float
    axis: int
    spanning: NDArray[np.bool_]
    description: str

    @classmethod
    def of(cls, result: CaseResult, arguments: argparse.Namespace) -> "View":
        index = arguments.realization
        chosen = None if arguments.delta is None else finite_number("delta", arguments.delta)
        ledger = ledger_of(result)
        rods, case = recall(arguments.results, ledger, index, Log()), ledger.case
        span = ledger.rows["span_count" if case.sampling.adds_rods else "span"][index]
        axis = axis_of(arguments, rods, int(span.argmin()))
        if case.sampling.adds_rods:
            rods, threshold = some_of(rods, np.arange(int(span[axis]))), case.material.gap
        else:
            threshold = float(span[axis])
        delta = threshold if chosen is None else chosen
        spanning = spanning_rods(rods, delta, axis)
        count = f"{spanning.sum():,} of {len(rods):,} rods span {'xyz'[axis]} at δ = {delta:.5g}"
        return cls(rods, delta, axis, spanning, f"{result.name}, realization {index}: {count}")
