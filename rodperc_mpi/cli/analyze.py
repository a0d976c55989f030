"""Print the thresholds and resistances of each frame of a trajectory, or of a table of end points or centre lines."""

import argparse
from pathlib import Path

from rodperc_mpi.arrays import AXES
from rodperc_mpi.cli.flags import add_circuit_flags, circuit_keys, flag_value
from rodperc_mpi.cli.reading import add_reading_flags, reading_options
from rodperc_mpi.cli.tables import add_format_flags, print_rows
from rodperc_mpi.model.description import unit_keys
from rodperc_mpi.model.measurements.clusters_at import ClustersAt
from rodperc_mpi.model.quantities import symbol_of
from rodperc_mpi.parallel.progress import Log, for_command
from rodperc_mpi.parallel.stopping import STOPPED
from rodperc_mpi.parallel.world import World
from rodperc_mpi.paths import check_apart, check_output
from rodperc_mpi.running.analyze import Analysis, FramesOutcome, analysis_of, measure_frames, rows_of, store_frames
from rodperc_mpi.study.points import single_value


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("frames", type=Path, metavar="FRAMES", help="GSD, XYZ, LAMMPS dump, .npz, results or a table")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.h5", help="also store them, for summary and plot")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing output")
    parser.add_argument("--case", metavar="NAME", help="of a results file (default: all that have configurations)")
    parser.add_argument("--frame", type=int, metavar="K", help="only this one, counted from 0")
    parser.add_argument("--clusters-at", metavar="X", help=ClustersAt.KEYS["clusters_at"].help)
    add_format_flags(parser)
    add_circuit_flags(parser, "--junction-resistance, --decay-length or --matrix-conductivity adds the conductivity.")
    add_reading_flags(parser)


def prepare(arguments: argparse.Namespace) -> Analysis:
    if arguments.output:
        check_apart(arguments.frames, arguments.output)
        check_output(arguments.output, must_be_new=not arguments.overwrite)
    keys = circuit_keys(arguments)
    if arguments.clusters_at is not None:
        keys["clusters_at"] = single_value("clusters_at", flag_value("clusters_at", arguments.clusters_at))
    return analysis_of(arguments.frames, reading_options(arguments), keys, arguments.frame, Log())


def _report(analysis: Analysis, outcome: FramesOutcome, arguments: argparse.Namespace, ranks: int) -> int:
    case, progress = analysis.case, Log()
    units = [unit_keys(case.material, case.resistors)]
    along = {"axis": AXES[: case.sample.dimensions]} | {
        "cluster_gap": ["at", *(f"{gap:g}" for gap in case.coordinates().get("cluster_gap", ()))]
    }
    measured = {}
    for key in (key for entry in case.measurements for key in entry.PRINTED if key in case.stored):
        shown = key.replace("conductivity", "thermal_conductivity") if analysis.keys.get("is_thermal") else key
        measured[shown] = " ".join((symbol_of(shown, units), *along[next(iter(case.stored[key]))]))
    measured.pop("critical_distance_estimate", None)
    measured["sheet_resistance"] = f"{symbol_of('sheet_resistance', units)} x y"
    headings = {"frame": "frame", "name": "case", "rods": "rods", **measured, "unit": "unit"}
    try:
        if arguments.output and outcome.frames:
            store_frames(arguments.output, analysis, outcome.frames, ranks, arguments.overwrite, progress)
    finally:  # the file comes first, since a pipe may close, and neither may cost the other
        if outcome.frames:
            print_rows(rows_of(analysis, outcome.frames), arguments.style, headings)
    if outcome.fault:
        raise outcome.fault
    if outcome.unfinished:
        progress.say(f"stopped with {outcome.unfinished:,} of {len(analysis.indices):,} frames left to do")
    return STOPPED if outcome.unfinished else 0


def execute(analysis: Analysis, arguments: argparse.Namespace, world: World) -> int:
    outcome = measure_frames(world, analysis, for_command(world.is_root), arguments.stop)
    return world.on_root(lambda: _report(analysis, outcome, arguments, world.size))
