"""What the environment says about the program that started this process. Starts no MPI."""

import contextlib
import os
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass

import psutil

ONE_PROCESS = "RODPERC_ONE_PROCESS"
# One thread for each rank: 128 ranks that each start 128 BLAS threads exhaust a node.
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_PROGRAMS = ("mpirun", "mpiexec", "orterun", "prterun")
# The variables for the rank, the size, and the ranks on this node. Most specific first: mpirun inside
# a SLURM job inherits SLURM's, which are not its own.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_LOCAL_SIZE"),
    ("PMI_RANK", "PMI_SIZE", "MPI_LOCALNRANKS"),
    ("PMI_ID", "", "MPI_LOCALNRANKS"),  # mpirun -pmi-port
    ("PALS_RANKID", "", "PALS_LOCAL_SIZE"),
    ("ALPS_APP_PE", "", ""),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS", ""),
    ("PMIX_RANK", "", ""),
)


@dataclass(frozen=True)
class Launch:
    """This process's place among those that a launcher started."""

    rank: int
    size: int | None  # some launchers do not say
    on_node: int
    by_srun: bool

    @property
    def least_size(self) -> int:
        return self.size or max(self.rank + 1, self.on_node)


def number_in_environment(name: str) -> int | None:
    match = re.match(r"\d+", os.environ.get(name, ""))  # SLURM's tasks on each node are like 16(x2),8
    return int(match[0]) if match else None


def forced_alone() -> bool:
    return os.environ.get(ONE_PROCESS, "").strip().lower() not in ("", "0", "false", "no")


def current_launch() -> Launch | None:
    """The launch that this process is a rank of; None if it is on its own, whatever variables it has inherited."""
    return None if forced_alone() else _launch(_called_from_a_rank)


def inside_launch() -> bool:
    """Whether a launcher has started this process or an ancestor, and so has shared out the cores.

    A SLURM step of one task, as JupyterHub starts for a notebook, has all the step's cores to itself.
    """
    launch = _launch(lambda _: False)
    return launch is not None and not (launch.size == 1 and launch.by_srun)


def _launch(is_taken: Callable[[str], bool]) -> Launch | None:
    for names in _VARIABLES:
        rank, size, on_node = map(number_in_environment, names)
        if size is None and (rank is None or names[0] == "SLURM_PROCID"):  # a batch script is no step
            continue
        by_mpirun = on_node is not None or names[0].startswith("OMPI")
        if (not by_mpirun and (_in_interactive_step() or _in_batch_script())) or is_taken(names[0]):
            return None
        by_srun = not by_mpirun and "SLURM_STEP_NUM_TASKS" in os.environ
        return Launch(rank or 0, size, on_node or number_in_environment("SLURM_STEP_TASKS_PER_NODE") or 1, by_srun)
    return None


def _in_batch_script() -> bool:
    """Whether SLURM's task is a batch script, which inherits the variables of any step that it was submitted from."""
    with contextlib.suppress(psutil.Error, ValueError):
        words = psutil.Process(number_in_environment("SLURM_TASK_PID") or -1).cmdline()
        return any(re.search(r"/job\d+/slurm_script$", word) for word in words[:3])
    # With that process out of sight, a step's PMI still tells which job it belongs to.
    step, job = number_in_environment("PMI_JOBID"), number_in_environment("SLURM_JOB_ID")
    return os.environ.get("ENVIRONMENT") == "BATCH" and None not in (step, job) and step != job


def _in_interactive_step() -> bool:
    """Whether the step is a shell from `srun --pty`, which has a task count but runs its commands once.

    An srun typed into that shell inherits SLURM_PTY_PORT, but its tasks have no terminal.
    """
    if "SLURM_PTY_PORT" not in os.environ:
        return False
    try:
        task = psutil.Process(number_in_environment("SLURM_TASK_PID") or -1)
        program, *arguments = task.cmdline()
        is_shell = program.endswith("sh") and all(word.startswith("-") for word in arguments)
        return is_shell and task.terminal() is not None
    except (psutil.Error, ValueError):  # as in a tmux session that has outlived its shell
        return psutil.Process().terminal() is not None


def _called_from_a_rank(rank_variable: str) -> bool:
    """Whether an ancestor has taken this rank's place in MPI, which only one process can."""
    with contextlib.suppress(OSError, psutil.Error):
        for parent in psutil.Process().parents():
            if rank_variable not in os.environ or parent.environ().get(rank_variable) != os.environ[rank_variable]:
                break
            with open(f"/proc/{parent.pid}/maps", errors="replace") as maps:
                if re.search(r"/libmpi\w*\.so", maps.read()):
                    return True
    return False


def on_terminal() -> bool:
    """Whether standard error ends at a terminal, also through the pipe that mpirun puts between."""
    if sys.stderr.isatty():
        return True
    with contextlib.suppress(OSError, psutil.Error):
        for parent in psutil.Process().parents()[:2] if current_launch() else ():
            if parent.name().startswith(_PROGRAMS):
                return os.readlink(f"/proc/{parent.pid}/fd/2").startswith(("/dev/pts/", "/dev/tty"))
    return False
