"""Print the six thresholds of each frame of a GSD, extended XYZ, LAMMPS dump, .npz or results file."""

import argparse
from pathlib import Path
from typing import Any

from rodperc_mpi.arrays import AXES, finite_number
from rodperc_mpi.cli.circuits import add_circuit_flags, circuit_keys
from rodperc_mpi.cli.tables import add_format_flags, print_rows
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import Shapes
from rodperc_mpi.model.keys import unit
from rodperc_mpi.parallel.progress import Quiet, for_command
from rodperc_mpi.parallel.world import World
from rodperc_mpi.paths import check_apart, check_output
from rodperc_mpi.workflows.analyze import Analysis, measure_frames, prepare, rows_of, store_frames


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("frames", type=Path, metavar="FRAMES", help="the format is told from the content")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.h5", help="also store them, for summary and plot")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing output")
    parser.add_argument("--case", metavar="NAME", help="of a results file (default: all that have configurations)")
    parser.add_argument(
        "--unit", metavar="X", help="of the file's lengths, such as nm; --resistivity is then in ohm metres"
    )
    add_format_flags(parser)
    add_circuit_flags(parser, "--junction-resistance or --decay-length adds the conductivity and the resistances.")
    group = parser.add_argument_group("shape", "For files that lack it. These override the file.")
    group.add_argument("--length", metavar="L", help="without the caps: one for all, or by type as A=30,B=10")
    group.add_argument("--length-column", metavar="NAME", help="the column that holds each rod's length")
    group.add_argument("--core-diameter", type=float, metavar="D", help="0 for penetrable rods")
    group.add_argument("--body-axis", choices=list("xyz"), help="the rod's axis before its quaternion turns it")
    group.add_argument(
        "--orientation-columns", metavar="NAMES", help="3 of a direction, or 4 of a quaternion as w,x,y,z"
    )


def _shapes(arguments: argparse.Namespace) -> Shapes:
    length: Any = arguments.length
    try:
        if length and "=" in length:
            pairs = (item.rpartition("=") for item in length.split(","))
            length = {name.strip(): finite_number("--length", float(value)) for name, _, value in pairs}
        elif length is not None:
            length = finite_number("--length", float(length))
    except ValueError:
        raise InputError(f"--length must be a number of at least 0, or like A=30,B=10, not {length!r}") from None
    columns = arguments.orientation_columns and arguments.orientation_columns.replace(",", " ").split()
    return Shapes(
        length, arguments.length_column, arguments.core_diameter, arguments.body_axis, columns, arguments.case
    )


def _prepare(arguments: argparse.Namespace, progress: Quiet) -> Analysis:
    if arguments.output:
        check_apart(arguments.frames, arguments.output)
        check_output(arguments.output, must_be_new=not arguments.overwrite)
    name = arguments.unit and unit("unit", arguments.unit)
    keys = circuit_keys(arguments, name) | {"unit": name}
    return prepare(arguments.frames, _shapes(arguments), keys, progress)


def main(arguments: argparse.Namespace, world: World) -> int:
    progress = for_command(world.is_root)
    analysis = world.on_root(lambda: _prepare(arguments, progress))
    found, case = measure_frames(world, analysis, progress), analysis.case

    def report() -> None:
        axes = " ".join(AXES[: case.sample.dimensions])
        headings = {key: f"{text} {axes}" for entry in case.measurements for key, text in entry.PRINTED.items() if text}
        print_rows(
            rows_of(analysis, found), arguments.style, {"frame": "frame", "name": "case", "rods": "rods"} | headings
        )
        if arguments.output:
            store_frames(arguments.output, case, found, arguments.overwrite, progress)

    world.on_root(report)
    return 0
