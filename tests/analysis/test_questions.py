import math
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from scripts import refusal

import rodperc_mpi as rp
from rodperc_mpi.study.resolve import resolve
from rodperc_mpi.study.toml_file import BUILT_IN, built_in_studies

SCRIPTS = Path(__file__).parents[2] / "analysis" / "questions"
QUICK_CHAINS = {"replicas": 2, "burn_in": 30, "spacing": 10}
# For each study, the keys that make it small, and the most rods of the cases that are then kept.
SMALLER = {
    "slender_limit": ({"realizations": 6}, 200_000),
    "wide_distributions": ({"realizations": 6, "rods": 20_000}, 20_000),
    "hard_slender": ({"realizations": 10, "rods": 3000, **QUICK_CHAINS}, 3000),
    "critical_distance": ({"realizations": 4, "rods": 500, **QUICK_CHAINS}, 500),
    "reference_table": ({"realizations": 12}, 24_000),
    "diameters": ({"realizations": 6, "rods": 2000, **QUICK_CHAINS}, 2000),
    "waviness": ({"realizations": 6, "rods": 2000}, 2000),
    "films": ({"realizations": 6, "rods": 2000}, 2000),
    "ordered_collapse": ({"realizations": 6, "box": 120, **QUICK_CHAINS}, math.inf),
    "nematic_gap": ({"realizations": 12, "rods": 2000, "burn_in": 400, "spacing": 50}, 2000),
    "stacking_cost": ({"realizations": 6, "number_density": [10, 20]}, math.inf),
}

# For each script: how a row of its table starts, which number after that to take, and the limit that this must be near.
LIMITS = {
    # Slender rods have R = R0, which the paper finds to hold within 10%.
    "slender_limit": [("`wrap-axis`", 0, 1, 0.1)],
    # The paper's collapse holds within 5%.
    "wide_distributions": [("bimodal | 20", 0, 0, 5), ("bimodal | 200", 0, 0, 5)],
    # Thin cores leave the threshold of penetrable rods.
    "hard_slender": [("200", 1, 1, 0.1)],
    # If the approximation has the right exponent, what it leaves is a power of δc/ξ, which is between -ν and 0.
    "critical_distance": [("spheres", 9, -0.44, 0.6), ("rods", 9, -0.44, 0.6)],
    # Lorenz and Ziff's spheres.
    "reference_table": [("0", 0, 0.341889, 0.007)],
    # The ratio to second-virial theory, at the widest spread.
    "diameters": [("penetrable | independent", 11, 1, 0.15), ("hard | independent", 11, 1, 0.15)],
    # Nearly stiff fibres are straight rods.
    "waviness": [("L/D = 150, over straight rods", 2, 1, 0.07)],
    # The dense limits of a narrow log-normal, where junctions resist and where wires do.
    "films": [("lognormal-0.1", 7, 1.1, 0.05), ("lognormal-0.1", 12, 1.1**-0.5, 0.04)],
    # With no field the collapse holds; and in theory a field that is the same for all rods keeps it.
    "ordered_collapse": [("the same field on all rods | uniform", k, 1, slack) for k, slack in ((1, 0.2), (15, 0.01))],
    # Onsager's slender nematic has δc/D = 0.23, and the order 1 - 3π/4c².
    "nematic_gap": [
        ("equal, L/D = 1000 | 14", 1, 0.23, 0.04),
        ("equal, L/D = 1000 | 14", 0, 1 - 3 * math.pi / 784, 0.004),
    ],
    # Wires that sag at once are those of the plane, whose junction resistance a fit then finds.
    "stacking_cost": [("0.003", 2, 1, 0.04), ("0.003", 7, 1, 0.05)],
}


def numbers_after(start, printed):
    """The numbers in the rows of a table that start so."""
    rows = re.findall(rf"(?m)^\| {re.escape(start)} \|(.*)", printed)
    return [float(number) for number in re.findall(r"-?\d+\.?\d*", " ".join(rows).replace("+-", " "))]


@pytest.mark.parametrize("name", built_in_studies())
def test_every_built_in_study_resolves_by_its_name(name):
    assert resolve(name) == resolve(BUILT_IN / f"{name}.toml") != []


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
@pytest.mark.parametrize("script", sorted(SCRIPTS.glob("*.py")), ids=lambda path: path.stem)
def test_each_questions_script_meets_a_known_limit_on_a_small_study(script, tmp_path, capsys):
    overrides, most_rods = SMALLER[script.stem]
    study = tomllib.loads((BUILT_IN / f"{script.stem}.toml").read_text(encoding="utf-8"))
    study["case"] = [t for t in study["case"] if resolve(study | {"case": t}, overrides)[0].sample.rods <= most_rods]
    rp.run(study, tmp_path / "out.h5", **overrides)
    printed = subprocess.check_output([sys.executable, script, tmp_path / "out.h5", tmp_path / "a.png"], text=True)
    assert "nan" not in printed
    for start, place, limit, slack in LIMITS[script.stem]:
        assert numbers_after(start, printed)[place] == pytest.approx(limit, abs=slack), printed
    assert (tmp_path / "a.png").stat().st_size > 5000
    assert "cannot write" in refusal(capsys, script, tmp_path / "out.h5", tmp_path / "absent" / "a.png")
    assert "not supported" in refusal(capsys, script, tmp_path / "out.h5", tmp_path / "a.doc")
