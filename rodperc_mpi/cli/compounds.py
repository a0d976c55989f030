"""The flags that describe a material in its matrix, for the commands that choose their own boxes."""

import argparse
from typing import Any

from rodperc_mpi.cli.flags import add_study_flags, study_flags, value_of
from rodperc_mpi.workflows.loading import MATERIAL_KEYS, Compound, described, mass_densities


def add_compound_flags(parser: argparse.ArgumentParser, more: tuple[str, ...] = ()) -> None:
    add_study_flags(parser, (*MATERIAL_KEYS, *more), sweeps=False)
    parser.add_argument("--diameter", metavar="X", help="of all rods, like 30 or 30nm; with --gap they are hard")
    parser.add_argument(
        "--tip-to-tip", action="store_true", help="the lengths include the two caps, as measured ones do"
    )
    parser.add_argument(
        "--filler-density", type=float, metavar="X", help="mass density of the rods, for weight per cent"
    )
    parser.add_argument(
        "--matrix-density", type=float, metavar="X", help="mass density of the matrix, in the same unit"
    )


def compound_of(arguments: argparse.Namespace) -> tuple[Compound, dict[str, Any]]:
    """And the study keys that were given, resolved."""
    masses = mass_densities(arguments.filler_density, arguments.matrix_density)
    diameter = arguments.diameter and value_of("diameter", arguments.diameter)
    material, settings = described({"seed": 1} | study_flags(arguments), diameter, arguments.tip_to_tip)
    return Compound(material, masses), settings
