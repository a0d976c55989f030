"""What the commands share that choose their own samples: their flags, and printing rows as they finish."""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.cli.flags import add_study_flags, add_walltime_flag, study_flags
from rodperc_mpi.cli.tables import RowPrinter, add_format_flags
from rodperc_mpi.errors import InputError, RunError
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.model.material import Material
from rodperc_mpi.parallel.progress import for_command
from rodperc_mpi.parallel.stopping import STOPPED
from rodperc_mpi.parallel.world import World
from rodperc_mpi.paths import check_output
from rodperc_mpi.study.points import Dialect, Study
from rodperc_mpi.workflows.stages import Keeping, Plan, Row, rows_of


def add_answer_flags(parser: argparse.ArgumentParser, dialect: Dialect) -> None:
    parser.add_argument("study", nargs="?", type=Path, metavar="MATERIAL.toml", help="keys, which the flags override")
    parser.add_argument("--store", type=Path, metavar="FILE.h5", help="keep the work here, and go on from what it has")
    add_walltime_flag(parser)
    add_format_flags(parser)
    add_study_flags(parser, hidden=dialect.idle)


def study_of(arguments: argparse.Namespace) -> tuple[Study, dict[str, Any]]:
    """The study file, if any, and the flags. A store that cannot be written is refused here, before any work."""
    if arguments.store:
        check_output(arguments.store)
    flags = study_flags(arguments)
    return arguments.study or {}, flags


def folder_of(arguments: argparse.Namespace) -> FigureFolder:
    """The folder of figures. With a store, --overwrite is no way past a file there, since it would discard the work."""
    folder = FigureFolder(arguments.output, arguments.overwrite)
    return replace(folder, way_out="move it away, or choose another folder with -o") if arguments.store else folder


def species_headings(material: Material, measure: str) -> dict[str, str]:
    """The columns of each species' loading in one measure."""
    return {
        f"species.{name}.{measure}": f"{LOADINGS[measure].heading(material)} of {name}"
        for name in material.filler.shares()
        if LOADINGS[measure].SHARED_BY
    }


def print_answers(
    plan: Plan,
    headings: Mapping[str, str],
    arguments: argparse.Namespace,
    world: World,
    at_end: Callable[[list[Row]], None] | None = None,
) -> int:
    """Prints each row as it finishes, and returns the exit status. Rank 0 calls `at_end` with the rows that it has."""
    blanks, rows = plan.blank_rows(), list[Row]()
    printer = RowPrinter(blanks, arguments.style, headings)

    def show(row: Row) -> None:
        rows.append(row)
        printer.add(row)

    def end() -> None:
        try:
            if at_end:
                at_end(rows)
        finally:  # files come first, since a pipe may close, and neither may cost the other
            printer.close()

    keeping = Keeping(arguments.store, arguments.overwrite)
    try:
        count = len(rows_of(world, for_command(world.is_root), plan, keeping, arguments.stop, show))
    except (InputError, RunError):  # a row that fails does not cost those before it
        if rows:
            end()
        raise
    world.on_root(end)
    return STOPPED if count < len(blanks) else 0
