"""Noticing a rank that has gone silent, as one does that is suspended or whose network link is dead.

A thread on rank 0 calls each other rank every few seconds, and a thread there answers. The threads run while a rank
computes or writes, so a rank that is only busy is never taken for silent. A rank is called again only once it has
answered, since unread messages would use up the buffers that MPI needs for the others.
"""

import math
import os
import threading
import time
from collections.abc import Callable
from typing import Any

from rodperc_mpi.errors import RunError

_TAG = 3
_CALL, _ANSWER, _GOODBYE = range(3)
_LOOK_SECONDS, _CALL_SECONDS, _GOODBYE_SECONDS = 0.2, 2.0, 3.0
# Once a stop is asked for, the job's time is running out. SLURM kills 30 s after its SIGTERM.
_STOPPING_PATIENCE = 20.0


class SilentRank(RunError):
    """A rank has stopped answering. The ranks can take no further step together, and only MPI_Abort ends them."""


class Watch:
    """Rank 0 watches all other ranks, and they watch rank 0. `calling` is held around every call to MPI."""

    def __init__(self, comm: Any, calling: threading.RLock, is_stopping: Callable[[], bool]) -> None:
        self._comm, self._calling, self._is_stopping = comm, calling, is_stopping
        peers = range(1, comm.size) if comm.rank == 0 else range(1)
        # Only time in which this process ran is counted, so that a job that was suspended as a whole can go on.
        self._clock = self._stopping_for = 0.0
        self._heard = dict.fromkeys(peers, 0.0)
        self._unanswered: set[int] = set()
        self._sending: list[Any] = []
        self._is_over = False
        self._patience = float(os.environ.get("RODPERC_SILENCE_SECONDS", 180))  # while no stop is asked for
        # Rank 0 gets longer, since it saves the work. The lowest rank that is left speaks first, and ends the rest.
        self._more = 0.0 if comm.rank == 0 else 15 + 2 * math.log2(comm.rank)
        self.silent: dict[int, float] = {}  # for how many seconds, by rank
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="rodperc-watch", daemon=True)
        self._thread.start()

    def _send(self, rank: int, word: int) -> None:
        self._sending.append(self._comm.isend(word, rank, _TAG))

    def _listen(self) -> None:
        from mpi4py import MPI

        status = MPI.Status()
        with self._calling:
            self._sending = [request for request in self._sending if not request.Test()]
            # A first probe may only drive MPI's progress engine.
            while message := self._comm.improbe(tag=_TAG, status=status) or self._comm.improbe(tag=_TAG, status=status):
                word, self._heard[status.source] = message.recv(), self._clock
                self._unanswered.discard(status.source)
                self._is_over |= word == _GOODBYE
                if word == _CALL:
                    self._send(0, _ANSWER)

    def _keep(self) -> None:
        before = time.monotonic()
        while not self._ending.wait(_LOOK_SECONDS):
            step, before = min(time.monotonic() - before, 5 * _LOOK_SECONDS), time.monotonic()
            self._clock += step
            self._stopping_for += step * self._is_stopping()
            self._listen()
            silences = {rank: self._clock - heard for rank, heard in self._heard.items()}
            self.silent = {rank: seconds for rank, seconds in silences.items() if self._is_too_long(seconds)}
            due = {rank for rank, seconds in silences.items() if rank and seconds > _CALL_SECONDS} - self._unanswered
            with self._calling:
                for rank in due:
                    self._send(rank, _CALL)
            self._unanswered |= due

    def _is_too_long(self, silence: float) -> bool:
        stopping = min(silence, self._stopping_for)
        return silence > _CALL_SECONDS + self._patience + self._more or stopping > _STOPPING_PATIENCE + self._more

    def end(self, together: bool) -> None:
        """Ends the watch. If all ranks end `together`, no message is left under way, which some MPI libraries mind."""
        self._ending.set()
        self._thread.join()
        if not together:
            return
        if self._comm.rank == 0:
            self._listen_until(lambda: not self._unanswered)
            for rank in self._heard:
                self._send(rank, _GOODBYE)
            self._is_over = True
        self._listen_until(lambda: self._is_over and not self._sending)

    def _listen_until(self, is_done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _GOODBYE_SECONDS
        while not is_done() and time.monotonic() < deadline:
            time.sleep(0.001)
            self._listen()
