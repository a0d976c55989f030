"""The launcher that belongs to the MPI library that mpi4py loads, and how to call it for this machine alone."""

import functools
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from rodperc_mpi.errors import RunError
from rodperc_mpi.parallel.joining import library
from rodperc_mpi.parallel.launcher import ONE_PROCESS, THREAD_LIMITS

# With these, a launcher would spread over a batch job's nodes, or its ranks take another launch for theirs.
_FOREIGN = (
    *("SLURM_", "PBS_", "LSB_", "PE_HOSTFILE", "PMI_", "PMIX_RANK", "PMIX_NAMESPACE", "PMIX_SERVER_", "MPI_LOCAL"),
    *("OMPI_COMM_WORLD_", "OMPI_UNIVERSE_SIZE", "OMPI_MCA_ess", "OMPI_MCA_orte_", "OMPI_MCA_pmix", "PRTE_LAUNCHED"),
    ONE_PROCESS,
)


class NoLaunch(RunError):
    """The ranks did not start, so none of the work has begun."""


@dataclass(frozen=True)
class Mpirun:
    path: str
    is_open_mpi: bool

    def line(self, ranks: int, module: str, *arguments: str) -> list[str]:
        # Open MPI would refuse root and more ranks than physical cores, and bind every launch to the same first cores.
        freely = ["--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--host", f"localhost:{ranks}"]
        options = freely if self.is_open_mpi else ["-launcher", "fork", "-hosts", "localhost"]
        return [self.path, *options, "-n", str(ranks), *_python(module), *arguments]


def _python(module: str) -> list[str]:
    return [sys.executable, "-P", "-m", module]


def environment() -> dict[str, str]:
    """The variables for new interpreters, so that they import what this one does and see its terminal's size."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_FOREIGN)}
    path = os.pathsep.join(map(os.path.abspath, [*sys.path, str(Path(__file__).parents[2])]))
    columns, lines = map(str, shutil.get_terminal_size())
    return kept | dict.fromkeys(THREAD_LIMITS, "1") | {"PYTHONPATH": path, "COLUMNS": columns, "LINES": lines}


def _output(line: list[str]) -> str:
    try:
        # In a session of its own, as Ctrl-C is for the caller to answer.
        return subprocess.run(
            line, input=b"", capture_output=True, env=environment(), timeout=60, start_new_session=True
        ).stdout.decode(errors="replace")
    except (OSError, subprocess.TimeoutExpired):
        return ""


@functools.cache
def matching_mpirun() -> Mpirun:
    # Another interpreter loads the library. Here, that would keep the caller's own import from starting MPI.
    if not (found := re.search(r"^library\t(.*)\t(.*)$", _output(_python(__name__)), re.MULTILINE)):
        raise NoLaunch("no MPI library loads; `pip install mpich` brings one")
    vendor, file = found.groups()
    is_open_mpi = vendor == "Open MPI"
    # Debian has the launchers of both kinds in one folder, by these first names.
    names = ("mpiexec.openmpi" if is_open_mpi else "mpiexec.hydra", "mpiexec", "mpirun")
    sign = "Open MPI|OpenRTE" if is_open_mpi else "HYDRA|Intel"
    for folder in [*(str(parent / "bin") for parent in Path(file).parents), *os.get_exec_path()]:
        for path in filter(None, (shutil.which(name, path=folder) for name in names)):
            if re.search(sign, _output([path, "--version"])):
                return Mpirun(path, is_open_mpi)
    raise NoLaunch(f"found no mpiexec for {vendor} ({file}); put it on PATH, or `pip install mpich`")


def _name_library() -> None:
    if mpi := library():
        maps = Path("/proc/self/maps")
        file = re.search(r"/.*/libmpi\w*\.so.*", maps.read_text(errors="replace") if maps.exists() else "")
        print("library", mpi.get_vendor()[0], file[0] if file else Path(sys.prefix, "lib"), sep="\t")


if __name__ == "__main__":
    _name_library()
