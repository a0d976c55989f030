"""Real processes that are stopped, killed, starved of disk and started wrongly."""

import os
import resource
import signal
import subprocess

import pytest
from fault_campaign import campaign, contests, ranks_of, wait_until
from launch import OPEN_MPI, command, content, launch

import rodperc_mpi as rp

ENDLESS = "run --lengths mono:length=3 --rods 2000 --number-density 0.05 -o out.h5 --realizations 100000"
# The walltime outlasts the wait below, and only ends a run that has missed its signal.
ENDLESS_CHAIN = f"{ENDLESS} --core-diameter 1 --realizations 2 --replicas 2 --burn-in 1e9 --walltime 90"


def work_for(seconds, process):
    """Waits until a rank has computed for so long, however busy the machine is."""
    ends = {rank: rank.cpu_times().user + seconds for rank in ranks_of(process)}
    wait_until(lambda: any(rank.cpu_times().user > end for rank, end in ends.items()), process)


def started(line, folder, ranks=None):
    process = subprocess.Popen(command(line, ranks), cwd=folder, text=True, stdout=-1, stderr=-1)
    wait_until((folder / "out.h5.progress" / "journal").exists, process)
    return process


@pytest.mark.long
def test_killed_and_suspended_runs_end_with_the_same_bits(tmp_path):
    landed, _ = campaign(tmp_path, kills=5, seed=3, penetrable=150, hard=60)
    assert landed.total() == 5
    contests(tmp_path, 1, seed=3)


@pytest.mark.parametrize(
    ("number", "ranks", "target"),
    [(signal.SIGINT, None, "rank"), (signal.SIGTERM, 2, "rank"), (signal.SIGUSR1, 2, "launcher")],
)
def test_a_signal_stops_a_long_chain_with_status_75(number, ranks, target, tmp_path):
    with started(ENDLESS_CHAIN, tmp_path, ranks) as process:
        (ranks_of(process)[-1] if target == "rank" else process).send_signal(number)
        _, said = process.communicate(timeout=60)
    assert process.returncode == 75, said
    assert "run the same command" in said
    assert os.listdir(tmp_path) == ["out.h5"]
    assert "cases/case/restart/centers" in content(tmp_path / "out.h5")


@pytest.mark.long
def test_a_second_job_is_refused_while_summary_works_and_a_dead_job_blocks_nobody(tmp_path):
    with started(ENDLESS, tmp_path) as first:
        try:
            second = launch(f"{ENDLESS} --overwrite", tmp_path)
            wait_until(lambda: len(rp.load(tmp_path / "out.h5")["case"].span), first)
            summary = launch("summary out.h5", tmp_path)
        finally:
            first.kill()
    assert second.returncode == 2 and f"another job (process {first.pid}" in second.stderr
    assert summary.returncode == 0 and "unfinished" in summary.stderr and "+-" in summary.stdout
    before = len(rp.load(tmp_path / "out.h5")["case"].span)
    assert launch(f"{ENDLESS} --walltime 3", tmp_path).returncode == 75
    assert len(rp.load(tmp_path / "out.h5")["case"].span) >= before > 0


@pytest.mark.parametrize("limit", [3000, 100_000])
def test_a_disk_that_fills_loses_nothing(limit, tmp_path):
    line = f"{ENDLESS} --save-configurations 60 --realizations"
    assert launch(f"{line} 2", tmp_path).returncode == 0
    before = (tmp_path / "out.h5").read_bytes()
    full = subprocess.run(
        command(f"{line} 60"),
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert full.returncode == 1 and "Traceback" not in full.stderr, full.stderr
    assert "free some space" in full.stderr
    assert (tmp_path / "out.h5").read_bytes() == before
    assert launch(f"{line} 60", tmp_path).returncode == launch(f"{line} 60 -o whole.h5", tmp_path).returncode == 0
    assert content(tmp_path / "out.h5") == content(tmp_path / "whole.h5")


def test_ctrl_c_on_the_launcher_saves_the_run(tmp_path):
    with started(ENDLESS, tmp_path, 2) as process:
        work_for(0.8, process)  # less than the time between saves
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=60)
    # Open MPI's launcher reports Ctrl-C as a failure of its own, whatever the ranks return.
    assert process.returncode == (1 if OPEN_MPI else 75)
    assert len(rp.load(tmp_path / "out.h5")["case"].span) > 0


def test_ctrl_c_in_a_library_call_saves_and_then_interrupts(tmp_path):
    code = (
        "import signal, rodperc_mpi as rp\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored\n"
        "rp.run(None, 'out.h5', lengths={'kind': 'mono', 'length': 1}, realizations=99999, walltime=50)"
    )
    with subprocess.Popen([command("")[0], "-c", code], cwd=tmp_path, text=True, stderr=-1) as process:
        wait_until((tmp_path / "out.h5.progress" / "journal").exists, process)
        work_for(0.3, process)
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
    assert os.listdir(tmp_path) == ["out.h5"]
