import os
import shlex
import subprocess

import pytest

from rodperc_mpi.cli.main import run_command
from rodperc_mpi.parallel import team
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.physics.vector_path import WIDTHS, available_paths


@pytest.fixture(scope="session", autouse=True)
def one_process():
    """Calls in this process start no ranks unasked, which would miss what a test has patched. Subprocesses do."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(team, "default_ranks", lambda: 1)
        yield


@pytest.fixture(params=WIDTHS)
def vector_path(request, monkeypatch):
    if request.param not in available_paths():
        pytest.skip(f"this processor has no {request.param}")
    monkeypatch.setenv("RODPERC_VECTOR", request.param)
    return request.param


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """pytest-mpi skips its tests, and exits 0, when it lacks a flag or ranks. That must not pass."""
    report = yield
    if report.skipped and item.get_closest_marker("mpi") and os.environ.get("RODPERC_REQUIRE_MPI"):
        report.outcome, report.longrepr = "failed", f"an MPI test was skipped: {report.longrepr}"
    return report


@pytest.fixture
def rodperc(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        status = run_command([*shlex.split(line), *map(str, more)], Stop())
        return subprocess.CompletedProcess(line, status, *capsys.readouterr())

    return call
