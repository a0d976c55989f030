"""Run a study given by a TOML file, by flags, or both. With an existing output, compute only what it lacks."""

import argparse
import math
import sys
from pathlib import Path

from rodperc_mpi.analysis.results import Results
from rodperc_mpi.cli.flags import add_study_flags, add_walltime_flag, study_flags
from rodperc_mpi.cli.summary import add_summary_flags, print_summary
from rodperc_mpi.cli.tables import print_rows, symbols_of
from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.cores import allowed_cores
from rodperc_mpi.parallel.launcher import current_launch
from rodperc_mpi.parallel.memory import INTERPRETER_BYTES
from rodperc_mpi.parallel.progress import Log, for_command
from rodperc_mpi.parallel.stopping import STOPPED
from rodperc_mpi.parallel.team import checked_ranks
from rodperc_mpi.parallel.world import World
from rodperc_mpi.running.campaign import check_machine
from rodperc_mpi.running.forecast import forecasts, wall_seconds
from rodperc_mpi.running.share import WHOLE, Share
from rodperc_mpi.running.studies import cases_of, run_cases
from rodperc_mpi.study.checks import remarks
from rodperc_mpi.study.costs import memory_needed
from rodperc_mpi.study.toml_file import BUILT_IN, built_in_studies
from rodperc_mpi.study.vocabulary import TARGET_KEYS
from rodperc_mpi.text import duration_text, size_text

_SIZES = (
    *("name", "realizations", "rods", "box", "number_density", "volume_fraction", "weight_percent"),
    *("mean_length", "weight_mean_length", "mean_diameter", "unit", "memory per rank", "CPU time"),
)


def add_run_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace an existing output and start again")
    add_walltime_flag(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    studies = f"a file, or a built-in study: {', '.join(built_in_studies())} (default, without --lengths: fig_s1)"
    parser.add_argument("study", nargs="?", type=Path, metavar="STUDY.toml", help=studies)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="OUT.h5", help="(default: rodperc.h5, or rodperc-K-of-N.h5 for a part)"
    )
    parser.add_argument("--part", metavar="K/N", help="compute only the Kth of N shares, from 1; `merge` joins them")
    add_run_flags(parser)
    parser.add_argument("--dry-run", action="store_true", help="print the resolved sizes, memory and time, and stop")
    add_summary_flags(parser)
    add_study_flags(parser, hidden=list(TARGET_KEYS))


def _print_sizes(cases: list[Case], style: str | None, ranks: int) -> None:
    rows, found = [], forecasts(cases)
    for case, forecast in zip(cases, found, strict=True):
        needed = round(memory_needed(case))
        row = case.parameters() | {"memory_bytes": needed, "memory_per_rank_bytes": needed + round(INTERPRETER_BYTES)}
        row = {key: x for key, x in row.items() if key not in ("length_bins", "species") and not isinstance(x, dict)}
        row["cpu_seconds"] = float(f"{forecast.seconds:.2g}")
        if not style:
            row["memory per rank"] = size_text(row["memory_per_rank_bytes"])
            row["CPU time"] = duration_text(forecast.seconds)
        rows.append(row)
    print_rows(rows, style, {} if style else symbols_of(_SIZES, rows))
    Log().tell(remarks(cases))
    least = wall_seconds(found, sys.maxsize)
    usable = math.ceil(wall_seconds(found, 1) / least)
    Log().say(
        f"the whole study would take about {duration_text(wall_seconds(found, ranks))} on {ranks} such core(s), "
        f"and no less than {duration_text(least)} on {usable:,} or more; ask for 3 times that"
    )


def _output(arguments: argparse.Namespace) -> Path:
    share = Share.of(arguments.part)
    return Path(arguments.output or ("rodperc.h5" if share == WHOLE else f"rodperc-{share.number}-of-{share.count}.h5"))


def prepare(arguments: argparse.Namespace) -> list[Case]:
    flags = study_flags(arguments)
    study = arguments.study or ({} if flags.keys() & {"lengths", "species"} else BUILT_IN / "fig_s1.toml")
    return cases_of(study, flags, _output(arguments))


def main(arguments: argparse.Namespace) -> None:
    """The dry run, which starts no ranks."""
    checked_ranks(1 if arguments.ranks is None else arguments.ranks)
    cases, launch = prepare(arguments), current_launch()
    ranks, on_node = (launch.least_size, launch.on_node) if launch else (arguments.ranks or 1,) * 2
    _print_sizes(cases, arguments.style, ranks)
    if (parts := Share.of(arguments.part).count) > 1:
        Log().say(f"each of the {parts} parts has about 1/{parts} of that work")
    if not launch and ranks > allowed_cores():
        Log().say(f"{ranks} ranks are more than this machine's cores, so only the memory of one rank is checked here")
        on_node = 1
    check_machine(World(), cases, on_node - 1)


def execute(cases: list[Case], arguments: argparse.Namespace, world: World) -> int:
    progress, share = for_command(world.is_root), Share.of(arguments.part)
    outcome = run_cases(world, cases, _output(arguments), arguments.overwrite, progress, arguments.stop, share)
    if not outcome.complete:
        return STOPPED
    if share == WHOLE:
        world.on_root(lambda: print_summary(Results(outcome.ledgers), arguments))
    else:
        progress.say(
            f"{share} is complete; join the parts with `rodperc merge FILES -o ALL.h5`, which prints the results"
        )
    return 0
