"""Show the MPI, HDF5 and vector path in use, and run a self-test on every rank."""

import argparse
import platform
import socket
import tempfile
from collections import Counter
from pathlib import Path

import h5py
import numpy as np

from rodperc_mpi._version import __version__
from rodperc_mpi.analysis.results import load
from rodperc_mpi.cli.tables import add_format_flags, print_rows
from rodperc_mpi.errors import RunError
from rodperc_mpi.parallel.cores import allowed_cores, default_ranks
from rodperc_mpi.parallel.joining import library, thread_level
from rodperc_mpi.parallel.mpirun import NoLaunch, matching_mpirun
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.physics.thresholds import thresholds
from rodperc_mpi.physics.vector_path import available_paths, current_path
from rodperc_mpi.running.studies import run_cases
from rodperc_mpi.study.resolve import resolve

_STUDY = {"lengths": {"kind": "uniform", "min": 1, "max": 4}, "rods": 3000, "realizations": 2}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_format_flags(parser)


def _test_kernels() -> list[float]:
    """Checks a lattice with known thresholds, and returns those of random rods."""
    sites = 3.0 * np.indices((5, 5, 5)).reshape(3, -1).T + 1.5
    lattice = thresholds(Rods(sites, np.tile([0, 0, 1], (len(sites), 1)), 2.0, 15.0))
    if [*lattice.span, *lattice.wrap] != [3, 3, 1, 3, 3, 1]:
        raise RunError(f"self-test failed: a lattice gave {lattice}; rebuild the package")
    return thresholds(resolve(_STUDY)[0].draw(0)).wrap.tolist()


def _test_file(answers: list[list[float]]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run_cases(World(), resolve(_STUDY), Path(folder, "test.h5"), False, Progress(), Stop())
        stored = load(Path(folder, "test.h5"))["case"].wrap[0].tolist()
    if differing := [rank for rank, answer in enumerate(answers) if answer != stored]:
        raise RunError(f"self-test failed: ranks {differing} got other bits; give all nodes the same installation")


def prepare(arguments: argparse.Namespace) -> dict[str, str]:
    """The facts on starting ranks, which the ranks themselves could not tell."""
    try:
        launcher, ranks = matching_mpirun().path, default_ranks()
    except NoLaunch as error:
        launcher, ranks = f"none: {error}", 1
    return {"launcher": launcher, "cores": f"{allowed_cores()} allowed, and `loading` can use {ranks}"}


def _facts(nodes: list[tuple[str, str]], launching: dict[str, str]) -> dict[str, str]:
    mpi = library()
    version = " ".join(mpi.Get_library_version().strip("\0").splitlines()[0].split())[:60] if mpi else None
    paths = Counter(path for _, path in nodes)
    return {
        "rodperc_mpi": __version__,
        "python": f"{platform.python_version()}, NumPy {np.__version__}",
        "mpi": version or "none, so runs use one process; `pip install mpich` brings one",
        **({"mpi_threads": level} if (level := thread_level()) else {}),
        **launching,
        "ranks": f"{len(nodes)} on {len({host for host, _ in nodes})} node(s)",
        "hdf5": f"{h5py.version.hdf5_version}, h5py {h5py.__version__}",
        "hdf5_driver": "mpio (parallel)" if h5py.get_config().mpi else "serial (this h5py has no MPI)",
        "vector_path": ", ".join(path if len(paths) == 1 else f"{path} on {n} ranks" for path, n in paths.items()),
        "vector_paths_available": ", ".join(available_paths()),
        "self_test": "passed",
    }


def execute(launching: dict[str, str], arguments: argparse.Namespace, world: World) -> int:
    nodes = world.gather((socket.gethostname(), world.on_each(current_path)))
    answers = world.gather(world.on_each(_test_kernels))

    def report() -> None:
        _test_file(answers)
        rows = [{"name": name, "value": value} for name, value in _facts(nodes, launching).items()]
        print_rows(rows, arguments.style, {"name": "item", "value": "in use"})

    world.on_root(report)
    return 0
