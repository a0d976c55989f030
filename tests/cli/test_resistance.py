"""Studies, `analyze` and `conductivity` with junctions and rods that resist."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from launch import launch

import rodperc_mpi as rp
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.questions import conduction

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
DATA = Path(__file__).parents[1] / "data"
STICKS = {"lengths": {"kind": "mono", "length": 1}, "dimensions": 2, "junction_resistance": 1}
FILM = "--lengths mono:length=1 --dimensions 2 --junction-resistance 1"


@pytest.fixture
def little_effort(monkeypatch):
    monkeypatch.setattr(conduction, "_MOST_WORK", 60_000)
    monkeypatch.setattr(conduction, "WORK_IN_ALL", 900_000)


@pytest.mark.statistical
@pytest.mark.parametrize(("per_length", "known", "error"), [(0, 1.248, 0.010), (1, 0.689, 0.004)])
def test_sticks_meet_an_independent_code(per_length, known, error):
    (row,) = rp.run(STICKS, number_density=10, box=30, resistance_per_length=per_length, realizations=10).summary()
    assert row["conductivity"] == pytest.approx(known, abs=3 * np.hypot(error, row["conductivity_error"]))
    assert row["sheet_resistance"] == pytest.approx(1 / row["conductivity"])


def test_samples_that_do_not_conduct_count_as_zero():
    case = rp.run(STICKS, number_density=5.6, box=8, realizations=20)["case"]
    assert 0.2 < (case.data["conductivity"] == 0).mean() < 0.8
    assert case.summary()["conductivity"] == pytest.approx(case.data["conductivity"].mean())
    assert rp.run(STICKS, number_density=1, box=8, realizations=2).summary()[0]["sheet_resistance"] == np.inf


def test_the_junctions_share_is_the_slope_of_the_conductivity():
    def run(junction):
        keys = {"number_density": 12, "box": 4, "realizations": 2, "resistance_per_length": 3}
        return rp.run(STICKS | keys, junction_resistance=junction).summary()[0]

    slope = np.log(run(1 / 1.05)["conductivity"] / run(1.05)["conductivity"]) / np.log(1.05**2)
    assert run(1)["junction_share"] == pytest.approx(slope, abs=0.01)


def test_units_give_siemens_per_metre():
    keys = {"rods": 500, "volume_fraction": 0.08, "realizations": 1, "junction_resistance": 1e3, "resistivity": 1e-5}
    (metres,) = rp.run(keys, lengths={"kind": "mono", "length": 2e-7}, diameters=1e-8).summary()
    (row,) = rp.run(keys, lengths={"kind": "mono", "length": "0.2 um"}, diameters="10 nm").summary()
    assert 0.05 < row["junction_share"] < 0.95 and row["unit"] == "nm"
    assert row["conductivity_si"] == pytest.approx(metres["conductivity"], rel=2e-3)
    assert row["conductivity_si"] == pytest.approx(row["conductivity"] * 1e9)


def test_analyze_maps_and_exports_show_one_circuit(rodperc):
    circuit, keys = (
        "--junction-resistance 2 --resistance-per-length 3",
        {"junction_resistance": 2, "resistance_per_length": 3},
    )
    rodperc(f"run {FILM} {circuit} --number-density 8 --box 6 --realizations 1 --save-configurations 1")
    rodperc("export rodperc.h5 -o rods.xyz")
    (row,) = json.loads(rodperc(f"analyze rods.xyz {circuit} --electrode-depth 0.5 --json -o frames.h5").stdout)
    table = np.loadtxt("rods.xyz", skiprows=2, usecols=(1, 2, 4, 5))
    rods = rp.Rods(table[:, :2], table[:, :1:-1] * [1, -1], 1, 6)
    assert row["conductivity"] == pytest.approx(rp.load("rodperc.h5")["case"].data["conductivity"][0], rel=2e-3)
    assert row["resistance"] == pytest.approx(
        [rp.resistance(rods, a, electrode_depth=0.5, **keys) for a in (0, 1)], rel=2e-3
    )
    assert rp.load("frames.h5").summary()[0]["resistance_y"] == pytest.approx(row["resistance"][1])

    power = 1 / rp.resistance(rods, 1, **keys)
    assert rodperc("plot rodperc.h5 --map power --axis y").stdout == "figures/power_map.png\n"
    drawn = np.genfromtxt("figures/power_map.csv", delimiter=",", names=True, dtype=None)
    assert drawn["power"].sum() == pytest.approx(power, rel=2e-3) and not drawn["current"][~drawn["backbone"]].any()
    for suffix in ("gsd", "xyz"):
        assert rodperc(f"export rodperc.h5 --currents --axis y -o flow.{suffix}").returncode == 0
        assert "without --currents" in rodperc(f"analyze flow.{suffix}").stderr
    assert np.loadtxt("flow.xyz", skiprows=2, usecols=12).sum() == pytest.approx(power, rel=2e-3)


def test_a_stored_circuit_opens_whole_and_extends(tmp_path):
    old, path = rp.load(DATA / "circuits.h5"), shutil.copy(DATA / "circuits.h5", tmp_path)
    extended, fresh = (
        rp.run(DATA / "circuits.toml", path, realizations=3),
        rp.run(DATA / "circuits.toml", realizations=3),
    )
    for name, case in old.items():
        for key, values in case.data.items():
            np.testing.assert_equal(extended[name].data[key][:2], values)
            assert extended[name].data[key] == pytest.approx(fresh[name].data[key], rel=2e-3, nan_ok=True)
    assert rp.load(DATA / "circuit-frames.h5")["frames"].data["resistance"].shape == (1, 2)


@pytest.mark.statistical
def test_a_curve_has_a_row_for_each_loading_and_says_which_are_too_near(rodperc, little_effort):
    result = rodperc(f"conductivity {FILM} --resistance-per-length 1 --number-density 3,5.9,10 --json")
    below, near, far = rows = json.loads(result.stdout)
    assert [row["is_precise"] for row in rows] == [True, False, True] and "5.9 is too near" in result.stderr
    assert (below["conductivity"], below["sheet_resistance"]) == (0, None) and near["conductivity"] > 0
    assert far["conductivity"] == pytest.approx(0.689, abs=3 * np.hypot(0.004, far["conductivity_error"]))
    assert far["number_density_c"] == pytest.approx(5.6373, abs=3 * far["number_density_c_error"])
    assert 0 < far["junction_share"] < 1 and Path("figures/conductivity.png").is_file()
    (alone,) = rp.conductivity_curve(**STICKS, resistance_per_length=1, number_density=10)
    assert alone == far


def test_three_ways_to_give_a_loading_agree(little_effort):
    keys = {"lengths": {"kind": "mono", "length": "200 nm"}, "diameter": "10 nm", "junction_resistance": 1e4}
    keys |= {"filler_density": 2, "matrix_density": 1}
    (row,) = rp.conductivity_curve(**keys, weight_percent=20)
    assert (row["volume_fraction"], row["weight_percent"]) == pytest.approx((1 / 9, 20))
    assert row["number_density"] == pytest.approx(-np.log(8 / 9) / (np.pi * 100 * (50 + 10 / 6)))
    for key in ("volume_fraction", "number_density"):
        (again,) = rp.conductivity_curve(**keys, **{key: row[key]})
        assert again["conductivity_si"] == pytest.approx(row["conductivity_si"], rel=2e-3)


@pytest.mark.long
def test_a_curve_does_not_depend_on_the_ranks(tmp_path):
    line = f"conductivity {FILM} --number-density 30 --json"
    alone, shared = (launch(line, tmp_path, ranks).stdout for ranks in (1, 2))
    assert alone == shared and json.loads(alone)[0]["conductivity"] > 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --lengths mono:length=3 --diameters 1 --resistivity 1", "need a junction_resistance"),
        (f"run {FILM} --number-density 9 --resistivity 1 --resistance-per-length 1", "not both"),
        (f"run {FILM} --number-density 9 --resistivity 1", "diameters above 0"),
        (f"run {FILM} --find density", "junction_resistance needs a given density"),
        (f"run {FILM} --number-density 1e5 --rods 1e5", "over the limit"),
        ("run --lengths mono:length=3 --junction-resistance 0", "above 0"),
        ("run --lengths mono:length=3 --junction-resistance 1", "never touch"),
        ("run --lengths mono:length=3 --junction-resistance 1 --core-diameter 1 --volume-fraction 0.1", "never touch"),
        (f"conductivity {FILM}", "in one way"),
        (
            "conductivity --lengths mono:length=20 --core-diameter 1 --gap 1 --junction-resistance 1 "
            "--volume-fraction 0.145",
            "nematic",
        ),
        (f"conductivity {FILM} --number-density 9 --volume-fraction 0.1", "in one way"),
        (f"conductivity {FILM} --number-density 9,x", "must be a number"),
        (f"conductivity {FILM} --volume-fraction 0.1", "diameters"),
        (f"conductivity {FILM} --weight-percent 1 --filler-density 1 --matrix-density 1", "a film has no weight"),
        ("conductivity --lengths mono:length=9 --diameter 1 --volume-fraction 0.1", "no junction_resistance"),
        (
            "conductivity --lengths mono:length=9 --diameter 1 --junction-resistance 1 --weight-percent 1",
            "filler_density",
        ),
        (f"analyze {DATA / 'version-1.h5'} --gap 1", "is for a circuit"),
        (f"analyze {DATA / 'version-1.h5'} --decay-length 1nm", "--unit"),
        (f"plot {DATA / 'version-2.h5'} --map current", "has no circuit"),
        (f"plot {DATA / 'version-2.h5'} --junction-resistance 1", "add --cluster or --map"),
        (f"export {DATA / 'version-2.h5'} -o a.xyz --junction-resistance 1", "is for currents"),
    ],
    ids=range(21),
)
def test_what_makes_no_circuit_is_refused(line, message, rodperc):
    result = rodperc(line)
    assert result.returncode == 2 and message in result.stderr, result.stderr


def test_a_film_that_is_connected_already_prints_no_columns_of_zeros(rodperc):
    film = "run --lengths mono:length=1 --dimensions 2 --junction-resistance 1 --box 6 --realizations 3 --overwrite"
    connected, sparse = (rodperc(f"{film} --number-density {n}").stdout.splitlines()[0].split() for n in (12, 2))
    assert "delta_c" in connected and "eta_c" not in connected and "eta_c" in sparse


def test_the_critical_distance_estimate_is_a_conductance_in_old_files_too():
    cases = [case for case in rp.load(DATA / "circuits.h5").values() if case.parameters["decay_length"]]
    cases += rp.run(STICKS, rods=200, box=9, realizations=3, decay_length=0.3, junction_resistance=5).values()
    assert len(cases) == 2
    for case in cases:
        assert case.data["critical_distance_estimate"] == pytest.approx(np.exp(-2 * case.wrap / 0.3) / 5)
        row = case.summary()
        assert row["critical_distance_estimate"] == pytest.approx(np.exp(-2 * row["delta_c"] / 0.3) / 5)


def test_a_resistance_with_a_unit_does_not_depend_on_how_the_lengths_are_spelt(rodperc):
    film = "run --lengths mono:length=1um --dimensions 2 --box 4um --rods 200 --realizations 1 --overwrite --json"

    def sheet(diameter, per_length):
        result = rodperc(
            f"{film} --junction-resistance 0.02kohm --diameters {diameter} --resistance-per-length {per_length}"
        )
        return json.loads(result.stdout)[0]["sheet_resistance"], result.stderr

    (bare, said), (in_nm, said_in_nm) = sheet("0.03um", 30), sheet("30nm", "30ohm/um")
    assert bare == pytest.approx(in_nm, rel=2e-3) and sheet("0.03um", "30kΩ/mm")[0] == bare
    assert "30 ohms per um" in said and "0.03 ohms per nm" in said_in_nm
    assert "set unit" in rodperc(f"run {FILM} --number-density 9 --resistance-per-length 30ohm/um").stderr
    assert "like 30ohm/um" in rodperc(f"run {FILM} --number-density 9 --resistance-per-length 30ohm").stderr


def test_python_calls_take_a_unit():
    wire = rp.Rods([[5, 5]], [[1, 0]], 12, box=10, diameters=0.03, periodic=False)
    ohms = 2e-8 * 10e-6 / (np.pi / 4 * 30e-9**2)
    assert rp.resistance(wire, resistivity=2e-8, unit="µm") == pytest.approx(ohms)
    assert (
        rp.currents(wire, resistance_per_length="2 ohm/nm", electrode_depth="1000 nm", unit="um").resistance == 16_000
    )
    with pytest.raises(rp.InputError, match="as if it were in ohm metres"):
        rp.resistance(wire, resistivity=2e-8)
    with pytest.raises(rp.InputError, match="pass their unit"):
        rp.conductivity(wire, decay_length="1 nm")


def test_rods_longer_than_the_box_get_no_large_allowance(little_effort):
    (row,) = rp.conductivity_curve({"kind": "mono", "length": 2500}, 1, junction_resistance=1, volume_fraction=0.01)
    assert row["is_precise"] and row["rods"] < 2500**3 * row["number_density"] / 10
    # That of boxes of 256,000 rods, which is known to 0.04%.
    assert row["conductivity"] == pytest.approx(42.98, abs=3 * row["conductivity_error"])


@pytest.mark.parametrize(("decay", "is_a_float"), [(0.05, True), (0.002, False)])
def test_far_below_a_tunnelling_threshold_the_logarithm_is_given(decay, is_a_float, rodperc, little_effort):
    line = f"conductivity --lengths mono:length=3 --diameter 1 --volume-fraction 0.01 --decay-length {decay} --no-hard"
    result = rodperc(line)
    exponent, error = map(float, re.search(r"10\^\((\S+) \+- (\S+)\)", result.stdout).groups())
    (critical,) = rp.run(
        lengths={"kind": "mono", "length": 3}, diameters=1, volume_fraction=0.01, realizations=9
    ).summary()
    assert exponent == pytest.approx(-2 * critical["delta_c"] / decay / np.log(10), abs=3 * error + 2)
    assert (exponent > -300) == is_a_float and error < 0.05 * -exponent
    assert "few long tunnelling gaps" in result.stderr and "too near" not in result.stderr


def test_ctrl_c_keeps_the_finished_rows_of_a_curve(rodperc, little_effort, monkeypatch):
    seen, reached = [], conduction.ConductionGoal.reached
    monkeypatch.setattr(
        conduction.ConductionGoal, "reached", lambda self, run: seen.append(self.density) or reached(self, run)
    )
    monkeypatch.setattr(Stop, "signalled", lambda _: 30 in seen)
    result = rodperc(f"conductivity {FILM} --number-density 20,30 --json")
    assert result.returncode == 75 and [row["number_density"] for row in json.loads(result.stdout)] == [20]
    assert Path("figures/conductivity.csv").read_text().count("simulated") == 1
