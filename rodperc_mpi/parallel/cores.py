"""How many ranks this process may start on its machine."""

import contextlib
import math
import os
from pathlib import Path

from rodperc_mpi.parallel.launcher import inside_launch, number_in_environment
from rodperc_mpi.parallel.memory import INTERPRETER_BYTES, control_groups, free_bytes

# Seconds of work, in some tens of tasks, do not repay more interpreters.
_MOST_RANKS = 16
# Of a usual `loading` or `conductivity`. One that needs more is refused, and starts again on fewer ranks.
_WORK_BYTES = 300e6
# SLURM, PBS, Torque, Grid Engine and LSF, which do not all enforce what they grant.
_GRANTS = ("SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC")


def _quota(group: Path) -> float:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
        with contextlib.suppress(OSError, ValueError):  # another version, or "max"
            quota, period = (int(word) for name in names for word in (group / name).read_text().split())
            return quota / period if quota > 0 else math.inf
    return math.inf


def allowed_cores() -> int:
    """How many cores this process may use, by its affinity mask, its control groups and a batch system's grant."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # A batch script runs once, however many tasks the job has, so it may use the cores of all those on its node.
    is_one_task = inside_launch() or "SLURM_CPUS_ON_NODE" not in os.environ
    grants = map(number_in_environment, (*_GRANTS, "SLURM_CPUS_PER_TASK") if is_one_task else _GRANTS)
    return math.ceil(min([cores, *map(_quota, control_groups("cpu")), *filter(None, grants)]))


def default_ranks() -> int:
    return max(min(allowed_cores(), _MOST_RANKS, int(free_bytes() // (INTERPRETER_BYTES + _WORK_BYTES))), 1)
