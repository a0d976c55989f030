"""What each rank of a `Team` runs: it fetches the job from the caller, and rank 0 sends back all that the job says."""

import contextlib
import io
import os
import signal
import sys
import threading
import warnings
from multiprocessing.connection import Client
from typing import Any

from rodperc_mpi.errors import InputError, StudyWarning
from rodperc_mpi.parallel.joining import default_comm
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.parallel.watch import SilentRank
from rodperc_mpi.parallel.world import World, is_raised_by_all


class _Caller:
    def __init__(self, address: str) -> None:
        self.line, self._sending = Client(address), threading.RLock()

    def send(self, kind: str, content: Any = None) -> None:
        with self._sending:
            self.line.send((kind, content))

    def heed(self, stop: Stop) -> None:
        """Any word from the caller asks for a stop, and no rank outlives it."""
        with contextlib.suppress(EOFError, OSError):
            while True:
                self.line.recv_bytes()
                stop.signal = signal.SIGUSR1
        os._exit(1)


class _Stream(io.TextIOBase):
    """Stands in for the caller's standard output or error, which may be a notebook's."""

    encoding = ""

    def __init__(self, caller: _Caller, name: str, is_terminal: bool, encoding: str) -> None:
        self._caller, self._name, self._is_terminal, self.encoding = caller, name, is_terminal, encoding

    def write(self, text: str) -> int:
        self._caller.send(self._name, text)
        return len(text)

    def isatty(self) -> bool:
        return self._is_terminal


def _serve(caller: _Caller) -> None:
    ranks, job, stop, streams = caller.line.recv()
    threading.Thread(target=caller.heed, args=(stop or Stop(),), daemon=True).start()
    if stop:
        stop.catch_signals()  # a batch system signals every process
    if (world := World(default_comm())).size != ranks:
        raise InputError(f"the MPI library counts {world.size} rank(s), not {ranks}")
    if world.is_root:
        caller.send("started")
        sys.stdout, sys.stderr = (_Stream(caller, *stream) for stream in streams)
        warnings.simplefilter("always", StudyWarning)  # the caller's filters decide
        warnings.showwarning = lambda message, category, *_: caller.send("warning", (str(message), category))
    try:
        with world.watching(stop or Stop()):
            value = job(world)
        if world.is_root:
            caller.send("value", value)
    except Exception as error:
        if not is_raised_by_all(error):
            caller.send("failure", error if isinstance(error, SilentRank) else world.portable(error))
        elif world.is_root:
            caller.send("error", error)


if __name__ == "__main__":
    try:
        _serve(_Caller(sys.argv[1]))
    except InputError as error:
        sys.exit(str(error))
