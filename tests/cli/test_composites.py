"""A conducting matrix, and heat, in every command."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import voxels
from launch import launch

import rodperc_mpi as rp

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
FIBRES = {"lengths": "100um", "diameter": "5um", "precision": 0.05}
HEAT = FIBRES | {"matrix_conductivity": "0.25 W/mK", "filler_conductivity": 500, "junction_resistance": "1e6 K/W"}
FLAGS = "--lengths 100um --diameter 5um --matrix-conductivity 0.25W/mK --filler-conductivity 500"
CIRCUIT = "--matrix-conductivity 0.25W/mK --filler-conductivity 500 --junction-resistance 1e6"
REDUCED = {"lengths": 20, "diameter": 1, "precision": 0.05, "matrix_conductivity": 1, "junction_resistance": 1.25}


def point(keys, **more):
    return rp.conductivity_curve(**{key: value for key, value in (keys | more).items() if value is not None})[0]


def test_a_dilute_rod_adds_what_a_resolved_one_does_in_any_units():
    """k/k_m = 10⁴ and an interface of two diameters of matrix: 805.7 along the rod, and about -1 across it."""
    keys = {"lengths": "1um", "diameter": "10nm", "junction_resistance": 1e12, "volume_fraction": 1e-5}
    keys |= {"precision": 0.3}
    heat = point(keys, matrix_conductivity="2 mW/cmK", filler_conductivity=2000, interface_resistance="0.1 mm2K/W")
    assert (heat["thermal_conductivity"] / 0.2 - 1) / 1e-5 == pytest.approx(805.7 / 3, rel=0.04)
    assert 0.02 < heat["thermal_conductivity_model_error"] / (heat["thermal_conductivity"] - 0.2) < 0.05
    charge = point(keys, matrix_conductivity="2 mS/cm", resistivity=5e-4, interface_resistance="1e-3 ohm cm2")
    assert charge["conductivity_si"] == pytest.approx(heat["thermal_conductivity"], rel=1e-9)
    assert "conductivity_si" not in heat and "thermal_conductivity" not in charge


def test_a_sweep_shares_its_samples_starts_at_the_matrix_and_has_nans_value():
    rows = rp.conductivity_curve(**HEAT, volume_fraction=[0, 0.01], interface_resistance=[0, 1e-5])
    assert [row["thermal_conductivity"] for row in rows[:2]] == pytest.approx([0.25, 0.25])
    assert 0.25 < rows[3]["thermal_conductivity"] < rows[2]["thermal_conductivity"]
    assert (
        rows[3]["thermal_conductivity"]
        == point(HEAT, volume_fraction=0.01, interface_resistance=1e-5)["thermal_conductivity"]
    )
    # Nan's formula for spheroids at random, of the aspect ratio 21 and the contrast 2000.
    along = (21 * math.acosh(21) / math.sqrt(440) - 1) / 440
    factors = np.array([along, (1 - along) / 2, (1 - along) / 2])
    dipoles = 0.01 * 1999 / (1 + 1999 * factors) / 3
    known = 0.25 * (1 + dipoles.sum() / (1 - factors @ dipoles))
    assert rows[2]["theory_thermal_conductivity"] == pytest.approx(known, rel=1e-3)


def test_a_vanishing_matrix_leaves_the_network_and_conducts_under_its_threshold():
    keys = FIBRES | {"filler_conductivity": "1e3 S/cm", "junction_resistance": "1 kohm"}
    under, over = rp.conductivity_curve(**keys, matrix_conductivity=1e-13, volume_fraction=[0.015, 0.08])
    alone = point(FIBRES, resistivity=1e-5, junction_resistance=1000, volume_fraction=0.08)
    assert over["conductivity_si"] == pytest.approx(alone["conductivity_si"], rel=1e-6)
    assert point(keys, volume_fraction=0.08)["conductivity_si"] == pytest.approx(alone["conductivity_si"], rel=1e-6)
    assert 1e-13 < under["theory_conductivity_si"] < under["conductivity_si"] < 4e-13 and under["is_precise"]


def test_each_species_has_its_own_conductivity_and_an_insulator_inherits_none():
    def sigma(**own):
        species = [{"name": "fibre", "share": 1}, {"name": "other", "share": 1, **own}]
        return point(REDUCED, species=species, filler_conductivity=1000, volume_fraction=0.02)["conductivity"]

    both, like_matrix, insulating = sigma(), sigma(filler_conductivity=1, conducts=False), sigma(conducts=False)
    assert both == sigma(resistivity=1e-3) and like_matrix - 1 == pytest.approx((both - 1) / 2, rel=0.15)
    assert insulating == pytest.approx(like_matrix * (1 - 0.01 * 5 / 3), rel=0.01) and insulating < like_matrix


@pytest.mark.parametrize(
    "more",
    [
        {"hard": True, "junction_resistance": None},
        {"persistence_length": 40},
        {"nematic_order": 0.5},
        {"hard": False, "decay_length": 0.05},
    ],
)
def test_other_materials_lie_near_straight_penetrable_rods(more):
    keys = REDUCED | {"filler_conductivity": 100, "volume_fraction": 0.01, "precision": 0.1}
    row = point(keys | more)
    assert row["conductivity"] - 1 == pytest.approx(point(keys)["conductivity"] - 1, rel=0.1)
    if "nematic_order" in more:
        assert row["conductivity_along"] - 1 > 3 * (row["conductivity_across"] - 1)


def test_the_loading_for_a_thermal_target_gives_that_value():
    row = rp.loading(**HEAT, target_conductivity="1 W/mK")
    found = point(HEAT, volume_fraction=row["volume_fraction"], seed=5, precision=0.02)
    assert found["thermal_conductivity"] == pytest.approx(1, rel=0.07) and row["is_precise"]
    assert 0.02 < row["volume_fraction_model_error"] / row["volume_fraction"] < 0.05


@pytest.mark.long
def test_targets_that_only_a_network_reaches_or_that_nothing_does():
    keys = FIBRES | {"resistivity": 1e-5, "junction_resistance": 1000, "target_conductivity": 5}
    assert rp.loading(**keys, matrix_conductivity=1e-13)["volume_fraction"] == rp.loading(**keys)["volume_fraction"]
    for target in ("0.1 W/mK", "400 W/mK"):
        with pytest.warns(rp.StudyWarning, match="does not reach"):
            assert not rp.loading(**HEAT, target_conductivity=target)["is_reached"]


@pytest.mark.long
@pytest.mark.statistical
def test_a_fit_finds_the_matrix_and_the_interface_from_a_thermal_column(tmp_path):
    per_cent = np.array([0, 1, 3, 6, 10])
    rows = rp.conductivity_curve(
        **HEAT | {"precision": 0.01}, volume_fraction=per_cent / 100, interface_resistance=5e-6
    )
    table = {"vol%": per_cent, "k (W/mK)": [row["thermal_conductivity"] for row in rows], "error (%)": [1] * 5}
    np.savetxt(lengths := tmp_path / "lengths.csv", np.linspace(99, 101, 30), header="length (um)", comments="")
    keys = FIBRES | {"lengths": lengths, "filler_conductivity": 500, "junction_resistance": 1e6, "seed": 2}
    row = rp.fit(table, keys, free="matrix_conductivity,interface_resistance", output=tmp_path)[0]
    for key, truth in {"matrix_conductivity": 0.25, "interface_resistance": 5e-6}.items():
        assert abs(row[key] - truth) < 3 * row[f"{key}_error"] < 0.4 * truth
    assert 0 < row["interface_resistance_table_error"] < row["interface_resistance_model_error"]
    assert (row["quantity_unit"], row["is_explained"], row["insulates"]) == ("W/mK", True, False)


@pytest.mark.long
@pytest.mark.statistical
def test_in_a_conducting_matrix_the_lowest_readings_are_values():
    keys, per_cent = FIBRES | {"filler_conductivity": 1e5}, np.array([0, 2, 4, 9, 12, 18])
    truth = {"junction_resistance": 1e5, "matrix_conductivity": 1e-13, "dispersion": 0.6}
    rows = rp.conductivity_curve(**keys, **truth, volume_fraction=per_cent / 100, seed=3)
    table = {"vol%": per_cent, "sigma (S/m)": [row["conductivity_si"] for row in rows], "error (%)": [10] * 6}
    rows = rp.fit(table, keys, free=list(truth))
    assert rows[0]["is_explained"] and not any(row["insulates"] for row in rows)
    assert all(abs(rows[0][key] - x) < 3 * rows[0][f"{key}_error"] < x for key, x in truth.items())


def test_run_analyze_the_call_and_a_map_solve_the_same_composite(rodperc):
    sizes = "--volume-fraction 5% --rods 150 --realizations 2 --save-configurations 1"
    rodperc(f"run {FLAGS} --junction-resistance 1e6 {sizes} -o heat.h5")
    (case,) = rp.load("heat.h5").values()
    (summary,) = json.loads(rodperc("summary heat.h5 --json").stdout)
    assert summary["thermal_conductivity"] == pytest.approx(1e6 * case.data["conductivity"].mean())
    assert 0 < summary["conductivity_model_error"] < 0.05 * summary["conductivity"]
    (row,) = json.loads(rodperc(f"analyze heat.h5 {CIRCUIT} --json").stdout)
    keys = {"matrix_conductivity": "0.25 W/mK", "filler_conductivity": 500, "junction_resistance": 1e6, "unit": "um"}
    assert row["thermal_conductivity"] == pytest.approx(1e6 * rp.conductivity(case.rods(0), **keys))
    # Rods that are given count in full, where those of a study count their shared volume once.
    assert row["conductivity"] == pytest.approx(case.data["conductivity"][0], rel=0.03)
    said = rodperc("export heat.h5 --currents -o flow.xyz").stderr
    resistance = float(said.partition(" K/W along x")[0].split()[-1])
    assert resistance == pytest.approx(1 / case.data["conductivity"][0, 0] / case.parameters["box"][0], rel=2e-3)
    assert rodperc("plot heat.h5 --map power").returncode == 0 and Path("figures/power_map.png").exists()
    assert "cannot be mixed" in rodperc("plot heat.h5 --map power --junction-resistance 1kohm").stderr
    assert "has no electrodes" in rodperc("plot heat.h5 --map power --electrode-depth 5nm").stderr


def test_given_rods_need_junctions_only_if_they_touch():
    rods = voxels.apart(1, 20, 10, 16, 0.3)
    found = rp.conductivity(rods, matrix_conductivity=2, filler_conductivity=np.full(20, 200))
    assert found == pytest.approx(rp.conductivity(rods, matrix_conductivity=2, resistivity=0.005)) and found.min() > 2
    crossed = rp.Rods([[8, 8, 8], [8, 8, 8.5]], [[1, 0, 0], [0, 1, 0]], 10, box=16, diameters=1)
    with pytest.raises(rp.InputError, match="give a junction_resistance"):
        rp.conductivity(crossed, matrix_conductivity=1, filler_conductivity=9)
    with pytest.raises(rp.InputError, match="the rods have none"):
        rp.conductivity(rods, matrix_conductivity="1 W/mK", filler_conductivity=9)


@pytest.mark.long
def test_a_composite_does_not_depend_on_the_ranks(rodperc, tmp_path):
    line = f"conductivity {FLAGS} --junction-resistance 1e6 --volume-fraction 2%,6% --precision 0.03 --json"
    assert rodperc(line).stdout == launch(line, tmp_path, 2).stdout


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"dimensions": 2}, "needs a bulk"),
        ({"thickness": "200um"}, "needs a bulk"),
        ({"device": ["1mm", "1mm", "1mm"]}, "no electrodes"),
        ({"junction_resistance": "1 kohm"}, "which is electrical"),
        ({"junction_resistance": {"kind": "uniform", "min": "1 ohm", "max": 5}}, "which is electrical"),
        ({"filler_conductivity": "5 S/m"}, "which is electrical"),
        ({"interface_resistance": "1 K/W"}, "m2K/W"),
        ({"junction_resistance": None}, "need a junction_resistance"),
        ({"filler_conductivity": None}, "add filler_conductivity"),
        ({"filler_conductivity": None, "resistance_per_length": 1}, "not a resistance_per_length"),
        ({"filler_conductivity": None, "resistivity": 0}, "finite filler_conductivity"),
        ({"resistivity": 1}, "not both"),
        ({"matrix_conductivity": None}, "add matrix_conductivity"),
        ({"matrix_conductivity": 0}, "above 0"),
        ({"lengths": 20, "diameter": 1}, "the rods have none"),
        ({"lengths": "20um"}, "at least 10 diameters"),
        ({"volume_fraction": 0.4}, "at most 0.3"),
    ],
)
def test_a_composite_with_no_meaning_is_refused(more, words):
    with pytest.raises(rp.InputError, match=words):
        point(HEAT | {"volume_fraction": 0.05}, **more)


def test_a_lattice_too_large_is_refused_before_it_is_made(rodperc):
    said = rodperc(f"run {FLAGS} --junction-resistance 1e6 --volume-fraction 1e-6 --rods 1e6 -o large.h5").stderr
    assert "the matrix's lattice needs about" in said and not Path("large.h5").exists()


@pytest.mark.parametrize(
    ("header", "keys", "words"),
    [
        ("sigma (S/m)", HEAT, "cannot be mixed"),
        ("k (W/mK)", FIBRES | {"junction_resistance": "1 kohm"}, "cannot be mixed"),
        ("k (W/mK)", FIBRES, "add matrix_conductivity"),
        ("k (W/mK)", HEAT | {"hard": True}, "no junctions to fit"),
        ("sigma (S/m)", FIBRES | {"free": "interface_resistance"}, "give a matrix_conductivity"),
    ],
)
def test_a_fit_of_a_composite_with_no_meaning_is_refused(header, keys, words):
    with pytest.raises(rp.InputError, match=words):
        rp.fit({"vol%": [1, 5], header: [0.3, 1]}, **keys)


@pytest.mark.parametrize(
    "header",
    ["thermal conductivity (W m-1 K-1)", "Thermal conductivity [W/(m·K)]", "λ / W m⁻¹ K⁻¹", "thermal_conductivity"],
)
def test_a_thermal_column_is_chosen_for_heat(header):
    table = {"vol%": [0, 1], "conductivity (S/m)": [1e-12, 1e-9], header: [0.25, 0.36]}
    rows = rp.fit(table, HEAT | {"precision": 0.3}, free="none")
    assert [row["measured"] for row in rows] == [0.25, 0.36] and rows[0]["predicted"] == pytest.approx(0.25)


def test_electrodes_and_an_interface_of_zero_do_not_stand_in_the_way_of_the_other_circuit(rodperc):
    network = "--junction-resistance 1e3 --resistivity 1e-6"
    rods = "--lengths 1um --diameter 50nm --rods 600 --realizations 1 --volume-fraction 0.04 --save-configurations 1"
    assert rodperc(f"run {rods} {network} --interface-resistance 0 -o a.h5").returncode == 0
    assert rodperc(f"analyze a.h5 {network} --electrode-depth 50 -o b.h5").returncode == 0
    assert "Ω along x" in rodperc("export b.h5 --currents --matrix-conductivity 1e-3 -o c.xyz").stderr
