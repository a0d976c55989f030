"""Fit a material to measured sheet resistances or conductivities, and draw the measurements beside the model."""

import argparse
from dataclasses import fields
from functools import partial
from pathlib import Path

from rodperc_mpi.cli import answers
from rodperc_mpi.formats.measurements import Choices
from rodperc_mpi.questions.fit import FitPlan, checked_choices
from rodperc_mpi.questions.plan import Plan
from rodperc_mpi.text import flag_of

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
        help="any of junction_resistance (the default), dispersion, resistivity, length_factor, matrix_conductivity, "
        "interface_resistance and filler_conductivity, with commas; none only compares",
    )
    group = parser.add_argument_group("the table of measurements")
    for name, text in _CHOICES.items():
        group.add_argument(flag_of(name), metavar="X", help=text)
    answers.add_answer_flags(parser, FitPlan.DIALECT)


def prepare(arguments: argparse.Namespace) -> Plan:
    texts = {each.name: text for each in fields(Choices) if (text := getattr(arguments, each.name)) is not None}
    choices = checked_choices({name: int(x) if x.isdecimal() and "column" in name else x for name, x in texts.items()})
    return answers.prepare(partial(FitPlan.of, arguments.measured, choices, arguments.free), arguments)


execute = answers.execute
