"""Commands and calls that start their own ranks."""

import os
import pty
import select
import signal
import subprocess
import sys
import time

import psutil
import pytest
from launch import command, content, launch

import rodperc_mpi as rp
from rodperc_mpi.parallel import cores, memory, team
from rodperc_mpi.parallel.mpirun import Mpirun
from rodperc_mpi.parallel.world import World

RUN = "run --lengths mono:length=1 --rods 300 --realizations 4"
LONG = "run --lengths mono:length=1 --rods 5000 --realizations 100000 --ranks 2"
STUDY = {"lengths": {"kind": "mono", "length": 1}, "rods": 300, "realizations": 4}


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(team, "default_ranks", lambda: 2)
    team._note.cache_clear()


def test_ranks_read_a_pipe_and_give_the_same_bits(rodperc, tmp_path):
    line, lengths = "run --lengths /dev/stdin --rods 300 --realizations 4 --json", "1\n2\n4\n"
    alone, both = (
        subprocess.run(command(f"{line} -o {n}.h5 --ranks {n}"), input=lengths, capture_output=True, text=True)
        for n in (1, 2)
    )
    assert both.returncode == 0 and both.stderr.count("on 2 rank(s)") == both.stderr.count("read 3 lengths") == 1
    assert both.stdout == alone.stdout and content(tmp_path / "2.h5") == content(tmp_path / "1.h5")


def test_a_script_with_no_guard_runs_once_and_may_start_mpi_later(tmp_path):
    (tmp_path / "script.py").write_text(
        "import numpy as np, pathlib, rodperc_mpi as rp\n"
        "study = dict(lengths={'kind': 'mono', 'length': np.array([1.0, 2.0])}, rods=300, realizations=4)\n"
        "both = rp.run(output=pathlib.Path('out.h5'), ranks=np.int64(2), progress=True, **study)\n"
        "print([np.array_equal(both[name].wrap, case.wrap) for name, case in rp.run(**study).items()])\n"
        "from mpi4py import MPI; print(MPI.Is_initialized())"
    )
    result = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout == "[True, True]\nTrue\n" and "on 2 rank(s)" in result.stderr


def test_warnings_and_errors_of_the_ranks_reach_the_caller(two_cores, monkeypatch, tmp_path):
    monkeypatch.setattr(World, "gather", None)  # so this process cannot be doing the work
    with pytest.warns(rp.StudyWarning, match="shorter than"), pytest.raises(rp.InputError, match="not a results"):
        (store := tmp_path / "other.h5").write_text("notes")
        rp.loading({"kind": "mono", "length": 0.5}, 1, store=store)


def watched(folder):
    """A long run on a terminal, once its bar shows; and all that it has started."""
    screen, terminal = pty.openpty()
    process = subprocess.Popen(command(LONG), cwd=folder, stdout=terminal, stderr=terminal, start_new_session=True)
    shown = b""
    while b" s left" not in shown and b"min left" not in shown and process.poll() is None:
        shown += os.read(screen, 4096) if select.select([screen], [], [], 0.05)[0] else b""
    assert b"%|" in shown
    return process, psutil.Process(process.pid).children(recursive=True)


def are_gone(processes):
    def lives(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 30
    while any(map(lives, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return not any(map(lives, processes))


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 75), (signal.SIGKILL, -9)])
def test_a_signal_stops_the_run_and_leaves_no_process(number, status, tmp_path):
    process, started = watched(tmp_path)
    os.killpg(process.pid, number)
    assert process.wait(60) == status and len(started) >= 3 and are_gone(started)
    assert status != 75 or len(rp.load(tmp_path / "rodperc.h5")["case"].index)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{RUN} --ranks 0", "at least 1"),
        (f"{RUN} --ranks 100000000", "do not fit"),
        (f"{RUN} --ranks 2 --rods -1", "rods"),
        ("loading --lengths absent.csv --diameter 1", "absent.csv"),
    ],
)
def test_bad_input_starts_nothing(line, message, rodperc, two_cores, monkeypatch):
    monkeypatch.setattr(team, "_Launch", None)
    result = rodperc(line)
    assert (result.returncode, result.stderr.count("error:")) == (2, 1) and message in result.stderr


def test_a_broken_launcher_is_an_error_if_ranks_were_asked_for_and_else_a_note(two_cores, monkeypatch, capsys):
    monkeypatch.setattr(team, "matching_mpirun", lambda: Mpirun("false", False))
    with pytest.raises(rp.InputError, match="cannot start 2 ranks: false ended with status 1"):
        rp.run(STUDY, ranks=2)
    assert team.Team(World(), None, all_cores=True).run(lambda world: world.size) == 1
    assert "one core of 2" in capsys.readouterr().err


def test_with_no_library_the_error_says_how_to_get_one(tmp_path):
    (tmp_path / "mpi4py.py").write_text("raise ImportError")
    result = launch(f"{RUN} --ranks 2", tmp_path)
    assert result.returncode == 2 and "pip install mpich" in result.stderr


def test_default_ranks_that_do_not_fit_start_again_as_fewer(two_cores, monkeypatch):
    def refuse(*_):
        raise memory.TooManyRanks

    monkeypatch.setattr(team, "_Launch", refuse)
    assert team.Team(World(), None, all_cores=True).run(lambda world: world.size) == 1
    with pytest.raises(rp.InputError):
        team.Team(World(), 2).run(lambda world: world.size)


def test_the_switch_and_a_launcher_keep_the_default_to_one_process(two_cores, monkeypatch):
    assert [team.Team(World(), None, all_cores).to_start for all_cores in (False, True)] == [1, 2]
    with monkeypatch.context() as patch:
        patch.setenv("RODPERC_ONE_PROCESS", "1")
        assert team.Team(World(), None, all_cores=True).to_start == 1
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "1")
    assert team.Team(World(), None, all_cores=True).to_start == 1
    with pytest.raises(rp.InputError, match="a launcher has started this already"):
        rp.run(STUDY, ranks=2)


@pytest.mark.parametrize(
    ("files", "grant", "free", "ranks"),
    [
        ({"job/cpu.max": "max 100000"}, "", 1e12, 16),
        ({"cpu.max": "250000 100000"}, "", 1e12, 3),
        ({"cpu/job/cpu.cfs_quota_us": "400000", "cpu/job/cpu.cfs_period_us": "100000"}, "", 1e12, 4),
        ({"cpu/job/cpu.cfs_quota_us": "-1", "cpu/job/cpu.cfs_period_us": "100000"}, "5", 1e12, 5),
        ({}, "", 2.5e9, 6),
        ({}, "", 0, 1),
    ],
)
def test_the_default_heeds_quotas_grants_and_memory(files, grant, free, ranks, tmp_path, monkeypatch):
    for name, text in (files | {"groups": "2:cpu,cpuacct:/job\n0::/job"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "GROUPS", tmp_path / "groups")
    monkeypatch.setattr(memory, "GROUP_TREE", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(256))
    monkeypatch.setattr(os, "environ", {"SLURM_CPUS_PER_TASK": grant})
    monkeypatch.setattr(cores, "free_bytes", lambda: free)
    assert cores.default_ranks() == ranks


def test_a_batch_script_and_a_step_of_one_task_have_all_their_cores(two_cores, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(256))
    monkeypatch.setattr(cores, "control_groups", lambda _: [])
    monkeypatch.setattr(os, "environ", {"SLURM_CPUS_PER_TASK": "1", "SLURM_CPUS_ON_NODE": "32", "SLURM_PROCID": "0"})
    assert cores.allowed_cores() == 32
    os.environ["SLURM_STEP_NUM_TASKS"] = "32"
    assert cores.allowed_cores() == 1
    os.environ["SLURM_STEP_NUM_TASKS"] = "1"
    assert [team.Team(World(), ranks, all_cores=True).to_start for ranks in (None, 3)] == [2, 3]


def test_independent_tasks_of_a_launcher_may_start_ranks(tmp_path):
    result = launch(f"{RUN} --ranks 2", tmp_path, ranks=1, RODPERC_ONE_PROCESS="1")
    assert result.returncode == 0 and "on 2 rank(s)" in result.stderr, result.stderr


def test_a_dry_run_takes_more_ranks_than_cores_for_a_job_on_other_nodes(rodperc):
    result = rodperc(f"{RUN} --dry-run --ranks 100000")
    assert result.returncode == 0 and "on 100000 such core(s)" in result.stderr
    assert "at least 1" in rodperc(f"{RUN} --dry-run --ranks -1").stderr
