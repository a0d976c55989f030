"""Running a job on ranks that this process starts, as if it ran here.

The caller is no rank and loads no MPI. A socket to each rank carries the job, its output and a request to stop, so
nothing rests on how a launcher forwards signals and streams.
"""

import contextlib
import functools
import multiprocessing
import numbers
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import textwrap
import time
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from rodperc_mpi.errors import InputError, RunError, describe
from rodperc_mpi.parallel.cores import default_ranks
from rodperc_mpi.parallel.launcher import ONE_PROCESS, forced_alone, inside_launch
from rodperc_mpi.parallel.memory import INTERPRETER_BYTES, TooManyRanks, free_bytes
from rodperc_mpi.parallel.mpirun import NoLaunch, environment, matching_mpirun
from rodperc_mpi.parallel.progress import write_error_stream
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.parallel.world import World

T = TypeVar("T")
_START_SECONDS, _END_SECONDS = 60, 5


class RanksLost(RunError):
    """The ranks ended without a word, as when they are killed."""


def checked_ranks(ranks: Any) -> int:
    if isinstance(ranks, bool) or not isinstance(ranks, numbers.Integral) or int(ranks) < 1:
        raise InputError(f"ranks must be a whole number of at least 1, not {ranks!r}")
    return int(ranks)


class Team:
    """The ranks for a job: those of `world`, or as many new ones as are asked for, or else allowed if `all_cores`."""

    def __init__(self, world: World, ranks: Any, all_cores: bool = False) -> None:
        self._world, self._is_asked = world, ranks is not None
        self.to_start = 1  # which means none
        if ranks is None:
            # The workers of a pool share the cores already.
            is_free = world.comm is None and not (forced_alone() or multiprocessing.parent_process())
            self.to_start = default_ranks() if all_cores and is_free and not inside_launch() else 1
        elif checked_ranks(ranks) != world.size:
            if world.size > 1 or (inside_launch() and not forced_alone()):
                raise InputError(
                    f"ranks is {ranks}, but a launcher has started this already, on {world.size} rank(s); "
                    f"leave out either ranks or the launcher, or set {ONE_PROCESS}=1 for independent tasks"
                )
            if int(ranks) > (most := max(int(free_bytes() // INTERPRETER_BYTES), 1)):
                raise InputError(f"{ranks} ranks do not fit this machine's free memory; use at most {most}")
            self.to_start = int(ranks)

    def run(self, job: Callable[[World], T], stop: Stop | None = None) -> T:
        """Rank 0's value of `job`, which must pickle. `stop` is the one that the job heeds, if any."""
        ranks = self.to_start
        while ranks > 1:
            try:
                with contextlib.ExitStack() as held:
                    return _Launch(ranks, job, stop, held).outcome()
            except NoLaunch as error:
                if stop and stop.signalled():
                    break  # the job stops at once, in its own words
                if self._is_asked:
                    raise InputError(f"cannot start {ranks} ranks: {error}") from None
                _note(f"this runs on one core of {ranks}: {error}")
                break
            except TooManyRanks as error:
                if self._is_asked:
                    raise
                ranks = min(error.most, ranks - 1)
        return job(self._world)


@functools.cache
def _note(message: str) -> None:
    print(f"note: {message}", file=sys.stderr, flush=True)


class _Launch:
    def __init__(self, ranks: int, job: Callable[[World], Any], stop: Stop | None, held: contextlib.ExitStack) -> None:
        self._ranks, self._job, self._stop = ranks, job, stop
        self._lines: list[Connection] = []
        self._held = held  # which ends the ranks and removes their files
        self._has_started = False

    def _start(self) -> None:
        mpirun, hold = matching_mpirun(), self._held.enter_context
        # Only this user can enter the folder. A socket's address has about 100 bytes at most.
        self._folder = tempfile.mkdtemp(prefix="rodperc", dir="/tmp" if len(tempfile.gettempdir()) > 60 else None)
        self._held.callback(shutil.rmtree, self._folder, ignore_errors=True)
        self._door, self._log = hold(socket.socket(socket.AF_UNIX)), hold(tempfile.TemporaryFile())  # noqa: SIM115
        address = os.path.join(self._folder, "socket")
        self._door.bind(address)
        self._door.listen(self._ranks)
        # In a session of its own, since Open MPI's launcher answers Ctrl-C by killing.
        self._process = subprocess.Popen(
            mpirun.line(self._ranks, "rodperc_mpi.parallel.member", address),
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            env=environment(),
            start_new_session=True,
        )
        self._held.callback(self._end)

    def _end(self) -> None:
        for line in self._lines:
            line.close()
        for number in (signal.SIGTERM, signal.SIGKILL):
            if self._process.poll() is None:
                os.killpg(self._process.pid, number)
                self._wait()

    def _wait(self) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_END_SECONDS)

    def _admit(self) -> None:
        line = Connection(self._door.accept()[0].detach())
        self._lines.append(line)
        streams = [(name, *_nature(getattr(sys, name))) for name in ("stdout", "stderr")]
        with contextlib.suppress(OSError):  # a rank that has died ends the launcher
            line.send((self._ranks, self._job, self._stop, streams))

    def _messages(self) -> list[tuple[str, Any]]:
        messages = []
        for line in wait([self._door, *self._lines], 0.05):
            if not isinstance(line, Connection):
                self._admit()
                continue
            try:
                messages.append(line.recv())
            except (EOFError, OSError):
                self._lines.remove(line)
                line.close()
                messages.append(("closed", None))
        return messages

    def _trouble(self, what: str) -> RunError:
        self._log.seek(0)
        lines = dict.fromkeys(self._log.read().decode(errors="replace").splitlines())
        # Without rules, and without the frames of a traceback.
        said = textwrap.shorten(" ".join(line.strip("=-") for line in lines if not line.startswith("  ")), 300)
        message = f"{matching_mpirun().path} {what}" + (f" ({said})" if said else "")
        if self._has_started:
            return RanksLost(f"the ranks ended early, perhaps killed for want of memory: {message}")
        return NoLaunch(f"{message}; mend that MPI, or `pip install mpich`")

    def outcome(self) -> Any:
        try:
            self._start()
        except OSError as error:
            raise NoLaunch(describe(error)) from None
        deadline, has_asked = time.monotonic() + _START_SECONDS, False
        while True:
            status, messages = self._process.poll(), self._messages()
            for kind, content in messages:
                if kind in ("value", "error"):
                    self._wait()  # for MPI to end in good order
                if kind == "value":
                    return content
                self._act(kind, content)
            if status is not None and not messages:
                raise self._trouble(f"ended with status {status}")
            wants_stop = self._stop and self._stop.signalled()
            if not self._has_started and (wants_stop or time.monotonic() > deadline):
                raise self._trouble(f"started no ranks in {_START_SECONDS} s")
            if wants_stop and not has_asked:
                has_asked = True
                for line in self._lines:
                    with contextlib.suppress(OSError):
                        line.send_bytes(b"stop")

    def _act(self, kind: str, content: Any) -> None:
        if kind in ("error", "failure"):
            raise content
        if kind == "started":
            self._has_started = True
            shutil.rmtree(self._folder, ignore_errors=True)  # now, in case this process is killed
        elif kind == "warning":
            warnings.warn(content[0], content[1], stacklevel=2)
        elif kind == "stdout":
            print(content, end="", flush=True)
        elif kind == "stderr":
            write_error_stream(content)


def _nature(stream: Any) -> tuple[bool, str]:
    return hasattr(stream, "isatty") and stream.isatty(), getattr(stream, "encoding", None) or "utf-8"
