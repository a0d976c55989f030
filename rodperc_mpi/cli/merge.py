"""Join results files, such as the parts of a job array, and print their summary. The inputs stay as they are."""

import argparse
from pathlib import Path

from rodperc_mpi.analysis.results import Results
from rodperc_mpi.cli.summary import add_criterion_flag, add_summary_flags, print_summary, say_model
from rodperc_mpi.parallel.progress import Log
from rodperc_mpi.running.merging import merge_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", type=Path, nargs="+", metavar="IN.h5", help="shares of the same cases, or other cases"
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="ALL.h5", help="the file to write")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing output")
    add_criterion_flag(parser)
    add_summary_flags(parser)


def main(arguments: argparse.Namespace) -> None:
    results = Results(merge_files(arguments.inputs, arguments.output, arguments.overwrite, Log()))
    say_model(results.values())
    print_summary(results, arguments)
