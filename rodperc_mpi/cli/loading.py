"""Find the filler fraction at which a material percolates. Rods are connected where they overlap, or across --gap."""

import argparse
from typing import Any

from rodperc_mpi.cli.compounds import add_compound_flags, compound_of
from rodperc_mpi.cli.tables import add_format_flags, print_rows
from rodperc_mpi.parallel.progress import for_command
from rodperc_mpi.parallel.world import World
from rodperc_mpi.workflows.loading import Compound, critical_loading

_HEADINGS = {
    "volume_fraction": "volume fraction",
    "volume_fraction_along": "along the director",
    "volume_fraction_across": "across it",
    "weight_percent": "weight %",
    "theory_volume_fraction": "2nd virial",
    "number_density": "number density",
    "mean_length": "<L>",
    "weight_mean_length": "L_w",
    "unit": "unit",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_compound_flags(parser)
    add_format_flags(parser)


prepare = compound_of


def execute(prepared: tuple[Compound, dict[str, Any]], arguments: argparse.Namespace, world: World) -> int:
    compound, settings = prepared
    row = critical_loading(world, for_command(world.is_root), compound, settings["seed"])
    headings = dict(_HEADINGS)
    if compound.material.dimensions == 2:
        # Loops abound in a plane, so the theory is several times too low there.
        headings |= {"volume_fraction": "covered area", "theory_volume_fraction": "2nd virial (a lower bound)"}
    world.on_root(lambda: print_rows([row], arguments.style, headings))
    return 0
