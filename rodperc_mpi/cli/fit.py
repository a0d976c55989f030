"""Fit a material to measured sheet resistances or conductivities, and draw the measurements beside the model."""

import argparse
import math
from dataclasses import fields
from pathlib import Path

from rodperc_mpi.cli.answers import add_answer_flags, folder_of, print_answers, study_of
from rodperc_mpi.cli.figures import add_folder_flags
from rodperc_mpi.formats.measurements import Choices
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.parallel.progress import Log
from rodperc_mpi.parallel.world import World
from rodperc_mpi.text import with_error
from rodperc_mpi.workflows.fit import DIALECT, Fits, checked_choices
from rodperc_mpi.workflows.stages import Row

_CHOICES = {
    "loading_column": "its name, or its number from 1 (default: by the headers)",
    "loading_unit": "what it holds, whatever its header says: wt%%, phr, vol%%, 'transmittance %%', mg/m2 or the like",
    "value_column": "that of the sheet resistance, conductivity or resistivity",
    "value_unit": "what that holds: mS/cm, kohm/sq, 'ohm cm', 'log10 S/m' or the like",
    "error_column": "that of its errors, or none",
    "series_column": "one whose labels each get a fit of their own, or none",
    "sheet": "of a workbook",
    "decimal": "'.' or ',', where the numbers could be read both ways",
    "hidden_rows": "keep or skip the rows that a workbook hides",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("measured", type=Path, metavar="MEASURED", help="a table of loadings and measurements")
    parser.add_argument(
        "--free",
        default="junction_resistance",
        metavar="KEYS",
        help="any of junction_resistance (the default), resistivity and length_factor, with commas; none only compares",
    )
    group = parser.add_argument_group("the table of measurements")
    for name, text in _CHOICES.items():
        group.add_argument("--" + name.replace("_", "-"), metavar="X", help=text)
    add_folder_flags(parser, "also replace files that rodperc did not write, and start the store again")
    add_answer_flags(parser, DIALECT)


def prepare(arguments: argparse.Namespace) -> Fits:
    texts = {each.name: text for each in fields(Choices) if (text := getattr(arguments, each.name)) is not None}
    choices = checked_choices({name: int(x) if x.isdecimal() and "column" in name else x for name, x in texts.items()})
    plan = Fits.of(arguments.measured, choices, arguments.free, *study_of(arguments), arguments.store)
    folder_of(arguments).prepare(plan.figures)
    return plan


def _headings(plan: Fits) -> dict[str, str]:
    first, measure = plan.blank_rows()[0], plan.data.measure
    swept = {f"{key}_start" if f"{key}_start" in first else key: key for each in plan.wanted for key in each.columns}
    return swept | {
        measure: LOADINGS[measure].heading(plan.wanted[0].fitting.request.material),
        "measured": f"measured {first['quantity_unit'] or first['quantity']}",
        "predicted": "predicted",
        "junction_share": "power in junctions",
    }


def _two_figures(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def _findings(rows: list[Row]) -> list[str]:
    """The lines under the table, for the rows of one fit."""
    lines, row = [], rows[0]
    if not any(each["is_used"] for each in rows):
        return ["the model cannot explain this series, so nothing is fitted"]
    if insulating := sum(each["insulates"] for each in rows):
        lines.append(f"{insulating} measurement(s) insulate, and take no part in the fit")
    for name in (free := [key.removesuffix("_upper_bound") for key in row if key.endswith("_upper_bound")]):
        if math.isnan(row[name]):
            ends = ((words, row[f"{name}_{end}_bound"]) for end, words in (("lower", "over"), ("upper", "under")))
            bounds = " and ".join(f"{words} {bound:.3g}" for words, bound in ends if not math.isnan(bound))
            lines.append(f"{name} is {bounds}, at two errors" if bounds else f"{name} is not bounded by these data")
            continue
        table = f" (table error +- {_two_figures(row[f'{name}_table_error'])})" if f"{name}_table_error" in row else ""
        lines.append(f"{name} = {with_error(row[name], row[f'{name}_error'])}{table}")
    if scatter := row["residual_scatter"]:
        lines.append(f"beyond any stated errors, the measurements scatter by {scatter:.3g} in their logarithm")
    elif sum(each["is_used"] for each in rows) > len(free):
        lines.append("the measurements scatter no more than their stated errors and the simulation's explain")
    else:
        lines.append("too few measurements were used to tell how well the model fits")
    if math.isnan(row["power_law_exponent"]):
        return [*lines, "a power law needs 4 or more loadings"]
    law = {
        name: with_error(row[f"power_law_{name}"], row[f"power_law_{name}_error"])
        for name in ("prefactor", "threshold", "exponent")
    }
    lines.append(
        f"as sigma0 (x - x_c)^t, with x the {row['power_law_measure']}: "
        f"sigma0 = {law['prefactor']}, x_c = {law['threshold']}, t = {law['exponent']}"
    )
    conducting = [each for each in rows if each["number_density"] > 0 and not each["insulates"]]
    if below := sum(each["predicted"] in (0, math.inf) for each in conducting):
        lines.append(f"that law takes in the {below} under the model's threshold; leave out any samples that insulate")
    return lines


def execute(plan: Fits, arguments: argparse.Namespace, world: World) -> int:
    def finish(rows: list[Row]) -> None:
        if written := plan.draw(rows, folder_of(arguments)):
            Log().say(f"wrote {', '.join(map(str, written))}")
        for swept, some in () if arguments.style else plan.each_fit(rows):
            print("", *[f"{key} = {some[0][key]}:" for key in swept], *_findings(some), sep="\n")

    return print_answers(plan, _headings(plan), arguments, world, finish)
