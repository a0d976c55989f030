"""A rank that is suspended stands for one whose node or link has died."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest
from fault_campaign import ranks_of, wait_until
from launch import MPIRUN, command, launch

import rodperc_mpi as rp

ENDLESS = "run --lengths mono:length=3 --rods 2000 --number-density 0.05 -o out.h5 --realizations 1000000"
IMPATIENT = {"RODPERC_SILENCE_SECONDS": "1"}


def numbered(process):
    """The processes of the ranks, by number."""
    found = {}
    for member in ranks_of(process):
        variables = member.environ()
        if number := variables.get("OMPI_COMM_WORLD_RANK") or variables.get("PMI_RANK"):
            found[int(number)] = member
    return found


def silenced(words, folder, rank, **variables):
    """Suspends a rank in mid-run. Returns the job's status, what it said, and the seconds that it went on for."""
    journal = folder / "out.h5.progress" / "journal"
    with subprocess.Popen(words, cwd=folder, env=os.environ | variables, text=True, stdout=-1, stderr=-1) as process:
        wait_until(lambda: journal.exists() and journal.stat().st_size > 5000, process)
        ranks, since = numbered(process), time.monotonic()
        ranks[rank].suspend()
        try:
            said = process.communicate(timeout=90)[1]
            left = psutil.wait_procs(ranks.values(), 10)[1]
            assert all(member.status() == psutil.STATUS_ZOMBIE for member in left)
        finally:
            for member in ranks.values():
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()
    return process.returncode, said, time.monotonic() - since


def assert_ended_in_order(status, said, folder, rank):
    assert status == 75 and f"rank {rank} on {socket.gethostname()} gave no sign of life" in said, said
    assert os.listdir(folder) == ["out.h5"] and len(rp.load(folder / "out.h5")["case"].index) > 0


@pytest.mark.parametrize("words", [command(ENDLESS, 3), command(f"{ENDLESS} --ranks 2")], ids=["mpirun", "own ranks"])
@pytest.mark.long
def test_a_silent_rank_is_named_and_the_work_is_saved(words, tmp_path):
    status, said, _ = silenced(words, tmp_path, 1, **IMPATIENT)
    assert_ended_in_order(status, said, tmp_path, 1)
    assert "Traceback" not in said


@pytest.mark.long
def test_a_stop_waits_under_a_minute_for_a_silent_rank(tmp_path):
    status, said, seconds = silenced(command(f"{ENDLESS} --walltime 20", 2), tmp_path, 1)
    assert_ended_in_order(status, said, tmp_path, 1)
    assert seconds < 60


@pytest.mark.long
def test_the_others_end_the_job_if_rank_0_is_silent_and_the_next_job_goes_on(tmp_path):
    status, said, _ = silenced(command(ENDLESS, 3), tmp_path, 0, **IMPATIENT)
    assert status == 75 and said.count("rank 0 on") == 1, said
    saved = len(rp.load(tmp_path / "out.h5")["case"].index)
    assert saved and f"{saved:,} of" in launch(f"{ENDLESS} --walltime 1", tmp_path).stderr


@pytest.mark.long
def test_a_script_gets_an_error_and_its_job_ends(tmp_path):
    code = "import rodperc_mpi as rp; rp.run(None, 'out.h5', lengths={'kind': 'mono', 'length': 1}, realizations=99999)"
    status, said, _ = silenced([MPIRUN, "-n", "2", sys.executable, "-c", code], tmp_path, 1, **IMPATIENT)
    assert_ended_in_order(status, said, tmp_path, 1)


@pytest.mark.long
def test_a_long_realization_and_a_job_that_was_suspended_whole_are_no_silence(tmp_path):
    code = (
        "import time, rodperc_mpi as rp\n"
        "from rodperc_mpi.model.case import Case\n"
        "measure = Case.measure\n"
        "Case.measure = lambda *given: time.sleep(14) or measure(*given)\n"
        "assert rp.run(None, 'out.h5', lengths={'kind': 'mono', 'length': 1}, rods=1e5, realizations=2).complete"
    )
    words = [MPIRUN, "-n", "2", sys.executable, "-c", code]
    with subprocess.Popen(words, cwd=tmp_path, env=os.environ | {"RODPERC_SILENCE_SECONDS": "3"}) as process:
        wait_until((tmp_path / "out.h5.progress" / "journal").exists, process)
        for number in (signal.SIGSTOP, signal.SIGCONT):
            for rank in numbered(process).values():
                rank.send_signal(number)
            time.sleep(7)
    assert process.returncode == 0
