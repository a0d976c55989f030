"""What the environment says about the program that started this process."""

import os
import sys

import psutil

# Most specific first: mpirun inside a SLURM job inherits SLURM's count, which is not its own.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "MV2_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")
_LAUNCHERS = ("mpirun", "mpiexec", "orterun", "prterun")


def _first_number(names: tuple[str, ...]) -> int | None:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()), None)


def launched_size() -> int:
    """How many processes the launcher says it started."""
    # A shell from `srun --pty` has the step's task count, but runs its commands once.
    return _first_number(_SIZES[:-1] if "SLURM_PTY_PORT" in os.environ else _SIZES) or 1


def launched_rank() -> int:
    return _first_number((*_RANKS, "SLURM_PROCID")) or 0


def under_launcher() -> bool:
    return launched_size() > 1 or _first_number(_RANKS) is not None


def on_terminal() -> bool:
    """Whether standard error ends at a terminal, also through the pipe that mpirun puts between."""
    if sys.stderr.isatty():
        return True
    try:
        for parent in psutil.Process().parents()[:2] if under_launcher() else ():
            if parent.name().startswith(_LAUNCHERS):
                return os.readlink(f"/proc/{parent.pid}/fd/2").startswith(("/dev/pts/", "/dev/tty"))
    except (OSError, psutil.Error):
        pass
    return False
