"""Draw every figure that a results file supports, as PNG, with its numbers as CSV."""

import argparse
from pathlib import Path

from rodperc_mpi.analysis.figures.current_map import draw_map
from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.analysis.figures.picture import MOST_ROWS, draw_cluster
from rodperc_mpi.analysis.figures.render import render
from rodperc_mpi.analysis.figures.sets import is_joined, supported_charts
from rodperc_mpi.analysis.results import Results, case_of, ledger_of, load, named
from rodperc_mpi.cli.figures import add_folder_flags
from rodperc_mpi.cli.flags import circuit_keys
from rodperc_mpi.cli.summary import add_criterion_flag, add_results_argument, say_model
from rodperc_mpi.cli.views import CircuitView, View, add_view_flags
from rodperc_mpi.errors import InputError
from rodperc_mpi.parallel.progress import Log
from rodperc_mpi.paths import check_apart


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_results_argument(parser)
    add_folder_flags(parser)
    parser.add_argument("--case", action="append", metavar="NAME", help="draw only this case; may be repeated")
    add_criterion_flag(parser)
    picture = parser.add_mutually_exclusive_group()
    picture.add_argument("--cluster", action="store_true", help="draw the first case's spanning cluster instead")
    picture.add_argument("--map", choices=["current", "power"], help="draw its circuit between electrodes instead")
    parser.add_argument("--csv", action="store_true", help=f"write a picture's numbers even if over {MOST_ROWS:,} rows")
    add_view_flags(parser)


def _name(written: list[Path]) -> None:
    """Standard output lists the PNG files alone, for programs that show them."""
    for path in written:
        if path.suffix == ".png":
            print(path, flush=True)
    if others := [str(path) for path in written if path.suffix != ".png"]:
        Log().say(f"also wrote {', '.join(others)}")
    if written and not any(path.suffix == ".csv" for path in written):
        Log().say(f"its numbers would take over {MOST_ROWS:,} rows; --csv writes them")


def main(arguments: argparse.Namespace) -> None:
    chosen = arguments.realization or arguments.axis or arguments.delta is not None or circuit_keys(arguments)
    if chosen and not (arguments.cluster or arguments.map):
        raise InputError(
            "--realization, --axis, --delta and the circuit's flags choose a picture; add --cluster or --map"
        )
    if arguments.criterion and (arguments.cluster or arguments.map):
        Log().warn("--criterion has no effect on a picture of one realization")
    check_apart(arguments.results)
    results = load(arguments.results)
    if arguments.case:
        results = Results(ledger_of(named(results, name)) for name in arguments.case)
    if not any(len(case.index) for case in results.values()):
        raise InputError(f"{arguments.results} has no finished realization to draw; run its study first")
    folder = FigureFolder(arguments.output, arguments.overwrite, pdf=arguments.pdf, source="results")
    first = next(iter(results.values()))
    folder.prepare([])
    if arguments.map and not circuit_keys(arguments):
        first = next((result for result in results.values() if case_of(result).circuit), first)
    if arguments.cluster:
        view = View.of(first, arguments)
        return _name(
            draw_cluster(folder, view.rods, view.spanning, view.axis, view.delta, view.description, arguments.csv)
        )
    if arguments.map:
        seen = CircuitView.of(first, arguments)
        circuit = seen.rods, seen.axis, seen.depth, seen.currents
        return _name(draw_map(folder, *circuit, arguments.map, seen.description, arguments.csv, seen.ohm))
    say_model(results.values())
    _name(render(supported_charts(results, arguments.criterion), folder))
    if joined := sum(map(is_joined, results.values())):
        Log().say(f"{joined} case(s) have no curve of P(δ): their rods span the box with no gap to bridge")
