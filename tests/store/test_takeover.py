"""A job that loses its output to another must change nothing, wherever it was stopped."""

import itertools
import os
import shutil
import sys
import threading

import pytest
from launch import content

import rodperc_mpi as rp
from rodperc_mpi.parallel.world import World
from rodperc_mpi.running.publish import publish
from rodperc_mpi.store import lock, store
from rodperc_mpi.study.resolve import resolve

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
KEYS = {"lengths": {"kind": "mono", "length": 1}, "rods": 8, "box": 6, "realizations": 1, "save_configurations": 1}
HARD = KEYS | {"core_diameter": 0.5, "replicas": 1, "burn_in": 1, "spacing": 1}
CHANGES = ("open", "os.rename", "os.remove", "os.mkdir", "os.rmdir", "os.chmod", "os.utime")
listeners = []
sys.addaudithook(lambda event, details: [call(details) for call in listeners] if event in CHANGES else None)


def suspended_at(step, path, meanwhile):
    """Runs job A, and calls `meanwhile` just before its touch of the file system with this number."""
    steps = itertools.count()

    def listen(details):
        beating = threading.current_thread().name == "rodperc-lock"
        if not beating and str(path) in str(details[0]) and next(steps) == step:
            listeners.clear()
            meanwhile()

    listeners.append(listen)
    try:
        rp.run(HARD, path, name="A")
    except (rp.InputError, rp.RunError) as error:
        assert "another job" in str(error)
    finally:
        listeners.clear()


@pytest.mark.long
def test_a_job_that_wakes_after_two_others_harms_neither(tmp_path, monkeypatch):
    monkeypatch.setattr("rodperc_mpi.physics.hard.replica.TUNING_ROUNDS", 1)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    holders = []

    def others():
        with monkeypatch.context() as patch:
            patch.setattr(lock, "_live_holder", lambda _: None)  # A has been silent for long enough
            rp.run(KEYS, path, name="B")
        holders.append(store.Store(path, cases := resolve(KEYS | {"name": "C"}), False))
        holders[-1].begin(cases)
        holders.append(content(path))

    for step in itertools.count():
        (tmp_path / str(step)).mkdir()
        suspended_at(step, path := tmp_path / str(step) / "out.h5", others)
        if not holders:
            break
        after_b, third = holders.pop(), holders.pop()
        assert content(path) == after_b, step
        assert {"B", "C"} <= rp.load(path).keys()
        publish(World(), third, third.workspace, starting=True)
        third.close()
        assert rp.load(path)["B"].complete
    assert step > 40


@pytest.mark.parametrize("change", ["touched", "replaced"])
def test_a_publish_drops_no_case_that_it_did_not_read(change, tmp_path):
    rp.run(KEYS, path := tmp_path / "out.h5", name="A")
    rp.run(KEYS, tmp_path / "other.h5", name="B")
    holder = store.Store(path, resolve(KEYS | {"name": "C"}), False)
    if change == "touched":
        os.utime(path, (0, 0))
        publish(World(), holder, holder.workspace)
    else:
        shutil.copy(tmp_path / "other.h5", path)
        with pytest.raises(rp.RunError, match="was replaced while this job ran"):
            publish(World(), holder, holder.workspace)
    holder.close()
    assert set(rp.load(path)) == ({"A", "C"} if change == "touched" else {"B"})


def test_analyze_does_not_replace_an_output_that_appears_while_it_works(rodperc, monkeypatch):
    rp.run(KEYS, "frames.h5")
    monkeypatch.setattr("rodperc_mpi.running.analyze.check_memory", lambda *_: shutil.copy("frames.h5", "out.h5"))
    result = rodperc("analyze frames.h5 -o out.h5")
    assert "out.h5 exists" in result.stderr and "span" in result.stdout
    assert list(rp.load("out.h5")) == ["case"]
