"""The ranks of a run, or a single process with no MPI at all.

Waiting here sleeps. MPI's own waits spin, which starves the working ranks when cores are shared, and they never end
if a rank has gone silent.
"""

import atexit
import contextlib
import os
import pickle
import socket
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NoReturn, TypeVar

from rodperc_mpi.errors import InputError, RunError, describe
from rodperc_mpi.parallel.joining import thread_level
from rodperc_mpi.parallel.stopping import STOPPED
from rodperc_mpi.parallel.watch import SilentRank, Watch
from rodperc_mpi.text import duration_text

T = TypeVar("T")
_STEP, _WORK = 1, 2  # tags of the collective steps, and of the scheduler's messages
# MPI counts bytes in an int, and some libraries hang past that.
_PIECE_BYTES = 2**26


def is_raised_by_all(error: BaseException) -> bool:
    """Every rank raises bad input, and the errors of steps taken together. Any other leaves ranks waiting."""
    return isinstance(error, InputError) or hasattr(error, "shared")


class World:
    """Messages between ranks, and steps that all ranks take and leave together, errors included."""

    def __init__(self, comm: Any = None) -> None:
        if comm is not None and not hasattr(comm, "Dup"):
            raise InputError(f"comm must be an mpi4py communicator, not {comm!r}")
        # A copy keeps our messages apart from the caller's.
        self.comm: Any = None if comm is None else comm.Dup()
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size
        self.calling = threading.RLock()  # held around every use of `comm`, which the watch's thread shares
        self.is_stopping = False  # shortens the wait for a silent rank
        self.hosts = [socket.gethostname()]  # of each rank, once `watching` has begun
        self._sending: list[Any] = []
        self._watch: Watch | None = None
        self._lost: dict[int, float] = {}

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def close(self) -> None:
        if self.comm is not None and not self._lost:
            self.flush()
            self.comm.Free()

    def abort(self, status: int) -> NoReturn:
        """Has the launcher end every rank, with this exit status."""
        from mpi4py import MPI

        time.sleep(0.5)  # a launcher that is told to abort drops what it has yet to forward, such as the reason
        # On any other communicator MPICH asks each rank to end itself, which a silent one never does.
        MPI.COMM_WORLD.Abort(status)
        os._exit(status)  # under srun that call can return

    @contextlib.contextmanager
    def watching(self, is_stopping: Callable[[], bool]) -> Iterator[None]:
        """Inside this, which all ranks enter, a wait for a rank that has gone silent raises SilentRank."""
        host = socket.gethostname()
        self.hosts = [host] if self.size == 1 else self.broadcast(self.gather(host))
        if self.size == 1 or not all(self.broadcast(self.gather(thread_level() in ("serialized", "multiple")))):
            yield
            return
        self._watch, together = Watch(self.comm, self.calling, lambda: self.is_stopping or is_stopping()), True
        try:
            yield
        except BaseException as error:
            together = is_raised_by_all(error)
            raise
        finally:
            self._watch.end(together and not self._lost)
            self._watch = None

    def lost_ranks(self) -> set[int]:
        """The ranks that have been silent for too long. They stay lost, even if they wake."""
        if self._watch and self._watch.silent:
            if not self._lost:
                atexit.register(self.abort, STOPPED)  # MPI_Finalize would wait for them
            self._lost = self._watch.silent | self._lost
        return set(self._lost)

    def check(self) -> None:
        """Raises SilentRank, which names the first few with their hosts, if any rank is lost."""
        if lost := sorted(self.lost_ranks()):
            names = ", ".join(f"rank {rank} on {self.hosts[rank]}" for rank in lost[:4])
            names += f" and {len(lost) - 4} more" if len(lost) > 4 else ""
            raise SilentRank(
                f"{names} gave no sign of life for {duration_text(min(self._lost.values()))}, so the job ends; "
                "check that node and its link, and run the same command again"
            )

    def post(self, rank: int, message: object, tag: int = _WORK) -> None:
        with self.calling:
            self._sending.append(self.comm.isend(message, rank, tag))

    def poll(self) -> Any:
        """The next posted message, or None."""
        if self.size == 1:
            return None
        from mpi4py import MPI

        self._sent()
        if not (request := self._arriving(MPI.ANY_SOURCE, _WORK, status := MPI.Status())):
            return None
        # The rest of a long message needs its sender.
        return _wait_for(lambda: self._arrived(request) or [None] * (status.source in self.lost_ranks()))[0]

    def _arriving(self, rank: int, tag: int, status: Any = None) -> Any:
        """A request for the next message that has begun to arrive, or None."""
        with self.calling:
            # A first probe may only drive MPI's progress engine.
            message = self.comm.improbe(rank, tag, status) or self.comm.improbe(rank, tag, status)
            return message.irecv() if message else None

    def _arrived(self, request: Any) -> Any:
        """A list of the request's message, which is empty until all of that has come."""
        with self.calling:
            is_whole, message = request.test()
        return [message] * is_whole

    def flush(self) -> None:
        self._wait(self._sent)

    def _wait(self, ready: Callable[[], T]) -> T:
        def checked() -> T:
            self.check()
            return ready()

        return _wait_for(checked)

    def _sent(self) -> bool:
        with self.calling:
            self._sending = [request for request in self._sending if not request.Test()]
        return not self._sending

    def _send(self, ranks: range, value: object) -> None:
        self.check()
        data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        for start in range(0, len(data), _PIECE_BYTES):
            piece = data[start : start + _PIECE_BYTES]
            for rank in ranks:
                self.post(rank, (piece, start + len(piece) == len(data)), _STEP)
                if len(piece) * len(self._sending) > _PIECE_BYTES:  # each send holds its own copy
                    self.flush()
        self.flush()

    def _receive(self, rank: int) -> Any:
        data, is_last = bytearray(), False
        while not is_last:
            request = self._wait(lambda: self._arriving(rank, _STEP))
            ((piece, is_last),) = self._wait(partial(self._arrived, request))
            data += piece
        return pickle.loads(data)

    def broadcast(self, value: T) -> T:
        if not self.is_root:
            return self._receive(0)
        if self.size > 1:
            self._send(range(1, self.size), value)
        return value

    def gather(self, value: T) -> list[T]:
        """All ranks' values on rank 0, and an empty list elsewhere."""
        if self.is_root:
            return [value, *(self._receive(rank) for rank in range(1, self.size))]
        self._send(range(1), value)
        return []

    def on_root(self, step: Callable[[], T]) -> T:
        """Runs `step` on rank 0. Every rank gets its value, or raises its error."""
        nothing: tuple[Any, Any] = None, None
        value, error = self.broadcast(self._attempt(step) if self.is_root else nothing)
        if error:
            raise error
        return value

    def on_each(self, step: Callable[[], T]) -> T:
        """Runs `step` on every rank. If it fails on any, all raise the first rank's error."""
        value, error = self._attempt(step)
        error = self.broadcast(next(filter(None, self.gather(error)), None))
        if error:
            raise error
        return value

    def _attempt(self, step: Callable[[], Any]) -> tuple[Any, Any]:
        try:
            return step(), None
        except SilentRank:
            raise
        except Exception as error:
            return None, self.portable(error)

    def portable(self, error: Exception) -> Exception:
        """An error that pickles, and that names this rank and its host if there are other ranks."""
        if isinstance(error, InputError | RunError) and (self.is_root or getattr(error, "shared", False)):
            result: Any = error
        else:
            kind = InputError if isinstance(error, InputError) else RunError
            result = kind((f"on {socket.gethostname()}, rank {self.rank}: " if self.size > 1 else "") + describe(error))
            result.__cause__ = error
        result.shared = True
        return result


def _wait_for(ready: Callable[[], T]) -> T:
    pause = 1e-4
    while not (value := ready()):
        time.sleep(pause)
        pause = min(1.3 * pause, 0.02)
    return value
