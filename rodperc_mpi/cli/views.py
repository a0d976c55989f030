"""Choosing one realization and a δ to look at, for `export` and `plot`."""

import argparse
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.analysis.results import CaseResult, ledger_of
from rodperc_mpi.arrays import finite_number
from rodperc_mpi.parallel.progress import Log
from rodperc_mpi.physics.network import spanning_rods
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.workflows.recall import recall


def add_view_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--realization", type=int, default=0, metavar="K", help="counted from 0 (default: 0)")
    parser.add_argument("--axis", choices=list("xyz"), help="to span (default: the one that is spanned first)")
    parser.add_argument("--delta", type=float, help="the gap that connects rods (default: the span threshold)")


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
        rods, span = recall(arguments.results, ledger_of(result), index, Log()), ledger_of(result).rows["span"][index]
        axis = int(span.argmin()) if arguments.axis is None else "xyz".index(arguments.axis)
        delta = float(span[axis]) if chosen is None else chosen
        spanning = spanning_rods(rods, delta, axis)
        count = f"{spanning.sum():,} of {len(rods):,} rods span {'xyz'[axis]} at δ = {delta:.5g}"
        return cls(rods, delta, axis, spanning, f"{result.name}, realization {index}: {count}")
