"""Find the filler fraction at which a material percolates, or at which it reaches a target.

Rods are connected where they overlap, or across --gap.
"""

import argparse

from rodperc_mpi.cli.answers import add_answer_flags, folder_of, print_answers, species_headings, study_of
from rodperc_mpi.cli.figures import add_folder_flags
from rodperc_mpi.model.loadings import LOADINGS, measures_of
from rodperc_mpi.parallel.progress import Log
from rodperc_mpi.parallel.world import World
from rodperc_mpi.units import per_metre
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


def _best_row(plan: Loadings, rows: list[Row]) -> str | None:
    """Names the row that reaches the target with the least filler; None if the rows cannot be compared."""
    measure = plan.measure
    materials = [request.material for request, _ in plan.requests]
    targets = {(target.key, target.value) for target in plan.targets if target}
    # With no unit, lengths and conductivities are in an unknown one. A film's loadings are per area.
    kinds = {(material.unit is None, material.dimensions) for material in materials}
    if len(targets) > 1 or len(kinds) > 1:
        return None

    def filler(number: int) -> float:
        value: float = rows[number][measure]
        if measure == "number_density":
            return value * per_metre(materials[number].unit) ** materials[number].dimensions
        return -value if measure == "transmittance" else value

    number = min((number for number, row in enumerate(rows) if row["is_reached"]), key=filler)
    best = rows[number]
    which = ", ".join(f"{key} = {best[key]}" for key in plan.requests[number][1])
    unit = f" (lengths in {best['unit']})" if "unit" in best else ""
    return f"the best {measure.replace('_', ' ')} is {best[measure]:.4g}, with {which}{unit}"


def execute(plan: Loadings, arguments: argparse.Namespace, world: World) -> int:
    def draw(rows: list[Row]) -> None:
        written = plan.draw(rows, folder_of(arguments))
        if not written:
            return
        if best := _best_row(plan, rows):
            Log().say(best)
        Log().say(f"wrote {', '.join(map(str, written))}")

    return print_answers(plan, _headings(plan), arguments, world, draw)
