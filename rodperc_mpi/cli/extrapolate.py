"""Thresholds at infinite size, from each set of three or more cases that differ in size alone."""

import argparse

from rodperc_mpi.analysis.results import load
from rodperc_mpi.analysis.scaling import BY_MEANS, POOR_FIT, extrapolate
from rodperc_mpi.cli.summary import add_criterion_flag, add_results_argument, say_model
from rodperc_mpi.cli.tables import add_format_flags, print_rows, symbols_of
from rodperc_mpi.parallel.progress import Log

_LIMITS = (
    *("sizes", "delta_c", "number_density_c", "unit", "eta_c", "z_c", "nu"),
    *("chi_squared", "degrees_of_freedom", "p_value", "criterion", "method"),
)
_CROSSINGS = "rods", "next_rods", "delta", "number_density", "probability"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_results_argument(parser)
    add_criterion_flag(parser, "wrap-axis for isotropic rods in a square or cube, else span")
    parser.add_argument("--nu", type=float, help="scale the mean threshold by this exponent, whatever the criterion")
    add_format_flags(parser)


def main(arguments: argparse.Namespace) -> None:
    results = load(arguments.results)
    rows = extrapolate(results, arguments.criterion, arguments.nu)
    say_model(results.values())
    crossings = [row | found for row in rows for found in row.pop("crossings")] if arguments.style != "json" else []
    print_rows(rows, arguments.style, {} if arguments.style else {"name": "cases"} | symbols_of(_LIMITS, rows))
    if not arguments.style:
        print()
        print_rows(crossings, None, {"name": "crossings of"} | symbols_of(_CROSSINGS, crossings))
    for row in rows:
        if min(row["p_value"], row["nu_p_value"]) < POOR_FIT:
            Log().warn(f"{row['name']!r} fits the scaling form poorly; add larger sizes")
        elif row["sizes"] < 5 and row["method"] == BY_MEANS:
            Log().warn(f"{row['name']!r} has {row['sizes']} sizes, which barely test the corrections; 5 or more do")
