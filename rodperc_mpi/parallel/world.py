"""The ranks of a run, or a single process with no MPI at all.

Waiting here sleeps. MPI's own waits spin, which starves the working ranks when cores are shared.
"""

import pickle
import time
from collections.abc import Callable
from typing import Any, TypeVar

from rodperc_mpi.errors import InputError, RunError, describe

T = TypeVar("T")
_STEP, _WORK = 1, 2  # tags of the collective steps, and of the scheduler's messages
# MPI counts bytes in an int, and some libraries hang past that.
_PIECE_BYTES = 2**26


class World:
    """Messages between ranks, and steps that all ranks take and leave together, errors included."""

    def __init__(self, comm: Any = None) -> None:
        if comm is not None and not hasattr(comm, "Dup"):
            raise InputError(f"comm must be an mpi4py communicator, not {comm!r}")
        # A copy keeps our messages apart from the caller's.
        self.comm: Any = None if comm is None else comm.Dup()
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size
        self._sending: list[Any] = []

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def close(self) -> None:
        if self.comm is not None:
            self.flush()
            self.comm.Free()

    def post(self, rank: int, message: object, tag: int = _WORK) -> None:
        self._sending.append(self.comm.isend(message, rank, tag))

    def poll(self) -> Any:
        """The next posted message, or None."""
        if self.size == 1:
            return None
        self._sent()
        # A first probe may only drive MPI's progress engine.
        message = self.comm.improbe(tag=_WORK) or self.comm.improbe(tag=_WORK)
        return message.recv() if message else None

    def flush(self) -> None:
        _wait_for(self._sent)

    def _sent(self) -> bool:
        self._sending = [request for request in self._sending if not request.Test()]
        return not self._sending

    def _send(self, ranks: range, value: object) -> None:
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
            message = _wait_for(lambda: self.comm.improbe(rank, _STEP) or self.comm.improbe(rank, _STEP))
            piece, is_last = message.recv()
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
        except Exception as error:
            return None, self.portable(error)

    def portable(self, error: Exception) -> Exception:
        """An error that pickles, and that names this rank if there are others."""
        if isinstance(error, InputError | RunError) and (self.is_root or getattr(error, "shared", False)):
            result: Any = error
        else:
            kind = InputError if isinstance(error, InputError) else RunError
            result = kind((f"rank {self.rank}: " if self.size > 1 else "") + describe(error))
            result.__cause__ = error
        result.shared = True
        return result


def _wait_for(ready: Callable[[], T]) -> T:
    pause = 1e-4
    while not (value := ready()):
        time.sleep(pause)
        pause = min(1.3 * pause, 0.02)
    return value
