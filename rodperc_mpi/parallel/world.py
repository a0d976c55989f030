"""The ranks of a run, or a single process with no MPI at all.

Waiting here sleeps. MPI's own waits spin, which starves the working ranks when cores are shared.
"""

import pickle
import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar

from rodperc_mpi.errors import InputError, RunError, describe
from rodperc_mpi.parallel import launcher

T = TypeVar("T")
_STEP, _WORK = 1, 2  # tags of the collective steps, and of the scheduler's messages


def load_mpi() -> Any:
    """mpi4py's MPI module, started; or None if there is no MPI library."""
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:
            mpi4py.rc.thread_level = "funneled"  # the compute thread makes no MPI call
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError):
        return None
    return MPI


def default_comm() -> Any:
    """COMM_WORLD under a launcher or where MPI runs already; else None."""
    started = (mpi := sys.modules.get("mpi4py.MPI")) and mpi.Is_initialized() and not mpi.Is_finalized()
    if not (started or launcher.under_launcher()):
        return None
    mpi = load_mpi()
    if launcher.launched_size() > 1 and (mpi is None or mpi.COMM_WORLD.size == 1):
        cause = "no MPI library loads" if mpi is None else "each is rank 0 of 1 to the MPI library"
        raise InputError(
            f"the launcher started {launcher.launched_size()} processes, but {cause}; use the mpirun of the MPI "
            "that `rodperc doctor` shows (`pip install mpich` brings one), or srun --mpi=pmi2 or --mpi=pmix"
        )
    return mpi and mpi.COMM_WORLD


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

    def _receive(self, rank: int) -> Any:
        return _wait_for(lambda: self.comm.improbe(rank, _STEP) or self.comm.improbe(rank, _STEP)).recv()

    def broadcast(self, value: T) -> T:
        if not self.is_root:
            return pickle.loads(self._receive(0))
        if self.size > 1:
            data = pickle.dumps(value)
            for rank in range(1, self.size):
                self.post(rank, data, _STEP)
                if len(data) * len(self._sending) > 1e8:  # each send holds its own copy
                    self.flush()
            self.flush()
        return value

    def gather(self, value: T) -> list[T]:
        """All ranks' values on rank 0, and an empty list elsewhere."""
        if self.is_root:
            return [value, *(self._receive(rank) for rank in range(1, self.size))]
        self.post(0, value, _STEP)
        self.flush()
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
