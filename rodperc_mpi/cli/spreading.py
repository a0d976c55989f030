"""Running a command on ranks that it starts itself.

A command's first step on rank 0 reads and checks its input. That step is taken here, before any rank starts: so bad
input fails at once, and this process's pipes can be read. The ranks get its value.
"""

import argparse
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any, NoReturn, TypeVar

from rodperc_mpi.parallel.stopping import STOPPED
from rodperc_mpi.parallel.team import RanksLost, Team
from rodperc_mpi.parallel.world import World

T = TypeVar("T")
Main = Callable[[argparse.Namespace, World], int]


class _InputRead(BaseException):
    """Carries the value of the first step."""


class _UntilInput(World):
    def on_root(self, step: Callable[[], T]) -> NoReturn:
        raise _InputRead(step())


class _AfterInput(World):
    def __init__(self, comm: Any, value: Any) -> None:
        super().__init__(comm)
        self._unused = [value]

    def on_root(self, step: Callable[[], T]) -> T:
        return self._unused.pop() if self._unused else super().on_root(step)


def _go_on(main: Main, arguments: argparse.Namespace, value: Any, world: World) -> int:
    with closing(_AfterInput(world.comm, value)) as resumed:
        return main(arguments, resumed)


def spread(main: Main, arguments: argparse.Namespace, world: World, all_cores: bool) -> int:
    team = Team(world, arguments.ranks, all_cores)
    try:
        return main(arguments, world if team.to_start == 1 else _UntilInput())
    except _InputRead as read:
        job = partial(_go_on, main, arguments, *read.args)
    try:
        return team.run(job, arguments.stop if "walltime" in arguments else None)
    except RanksLost:
        if arguments.stop.signalled():  # a batch system has signalled the launcher too
            return STOPPED
        raise
