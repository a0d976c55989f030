"""Fit a material to measured sheet resistances or conductivities, and draw the measurements beside the model."""

import argparse
from functools import partial
from pathlib import Path

from rodperc_mpi.cli import answers
from rodperc_mpi.cli.flags import value_of
from rodperc_mpi.questions.fit import FitPlan
from rodperc_mpi.questions.fit_keys import CHOICE_KEYS
from rodperc_mpi.questions.plan import Plan
from rodperc_mpi.text import flag_of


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
    for name, key in CHOICE_KEYS.items():
        group.add_argument(flag_of(name), metavar="X", help=key.help.replace("%", "%%"))
    answers.add_answer_flags(parser, FitPlan.DIALECT)


def prepare(arguments: argparse.Namespace) -> Plan:
    texts = {name: text for name in CHOICE_KEYS if (text := getattr(arguments, name)) is not None}
    choices = {name: value_of("column", text) if "column" in name else text for name, text in texts.items()}
    return answers.prepare(partial(FitPlan.of, arguments.measured, choices, arguments.free), arguments)


execute = answers.execute
