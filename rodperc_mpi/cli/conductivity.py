"""Find the conductivity of a bulk, or the sheet resistance of a film, at some loadings, and draw it."""

import argparse

from rodperc_mpi.cli.answers import add_answer_flags, folder_of, print_answers, species_headings, study_of
from rodperc_mpi.cli.figures import add_folder_flags
from rodperc_mpi.model.conductivity_samples import forms_of
from rodperc_mpi.model.loadings import LOADINGS, measures_of
from rodperc_mpi.model.measurements.device_resistance import HEADINGS
from rodperc_mpi.parallel.progress import Log
from rodperc_mpi.parallel.world import World
from rodperc_mpi.workflows.curve import DIALECT, Curves
from rodperc_mpi.workflows.devices_at import Devices
from rodperc_mpi.workflows.stages import Row

_FORMS = {"conductivity": "sigma", "conductivity_si": "S/m", "sheet_resistance": "ohms per square"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder_flags(parser, "also replace files that rodperc did not write, and start the store again")
    add_answer_flags(parser, DIALECT)


def prepare(arguments: argparse.Namespace) -> Curves:
    plan = Curves.of(*study_of(arguments), arguments.store)
    folder_of(arguments).prepare(plan.figures)
    return plan


def _headings(plan: Curves) -> dict[str, str]:
    headings = {
        key: key for _, members in plan.groups for each in members for key in each.columns if key not in LOADINGS
    }
    for loaded, _ in plan.groups:
        material = loaded.request.material
        headings |= {name: measure.heading(material) for name, measure in measures_of(material).items()}
        headings |= species_headings(material, plan.first.measure)
        if isinstance(loaded, Devices):
            headings |= HEADINGS | {"device_resistance_table_error": "table error"}
            continue
        *plain, form = forms_of(material)
        headings |= {key: _FORMS[key] for key in (*plain[1:], form)} | {form + way: way[1:] for way in material.ways}
        headings |= {f"{form}_table_error": "table error"}
    critical = f"critical {LOADINGS[plan.first.measure].heading(plan.first.request.material)}"
    return headings | {"junction_share": "power in junctions", f"{plan.first.measure}_c": critical, "unit": "unit"}


def execute(plan: Curves, arguments: argparse.Namespace, world: World) -> int:
    def draw(rows: list[Row]) -> None:
        if written := plan.draw(rows, folder_of(arguments)):
            Log().say(f"wrote {', '.join(map(str, written))}")

    return print_answers(plan, _headings(plan), arguments, world, draw)
