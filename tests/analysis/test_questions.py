import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from scripts import refusal

import rodperc_mpi as rp
from rodperc_mpi.study.points import BUILT_IN, built_in_studies
from rodperc_mpi.study.resolve import resolve

SCRIPTS = Path(__file__).parents[2] / "analysis" / "questions"
SMALLER = {
    "slender_limit": ({"realizations": 2}, 200_000),
    "wide_distributions": ({"realizations": 2, "rods": 20_000}, 20_000),
    "hard_slender": ({"realizations": 2, "rods": 1500, "replicas": 1, "burn_in": 3, "spacing": 3}, 1500),
    "critical_distance": ({"realizations": 2, "rods": 300, "replicas": 1, "burn_in": 3, "spacing": 3}, 300),
    "reference_table": ({"realizations": 12}, 24_000),
    "diameters": ({"realizations": 2, "rods": 200, "replicas": 2, "burn_in": 1, "spacing": 1}, 200),
    "waviness": ({"realizations": 2, "rods": 500}, 500),
    "films": ({"realizations": 2, "rods": 1000}, 1000),
}


@pytest.mark.parametrize("name", built_in_studies())
def test_every_built_in_study_resolves_by_its_name(name):
    assert resolve(name) == resolve(BUILT_IN / f"{name}.toml") != []


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
@pytest.mark.parametrize("script", sorted(SCRIPTS.glob("*.py")), ids=lambda path: path.stem)
def test_each_question_has_a_study_that_its_script_reads(script, tmp_path, capsys):
    overrides, most_rods = SMALLER[script.stem]
    study = tomllib.loads((BUILT_IN / f"{script.stem}.toml").read_text(encoding="utf-8"))
    study["case"] = [t for t in study["case"] if resolve(study | {"case": t}, overrides)[0].sample.rods <= most_rods]
    rp.run(study, tmp_path / "out.h5", **overrides)
    printed = subprocess.check_output([sys.executable, script, tmp_path / "out.h5", tmp_path / "a.png"], text=True)
    assert printed.count("+-") >= 2 and "nan" not in printed
    assert (tmp_path / "a.png").stat().st_size > 5000
    assert "cannot write" in refusal(capsys, script, tmp_path / "out.h5", tmp_path / "absent" / "a.png")
    assert "not supported" in refusal(capsys, script, tmp_path / "out.h5", tmp_path / "a.doc")
