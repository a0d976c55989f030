"""Run all of Nigro et al. (arXiv:1301.6006), draw its figures, and test its claims."""

import argparse
import sys
from pathlib import Path

from rodperc_mpi.analysis.figures.folder import FigureFolder, write_table
from rodperc_mpi.analysis.results import Results, ledger_of
from rodperc_mpi.cli.figures import add_pdf_flag
from rodperc_mpi.cli.run import add_run_flags
from rodperc_mpi.cli.tables import add_format_flags, print_rows
from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.progress import Log, for_command
from rodperc_mpi.parallel.stopping import STOPPED
from rodperc_mpi.parallel.world import World
from rodperc_mpi.running.studies import run_cases
from rodperc_mpi.study.resolve import resolve
from rodperc_mpi.study.toml_file import BUILT_IN

_QUICK = {"realizations": 24, "replicas": 4}
_HEADINGS = {
    **{"where": "where", "quantity": "quantity", "paper": "paper"},
    **{"read_as": "read as", "value": "ours", "verdict": "verdict"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, default=Path("paper"), metavar="DIR", help="(default: paper)")
    parser.add_argument("--quick", action="store_true", help="24 realizations of each case, not 300 to 500")
    add_pdf_flag(parser)
    add_run_flags(parser)
    add_format_flags(parser)


def _folder(arguments: argparse.Namespace) -> FigureFolder:
    # Here --overwrite starts the whole run again, so it is no way out.
    way_out = "move it away, and run the same command; finished work is kept"
    return FigureFolder(arguments.output, False, way_out, arguments.pdf)


def _report(results: Results, arguments: argparse.Namespace) -> None:
    # Only rank 0 loads SciPy and Matplotlib.
    from rodperc_mpi.analysis.claims import claims
    from rodperc_mpi.analysis.comparisons import Overview
    from rodperc_mpi.analysis.figures.render import render
    from rodperc_mpi.analysis.figures.sets import paper_charts

    overview = Overview.of(Results(ledger_of(case) for case in results.values() if case.name != "carriers"), "span")
    rows, folder = claims(results, overview), _folder(arguments)
    try:
        for warning in (warning for case in results.values() for warning in case.warnings):
            Log().warn(warning)
        print_rows(rows, arguments.style, _HEADINGS)
        sys.stdout.flush()
    finally:  # a pipe that has closed does not cost the files
        written = render(paper_charts(results, overview), folder)
        written.append(write_table(folder.path / "claims.csv", list(rows[0]), (row.values() for row in rows)))
        Log().say(f"wrote {', '.join(map(str, written))}")


def prepare(arguments: argparse.Namespace) -> list[Case]:
    _folder(arguments).prepare(["claims"])
    return resolve(BUILT_IN / "paper.toml", _QUICK if arguments.quick else {})


def execute(cases: list[Case], arguments: argparse.Namespace, world: World) -> int:
    output = arguments.output / ("paper-quick.h5" if arguments.quick else "paper.h5")
    progress = for_command(world.is_root)
    outcome = run_cases(world, cases, output, arguments.overwrite, progress, arguments.stop)
    if not outcome.complete:
        return STOPPED
    world.on_root(lambda: _report(Results(outcome.ledgers), arguments))
    return 0
