"""Kills or suspends runs at random moments, sets other jobs against them, and compares them with unbroken runs.

python tests/fault_campaign.py KILLS CONTESTS [SEED]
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
QUICK_TAKEOVER = "from rodperc_mpi.store import lock; lock.SILENCE_SECONDS = "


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
                wait_until(lambda: any(progress.glob("job.*/draft.*")), process)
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


def contest(folder, rng, unbroken):
    """Suspends a job. Another takes over and adds a case, two more compete, and the first wakes among them."""
    progress = folder / "out.h5.progress"
    small = "run --lengths mono:length=2 --rods 5000 --realizations 150 -o out.h5 --name"

    def start(line, ranks=None, *, silence=None):
        words = command(line, ranks)
        if silence:  # spares the test the wait
            words[1:3] = ["-c", f"{QUICK_TAKEOVER}{silence}; from rodperc_mpi.__main__ import main; main()"]
        environment = os.environ | {"RODPERC_SAVE_SECONDS": "0.1"}
        return stack.enter_context(subprocess.Popen(words, cwd=folder, env=environment, stdout=-3, stderr=-1))

    def ending(process):
        said = process.communicate(timeout=120)[1].decode()
        assert "Traceback" not in said and (process.returncode in (0, 75) or "another job" in said), said
        return process.returncode

    with contextlib.ExitStack() as stack:
        first = start(RUN, rng.choice([None, 2]))
        wait_until(lambda: any(progress.glob("lock.*")), first)
        time.sleep(rng.random() * 0.5)
        ranks = ranks_of(first)
        if rng.random() < 0.5:
            ranks[0].send_signal(signal.SIGUSR1)
            wait_until(lambda: any(progress.glob("job.*/draft.*")), first)
        try:
            for rank in ranks:
                with contextlib.suppress(psutil.NoSuchProcess):
                    rank.suspend()
            assert ending(start(f"{small} B", silence=0.3)) == 0
            rivals = {name: start(f"{small} {name}") for name in "CD"}
            wait_until(lambda: any(progress.glob("lock.*")), rivals["C"])
        finally:
            for rank in ranks:
                with contextlib.suppress(psutil.NoSuchProcess):
                    rank.resume()
        ending(first)
        statuses = {name: ending(rival) for name, rival in rivals.items()}
    assert set(statuses.values()) in ({0}, {0, 2}), statuses
    stored = rp.load(folder / "out.h5")
    assert all(stored[name].complete for name, status in ({"B": 0} | statuses).items() if status == 0)
    assert launch(RUN, folder, ranks=2).returncode == 0
    assert unbroken.items() - {("study", unbroken["study"])} <= frozen(content(folder / "out.h5")).items()
    (folder / "out.h5").unlink()


def frozen(found):
    return {name: repr(value) for name, value in found.items()}


def contests(folder, count, seed):
    """After `campaign`, whose study and unbroken run it uses."""
    rng, unbroken = random.Random(seed), frozen(content(folder / "unbroken.h5"))
    for _ in range(count):
        contest(folder, rng, unbroken)


if __name__ == "__main__":
    kills, count, seed = map(int, [*sys.argv[1:], 1][:3])
    with tempfile.TemporaryDirectory() as scratch:
        tally, finished = campaign(Path(scratch), kills, seed)
        contests(Path(scratch), count, seed)
    print(f"{tally.total()} kills {dict(tally)}; all {finished} runs ended bit-identical to the unbroken one")
    print(f"{count} suspended jobs woke among competing ones, and no finished case was lost")
