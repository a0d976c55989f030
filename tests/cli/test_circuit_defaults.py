"""What a circuit takes for granted is right, or is refused."""

import json
import math

import numpy as np
import pytest

import rodperc_mpi as rp

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
WIRES = {"lengths": {"kind": "mono", "length": "25um"}, "diameter": "30nm", "dimensions": 2}
FILM = "--lengths mono:length=25um --diameter 30nm --dimensions 2"
SMALL = "--volume-fraction 0.02 --rods 300 --realizations 2"
TUBES = "--lengths mono:length=1um --diameter 10nm --no-hard --decay-length 1nm"
STICKS = {"lengths": {"kind": "mono", "length": 1}, "dimensions": 2, "number_density": 8}
MOSTLY_OPEN = {"kind": "discrete", "values": [100, math.inf], "weights": [1, 3]}
FIBRES = {"lengths": {"kind": "mono", "length": "500um"}, "diameter": "10um", "junction_resistance": 1}


def one_case(keys, **more):
    return rp.run({"rods": 500, "realizations": 2} | keys | more)["case"]


def crossed_wires():
    """Two wires of 30 nm in um, with 9 um of wire and one junction between the electrodes."""
    return rp.Rods.from_paths([[[-1, 1], [4, 1]], [[3, 0], [3, 4], [7, 4]]], box=6, diameters=0.03, periodic=False)


@pytest.mark.parametrize(
    "line",
    [
        f"run {TUBES} --volume-fraction 0.02 -o out.h5",
        f"conductivity {TUBES} --volume-fraction 0.02",
        f"loading {TUBES} --target-conductivity 1",
        f"fit data.csv {TUBES} --free none",
        f"run {FILM} --volume-fraction 0.02 --device 50um,50um -o out.h5",
        "analyze ends.csv --unit um --decay-length 1nm",
    ],
)
def test_lengths_with_units_need_a_junction_resistance(rodperc, tmp_path, line):
    (tmp_path / "data.csv").write_text("vol%,conductivity (S/m)\n2,1\n3,4\n")
    (tmp_path / "ends.csv").write_text("x1,y1,x2,y2\n0,0,4,4\n0,4,4,0\n")
    assert "error: the lengths have units, but no junction_resistance" in rodperc(line).stderr


def test_calls_with_a_unit_need_both_resistances():
    wires = crossed_wires()
    with pytest.raises(rp.InputError, match="no junction_resistance"):
        rp.resistance(wires, resistivity=2e-8, unit="um")
    for call in (rp.resistance, rp.currents):
        with pytest.raises(rp.InputError, match="even silver"):
            call(wires, junction_resistance=11, unit="um")
    assert rp.resistance(wires, junction_resistance=11, resistivity=0, unit="um") == pytest.approx(11)
    assert rp.resistance(wires) == pytest.approx(1)


def test_the_refusal_begins_where_silver_takes_a_tenth():
    silver = 1.59e-8 * 9e-6 / (math.pi / 4 * 30e-9**2)
    assert rp.resistance(crossed_wires(), junction_resistance=9.2 * silver, unit="um") == pytest.approx(9.2 * silver)
    with pytest.raises(rp.InputError, match="10% of the power"):
        rp.resistance(crossed_wires(), junction_resistance=8.8 * silver, unit="um")


@pytest.mark.parametrize(
    "line",
    [
        f"run {FILM} {SMALL} -o out.h5",
        f"conductivity {FILM} --volume-fraction 0.02",
        f"conductivity {FILM} --volume-fraction 0.02 --device 100um,50um",
        f"loading {FILM} --target-sheet-resistance 1 --precision 0.1",
        f"fit data.csv {FILM} --precision 0.1",
        "conductivity --lengths mono:length=25um --dimensions 2 --number-density 0.02",
        "conductivity --lengths mono:length=3um --diameter 100nm --hard --decay-length 50nm --volume-fraction 0.05",
        "analyze ends.csv --unit um",
    ],
)
def test_perfect_conductors_are_refused_where_silver_would_matter(rodperc, tmp_path, line):
    (tmp_path / "data.csv").write_text("covered area,Rs (ohm/sq)\n0.02,2\n0.03,0.8\n")
    (tmp_path / "ends.csv").write_text("x1,y1,x2,y2\n0,0,4,4\n0,4,4,0\n")
    assert "even silver" in rodperc(f"{line} --junction-resistance 2").stderr


def test_a_fit_is_judged_at_the_fitted_junctions():
    table = {"volume_fraction": [0.02, 0.03], "sheet_resistance": [2e5, 8e4]}
    assert rp.fit(table, WIRES, junction_resistance=1, precision=0.1)[0]["junction_resistance"] > 1e5


def test_silver_wires_give_their_sheet_resistance():
    keys = {"refractive_index": "silver", "transmittance": 0.9, "junction_resistance": 11, "precision": 0.05}
    (row,) = rp.conductivity_curve(**WIRES, **keys, resistivity=2.26e-8)
    assert row["sheet_resistance"] == pytest.approx(5.85, abs=3 * row["sheet_resistance_error"])


def test_stating_ideal_rods_gives_the_case_of_leaving_that_out(rodperc):
    line = f"run {FILM} {SMALL} --junction-resistance 1e6 -o out.h5"
    assert rodperc(line).returncode == 0
    assert "2 of 3 realizations are stored" in rodperc(f"{line} --resistivity 0 --realizations 3").stderr
    assert "even silver" in rodperc("export out.h5 --currents -o flow.gsd --junction-resistance 1").stderr
    assert rodperc("export out.h5 --currents -o flow.gsd --junction-resistance 1 --resistivity 0").returncode == 0


def test_each_species_needs_its_own_resistance():
    keys = WIRES | {"junction_resistance": 11, "volume_fraction": 0.02}
    silver, other = {"name": "silver", "share": 1, "resistivity": 2e-8}, {"name": "other", "share": 1}
    with pytest.raises(rp.InputError, match="even silver"):
        one_case(keys, species=[silver | {"share": 0.01}, other])
    assert one_case(keys, species=[silver, other | {"resistivity": 0}]).data["conductivity"].all()


def test_a_resistivity_in_ohm_metres_needs_lengths_with_a_unit(rodperc):
    line = "conductivity --lengths mono:length=20 --diameter 0.04 --dimensions 2 --volume-fraction 0.05"
    assert "as if it were in ohm metres" in rodperc(f"{line} --junction-resistance 1 --resistivity 2.3e-8").stderr


@pytest.mark.parametrize("more", [{}, {"thickness": "100um"}])
def test_overlaps_conduct_once(more):
    keys = FIBRES | more | {"volume_fraction": 0.5, "nematic_order": 0.95}
    once = one_case(keys, resistivity=1e-3).data["conductivity"]
    each = one_case(keys, resistivity=1e-3 * math.log(2) / 0.5, overlaps_conduct="each").data["conductivity"]
    assert once == pytest.approx(each, rel=5e-3, nan_ok=True)
    assert np.nanmax(once) * 1e6 < 500


@pytest.mark.long
def test_aligned_fibres_stay_under_the_rule_of_mixtures(rodperc):
    line = "--lengths mono:length=500um --diameter 10um --volume-fraction 0.5 --nematic-order 0.95 --precision 0.1"
    rows = json.loads(rodperc(f"conductivity {line} --resistivity 1e-3,2e-3 --junction-resistance 1 --json").stdout)
    assert 400 < rows[0]["conductivity_si_along"] < 500 and 200 < rows[1]["conductivity_si_along"] < 250


def test_stubby_rods_that_would_beat_the_rule_of_mixtures_are_refused():
    keys = {"lengths": {"kind": "mono", "length": 1}, "diameters": 1, "volume_fraction": 0.8, "resistivity": 1}
    with pytest.raises(rp.InputError, match="rule of mixtures"):
        one_case(keys, junction_resistance=0.1)
    assert one_case(keys, junction_resistance=3).data["conductivity"].max() < 0.8


def test_overlaps_conduct_is_recorded_only_where_it_matters():
    keys = FIBRES | {"volume_fraction": 0.05, "overlaps_conduct": "each", "realizations": 1}
    assert one_case(keys, resistivity=1e-3).parameters["overlaps_conduct"] == "each"
    for more in ({"resistance_per_length": "1ohm/um"}, {"resistivity": 1e-3, "dimensions": 2}, {"resistivity": 0}):
        assert "overlaps_conduct" not in one_case(keys | more).parameters


def one_in_four(found):
    return np.where((found.first * 7919 + found.second * 104_729) % 1009 < 252, 100, np.inf)


@pytest.mark.parametrize("stacked", [False, True])
@pytest.mark.parametrize(
    "junctions",
    [
        {"junction_resistance": MOSTLY_OPEN},
        {"junction_resistance": one_in_four},
        {
            "species": [{"name": "a", "share": 1}, {"name": "b", "share": 3}],
            "junction_resistance": {"a/a": 100, "a/b": math.inf, "b/b": math.inf},
        },
    ],
)
def test_tunnelling_does_not_close_open_junctions(junctions, stacked):
    case = one_case(STICKS | junctions, decay_length=1e-4, stacked=stacked)
    assert case.summary()["sheet_resistance"] == math.inf
    assert not case.data["critical_distance_estimate"].any()


@pytest.mark.parametrize("law", [MOSTLY_OPEN, one_in_four])
def test_the_bottleneck_is_that_of_the_closed_junctions(law):
    case = one_case(STICKS, junction_resistance=law, decay_length=1e-3)
    sigma, estimate = case.data["conductivity"], case.data["critical_distance_estimate"]
    assert 0 < sigma.max() < 1e-40 and np.abs(np.log(sigma / estimate)).max() < 1.5


def test_devices_whose_junctions_are_open_are_open():
    keys = {"junction_resistance": MOSTLY_OPEN, "decay_length": 1e-4, "device": [4, 3], "realizations": 10}
    assert rp.run(STICKS | keys)["case"].summary()["open_share"] == 1


def test_no_threshold_is_given_for_a_circuit_with_open_junctions():
    (row,) = rp.conductivity_curve(**STICKS | {"number_density": 4}, junction_resistance=MOSTLY_OPEN, precision=0.1)
    assert row["conductivity"] == 0 and math.isnan(row["number_density_c"])
    with pytest.raises(rp.InputError, match="current begins only past the threshold"):
        rp.loading(STICKS["lengths"], dimensions=2, junction_resistance=MOSTLY_OPEN)


@pytest.mark.long
@pytest.mark.statistical
def test_a_target_with_tunnelling_is_met():
    keys = {"lengths": {"kind": "mono", "length": "1um"}, "diameter": "100nm", "hard": False, "decay_length": "10nm"}
    keys |= {"junction_resistance": 100, "resistivity": 1e-6}
    found = rp.loading(**keys, target_conductivity=19_940)
    (row,) = rp.conductivity_curve(**keys, volume_fraction=found["volume_fraction"])
    slope = 2.3  # of ln σ against ln ρ, roughly
    of_target = slope * found["number_density_error"] / found["number_density"]
    error = math.hypot(of_target, row["conductivity_si_error"] / 19_940)
    assert found["is_precise"] and row["conductivity_si"] == pytest.approx(19_940, rel=2.5 * error)
