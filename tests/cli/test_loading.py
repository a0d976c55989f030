import itertools
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import rodperc_mpi as rp
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.running import coordinator

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")


@pytest.mark.statistical
def test_spheres_need_their_known_volume_fraction():
    row = rp.loading({"kind": "mono", "length": 3e-9}, 3e-9, tip_to_tip=True, filler_density=2, matrix_density=1)
    assert row["volume_fraction_error"] < 0.005
    assert row["volume_fraction"] == pytest.approx(1 - np.exp(-0.341889), abs=3 * row["volume_fraction_error"])
    assert row["theory_volume_fraction"] == pytest.approx(1 - np.exp(-1 / 8))
    assert row["weight_percent"] == pytest.approx(200 * row["volume_fraction"] / (1 + row["volume_fraction"]))


@pytest.mark.statistical
@pytest.mark.parametrize(("flags", "keys", "target"), [("", {}, 2), ("--gap 1.5 --hard", {"core_diameter": 2}, 1.5)])
@pytest.mark.long
def test_a_run_at_the_loading_percolates_at_the_asked_gap(flags, keys, target, rodperc):
    Path("lengths.csv").write_text("Length\n12\n19\n40\n")
    printed = rodperc(f"loading --lengths lengths.csv --diameter 2 --tip-to-tip --json {flags}")
    (row,) = json.loads(printed.stdout)
    assert "read 3 lengths" in printed.stderr
    filled = row["number_density"] * np.pi * (4 / 3 + 65 / 3)
    assert row["volume_fraction"] == pytest.approx(filled if keys else 1 - np.exp(-filled))
    lengths = {"kind": "discrete", "values": [10, 17, 38], "weights": [1, 1, 1]}
    (check,) = rp.run(
        keys, lengths=lengths, number_density=row["number_density"], rods=row["rods"], realizations=24 if keys else 200
    ).summary("wrap-any")
    error = np.hypot(check["delta_c_error"], target * row["volume_fraction_error"] / row["volume_fraction"])
    assert check["delta_c"] == pytest.approx(target, abs=3 * error)


@pytest.mark.statistical
def test_parallel_rods_need_the_filler_of_stretched_space_in_both_directions():
    """Long parallel rods are short ones in a stretched box, so their loading does not depend on their length."""
    short, long = (
        rp.loading({"kind": "mono", "length": length}, 1, nematic_order=1, precision=0.015) for length in (30, 300)
    )
    for key in ("volume_fraction", "volume_fraction_along", "volume_fraction_across"):
        error = np.hypot(long[f"{key}_error"], short["volume_fraction_error"])
        assert long[key] == pytest.approx(short["volume_fraction"], abs=3 * error)
        assert error < 0.03 * long[key]


def test_a_study_of_aligned_rods_reports_both_directions_and_counts_the_contacts_of_its_theory(rodperc):
    rodperc("run --lengths mono:length=8 --nematic-order -0.4,0.8 --rods 3000 --realizations 30 --box-shape 1,1,1")
    for case in rp.load("rodperc.h5").values():
        row = case.summary("span")
        assert (row["delta_c_along"], row["delta_c_across"]) == (
            np.median(case.span[:, 2]),
            np.median(case.span[:, :2]),
        )
        assert (row["delta_c_along"] < row["delta_c_across"]) == (row["nematic_order"] > 0)
        assert row["z_c_counted"] == pytest.approx(row["z_c"], abs=3 * row["z_c_error"])
    assert "alignment.png" in rodperc("plot rodperc.h5").stdout


def test_rods_that_order_long_before_they_percolate_need_no_run(rodperc, monkeypatch):
    monkeypatch.setattr("rodperc_mpi.running.campaign.Campaign.run", None)
    result = rodperc("loading --lengths mono:length=200um --diameter 7um --hard --gap 10nm --json")
    (row,) = json.loads(result.stdout)
    assert row["turns_nematic"] and row["theory_volume_fraction"] is None and "--no-hard" in result.stderr


@pytest.mark.parametrize(
    "lengths", [{"kind": "mono", "length": 20}, {"kind": "discrete", "values": [20], "weights": [1], "diameters": [2]}]
)
def test_caps_come_off_on_top_of_what_is_subtracted(lengths):
    keys = {"lengths": lengths | {"subtract": 5}, "tip_to_tip": True} | ({} if "values" in lengths else {"diameter": 2})
    assert rp.loading(**keys, precision=0.3)["mean_length"] == 13


@pytest.mark.long
def test_rods_that_would_turn_nematic_first_are_said_to(rodperc):
    result = rodperc("loading --lengths mono:length=20 --diameter 1 --hard --gap 0.07 --json")
    assert "turn nematic" in result.stderr
    assert json.loads(result.stdout)[0]["volume_fraction"] is None


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--diameter 0", "diameter must be above 0"),
        ("--diameter 30 --tip-to-tip", "check the units"),
        ("", "no diameter given"),
        ("--diameters 1 --hard", "never touch"),
        ("--diameter 1 --gap 1 --hard --dimensions 2", "--no-hard"),
        ("--diameter 1e-9", "in one unit"),
        ("--diameter 1 --filler-density 2", "needs both"),
        ("--diameter 1 --gap 1 --hard --start aligned", "no loading can be searched for"),
        ("--diameter 1 --nematic-order 2", "from -0.5 to 1"),
        ("--diameter 1 --precision 0.9", "precision must be"),
        ("--diameter 1 --lengths missing.csv", "cannot read"),
    ],
)
def test_bad_input_is_named(flags, message, rodperc):
    result = rodperc(f"loading --lengths mono:length=20 {flags}")
    assert result.returncode == 2 and message in result.stderr


@pytest.mark.statistical
def test_sticks_need_their_known_density_with_no_trial_run(rodperc):
    result = rodperc("loading --lengths mono:length=2um --dimensions 2 --json")
    (row,) = json.loads(result.stdout)
    assert row["number_density"] == pytest.approx(5.6372858 / 4, abs=3 * row["number_density_error"])
    assert row["unit"] == "um" and "trial" not in result.stderr


@pytest.mark.statistical
def test_a_gap_between_penetrable_rods_acts_as_their_diameter():
    thick, thin = (
        rp.loading({"kind": "mono", "length": 9}, d, gap=gap, hard=False) for d, gap in ((1, None), (0.4, 0.6))
    )
    assert thin["eta_c"] == pytest.approx(thick["eta_c"], rel=1e-9)
    assert thin["volume_fraction"] < thick["volume_fraction"] / 5


def test_each_rod_of_a_table_loses_its_own_caps(tmp_path):
    Path(path := tmp_path / "pairs.csv").write_text("Length,Diameter\n21,1\n4,4\n")
    row = rp.loading({"kind": "file", "path": path, "diameter_column": 2}, tip_to_tip=True, persistence_length=50)
    assert (row["mean_length"], row["weight_mean_length"], row["diameter"]) == (10, 20, 2.5)


def test_lengths_and_a_diameter_in_other_units_are_doubted_or_converted(rodperc):
    Path("wires.csv").write_text("Length (µm)\n18.2\n25.5\n9.8\n", encoding="utf-8")
    assert "diameter has no unit" in rodperc("loading --lengths wires.csv --diameter 30").stderr
    bare = rodperc("loading --lengths wires.csv --diameter 30 --unit none").stderr
    assert "aspect ratio L_w/D is 0.67" in bare and "warning: the rods are shorter" in bare
    result = rodperc("loading --lengths wires.csv --diameter 30nm --json")
    (row,) = json.loads(result.stdout)
    assert "warning" not in result.stderr and row["mean_length"] == pytest.approx(53_500 / 3)
    assert 1 < row["volume_fraction"] / row["theory_volume_fraction"] < 1.15


def test_a_search_shows_one_bar_that_only_rises(monkeypatch):
    seen = []
    monkeypatch.setattr(coordinator, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    monkeypatch.setattr(
        Progress, "update", lambda self, fraction, detail: seen.append((fraction, detail.split(",")[0]))
    )
    monkeypatch.setattr(Progress, "finish", lambda self: type(self) is Progress and seen.append((1, "end")))
    rp.loading({"kind": "mono", "length": 3}, 1, gap=0.5, hard=True, precision=0.05)
    starts = {name: fraction for fraction, name in reversed(seen)}
    assert [name for _, name in seen].count("end") == 1 and seen[-1] == (1, "end")
    assert starts["trial 1"] <= starts["hard rods"]
