"""Find the filler fraction at which rods of given lengths and diameter percolate."""

import argparse
from typing import Any

from rodperc_mpi.cli.flags import add_study_flags, study_flags
from rodperc_mpi.cli.tables import add_format_flags, print_rows
from rodperc_mpi.parallel.progress import for_command
from rodperc_mpi.parallel.world import World
from rodperc_mpi.workflows.loading import critical_loading, question

_HEADINGS = {
    "volume_fraction": "volume fraction",
    "volume_fraction_along": "along the director",
    "volume_fraction_across": "across it",
    "weight_percent": "weight %",
    "theory_volume_fraction": "2nd virial",
    "mean_length": "<L>",
    "weight_mean_length": "L_w",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_flags(parser, ["lengths", "nematic_order", "seed"], sweeps=False)
    parser.add_argument("--diameter", type=float, required=True, help="of the rods, in the unit of their lengths")
    parser.add_argument("--gap", type=float, help="makes the rods hard, and connected across at most this gap")
    parser.add_argument(
        "--tip-to-tip", action="store_true", help="the lengths include the two caps, as measured ones do"
    )
    parser.add_argument(
        "--filler-density", type=float, metavar="X", help="mass density of the rods, for weight per cent"
    )
    parser.add_argument(
        "--matrix-density", type=float, metavar="X", help="mass density of the matrix, in the same unit"
    )
    add_format_flags(parser)


def main(arguments: argparse.Namespace, world: World) -> int:
    keys: dict[str, Any] = {"lengths": None, "seed": 1, "nematic_order": 0} | study_flags(arguments)
    flags = {name: getattr(arguments, name) for name in ("gap", "tip_to_tip", "filler_density", "matrix_density")}
    asked = world.on_root(lambda: question(diameter=arguments.diameter, **keys, **flags))
    row = critical_loading(world, for_command(world.is_root), asked)
    world.on_root(lambda: print_rows([row], arguments.style, _HEADINGS))
    return 0
