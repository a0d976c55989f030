"""Job arrays: the shares of a study, and joining files."""

import json
import shutil
import socket
from pathlib import Path

import h5py
import numpy as np
import pytest
from launch import content, launch
from observables import OBSERVE

import rodperc_mpi as rp
from rodperc_mpi.running.share import Share
from rodperc_mpi.store.results_file import read
from rodperc_mpi.study.resolve import resolve

pytestmark = pytest.mark.filterwarnings("ignore:(?!.*lacks):rodperc_mpi.StudyWarning")
DATA = Path(__file__).parents[1] / "data"
STUDY = DATA / "observed.toml"
SMALL = "run --lengths mono:length=3 --rods 100 --box 12 --realizations 10"
HARD = f"{SMALL} --core-diameter 1 --replicas 4 --burn-in 20 --spacing 3 --save-configurations 6"


@pytest.mark.parametrize("count", [1, 2, 3, 7, 50])
def test_shares_cover_a_study_once_and_evenly(count):
    sweep = {"lengths": {"kind": "mono", "length": [1, 2, 3]}, "core_diameter": [0, 1], "rods": 50, "box": 20}
    cases = resolve(sweep | {"realizations": 11, "replicas": 4})
    masks = np.array([list(Share(k + 1, count).realizations(cases)) for k in range(count)])
    assert (masks.sum(axis=0) == 1).all()
    hard = np.array([case.material.is_hard for case in cases])
    assert (masks[:, hard, 4:] == masks[:, hard, :-4]).all()
    assert np.ptp(masks[:, ~hard].sum(axis=(1, 2))) <= 1 and np.ptp(masks[:, hard, :4].sum(axis=(1, 2))) <= 1


def test_merged_parts_have_the_bits_of_a_whole_run_and_go_on_like_it(tmp_path):
    parts, merged, whole = [tmp_path / f"{k}.h5" for k in (3, 1, 4, 2)], tmp_path / "all.h5", tmp_path / "whole.h5"
    for path in parts:
        assert not rp.run(STUDY, path, observe=OBSERVE, part=f"{path.stem}/4").complete
    before = [path.read_bytes() for path in parts]
    results = rp.merge([*parts, parts[0]], merged)
    rp.run(STUDY, whole, observe=OBSERVE)
    assert results.complete and content(merged) == content(whole)
    assert [path.read_bytes() for path in parts] == before and len(list(tmp_path.iterdir())) == 6
    assert [sum(job["realizations"] for job in case.jobs) for case in results.values()] == [5] * 5
    for path in merged, whole:
        rp.run(STUDY, path, observe=OBSERVE, realizations=8)
    assert content(merged) == content(whole)


@pytest.mark.long
@pytest.mark.parametrize(("line", "lacks"), [(SMALL, "3 of 10 realizations: 4 to 6"), (HARD, "of replicas 2")])
def test_what_is_missing_is_named_and_can_be_merged_or_run_later(line, lacks, rodperc):
    assert [rodperc(f"{line} --part {k}/3").returncode for k in (1, 2, 3)] == [0] * 3
    partial = rodperc("merge rodperc-1-of-3.h5 rodperc-3-of-3.h5 -o some.h5")
    assert partial.returncode == 0 and lacks in partial.stderr
    joined = rodperc("merge some.h5 rodperc-2-of-3.h5 rodperc-3-of-3.h5 -o all.h5 --json")
    assert "count once" in joined.stderr and "lacks" not in joined.stderr
    assert joined.stdout == rodperc(f"{line} -o whole.h5 --json").stdout == rodperc(f"{line} -o some.h5 --json").stdout
    assert content("all.h5") == content("whole.h5") == content("some.h5")


@pytest.mark.long
@pytest.mark.parametrize("line", [SMALL, HARD])
def test_shorter_runs_merge_with_longer_ones(line, rodperc):
    for flags in "--realizations 7 -o short.h5", "--part 1/2 -o 1.h5", "--part 2/2 -o 2.h5", "-o whole.h5":
        rodperc(f"{line} {flags}")
    for order in "short.h5 1.h5 2.h5", "2.h5 1.h5 short.h5":
        assert rodperc(f"merge {order} -o all.h5 --overwrite").returncode == 0
        assert content("all.h5") == content("whole.h5")


def test_a_killed_run_of_the_first_release_merges_with_its_saved_progress(tmp_path):
    shutil.copytree(DATA / "version-1-killed", folder := tmp_path / "killed")
    (path,), files = folder.glob("*.h5"), {each: each.read_bytes() for each in folder.rglob("*") if each.is_file()}
    rp.merge([path], tmp_path / "all.h5")
    assert {name: case.span.tobytes() for name, case in rp.load(path).items()} == {
        name: case.span.tobytes() for name, case in rp.load(tmp_path / "all.h5").items()
    }
    assert rp.load(tmp_path / "all.h5").complete and not all(each.finished.all() for each in read(path).values())
    assert files == {each: each.read_bytes() for each in folder.rglob("*") if each.is_file()}


def test_files_of_different_cases_merge_for_extrapolate(rodperc):
    for rods in (200, 800, 3200):
        line = f"run --lengths mono:length=0 --number-density 1 --rods {rods} --realizations 40"
        rodperc(f"{line} --name n{rods} -o {rods}.h5")
    rodperc("export 200.h5 -o rods.xyz")
    rodperc("analyze rods.xyz -o frames.h5")
    assert rodperc("merge 200.h5 800.h5 3200.h5 frames.h5 -o all.h5").returncode == 0
    (row,) = json.loads(rodperc("extrapolate all.h5 --json").stdout)
    assert abs(row["eta_c"] - 0.341889) < 4 * row["eta_c_error"]
    assert (rp.load("all.h5")["frames"].rods(0).centers == rp.load("frames.h5")["frames"].rods(0).centers).all()


def test_what_does_not_belong_together_is_refused(rodperc):
    for flags in "-o a.h5", "-o b.h5 --seed 2", "-o edited.h5":
        rodperc(f"{SMALL} {flags}")
    with h5py.File("edited.h5", "r+") as file:
        file["cases/case/wrap"][3] *= 1.001
    Path("text.h5").write_text("no results")
    for words, message in {
        "merge a.h5 b.h5 -o all.h5": "seed was 1, now 2",
        "merge a.h5 edited.h5 -o all.h5": "other values of wrap",
        "merge a.h5 text.h5 -o all.h5": "not a results file",
        "merge a.h5 gone.h5 -o all.h5": "cannot read gone.h5",
        "merge a.h5 -o b.h5": "b.h5 exists",
        "merge a.h5 b.h5 -o a.h5 --overwrite": "would replace the input",
        "merge a.h5": "required: -o",
        **{f"{SMALL} --part {part}": "counted from 1" for part in ("0/4", "5/4", "2", "a/b", "1/0")},
    }.items():
        result = rodperc(words)
        assert result.returncode == 2 and message in result.stderr, words
    assert sorted(path.name for path in Path().iterdir()) == ["a.h5", "b.h5", "edited.h5", "text.h5"]


def test_a_part_with_nothing_to_do_says_so_and_merges(rodperc):
    result = rodperc(f"{HARD} --part 5/5 -o empty.h5")
    assert result.returncode == 0 and "nothing to do" in result.stderr
    assert rodperc("merge empty.h5 -o all.h5").returncode == 0


def test_the_file_says_how_it_was_made(tmp_path):
    result = launch(f"{SMALL} --rods 20000 --box 70 --realizations 40 -o out.h5", tmp_path, 2)
    assert "on 2 rank(s) on 1 node(s)" in result.stderr
    (job,) = rp.load(tmp_path / "out.h5")["case"].jobs
    assert (job["hosts"], job["ranks"], job["realizations"]) == ([socket.gethostname()], 2, 40)
    assert job["cpu_seconds"] > 0
    with h5py.File(tmp_path / "out.h5") as file:
        assert json.loads(file.attrs["jobs"]) == {"case": [job]}


def test_parts_with_observables_get_advice_that_works_and_other_functions_are_refused(rodperc):
    study = {"lengths": {"kind": "mono", "length": 2}, "rods": 100, "box": 12, "realizations": 6}
    rp.run(study, "a.h5", part="1/2", observe={"o": lambda _: 1.0})
    rp.run(study, "b.h5", part="2/2", observe={"o": lambda _: 2.0})
    assert "comes from another function in b.h5" in rodperc("merge a.h5 b.h5 -o both.h5").stderr
    assert not Path("both.h5").exists()
    said = rodperc("merge a.h5 -o half.h5").stderr
    assert "with the same `observe`" in said
    with pytest.raises(rp.InputError, match="with the same `observe`"):
        rp.run(study, "half.h5")
    assert rp.run(study, "half.h5", observe={"o": lambda _: 1.0})["case"].data["o"].tolist() == [1] * 6


def test_a_later_part_is_exported_from_its_first_realization(rodperc):
    rodperc("run --lengths mono:length=2 --rods 100 --box 12 --realizations 6 --part 2/2 -o late.h5")
    assert rodperc("export late.h5 -o rods.xyz").returncode == 0
    assert "numbered from 3 to 5" in rodperc("export late.h5 --realization 0 -o none.xyz").stderr
