"""Every key of the first release still gives that release's bits."""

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
        stored = [key for key in theirs if f"{key}/".startswith(f"cases/{name}/")]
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
