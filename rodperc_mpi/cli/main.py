"""Choosing the command, and turning errors into one message and an exit status.

A command is a module with `add_arguments(parser)`. One that uses no ranks has `main(arguments)`. One that does has two
steps: `prepare(arguments)` reads and checks the input in one process, before any rank is started, and
`execute(prepared, arguments, world)` does the work on every rank and returns the exit status.
"""

import argparse
import contextlib
import io
import os
import re
import sys
import time
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import NoReturn

from rodperc_mpi._version import __version__
from rodperc_mpi.cli.help_text import help_of, hint_for
from rodperc_mpi.errors import InputError, describe
from rodperc_mpi.parallel.joining import default_comm
from rodperc_mpi.parallel.launcher import ONE_PROCESS, current_launch
from rodperc_mpi.parallel.progress import write_error_stream
from rodperc_mpi.parallel.stopping import STOPPED, Stop, parse_walltime
from rodperc_mpi.parallel.watch import SilentRank
from rodperc_mpi.parallel.world import World, is_raised_by_all
from rodperc_mpi.paths import guarding_inputs
from rodperc_mpi.text import suggestion

FAILED, BAD_INPUT = 1, 2
# Only the chosen command's module is loaded: every rank reads it from a shared file system.
COMMANDS = {
    "run": "run, resume or extend a study",
    "merge": "join results files, such as the parts of a job array",
    "summary": "print the thresholds in a results file",
    "plot": "draw every figure that a results file supports",
    "extrapolate": "thresholds at infinite size, from cases that differ in size alone",
    "paper": "run and draw all of Nigro et al., and test its claims",
    "loading": "the filler fraction at which a material percolates, or reaches a target",
    "conductivity": "a material's conductivity or sheet resistance, at some loadings",
    "fit": "a material's junction resistance, resistivity or length, from measurements",
    "analyze": "thresholds of the frames of another code's trajectory",
    "export": "write a realization for OVITO, with its clusters labelled",
    "doctor": "show the MPI, HDF5 and vector path in use, and run a self-test",
}
_ON_RANKS = ("run", "paper", "loading", "conductivity", "fit", "analyze", "doctor")
_ON_ALL_CORES = ("loading", "conductivity", "fit")
_HELP = ("-h", "--help", "--help-all")


class _Parser(argparse.ArgumentParser):
    def __init__(self, name: str, description: str | None) -> None:
        # No abbreviations: a flag added later would change their meaning.
        super().__init__(prog=f"rodperc {name}", description=description, allow_abbrev=False, add_help=False)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -0.5,0.5 is a value, not a flag

    def flags(self) -> list[str]:
        return [flag for flag in self._option_string_actions if flag.startswith("--")]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _overview() -> str:
    listed = "\n".join(f"  {name:<12} {purpose}" for name, purpose in COMMANDS.items())
    return (
        "usage: rodperc [COMMAND] [options]    (or python -m rodperc_mpi; with or without mpirun)\n\n"
        f"Connectedness percolation of polydisperse rods.\n\n{listed}\n\n"
        "With no command, it runs the Fig. S1 pair of Nigro et al. `rodperc COMMAND --help` has examples."
    )


def _name_of(words: list[str]) -> str:
    return words[0] if words and not words[0].startswith("-") else "run"


def _needs_ranks(words: list[str]) -> bool:
    """Told from the words alone, so that the copies that stay silent load nothing."""
    return _name_of(words) in _ON_RANKS and not {*_HELP, "--version", "--dry-run"} & set(words)


def _loaded(name: str) -> tuple[ModuleType, _Parser]:
    command = import_module(f"rodperc_mpi.cli.{name}")
    parser = _Parser(name, command.__doc__)
    command.add_arguments(parser)
    if name in _ON_RANKS:
        default = "the cores that it may use, up to 16" if name in _ON_ALL_CORES else "1"
        parser.add_argument(
            "--ranks", type=int, metavar="N", help=f"start N ranks on this machine, with no mpirun (default: {default})"
        )
    return command, parser


def _dispatch(words: list[str], world: World, stop: Stop) -> int:
    if words and words[0] in (*_HELP, "--version"):
        print(f"rodperc_mpi {__version__}" if words[0] == "--version" else _overview())
        return 0
    name = _name_of(words)
    rest = words[1:] if words[:1] == [name] else words
    if name not in COMMANDS:
        hint = f"did you mean `rodperc run {name}`?" if name.endswith(".toml") else suggestion(name, COMMANDS)
        raise InputError(f"unknown command {name!r}; {hint}")
    command, parser = world.on_each(lambda: _loaded(name))
    if set(_HELP) & set(rest):
        print(help_of(parser, name, "--help-all" in rest), end="")
        return 0
    arguments, unknown = parser.parse_known_args(rest)
    if unknown and unknown[0].startswith("--"):
        flag = unknown[0].partition("=")[0]
        hint = world.on_root(lambda: hint_for(flag, name, COMMANDS, lambda each: _loaded(each)[1].flags()))
        raise InputError(f"unknown flag {flag}; {hint}")
    if unknown:
        parser.error(f"unexpected argument {unknown[0]!r}")
    arguments.stop = stop
    if not _needs_ranks(words):
        stop.release_signals()
        command.main(arguments)
        return 0
    if getattr(arguments, "walltime", None) is not None:
        stop.walltime = parse_walltime(arguments.walltime)
    return _on_ranks(command, arguments, world, name)


def _on_ranks(command: ModuleType, arguments: argparse.Namespace, world: World, name: str) -> int:
    from rodperc_mpi.parallel.team import RanksLost, Team

    team, stop = Team(world, arguments.ranks, name in _ON_ALL_CORES), arguments.stop
    keeps_work = name != "doctor"  # a signal stops the others in good order
    if not keeps_work:
        stop.release_signals()
    # With no output to go on from, a stop before the work begins has nothing to wait for.
    with contextlib.nullcontext() if name in ("run", "paper") or getattr(arguments, "store", None) else stop.released():
        prepared = world.on_root(lambda: command.prepare(arguments))
    try:
        return int(team.run(partial(command.execute, prepared, arguments), stop if keeps_work else None))
    except RanksLost:
        if stop.signalled():  # a batch system has signalled the launcher too
            return STOPPED
        raise


def _complain(error: BaseException) -> int:
    write_error_stream(f"error: {describe(error)}\n")
    return BAD_INPUT if isinstance(error, InputError) else STOPPED if isinstance(error, SilentRank) else FAILED


def run_command(words: list[str], stop: Stop) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    launch, on_ranks = current_launch(), _needs_ranks(words)
    if launch and launch.rank and not on_ranks:
        print(
            f"rodperc: copy {launch.rank} stays silent, since copy 0 does this command for the whole launch; "
            f"for independent tasks, set {ONE_PROCESS}=1",
            file=sys.stderr,
        )
        return 0
    try:
        world = World(default_comm() if on_ranks else None)
    except InputError as error:
        if not (launch and launch.rank):
            return _complain(error)
        time.sleep(2)  # the launcher kills all at the first exit, and the first copy has yet to speak
        print(f"rodperc: copy {launch.rank} stops: {error}", file=sys.stderr)
        return BAD_INPUT
    try:
        with (
            contextlib.redirect_stdout(sys.stdout if world.is_root else io.StringIO()),
            world.watching(stop),
            guarding_inputs(),
        ):
            status = _dispatch(words, world, stop)
        sys.stdout.flush()
        return status
    except Exception as error:
        if isinstance(error, BrokenPipeError) or isinstance(error.__cause__, BrokenPipeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # as after `| head`
            return FAILED
        if world.size > 1 and not is_raised_by_all(error):
            world.abort(_complain(error if isinstance(error, SilentRank) else world.portable(error)))
        return world.broadcast(_complain(error) if world.is_root else FAILED)
