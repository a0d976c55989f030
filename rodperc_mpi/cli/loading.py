"""Find the filler fraction at which a material percolates. Rods are connected where they overlap, or across --gap."""

import argparse

from rodperc_mpi.cli.answers import add_answer_flags, print_answers, species_headings, study_of
from rodperc_mpi.model.loadings import measures_of
from rodperc_mpi.parallel.world import World
from rodperc_mpi.workflows.loading import DIALECT, Loadings

_WAYS = {"_along": "along the director", "_across": "across it"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_answer_flags(parser, DIALECT)
    parser.add_argument("--overwrite", action="store_true", help="start the store again")


def prepare(arguments: argparse.Namespace) -> Loadings:
    return Loadings.of(*study_of(arguments), arguments.store)


def _headings(plan: Loadings) -> dict[str, str]:
    headings = {key: key for _, columns in plan.requests for key in columns}
    for request, _ in plan.requests:
        material = request.material
        density, fraction, *others = ((name, each.heading(material)) for name, each in measures_of(material).items())
        ways = [(f"volume_fraction{way}", _WAYS.get(way, f"along {way[1:]}")) for way in material.ways]
        # Loops abound in a plane, so the theory is several times too low there.
        theory = "theory_volume_fraction", "2nd virial" + " (a lower bound)" * (material.dimensions == 2)
        measure = (others or [fraction if material.mean_diameter else density])[-1][0]
        headings |= [fraction, *ways, *others, *species_headings(material, measure).items(), theory, density]
    return headings | {"mean_length": "<L>", "weight_mean_length": "L_w", "unit": "unit"}


def execute(plan: Loadings, arguments: argparse.Namespace, world: World) -> int:
    return print_answers(plan, _headings(plan), arguments, world)
