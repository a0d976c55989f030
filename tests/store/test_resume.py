import json
import os
import shutil
import threading
from pathlib import Path

import brute_force
import h5py
import numpy as np
import pytest
from launch import content

import rodperc_mpi as rp
from rodperc_mpi.model.case import Case
from rodperc_mpi.store import journal, lock

DATA = Path(__file__).parents[1] / "data"
STUDY = DATA / "mixed.toml"


@pytest.fixture
def measured(monkeypatch):
    """The name of the case of each configuration that gets measured."""
    names, measure = [], Case.measure
    monkeypatch.setattr(Case, "measure", lambda case, *rest: names.append(case.name) or measure(case, *rest))
    return names


@pytest.mark.filterwarnings("ignore:.*independent stretch")
def test_extending_computes_only_what_is_new_and_gives_the_unbroken_file(tmp_path, measured):
    rp.run(STUDY, tmp_path / "whole.h5", realizations=7)
    for total, new in [(1, 1), (4, 3), (4, 0), (2, 0), (7, 3)]:
        measured.clear()
        assert rp.run(STUDY, tmp_path / "grown.h5", realizations=total).complete
        assert measured.count("penetrable") == new and len(measured) == 2 * new
    assert content(tmp_path / "grown.h5") == content(tmp_path / "whole.h5")
    assert sorted(os.listdir(tmp_path)) == ["grown.h5", "whole.h5"]


def test_a_new_case_joins_the_file_and_leaves_the_others_whole(tmp_path, measured):
    rp.run(STUDY, tmp_path / "out.h5")
    before = content(tmp_path / "out.h5")
    measured.clear()
    rp.run(None, tmp_path / "out.h5", name="new", lengths={"kind": "mono", "length": 1}, rods=300, realizations=2)
    after = content(tmp_path / "out.h5")
    assert measured == ["new", "new"]
    assert [name for name in before if before[name] != after[name]] == ["study"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "seed was 1, now 2"),
        ({"replicas": 3}, "replicas was 2, now 3"),
        ({"number_density": 0.01}, "number_density was 0.02, now 0.01"),
        ({"lengths": {"kind": "mono", "length": 2}}, "lengths.kind was lognormal, now mono"),
        ({"save_configurations": 4}, "cannot be rewound"),
    ],
)
def test_changed_physics_is_refused_by_name(change, message, tmp_path):
    path = shutil.copy(DATA / "version-1.h5", tmp_path)
    with pytest.raises(rp.InputError, match=message):
        rp.run(STUDY, path, **change)
    assert Path(path).read_bytes() == (DATA / "version-1.h5").read_bytes()
    assert os.listdir(tmp_path) == ["version-1.h5"]


def test_a_case_that_jammed_can_be_corrected(rodperc):
    line = "run --lengths mono:length=20 --core-diameter 1 --rods 200 --realizations 1 --start isotropic"
    line += " --volume-fraction"
    assert rodperc(f"{line} 0.5").returncode == 2
    assert rodperc(f"{line} 0.01").returncode == 0


def test_saved_configurations_give_the_stored_thresholds_and_do_not_overlap(tmp_path):
    keys = {"lengths": {"kind": "mono", "length": 5}, "rods": 12, "number_density": 0.04}
    with pytest.warns(rp.StudyWarning):
        rp.run(STUDY, tmp_path / "out.h5", criterion="span", **keys)
    with h5py.File(tmp_path / "out.h5") as file:
        for group in file["cases"].values():
            saved = [group["configurations"][name][...] for name in ("centers", "axes", "lengths")]
            assert len(saved[0]) == 3
            for index, arrays in enumerate(zip(*saved, strict=True)):
                rods = rp.Rods(*arrays, group.attrs["box"], group.attrs["core_diameter"])
                assert rp.thresholds(rods).span.tolist() == group["span"][index].tolist()
                assert brute_force.overlaps(rods) == []


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_the_caller_has_open_in_h5py_loads_and_extends(mode, tmp_path):
    with h5py.File(path := shutil.copy(DATA / "version-1.h5", tmp_path), mode) as file:
        assert rp.load(path)["penetrable"].span.tolist() == file["cases/penetrable/span"][...].tolist()
        assert len(rp.run(STUDY, path, realizations=5)["penetrable"].span) == 5
    assert len(rp.load(path)["penetrable"].span) == 5


def _later_key(file):
    study = json.loads(file.attrs["study"])
    study["cases"][0]["colour"] = 1
    file.attrs["study"] = json.dumps(study)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda file: file.attrs.update(format_version=99), "upgrade"),
        (_later_key, "key 'colour' of a later release"),
        (lambda file: file["cases/penetrable"].pop("wrap"), "lacks /cases/penetrable/wrap"),
        (lambda file: file.attrs.update(study="?"), "JSONDecodeError"),
    ],
)
def test_a_file_that_is_not_known_to_be_damaged_is_neither_called_so_nor_given_up(edit, cause, tmp_path):
    with h5py.File(path := shutil.copy(DATA / "version-1.h5", tmp_path), "r+") as file:
        edit(file)
    with pytest.raises(rp.InputError, match=cause) as caught:
        rp.run(STUDY, path)
    assert "damaged" not in str(caught.value) and "overwrite" not in str(caught.value)


def test_a_file_that_is_cut_off_is_called_damaged(tmp_path):
    (tmp_path / "out.h5").write_bytes((DATA / "version-1.h5").read_bytes()[:30_000])
    with pytest.raises(rp.InputError, match=r"is damaged .*truncated.*--overwrite"):
        rp.run(STUDY, tmp_path / "out.h5")


def test_an_output_through_a_link_stays_a_link_and_keeps_its_mode(tmp_path):
    real = Path(shutil.copy(DATA / "version-1.h5", tmp_path))
    real.chmod(0o640)
    (tmp_path / "link.h5").symlink_to(real)
    rp.run(STUDY, tmp_path / "link.h5", realizations=5)
    assert (tmp_path / "link.h5").is_symlink() and real.stat().st_mode & 0o777 == 0o640
    assert len(rp.load(real)["penetrable"].span) == 5


def test_a_journal_cut_or_flipped_anywhere_gives_whole_entries_and_goes_on(tmp_path):
    path = tmp_path / "journal"
    writer = journal.Journal(path, tmp_path / "draft")
    for k in range(3):
        writer.add({"k": k}, np.arange(k, dtype=float).tobytes())
    writer.save()
    whole = path.read_bytes()
    ends = np.cumsum([8 + len('{"k": 0}\n') + 8 * k for k in range(3)])
    for place in range(len(whole)):
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 16]) + whole[place + 1 :]):
            path.write_bytes(damaged)
            writer = journal.Journal(path, tmp_path / "draft")
            writer.add({"k": "next"})
            writer.save()
            expected = [k for k in range(3) if ends[k] <= place]
            assert [header["k"] for header, _ in journal.entries(path)] == [*expected, "next"]


def test_a_lock_from_another_node_holds_while_it_beats_and_no_longer(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.05)
    holder = lock.Lock(tmp_path / "progress", tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(lock, "_machine", lambda: str(threading.get_ident()))
        with pytest.raises(rp.InputError, match="another job"):
            lock.Lock(tmp_path / "progress", tmp_path)
    holder._released.set()
    holder._heart.join()
    (tmp_path / "progress" / "lock.1").write_text(json.dumps({"machine": "elsewhere", "pid": 1}))
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0.2)
    successor = lock.Lock(tmp_path / "progress", tmp_path)
    with pytest.raises(rp.RunError, match="took over"):
        holder.check()
    holder.release()
    successor.check()
    successor.release()
    assert os.listdir(tmp_path) == []


def test_a_file_system_that_refuses_chmod_takes_results(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(os, "chmod", refuse)
    rp.run(STUDY, tmp_path / "out.h5", realizations=2)
    assert rp.load(tmp_path / "out.h5").complete


def test_a_sync_programs_copies_in_the_progress_folder_are_left_alone(tmp_path):
    rp.run(STUDY, path := tmp_path / "out.h5", realizations=2)
    fingerprint = "ab12" * 5
    names = [f"chain-{fingerprint}-0{mark}.npz" for mark in (" 2", "-LAPTOP", ".sync-conflict-20260101-120000-ABC")]
    names += ["journal 2", "lock (conflicted copy).1", "job.sh"]
    (folder := tmp_path / "out.h5.progress").mkdir()
    for name in names:
        (folder / name).write_text("theirs")
    assert rp.load(path).complete and rp.run(STUDY, path, realizations=4).complete
    assert sorted(os.listdir(folder)) == sorted(names)


def test_the_wait_for_a_silent_lock_is_announced(rodperc, monkeypatch):
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0.3)
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.05)
    Path("rodperc.h5.progress").mkdir()
    Path("rodperc.h5.progress/lock.1").write_text(json.dumps({"host": "node7", "machine": "another", "pid": 41}))
    done = rodperc("run --lengths mono:length=1 --rods 300 --realizations 1")
    assert done.returncode == 0 and done.stderr.count("waiting up to") == 1 and "process 41 on node7" in done.stderr
