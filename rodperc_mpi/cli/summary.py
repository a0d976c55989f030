"""Print δc, ηc and Z_c with their errors, a row for each case."""

import argparse
from pathlib import Path

from rodperc_mpi.analysis.criteria import CRITERIA
from rodperc_mpi.analysis.estimators import ESTIMATORS
from rodperc_mpi.analysis.results import Results, load
from rodperc_mpi.cli.tables import add_format_flags, print_rows
from rodperc_mpi.parallel.progress import Log
from rodperc_mpi.parallel.world import World

_OPTIONAL_HEADINGS = {
    "conductivity": "sigma",
    "critical_distance_estimate": "exp(-2delta_c/xi)",
    "cluster_mean_length": "<L> in cluster",
    "delta_c_without_longest": "without longest",
    "delta_c_without_random": "without random",
}
_HEADINGS = {
    "name": "case",
    "realizations": "n",
    "rods": "rods",
    "mean_length": "<L>",
    "weight_mean_length": "L_w",
    "delta_c": "delta_c",
    "theory_delta_c": "2nd virial",
    "delta_c_over_mean_length": "delta_c/<L>",
    "delta_c_along": "along z",
    "delta_c_across": "across z",
    "eta_c": "eta_c",
    "z_c": "Z_c",
    "z_c_counted": "Z_c counted",
    **_OPTIONAL_HEADINGS,
}
_HARD_HEADINGS = {
    **dict(list(_HEADINGS.items())[:7]),
    "volume_fraction": "phi",
    "reduced_density": "rho*delta_c^3",
    "rms_length_over_delta_c": "L_rms/delta_c",
    "z_c": "Z_c",
    "compressibility_factor": "P/(rho*kT)",
    "nematic_order": "S",
    **_OPTIONAL_HEADINGS,
}


def add_results_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, metavar="OUT.h5", help="a results file")


def add_criterion_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--criterion", choices=CRITERIA, default="span", help="what percolating means (default: span)")


def add_summary_flags(parser: argparse.ArgumentParser) -> None:
    add_criterion_flag(parser)
    parser.add_argument("--estimator", choices=ESTIMATORS, default="median", help="of δc from P(δ) (default: median)")
    add_format_flags(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_results_argument(parser)
    add_summary_flags(parser)


def print_summary(results: Results, arguments: argparse.Namespace) -> None:
    rows = results.summary(arguments.criterion, arguments.estimator)
    if arguments.style:
        print_rows(rows, arguments.style, {})
    else:
        penetrable, hard = ([row for row in rows if bool(row["core_diameter"]) == kind] for kind in (False, True))
        print_rows(penetrable, None, _HEADINGS)
        print(end="\n" if penetrable and hard else "")
        print_rows(hard, None, _HARD_HEADINGS)
    if unfinished := [name for name, case in results.items() if not case.complete]:
        Log().warn(
            f"{len(unfinished)} case(s) are unfinished, such as {unfinished[0]!r}; these are their results so far"
        )
    for case in results.values():
        for warning in case.warnings:
            Log().warn(warning)


def main(arguments: argparse.Namespace, world: World) -> int:
    world.on_root(lambda: print_summary(load(arguments.results), arguments))
    return 0
