"""Kills runs at random moments until they finish, and compares them with an unbroken run.

python tests/fault_campaign.py KILLS [SEED]
"""

import collections
import contextlib
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import psutil
from launch import command, content, launch

import rodperc_mpi as rp

STUDY = """
save_configurations = 6
lengths = {{ kind = "uniform", min = 1, max = 5 }}
[[case]]
name = "penetrable"
rods = 20000
realizations = {penetrable}
[[case]]
name = "hard"
rods = 1000
core_diameter = 1
volume_fraction = 0.12
replicas = 3
realizations = {hard}
"""
RUN = "run study.toml -o out.h5"


def ranks_of(process):
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    return [member for member in family if member.cmdline()[:1] == [sys.executable]]


def wait_until(condition, process, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition() and process.poll() is None:
        assert time.monotonic() < deadline, "the run got nowhere"
        time.sleep(0.002)


def kill_once(folder, rng):
    """Starts the run and kills it. Returns how, or None if it finished first."""
    progress = folder / "out.h5.progress"
    locks = set(progress.glob("lock.*"))
    how = rng.choice(["one rank", "one rank", "all ranks", "while it writes the file", "and tear a write"])
    environment = os.environ | {"RODPERC_SAVE_SECONDS": "0.1"}
    with subprocess.Popen(
        command(RUN, rng.choice([None, 1, 2, 3, 4])), cwd=folder, env=environment, stdout=-3, stderr=subprocess.PIPE
    ) as process:
        wait_until(lambda: set(progress.glob("lock.*")) - locks, process)
        time.sleep(rng.random() ** 2 * 1.2)
        with contextlib.suppress(psutil.NoSuchProcess, IndexError):
            ranks = ranks_of(process)
            if how == "while it writes the file":
                rng.choice(ranks).send_signal(signal.SIGUSR1)
                wait_until(lambda: any(progress.glob("draft.*")), process)
                time.sleep(rng.random() * 0.04)
            for rank in ranks if how == "all ranks" else [rng.choice(ranks)]:
                rank.kill()
        complaint = process.communicate(timeout=60)[1].decode()
    assert "error:" not in complaint and "Traceback" not in complaint, complaint
    if how == "and tear a write" and (files := [*progress.glob("journal"), *progress.glob("*.npz")]):
        with rng.choice(files).open("r+b") as file:
            file.truncate(max(file.seek(0, 2) - rng.randrange(1, 300), 0))
            file.seek(0, 2)
            file.write(rng.randbytes(rng.randrange(100)))
    return None if process.returncode == 0 else how


def check_whole(path, unbroken):
    if path.exists():
        content(path)
        for name, case in rp.load(path).items():
            assert case.span.tobytes() == unbroken[name].span[case.index].tobytes()


def campaign(folder, kills, seed, penetrable=500, hard=240):
    """Returns how often each kind of kill landed, and how many runs were taken to their end."""
    (folder / "study.toml").write_text(STUDY.format(penetrable=penetrable, hard=hard))
    assert launch("run study.toml -o unbroken.h5", folder, ranks=2).returncode == 0
    unbroken, rng, landed, runs = rp.load(folder / "unbroken.h5"), random.Random(seed), collections.Counter(), 0
    while landed.total() < kills:
        while landed.total() < kills and (how := kill_once(folder, rng)):
            landed[how] += 1
            check_whole(folder / "out.h5", unbroken)
        assert launch(RUN, folder, ranks=2).returncode == 0
        assert content(folder / "out.h5") == content(folder / "unbroken.h5")
        assert not (folder / "out.h5.progress").exists()
        with h5py.File(folder / "out.h5") as file:
            assert file.attrs["complete"]
        (folder / "out.h5").unlink()
        runs += 1
    return landed, runs


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        tally, finished = campaign(Path(scratch), int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 1)
    print(f"{tally.total()} kills {dict(tally)}; all {finished} runs ended bit-identical to the unbroken one")
