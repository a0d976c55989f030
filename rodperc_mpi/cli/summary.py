"""Print δc, ηc and Z_c with their errors, a row for each case."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rodperc_mpi.analysis.estimators import ESTIMATORS
from rodperc_mpi.analysis.results import CaseResult, Results, case_of, load
from rodperc_mpi.cli.tables import add_format_flags, explain, print_rows, symbols_of
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.description import model_line
from rodperc_mpi.model.measurements import MEASUREMENTS
from rodperc_mpi.model.setup import CRITERIA
from rodperc_mpi.parallel.progress import Log

_FIRST = "name", "realizations", "rods", "mean_length", "weight_mean_length", "mean_diameter"


def add_results_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, metavar="OUT.h5", help="a results file")


def add_criterion_flag(parser: argparse.ArgumentParser, unset: str = "the study's, or else endless") -> None:
    parser.add_argument("--criterion", choices=CRITERIA, help=f"what percolating means (default: {unset})")


def add_summary_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--estimator", choices=ESTIMATORS, default="median", help="of δc from P(δ) (default: median)")
    add_format_flags(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_results_argument(parser)
    add_criterion_flag(parser)
    add_summary_flags(parser)


def say_model(results: Iterable[CaseResult]) -> None:
    Log().say(model_line(map(case_of, results)))


def _print_tables(cases: list[Case], rows: list[dict[str, Any]]) -> None:
    """A table for each set of cases whose thresholds have the same columns, penetrable ones first."""
    tables: dict[tuple[str, ...], list[int]] = {}
    for place, case in sorted(enumerate(cases), key=lambda entry: entry[1].material.is_hard):
        tables.setdefault(tuple(case.percolation.shown(case)), []).append(place)
    printed: list[str] = []
    for of_thresholds, places in tables.items():
        entries = [(entry, cases[place]) for place in places for entry in cases[place].measurements]
        entries.sort(key=lambda pair: MEASUREMENTS.index(type(pair[0])))
        keys, own_rows = [key for entry, case in entries for key in entry.shown(case)], [rows[k] for k in places]
        if all(row.get("delta_c") == 0 for row in own_rows):  # the columns that follow from δc would only repeat its 0
            keys = [key for key in keys if key not in of_thresholds[1:]]
        headings = symbols_of([*_FIRST, *keys, "unit"], own_rows)
        print(end="\n" if printed else "")
        print_rows(own_rows, None, headings)
        printed += headings
    explain(printed)


def print_summary(results: Results, arguments: argparse.Namespace) -> None:
    rows = results.summary(arguments.criterion, arguments.estimator)
    if arguments.style:
        print_rows(rows, arguments.style, {})
    else:
        _print_tables([case_of(result) for result in results.values()], rows)
    if unfinished := [name for name, case in results.items() if not case.complete]:
        Log().warn(
            f"{len(unfinished)} case(s) are unfinished, such as {unfinished[0]!r}; these are their results so far"
        )
    for case in results.values():
        for warning in case.warnings:
            Log().warn(warning)


def main(arguments: argparse.Namespace) -> None:
    results = load(arguments.results)
    say_model(results.values())
    print_summary(results, arguments)
