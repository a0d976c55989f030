"""Starting MPI, and refusing first where MPI_Init would abort, hang, or make separate copies."""

import contextlib
import os
import socket
import sys
from pathlib import Path
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.parallel.launcher import ONE_PROCESS, Launch, current_launch, forced_alone
from rodperc_mpi.parallel.stopping import default_signals

_THREAD_LEVELS = ("single", "funneled", "serialized", "multiple")


def library() -> Any:
    """mpi4py's MPI module, which this does not start; or None if there is no MPI library."""
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:
            mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError):
        return None
    return MPI


def _running() -> Any:
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi if mpi and mpi.Is_initialized() and not mpi.Is_finalized() else None


def default_comm() -> Any:
    """COMM_WORLD under a launcher of several processes, or where MPI runs already; else None."""
    launch, mpi = current_launch(), _running()
    if forced_alone() or not (mpi or (launch and launch.size != 1)):
        return None
    if launch and not mpi and (mpi := library()):
        _check_can_start(launch, mpi)
        # Python runs no handler while MPI_Init waits, and that may be for ranks that never come.
        with default_signals():
            mpi.Init_thread(mpi.THREAD_SERIALIZED)
    if launch and launch.least_size > 1 and (mpi is None or mpi.COMM_WORLD.size == 1):
        raise _mismatch(launch, "no MPI library loads" if mpi is None else "each is rank 0 of 1 to the MPI library")
    return mpi and mpi.COMM_WORLD


def _mismatch(launch: Launch, cause: str) -> InputError:
    return InputError(
        f"the launcher started {launch.size or 'several'} processes, but {cause}; use the mpirun of the MPI that "
        "`rodperc doctor` shows (`pip install mpich` brings one), or srun --mpi=pmi2 or --mpi=pmix; "
        f"for independent tasks, set {ONE_PROCESS}=1"
    )


def _check_can_start(launch: Launch, mpi: Any) -> None:
    vendor, version = mpi.get_vendor()
    only_pmix = "PMIX_RANK" in os.environ and not {"PMI_FD", "PMI_PORT"} & os.environ.keys()
    # Cray's MPICH does not list its configuration, and speaks PMIx.
    built = mpi.Get_library_version().lower()
    if only_pmix and vendor == "MPICH" and "configure:" in built and "pmix" not in built:
        raise _mismatch(launch, "it speaks PMIx, as Open MPI's does, and this MPICH does not")
    if mpi.Is_finalized() or _line_is_closed() or (vendor == "Open MPI" and version < (5,) and _has_joined_before()):
        raise InputError(
            "this launch cannot start MPI again: an earlier command has used it, or its connection was not "
            f"passed on; give each command an mpirun or `srun --mpi=pmi2` of its own, or set {ONE_PROCESS}=1"
        )


def _line_is_closed() -> bool:
    """MPICH's launcher hands each rank a socket, and closes it at MPI_Finalize."""
    if not os.environ.get("PMI_FD", "").isdecimal():
        return False
    try:
        with socket.socket(fileno=os.dup(int(os.environ["PMI_FD"]))) as line:
            return line.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT) == b""
    except OSError as error:
        return not isinstance(error, BlockingIOError)


def _has_joined_before() -> bool:
    """Open MPI 4 gives no sign of it, so each rank leaves one in a folder that mpirun removes."""
    with contextlib.suppress(KeyError, OSError):
        name = f"rodperc.{os.environ['PMIX_NAMESPACE']}.{os.environ['OMPI_COMM_WORLD_RANK']}"
        if (sign := Path(os.environ["PMIX_SERVER_TMPDIR"], name)).exists():
            return True
        sign.touch()
    return False


def thread_level() -> str | None:
    """What the running MPI library grants."""
    mpi = _running()
    return mpi and next(name for name in _THREAD_LEVELS if getattr(mpi, f"THREAD_{name.upper()}") == mpi.Query_thread())


def thread_doubt() -> str | None:
    """A warning if MPI forbids what a run does: one thread computes while the calling one sends."""
    if not (mpi := _running()):
        return None
    needed = "funneled" if mpi.Is_thread_main() else "serialized"
    if thread_level() in _THREAD_LEVELS[_THREAD_LEVELS.index(needed) :]:
        return None
    return (
        f"MPI grants the thread level {thread_level()!r}, and this run needs {needed!r}, so it may hang or crash; "
        "start MPI with that level (mpi4py.rc.thread_level), or use an MPI that is built with threads"
    )
