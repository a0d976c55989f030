"""Commands under launchers, beside them, and with nothing but their variables."""

import os
import pty
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from launch import MPIRUN, OPEN_MPI, command, launch

RESULTS = Path(__file__).parents[1] / "data" / "version-1.h5"
RUN = "run --lengths mono:length=1 --rods 300 --realizations 4"
RODPERC = shlex.join(command(""))
STEP = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
mpich_only = pytest.mark.skipif(OPEN_MPI, reason="needs MPICH's launcher")


def on_ranks(folder, *words, ranks=2, options=()):
    line = [MPIRUN, *options, "-n", str(ranks), *words]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=100)


def test_a_command_for_one_process_prints_once_and_the_other_copies_say_why_not(tmp_path):
    result = on_ranks(tmp_path, "bash", "-c", f"{RODPERC} {RUN} -o out.h5 >/dev/null && {RODPERC} summary out.h5")
    assert (result.returncode, result.stdout.count("delta_c ")) == (0, 1), result.stderr
    assert result.stderr.count("RODPERC_ONE_PROCESS=1") == 1


@pytest.mark.parametrize("line", [f"summary {RESULTS}", f"{RUN} --dry-run", "run --help", "--version"])
def test_such_commands_start_no_mpi(line, tmp_path):
    (tmp_path / "mpi4py.py").write_text("import os; os._exit(9)")
    result = launch(line, tmp_path, **STEP)
    assert result.returncode == 0 and result.stdout


def test_the_switch_makes_each_task_a_job_of_its_own(tmp_path):
    result = launch(RUN, tmp_path, **STEP | {"SLURM_PROCID": "3", "RODPERC_ONE_PROCESS": "1"})
    assert result.returncode == 0 and "delta_c" in result.stdout


def test_a_command_that_a_rank_calls_is_one_process(tmp_path):
    code = f"from mpi4py import MPI; import subprocess; MPI.COMM_WORLD.rank and subprocess.run({command(RUN)})"
    result = on_ranks(tmp_path, sys.executable, "-c", code)
    assert result.returncode == 0 and "on 1 rank(s)" in result.stderr and "delta_c" in result.stdout


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_second_run_in_one_launch_works_or_is_told_why_not(ranks, tmp_path):
    result = on_ranks(tmp_path, "bash", "-c", f"{RODPERC} {RUN} -o a.h5 && {RODPERC} {RUN} -o b.h5", ranks=ranks)
    if (tmp_path / "b.h5").exists():
        assert result.returncode == 0
    else:
        assert ranks > 1 and result.returncode == 2 and "cannot start MPI again" in result.stderr


@pytest.mark.parametrize(
    "variables",
    [{"OMPI_COMM_WORLD_SIZE": "4"}, STEP, STEP | {"SLURM_PTY_PORT": "1", "SLURM_TASK_PID": str(os.getpid())}],
)
def test_copies_of_rank_0_of_1_are_caught_before_the_output_is_touched(variables, tmp_path):
    result = launch(RUN, tmp_path, **variables)
    assert result.returncode == 2 and "started 4 processes" in result.stderr
    assert os.listdir(tmp_path) == []


def test_a_command_typed_into_an_interactive_step_runs_once(tmp_path):
    screen, terminal = pty.openpty()
    variables = os.environ | STEP | {"SLURM_PTY_PORT": "1", "PMI_RANK": "0", "PMI_SIZE": "4"}
    with subprocess.Popen(
        ["sh"], cwd=tmp_path, env=variables, stdin=terminal, preexec_fn=lambda: os.login_tty(os.dup(terminal))
    ) as shell:
        os.write(screen, f"SLURM_TASK_PID=$$ {RODPERC} {RUN} >/dev/null 2>&1; exit\n".encode())
    assert shell.returncode == 0 and os.listdir(tmp_path) == ["rodperc.h5"]


@mpich_only
def test_mpirun_with_a_pmi_port_makes_one_job(tmp_path):
    result = on_ranks(tmp_path, *command(RUN), options=["-pmi-port"])
    assert result.returncode == 0 and result.stderr.count("on 2 rank(s)") == 1


@mpich_only
@pytest.mark.skipif(not shutil.which("mpirun.openmpi"), reason="needs Open MPI beside MPICH")
def test_mpich_under_the_launcher_of_open_mpi_gets_our_message(tmp_path):
    line = ["mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "-n", "2", *command(RUN)]
    result = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert result.returncode == 2 and "use the mpirun of the MPI" in result.stderr


def test_a_run_that_waits_for_ranks_that_never_come_heeds_sigterm(tmp_path):
    script = f"[ ${{PMI_RANK:-$OMPI_COMM_WORLD_RANK}} = 0 ] && {{ echo $$; exec {RODPERC} {RUN}; }}; exec sleep 60"
    with subprocess.Popen([MPIRUN, "-n", "2", "bash", "-c", script], cwd=tmp_path, stdout=-1, stderr=-3) as process:
        waiting = psutil.Process(int(process.stdout.readline()))
        try:
            while not any("libmpi" in part.path for part in waiting.memory_maps()):
                time.sleep(0.05)
            time.sleep(1)
            waiting.send_signal(signal.SIGTERM)
            waiting.wait(30)
        finally:
            process.terminate()


def test_too_low_a_thread_level_is_warned_of(tmp_path):
    code = (
        "import mpi4py; mpi4py.rc.thread_level = 'single'; from mpi4py import MPI; import rodperc_mpi as rp\n"
        "rp.run(lengths={'kind': 'mono', 'length': 1}, rods=300, realizations=1)"
    )
    assert "grants the thread level 'single'" in on_ranks(tmp_path, sys.executable, "-c", code).stderr


def test_only_the_first_rank_warns(tmp_path):
    result = launch("loading --lengths mono:length=0.1 --diameter 1", tmp_path, ranks=2)
    assert result.stderr.count("shorter than they are thick") == 1 and "StudyWarning" not in result.stderr
