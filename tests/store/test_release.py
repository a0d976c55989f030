"""Every key of a release still gives that release's thresholds, to the bit."""

import json
import math
import shutil
import tomllib
from pathlib import Path

import pytest
from launch import content

import rodperc_mpi as rp

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
DATA = Path(__file__).parents[1] / "data"
# With another C library, or without FMA, exp and log round some of these differently than they did for the release.
SAME_LIBM = (
    math.fsum(math.exp(x / 997) % 2**-30 + math.log(x / 997) % 2**-30 for x in range(1, 9999)) == 9.302185156931549e-06
)


def assert_as_released(path, hard):
    released, ours = rp.load(DATA / "every-key-4.h5"), rp.load(path)
    theirs, mine = content(DATA / "every-key-4.h5"), content(path)
    assert len(ours) == (11 if hard else 9)
    for name, case in ours.items():
        if name.startswith("libm") and not SAME_LIBM:
            assert case.wrap == pytest.approx(released[name].wrap, rel=1e-9)
            continue
        if "conductivity" in case.data:  # it keeps its 0.5%, and not its bits
            assert case.data["conductivity"] == pytest.approx(released[name].data["conductivity"], rel=5e-3)
        stored = [key for key in theirs if f"{key}/".startswith(f"cases/{name}/") and not key.endswith("conductivity")]
        assert stored and {key: mine[key] for key in stored} == {key: theirs[key] for key in stored}


def test_a_released_file_extends_to_the_releases_bits(tmp_path):
    rp.run(DATA / "every-key.toml", path := shutil.copy(DATA / "every-key-2.h5", tmp_path), realizations=4)
    assert_as_released(path, hard=True)


def test_new_penetrable_runs_have_the_releases_bits(tmp_path, monkeypatch):
    monkeypatch.chdir(DATA)
    study = tomllib.loads(Path("every-key.toml").read_text())
    study["case"] = [table for table in study["case"] if "core_diameter" not in table]
    rp.run(study, tmp_path / "out.h5", realizations=4)
    assert_as_released(tmp_path / "out.h5", hard=False)


def test_the_summary_of_a_released_file_keeps_every_key_and_value(rodperc):
    rows = json.loads(rodperc("summary --json", DATA / "every-key-4.h5").stdout)
    for ours, theirs in zip(rows, json.loads((DATA / "every-key-4.json").read_text()), strict=True):
        for key, value in theirs.items():
            assert ours[key] == (pytest.approx(value, rel=1e-9) if isinstance(value, float) else value), key


def test_every_key_of_the_second_release_gives_its_thresholds_afresh_and_extends_its_file(tmp_path):
    study, path = DATA / "every-key-v2.toml", shutil.copy(DATA / "every-key-v2.h5", tmp_path)
    released, fresh, extended = rp.load(path), rp.run(study, realizations=6), rp.run(study, path, realizations=6)
    assert list(released) == list(fresh) and len(fresh) == 6
    for name, case in released.items():
        for key, values in case.data.items():
            slack = 5e-3 if key in ("conductivity", "junction_share") else 0 if SAME_LIBM else 1e-9
            assert fresh[name].data[key][:4] == pytest.approx(values, rel=slack, abs=0, nan_ok=True), (name, key)
            assert extended[name].data[key] == pytest.approx(fresh[name].data[key], rel=slack, abs=0, nan_ok=True)
