"""Find the conductivity of a bulk, or the sheet resistance of a film, at some loadings, and draw it."""

import argparse
from typing import Any

from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.cli.compounds import add_compound_flags, compound_of
from rodperc_mpi.cli.figures import add_folder_flags
from rodperc_mpi.cli.flags import value_of
from rodperc_mpi.cli.tables import add_format_flags, print_rows
from rodperc_mpi.errors import InputError, RunError
from rodperc_mpi.model.measurements.conductivity import Conductivity
from rodperc_mpi.parallel.progress import Log, for_command
from rodperc_mpi.parallel.stopping import STOPPED
from rodperc_mpi.parallel.world import World
from rodperc_mpi.workflows.curve import LOADINGS, Curve, draw_curve, rows_as_they_finish

_HELP = "rods per volume, or per area", "as a fraction; in a film, the covered area", "needs the two mass densities"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_compound_flags(parser, tuple(Conductivity.KEYS))
    group = parser.add_argument_group("loadings", "One of these, with a value or a list such as 1,2,4.")
    for name, text in zip(LOADINGS, _HELP, strict=True):
        group.add_argument("--" + name.replace("_", "-"), dest=f"at_{name}", metavar="X", help=text)
    add_folder_flags(parser)
    add_format_flags(parser)


def prepare(arguments: argparse.Namespace) -> Curve:
    loadings = {name: value_of(name, text) for name in LOADINGS if (text := getattr(arguments, f"at_{name}"))}
    curve = Curve.checked(*compound_of(arguments), loadings)
    FigureFolder(arguments.output, arguments.overwrite).prepare(["conductivity"])
    return curve


def _headings(curve: Curve) -> dict[str, str]:
    material = curve.compound.material
    room = "covered area" if material.dimensions == 2 else "volume fraction"
    loadings = {"number_density": "number density", "volume_fraction": room, "weight_percent": "weight %"}
    if material.dimensions == 2:
        key, name = "sheet_resistance", "ohms per square"
    else:
        key, name = ("conductivity_si", "S/m") if material.unit else ("conductivity", "sigma")
    ways = {f"{key}_{way}": way for way in ("along", "across")}
    rest = {
        "junction_share": "power in junctions",
        f"{curve.loading}_c": f"critical {loadings[curve.loading]}",
        "unit": "unit",
    }
    return loadings | {key: name} | ways | rest


def _report(rows: list[dict[str, Any]], curve: Curve, arguments: argparse.Namespace) -> None:
    try:
        if written := draw_curve(rows, curve, FigureFolder(arguments.output, arguments.overwrite)):
            Log().say(f"wrote {', '.join(map(str, written))}")
    finally:  # the figure comes first, since a pipe may close, and neither may cost the other
        print_rows(rows, arguments.style, _headings(curve))
    if len(rows) < len(curve.densities):
        Log().say(f"stopped after {len(rows)} of {len(curve.densities)} loadings")


def execute(curve: Curve, arguments: argparse.Namespace, world: World) -> int:
    rows = []
    try:
        for row in rows_as_they_finish(world, for_command(world.is_root), curve, arguments.stop):
            rows.append(row)
    except (InputError, RunError):  # a loading that fails does not cost those before it
        if rows and world.is_root:
            _report(rows, curve, arguments)
        raise
    world.on_root(lambda: _report(rows, curve, arguments))
    return STOPPED if len(rows) < len(curve.densities) else 0
