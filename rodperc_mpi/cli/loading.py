"""Find the filler fraction at which a material percolates, or at which it reaches a target.

Rods are connected where they overlap, or across --gap.
"""

import argparse

from rodperc_mpi.cli.answers import add_answer_flags, folder_of, print_answers, species_headings, study_of
from rodperc_mpi.cli.figures import add_folder_flags
from rodperc_mpi.model.loadings import LOADINGS, measures_of
from rodperc_mpi.parallel.progress import Log
from rodperc_mpi.parallel.world import World
from rodperc_mpi.study.vocabulary import TARGET_KEYS
from rodperc_mpi.workflows.loading import DIALECT, Loadings
from rodperc_mpi.workflows.stages import Row

_WAYS = {"_along": "along the director", "_across": "across it"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_answer_flags(parser, DIALECT)
    add_folder_flags(
        parser, "start the store again, and let a target's figure replace files that rodperc did not write"
    )


def prepare(arguments: argparse.Namespace) -> Loadings:
    plan = Loadings.of(*study_of(arguments), arguments.store)
    if plan.figures:
        folder_of(arguments).prepare(plan.figures)
    return plan


def _headings(plan: Loadings) -> dict[str, str]:
    headings = {key: key for _, columns in plan.requests for key in columns}
    for (request, _), target in zip(plan.requests, plan.targets, strict=True):
        material = request.material
        density, fraction, *others = ((name, each.heading(material)) for name, each in measures_of(material).items())
        ways = [(f"volume_fraction{way}", _WAYS.get(way, f"along {way[1:]}")) for way in material.ways]
        # Loops abound in a plane, so the theory is several times too low there.
        theory = "theory_volume_fraction", "2nd virial" + " (a lower bound)" * (material.dimensions == 2)
        main = (fraction if material.mean_diameter else density)[0]
        doubt = f"{main}_table_error", "table error"
        shared = next((name for name, _ in reversed(others) if LOADINGS[name].SHARED_BY), main)
        headings |= [fraction, *[doubt] * (main == fraction[0]), *ways, *others]
        headings |= [*species_headings(material, shared).items(), theory, density, doubt]
        headings |= {"junction_share": "power in junctions"} if target else {}
    return headings | {"mean_length": "<L>", "weight_mean_length": "L_w", "unit": "unit"}


def execute(plan: Loadings, arguments: argparse.Namespace, world: World) -> int:
    def draw(rows: list[Row]) -> None:
        if not (written := plan.draw(rows, folder_of(arguments))):
            return
        reached, measure = [row for row in rows if row["is_reached"]], plan.measure
        if len({row.get(key) for row in rows for key in TARGET_KEYS} - {None}) == 1:
            best = (max if measure == "transmittance" else min)(reached, key=lambda row: row[measure])
            which = ", ".join(f"{key} = {best[key]}" for key in plan.requests[rows.index(best)][1])
            which += f" (lengths in {best['unit']})" if "unit" in best else ""
            Log().say(f"the best {measure.replace('_', ' ')} is {best[measure]:.4g}, with {which}")
        Log().say(f"wrote {', '.join(map(str, written))}")

    return print_answers(plan, _headings(plan), arguments, world, draw)
