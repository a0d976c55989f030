"""Write a realization as extended XYZ or GSD for OVITO, with its clusters labelled."""

import argparse
from pathlib import Path

from rodperc_mpi.analysis.results import load
from rodperc_mpi.cli.summary import add_results_argument
from rodperc_mpi.cli.views import View, add_view_flags
from rodperc_mpi.durable import commit
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames import gsd_file, xyz
from rodperc_mpi.parallel.progress import Log
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.network import clusters
from rodperc_mpi.store.store import check_apart, check_output

_WRITERS = {".xyz": xyz.write, ".extxyz": xyz.write, ".gsd": gsd_file.write}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_results_argument(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="ending in .xyz or .gsd")
    parser.add_argument("--case", metavar="NAME", help="(default: the first)")
    add_view_flags(parser)
    parser.add_argument("--overwrite", action="store_true", help="replace an existing file")


def _export(arguments: argparse.Namespace) -> None:
    output = arguments.output
    if (write := _WRITERS.get(output.suffix.lower())) is None:
        raise InputError(f"cannot tell the format of {output}; end its name in .xyz or .gsd")
    check_apart(arguments.results, output)
    check_output(output, must_be_new=not arguments.overwrite)
    results = load(arguments.results)
    view = View.of(results._named(arguments.case or next(iter(results))), arguments)
    labels = {"cluster": clusters(view.rods, view.delta), "spanning": view.spanning.astype(int)}
    draft = output.with_name(f"{output.name}.draft")
    try:
        write(draft, view.rods, view.rods.core_diameter or view.delta, view.delta, labels)
        commit(draft, output)
    finally:
        draft.unlink(missing_ok=True)
    Log().say(f"wrote {output}: {view.description}")


def main(arguments: argparse.Namespace, world: World) -> int:
    world.on_root(lambda: _export(arguments))
    return 0
