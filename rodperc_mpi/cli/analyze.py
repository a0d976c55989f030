"""Print the six thresholds of each frame of a GSD, extended XYZ, LAMMPS dump, .npz or results file."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.arrays import finite_number
from rodperc_mpi.cli.tables import add_format_flags, print_rows
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.formats import open_trajectory
from rodperc_mpi.formats.frames.frame import Shapes, Trajectory
from rodperc_mpi.formats.frames.npz import SavedConfigurations
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.keys import POSITIVE
from rodperc_mpi.parallel.memory import check_memory
from rodperc_mpi.parallel.progress import Quiet, for_command
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.hard.chain import close_pairs
from rodperc_mpi.store.store import Store, check_apart, check_output
from rodperc_mpi.workflows.analyze import measure_frames, rods_of
from rodperc_mpi.workflows.publish import publish

_HEADINGS = {
    "frame": "frame",
    "name": "case",
    "rods": "rods",
    "span": "span x y z",
    "wrap": "wrap x y z",
    "conductivity": "sigma x y z",
}
_PRINTED = ("span", "wrap", "conductivity", "critical_distance_estimate")
_BYTES_PER_ROD = 1500  # most of it while a frame of text is parsed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("frames", type=Path, metavar="FRAMES", help="the format is told from the content")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.h5", help="also store them, for summary and plot")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing output")
    parser.add_argument("--case", metavar="NAME", help="of a results file (default: all that have configurations)")
    parser.add_argument("--decay-length", type=float, metavar="X", help="of tunnelling; adds the conductivity")
    add_format_flags(parser)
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


def _open(arguments: argparse.Namespace, shapes: Shapes, progress: Quiet) -> tuple[Trajectory, Case]:
    """The trajectory, and the case that its first frame describes."""
    if arguments.output:
        check_apart(arguments.frames, arguments.output)
        check_output(arguments.output, must_be_new=not arguments.overwrite)
    trajectory = open_trajectory(arguments.frames, shapes)
    rods = rods_of(trajectory, 0, shapes)
    for note in trajectory.notes:
        progress.warn(note)
    if rods.core_diameter and (deep := len(close_pairs(rods, 0.99 * rods.core_diameter))):
        progress.warn(f"{deep:,} pairs of cores overlap in frame 0; if these rods are hard, their shape is misread")
    if len(rods) > 50 and (np.ptp(rods.centers, axis=0) < rods.box / 3).all():
        progress.warn("the rods of frame 0 fill a small corner of the box; are positions and box in one unit?")
    values, counts = np.unique(rods.lengths, return_counts=True)
    lengths = {"kind": "mono", "length": float(values[0])}
    if len(values) > 1:
        lengths = {"kind": "discrete", "values": values.tolist(), "weights": counts.tolist()}
    record = {"name": "frames", "lengths": lengths, "rods": len(rods), "box": rods.box.tolist(), "seed": 0}
    record |= {
        "realizations": len(trajectory),
        "core_diameter": rods.core_diameter,
        "frames": ascii(str(arguments.frames))[1:-1],
    }
    if arguments.decay_length is not None:
        record["decay_length"] = POSITIVE("decay_length", arguments.decay_length)
    return trajectory, Case.from_record(record)


def _store(path: Path, case: Case, found: list[dict[str, Any]], progress: Quiet, overwrite: bool) -> None:
    if any((frame["rods"], tuple(frame["box"])) != (case.rods, case.box) for frame in found):
        progress.warn(f"the frames differ in size; a summary of {path} takes the density and lengths of frame 0")
    store = Store(path, [case], overwrite=True, must_be_new=not overwrite)
    try:
        store.ledgers[case.name].enter(0, 1, np.concatenate([frame["row"] for frame in found]))
        publish(World(), store, store.workspace)
    finally:
        store.close()


def main(arguments: argparse.Namespace, world: World) -> int:
    shapes, progress = _shapes(arguments), for_command(world.is_root)
    trajectory, case = world.on_root(lambda: _open(arguments, shapes, progress))
    check_memory(
        world, f"a frame of {arguments.frames}", _BYTES_PER_ROD * case.rods, len(trajectory), "use fewer ranks"
    )
    found = measure_frames(world, trajectory, shapes, case, progress)

    def report() -> None:
        rows = []
        for index, frame in enumerate(found):
            origin = trajectory.origin(index) if isinstance(trajectory, SavedConfigurations) else {}
            values = {key: frame["row"][key][0].tolist() for key in _PRINTED if key in (case.row.names or ())}
            rows.append({"frame": index, **origin, "rods": frame["rods"], "box": frame["box"], **values})
        print_rows(rows, arguments.style, _HEADINGS)
        if arguments.output:
            _store(arguments.output, case, found, progress, arguments.overwrite)

    world.on_root(report)
    return 0
