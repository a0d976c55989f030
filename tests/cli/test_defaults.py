"""With no extra flag, a command gives the right number or refuses."""

import json
import math

import numpy as np
import pytest

import rodperc_mpi as rp

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")


def mono(length, **keys):
    return {"lengths": {"kind": "mono", "length": length}, **keys}


def parameters(rodperc, flags):
    result = rodperc(f"run {flags} --dry-run --json")
    return json.loads(result.stdout)[0] if not result.returncode else result.stderr


@pytest.fixture
def no_forecast(monkeypatch):
    monkeypatch.setattr("rodperc_mpi.running.forecast._ALL_PROBES", -1)


@pytest.mark.statistical
def test_the_default_threshold_of_slender_rods_is_that_of_the_endless_material():
    case = rp.run(mono(1000, diameter=1, find="density"))["case"]
    row = case.summary()
    assert row["criterion"] == "endless" and row["eta_c_error"] < 0.007 * row["eta_c"]
    assert row["eta_c"] == pytest.approx(0.0005276, abs=3 * row["eta_c_error"])
    assert case.summary("span")["eta_c"] < 0.97 * row["eta_c"]


@pytest.mark.statistical
def test_aligned_rods_get_a_box_of_their_shape_and_one_threshold():
    case = rp.run(mono(20, diameter=1, find="density", nematic_order=0.9))["case"]
    row, (across, _, along) = case.summary(), case.parameters["box"]
    assert 4 < along / across < 6
    assert row["number_density_c_along"] == row["number_density_c_across"] == row["number_density_c"]
    assert row["number_density_c"] == pytest.approx(0.00483, abs=3 * math.hypot(row["number_density_c_error"], 1e-5))


@pytest.mark.statistical
@pytest.mark.parametrize("estimator", ["median", "mean", "sigmoid"])
def test_a_small_or_oblong_box_puts_what_it_leaves_unknown_into_the_error(estimator):
    slender = mono(1000, diameter=1, find="density", rods=700)
    oblong = mono(0, diameter=1, find="density", rods=1000, box_shape=[1, 1, 6])
    for keys, known in (slender, 0.0005276), (oblong, 0.341889):
        row = rp.run(keys, realizations=400)["case"].summary(estimator=estimator)
        assert 0.004 < abs(row["eta_c"] / known - 1) < 2 * row["eta_c_error"] / known < 0.12


@pytest.mark.statistical
@pytest.mark.long
@pytest.mark.parametrize(
    ("keys", "key", "known"),
    [
        (mono(10, diameter=1, find="density"), "eta_c", 0.068179),
        (mono(100, number_density=0.0059981 / (math.pi * (1 / 6 + 25))), "delta_c", 1.0),
        (mono(1, dimensions=2, find="density"), "number_density_c", 5.6372858),
    ],
)
def test_the_default_error_covers_the_endless_threshold(keys, key, known):
    rows = rp.run(keys, rods=1000, realizations=40, seed=list(range(100))).summary()
    misses = np.array([(row[key] - known) / row[f"{key}_error"] for row in rows])
    assert 0.58 < (np.abs(misses) < 1).mean() < 0.87 and abs(misses.mean()) < 0.6


def test_the_criterion_is_a_key_that_changes_no_realization(rodperc):
    line = "run --lengths mono:length=3 --rods 300 --realizations 9 --json"
    (first,) = json.loads(rodperc(f"{line} --criterion span").stdout)
    assert first["criterion"] == rp.load("rodperc.h5")["case"].summary()["criterion"] == "span"
    again = rodperc(line)
    assert "9 of 9 realizations are stored" in again.stderr and json.loads(again.stdout)[0]["criterion"] == "endless"
    assert json.loads(rodperc("summary rodperc.h5 --criterion span --json").stdout) == [first]


def test_a_device_keeps_span_and_a_coating_is_endless():
    device = mono(1, dimensions=2, device=[3, 2], number_density=5, junction_resistance=1)
    assert rp.run(device, realizations=3).summary("endless")[0]["criterion"] == "span"
    assert rp.run(mono(3, thickness=2, rods=200, box=20), realizations=3).summary()[0]["criterion"] == "endless"


@pytest.mark.parametrize(
    ("flags", "start"),
    [
        ("--lengths mono:length=50 --volume-fraction 0.05", None),
        ("--lengths mono:length=50 --volume-fraction 0.075", "aligned"),
        ("--lengths mono:length=50 --volume-fraction 0.075 --start isotropic", None),
        ("--lengths mono:length=50 --volume-fraction 0.067 --field 1", "aligned"),
        ("--lengths mono:length=50 --volume-fraction 0.075 --nematic-order 0.5", None),
        ("--lengths mono:length=50 --rods 2000 --box 92", "aligned"),
    ],
)
def test_hard_rods_start_in_their_stable_phase(flags, start, rodperc, no_forecast):
    assert parameters(rodperc, f"{flags} --core-diameter 1").get("start") == start


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--lengths mono:length=50 --volume-fraction 0.067", "--start isotropic or --start aligned"),
        ("--lengths mono:length=0 --volume-fraction 0.51", "freeze"),
        ("--lengths mono:length=50 --volume-fraction 0.09 --thickness 60", "line up in a plane"),
    ],
)
def test_a_state_with_no_phase_that_can_be_sampled_is_refused(flags, cause, rodperc, no_forecast):
    message = parameters(rodperc, f"{flags} --core-diameter 1")
    assert cause in message and ("nematic" not in message or "length=50" in flags)
    assert parameters(rodperc, f"{flags} --core-diameter 1 --start isotropic")["rods"]


@pytest.mark.statistical
@pytest.mark.long
@pytest.mark.parametrize(("length", "fraction", "known"), [(50, 0.075, 0.177), (100, 0.1, 0.171)])
def test_dense_hard_rods_have_the_threshold_of_the_nematic(length, fraction, known):
    keys = mono(length, core_diameter=1, volume_fraction=fraction, rods=2500, replicas=2, realizations=24)
    (row,) = rp.run(keys).summary()
    assert row["delta_c_along"] == pytest.approx(known, abs=3 * row["delta_c_error"] + 0.004)
    assert row["nematic_order"] > 0.7


@pytest.mark.parametrize("command", ["run", "loading", "conductivity"])
@pytest.mark.parametrize("diameter", ["--diameter 10nm", "--diameters 10nm"])
@pytest.mark.parametrize("across", ["--gap 1nm", "--decay-length 1nm"])
def test_rods_that_connect_across_a_gap_must_be_said_to_be_hard_or_not(command, diameter, across, rodperc):
    result = rodperc(f"{command} --lengths mono:length=1.5um {diameter} {across} --volume-fraction 0.01")
    assert result.returncode == 2 and "--hard" in result.stderr and "--no-hard" in result.stderr


@pytest.mark.parametrize("more", [{"gap": 0}, {"gap": 0.1, "dimensions": 2}, {"gap": 0.1, "persistence_length": 5}])
def test_no_other_key_makes_rods_hard(more):
    (case,) = rp.run(mono(3, diameter=0.2, find="density", rods=50, realizations=1, **more)).values()
    assert not case.parameters.get("hard")


def test_fixed_directions_do_not_jam_on_their_own_images():
    keys = mono(20, core_diameter=1, volume_fraction=0.03, rods=8, nematic_order=0.97, box_shape=[1, 1, 1])
    keys |= {"replicas": 4, "realizations": 4, "burn_in": 5, "spacing": 1}
    assert rp.run(keys).complete
    with pytest.raises(rp.InputError, match="their own periodic images; use a larger box"):
        rp.run(keys, nematic_order=1)


def test_the_error_of_a_slow_quantity_comes_from_whole_replicas():
    case = rp.run(mono(2, core_diameter=1, volume_fraction=0.1, rods=40, replicas=2, realizations=200))["case"]
    quick = case.summary()["nematic_order_error"]
    case._ledger.rows["nematic_order"][::2] += 0.2  # as if one chain had stayed more ordered throughout
    assert quick < 0.01 and 0.1 < case.summary()["nematic_order_error"] < 0.25
