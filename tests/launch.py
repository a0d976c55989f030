"""Starting the command as users do. The process that calls these must not have started MPI."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np

MPIRUN = shutil.which("mpirun", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
OPEN_MPI = "open-mpi" in subprocess.run([MPIRUN, "--version"], capture_output=True, text=True).stdout


def command(line, ranks=None):
    launcher = [MPIRUN, "-n", str(ranks)] if ranks else []
    return [*launcher, sys.executable, "-m", "rodperc_mpi", *shlex.split(line)]


def launch(line, folder, ranks=None, **environment):
    return subprocess.run(
        command(line, ranks), cwd=folder, env=os.environ | environment, capture_output=True, text=True, timeout=200
    )


def content(path):
    """The bytes of every dataset and the attributes of every case: all but the file's provenance."""
    found, links = {}, ("DIMENSION_LIST", "REFERENCE_LIST")

    def visit(name, item):
        found[name] = {key: repr(np.asarray(value).tolist()) for key, value in item.attrs.items() if key not in links}
        if isinstance(item, h5py.Dataset):
            found[name]["data"] = (item.shape, str(item.dtype), item[...].tobytes())

    with h5py.File(path) as file:
        file.visititems(visit)
        return found | {"study": file.attrs["study"]}
