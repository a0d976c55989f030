"""Stacked films, species, junction laws, coatings, devices and tensors, through the commands."""

import csv
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from launch import content, launch
from matplotlib.image import imread

import rodperc_mpi as rp
from rodperc_mpi.analysis.results import case_of
from rodperc_mpi.model.estimate import flattened
from rodperc_mpi.model.measurements.device_resistance import estimates_of

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
DATA = Path(__file__).parents[1] / "data"
STUDY, STORED = DATA / "specimens.toml", DATA / "version-3.h5"
STICKS = {"lengths": {"kind": "mono", "length": 1}, "dimensions": 2}
RODS = {"lengths": {"kind": "mono", "length": 8}, "diameters": 1}
PAIR = [{"name": "a", "share": 1}, {"name": "b", "share": 3}]
FILM = "--lengths mono:length=1 --dimensions 2"


def summary(keys, **more):
    return rp.run(keys, **more)["case"].summary("span" if "device" in keys | more else "wrap-axis", "mean")


def assert_agree(one, other, key, factor=1.0, slack=0.0):
    error = math.hypot(one[f"{key}_error"], factor * other[f"{key}_error"])
    assert error < 0.03 * one[key] and abs(one[key] - factor * other[key]) < 3.5 * error + slack * one[key]


def test_ranks_paths_and_restarts_change_no_bit(tmp_path):
    assert launch(f"run {STUDY} -o ranks.h5 --realizations 5", tmp_path, 2, RODPERC_VECTOR="portable").returncode == 0
    for count in (2, 5):
        rp.run(STUDY, tmp_path / "grown.h5", realizations=count)
    assert content(tmp_path / "grown.h5") == content(tmp_path / "ranks.h5")


def test_a_version_3_file_opens_whole_and_extends_without_its_table(rodperc):
    old, fresh = rp.load(STORED), rp.run(STUDY, realizations=4)
    extended = rp.run(shutil.copy(STUDY, "specimens.toml"), shutil.copy(STORED, "old.h5"), realizations=4)
    assert list(old) == list(fresh) and old.complete
    assert old["optics"].summary()["transmittance"] == pytest.approx(0.88) and old["optics"].summary()["areal_mass"] > 0
    for name, case in old.items():
        for key, values in case.data.items():
            assert extended[name].data[key][:3].tobytes() == values.tobytes()
            if case.parameters["replicas"]:  # a chain goes on from its stored state, with other moves
                assert np.isfinite(extended[name].wrap[3, 0])
                continue
            slack = 1e-9 if key.startswith(("span", "wrap")) else 5e-3
            assert extended[name].data[key] == pytest.approx(fresh[name].data[key], rel=slack, nan_ok=True)


def test_a_version_3_store_keeps_its_samples_and_takes_more(rodperc):
    shutil.copy(DATA / "version-3-store.h5", "store.h5")
    before = rp.load("store.h5")
    line = (
        f"conductivity {FILM} --number-density 12 --junction-resistance 1,10 --resistance-per-length 1 --precision 0.2"
    )
    for more in ("", " --device 2,2"):
        assert len(json.loads(rodperc(f"{line}{more} --store store.h5 --json").stdout)) == 2
    after = rp.load("store.h5")
    for name, case in before.items():
        assert all(after[name].data[key][case.index].tobytes() == x.tobytes() for key, x in case.data.items())
    assert {"other_conductivity", "other_device_resistance"} < {
        key for case in rp.load("store.h5").values() for key in case.data
    }


def test_saved_and_redrawn_rods_give_their_stored_values(rodperc):
    for case in rp.load(STORED).values():
        for index in [2] if case.parameters["replicas"] else range(2):  # an old chain keeps only its last rods
            rods = case.rods(index)
            if "span" in case.data:
                assert rp.thresholds(rods).span == pytest.approx(case.span[index], rel=1e-9)
            else:
                assert rp.critical_counts(rods).wrap[:2].tolist() == case.data["wrap_count"][index, :2].tolist()
            assert (rods.species is None) == ("species" not in case.parameters)
    (row,) = json.loads((done := rodperc("analyze --case stacked --json", STORED)).stdout)
    assert row["wrap"] == rp.load(STORED)["stacked"].wrap[0].tolist() and "stacked on a plane" in done.stderr


@pytest.mark.long
def test_every_specimen_has_figures_pictures_and_exports(rodperc):
    assert {"devices.png", "lengths.png", "conductivity.png"} < {
        Path(x).name for x in rodperc("plot", STORED).stdout.split()
    }
    for name, case in rp.load(STORED).items():
        has_circuit = bool(case.data.keys() & {"conductivity", "device_resistance"})
        for line in ("plot --cluster", "export -o rods.gsd --overwrite", *["plot --map power"] * has_circuit):
            assert rodperc(line, STORED, "--case", name).returncode == 0, (name, line)


def test_pictures_and_exports_tell_species_apart(rodperc):
    name = next(name for name in rp.load(STORED) if name.startswith("hybrid"))
    rodperc("plot --cluster --delta 3", STORED, "--case", name)
    assert {row["species"] for row in csv.DictReader(Path("figures/cluster.csv").read_text().splitlines())} == {
        "tube",
        "black",
    }
    red, green, _, _ = imread("figures/cluster.png")[:-80].reshape(-1, 4).T
    assert (green > red + 0.2).mean() > 0.005  # the spheres, above the legend
    done = rodperc("export -o rods.xyz", STORED, "--case", "rigid, on insulators")
    header = Path("rods.xyz").read_text().splitlines()[1]
    assert "0 wire, 1 glass" in done.stderr
    assert ":species_number:" in header and ":height:" in header


def test_theory_is_nan_where_it_does_not_apply():
    has_theory = {
        row["name"].partition(":")[0]: math.isfinite(row.get("theory_delta_c", row.get("theory_number_density_c")))
        for row in rp.load(STORED).summary()
    }
    assert [name for name, value in has_theory.items() if not value] == ["stacked", "rigid, on insulators", "coating"]


@pytest.mark.statistical
@pytest.mark.long
def test_a_coating_as_thin_as_its_rods_is_the_film_and_a_thick_one_the_bulk():
    for keys, key in (
        ({"find": "density"}, "number_density_c"),
        ({"rods": 600, "junction_resistance": 1}, "sheet_resistance"),
    ):
        film, thin = (
            summary(RODS | keys, box=64, realizations=150, **each) for each in ({"dimensions": 2}, {"thickness": 1})
        )
        assert_agree(film, thin, key)
    keys = RODS | {"number_density": 0.03, "junction_resistance": 1, "realizations": 4}
    # The walls disturb about a rod's length on either side.
    assert_agree(summary(keys, box=70), summary(keys, box=24, thickness=800), "conductivity", slack=2 * 8 / 800)
    bulk, thick = (rp.loading(**RODS, precision=0.02, **each) for each in ({}, {"thickness": 1e4}))
    assert_agree(bulk, thick, "number_density")
    assert math.isnan(thick["theory_volume_fraction"]) and thick["thickness"] == 1e4


@pytest.mark.statistical
def test_a_large_device_meets_the_sheet_resistance():
    keys = STICKS | {"number_density": 15, "junction_resistance": 1, "resistance_per_length": 5}
    device, film = summary(keys, device=[36, 18], realizations=12), summary(keys, box=20, realizations=12)
    # An edge, and an electrode, change about a quarter of a stick's length of film.
    assert device["open_share"] == 0 and device["device_resistance"] / 2 == pytest.approx(
        film["sheet_resistance"], rel=0.04
    )


@pytest.mark.statistical
def test_a_devices_wires_are_a_poisson_number_and_cover_it_evenly():
    (case,) = map(case_of, rp.run(STICKS, device=[2, 1], number_density=5, realizations=1).values())
    drawn = [case.draw(index) for index in range(1500)]
    counts, lengths = np.array([(len(rods), rods.lengths.sum()) for rods in drawn]).T
    reaching = 5 * (2 + 6 / math.pi)  # the area, and the perimeter times the length over π
    assert abs(counts.mean() - reaching) < 4 * (reaching / 1500) ** 0.5 and counts.var() == pytest.approx(
        reaching, rel=0.15
    )
    assert abs(lengths.mean() - 10) < 4 * lengths.std() / 1500**0.5


@pytest.mark.statistical
@pytest.mark.parametrize("more", [{}, {"stacked": True}, {"persistence_length": 3}], ids=str)
def test_equal_species_are_one_species(more):
    for keys, key in (
        ({"find": "density"}, "number_density_c"),
        ({"rods": 500, "junction_resistance": 2}, "conductivity"),
    ):
        one, two = (summary(STICKS | more | keys | each, box=6, realizations=80) for each in ({}, {"species": PAIR}))
        assert_agree(one, two, key)
    assert two["species.a.number_density"] == pytest.approx(one["number_density"] / 4)


@pytest.mark.statistical
def test_a_conducting_share_divides_the_threshold_and_its_theory():
    species = [PAIR[0], PAIR[1] | {"conducts": False, "lengths": {"kind": "mono", "length": 3}, "diameters": 2}]
    pure, mixed = (
        summary(RODS | each, find="density", box=40, realizations=100) for each in ({}, {"species": species})
    )
    assert_agree(mixed, pure, "number_density_c", 4)
    assert mixed["theory_number_density_c"] == pytest.approx(4 * pure["theory_number_density_c"])
    assert_agree(mixed, pure, "z_c")


def test_shares_by_weight_give_the_rows_their_weights():
    row = next(row for row in rp.load(STORED).summary() if row["name"].startswith("hybrid"))
    assert [row[f"species.{name}.weight_percent"] for name in ("tube", "black")] == pytest.approx([7.2, 4.8])
    tube, black = math.pi * (15 / 4 + 1 / 6) * 1.8, math.pi / 6 * 30 * 2.1
    assert row["species.tube.number_density"] / row["species.black.number_density"] == pytest.approx(1.5 * black / tube)
    assert (row["species.tube.share"], row["junction_resistance.black/tube.mean"]) == (0.6, 5000)


def test_a_hard_insulator_takes_up_room_and_makes_no_contacts():
    rods = rp.load(STORED)["hard, with a filler"].rods(0)
    found = rp.contacts(rods, 2)
    assert set(rods.species[np.append(found.first, found.second)]) == {"rod"} and "chalk" in rods.species
    assert (
        len(
            rp.contacts(
                rp.Rods(rods.centers, rods.axes, rods.lengths, rods.box, diameters=rods.diameters * (1 - 1e-9)), 0
            )
        )
        == 0
    )


def test_species_resist_each_in_their_own_way_and_sweep():
    def sigma(**each):
        species = [PAIR[0] | each, PAIR[1] | {"resistivity": math.pi / 4 * 0.01**2}]
        keys = STICKS | {"diameters": 0.01, "species": species, "number_density": 12, "junction_resistance": 1}
        return rp.conductivity_curve(study=keys, precision=0.1)

    low, high = sigma(resistance_per_length=[1, 50])
    (same,) = sigma(resistivity=math.pi / 4 * 0.01**2)
    assert (low["species.a.resistance_per_length"], high["species.a.resistance_per_length"]) == (1, 50)
    assert high["conductivity"] < 0.8 * low["conductivity"] and same["conductivity"] == pytest.approx(
        low["conductivity"], rel=0.1
    )


def test_conductivity_gives_devices_and_draws_their_distribution(rodperc):
    done = rodperc(
        f"conductivity {FILM} --device [[3,1],[1,3]] --number-density 4,9 --junction-resistance 1",
        *("--resistance-per-length", 1, "--precision", 0.05, "--json"),
    )
    rows = {(row["number_density"], *row["device"]): row for row in json.loads(done.stdout)}
    assert rows[4, 3, 1]["open_share"] > 0.9 > rows[4, 1, 3]["open_share"] > rows[9, 1, 3]["open_share"]
    row = rows[9, 1, 3]
    assert row["device_resistance_low"] < row["device_resistance"] < row["device_resistance_high"] and row["is_precise"]
    assert "cut to a device" in done.stderr and Path("figures/devices.png").exists()


def test_a_tensor_gives_a_conductivity_along_each_axis(rodperc):
    line = "conductivity --lengths mono:length=8 --diameter 1 --volume-fraction 0.2 --junction-resistance 1"
    line += " --precision 0.05"
    (row,) = json.loads(rodperc(f"{line} --orientation-tensor 2,7,1 --json").stdout)
    assert row["conductivity_y"] > 1.5 * row["conductivity_x"] > 1.5 * row["conductivity_z"] > 0
    (row,) = json.loads(rodperc(f"{line} --orientation-tensor 2,7,1 --thickness 3 --json").stdout)
    assert "conductivity_z" not in row and row["sheet_resistance_y"] == pytest.approx(1 / (3 * row["conductivity_y"]))


@pytest.mark.parametrize(
    ("keys", "method"),
    [
        ({"thickness": 2}, "universal"),
        ({"orientation_tensor": [2, 1, 1]}, "scaling"),
        ({"thickness": 2, "orientation_tensor": [1, 1, 4]}, "universal"),
    ],
)
def test_the_universal_probability_is_used_where_the_symmetry_allows(keys, method):
    (row,) = rp.extrapolate(rp.run(RODS | keys, find="density", rods=[100, 300, 900], realizations=30))
    assert row["method"].startswith(method)


def by_angle(found):
    return 1 + abs((found.rods.axes[found.first] * found.rods.axes[found.second]).sum(axis=1))


def test_a_function_runs_on_ranks_resumes_and_is_never_stored(tmp_path):
    scale, path = 2.0, tmp_path / "out.h5"
    keys = STICKS | {"rods": 300, "box": 5, "junction_resistance": lambda found: scale + 0 * found.gap}
    rp.run(keys, path, realizations=2)
    ours = rp.run(keys, path, realizations=4, ranks=2)["case"].data["conductivity"]
    assert ours == pytest.approx(
        rp.run(keys, junction_resistance=2, realizations=4)["case"].data["conductivity"], rel=5e-3
    )
    assert rp.load(path)["case"].parameters["junction_resistance"].keys() == {"kind", "name", "digest"}
    for scale in (3.0,):  # noqa: B007
        with pytest.raises(rp.InputError, match=r"junction_resistance\.digest was"):
            rp.run(keys, path, realizations=5)
    (row,) = rp.conductivity_curve(**STICKS, number_density=12, junction_resistance=by_angle, precision=0.1)
    assert (
        0.5
        < row["conductivity"]
        / rp.conductivity_curve(**STICKS, number_density=12, junction_resistance=1, precision=0.1)[0]["conductivity"]
        < 0.9
    )


@pytest.mark.parametrize(
    ("text", "flag", "ohms"),
    [
        ("Length (um),R (kΩ)\n5,2\n6,2\n", "", 2000),
        ("id;Rj_Mohm\n1;0,5\n2;0,5\n", "", 5e5),
        ("resistance\tunit\n7\tmohm\n7\tmohm\n", "", 0.007),
        ("40\n40\n", "", 40),
        ("a,b\n3,9\n3,9\n", ",column=b,scale=10", 90),
    ],
)
def test_a_table_of_junction_resistances_is_read_in_ohms(rodperc, text, flag, ohms):
    Path("r.csv").write_text(text)
    line = f"run {FILM} --rods 200 --box 4 --realizations 1 --overwrite --json --junction-resistance"
    done, plain = rodperc(f"{line} r.csv{flag}"), rodperc(f"{line} {ohms}")
    assert json.loads(done.stdout)[0]["conductivity"] == pytest.approx(
        json.loads(plain.stdout)[0]["conductivity"], rel=5e-3
    )
    assert "2 resistances" in done.stderr


WAVY, DENSE = {"persistence_length": 2}, {"number_density": 10}
REFUSED = [
    (RODS | {"stacked": True}, "add dimensions = 2"),
    (STICKS | WAVY | {"stacked": True}, "give a sag_length"),
    (STICKS | {"stacked": True, "nematic_order": 1}, "never do"),
    (STICKS | {"thickness": 1}, "give only one"),
    (RODS | {"thickness": 0.5}, "do not fit"),
    (RODS | WAVY | {"thickness": 5}, "straight rods"),
    (RODS | {"thickness": 5, "nematic_order": 1}, "finds no room"),
    (RODS | {"thickness": 5}, "a coating has no default density"),
    (RODS | {"orientation_tensor": [1, 2]}, "three numbers"),
    (RODS | {"orientation_tensor": [0, 0, 0]}, "not all 0"),
    (RODS | {"orientation_tensor": [1, 1, 2], "nematic_order": 0.3}, "give only one"),
    (STICKS | {"orientation_tensor": [1, 1, 2]}, "a_zz = 0"),
    (STICKS | {"device": [5, 2]}, "needs a loading"),
    (STICKS | DENSE | {"device": [5, 2], "box": 4}, "leave out box"),
    (STICKS | {"device": [5, 2], "find": "density"}, "no critical density"),
    (STICKS | DENSE | {"device": [5, 2], "stacked": True, "save_configurations": 1}, "cannot be saved"),
    (RODS | DENSE | {"device": [5, 2]}, "depth"),
    (RODS | {"device": [50, 20, 20], "hard": True, "volume_fraction": 0.1}, "penetrable"),
    (RODS | {"species": "tube"}, r"\[\[species\]\]"),
    (RODS | {"species": [{"share": 1}]}, "needs a name"),
    (RODS | {"species": [{"name": "a"}]}, "has no share"),
    (RODS | {"species": [{"name": "a/b", "share": 1}]}, "slash"),
    (RODS | {"species": [PAIR[0], PAIR[0]]}, "one name"),
    (RODS | {"species": [PAIR[0] | {"lenghts": 1}]}, "species.a.lenghts"),
    (RODS | {"species": [PAIR[0] | {"conducts": False}]}, "conducts"),
    (RODS | {"species": PAIR, "shares_by": "weight"}, "needs a filler_density"),
    (RODS | {"species": PAIR, "matrix_density": 1}, "needs a filler_density"),
    (STICKS | {"species": PAIR, "shares_by": "volume"}, "needs diameters"),
    (RODS | {"species": PAIR, "junction_resistance": {"a/a": 1, "b/a": 2}}, 'lacks "b/b"'),
    (RODS | {"species": PAIR, "junction_resistance": {"a/c": 1}}, "unknown species 'c'"),
    (RODS | {"species": PAIR, "junction_resistance": {"a/b": 1, "b/a": 2}}, "both orders"),
    (RODS | {"species": PAIR[:1], "junction_resistance": {"a/a": math.inf}}, "every junction is open"),
    (RODS | {"junction_resistance": math.inf}, "no junction conducts"),
]


@pytest.mark.parametrize(("keys", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_a_specimen_with_no_meaning_is_refused(keys, words):
    with pytest.raises(rp.InputError, match=words):
        rp.run(keys)


def test_keys_of_specimens_that_have_no_effect_get_a_word(rodperc):
    said = rodperc(f"loading {FILM} --sag-length 1 --shares-by volume --device 2,2 --precision 0.2").stderr
    assert all(f"{key} has no effect" in said for key in ("sag_length", "shares_by", "device"))
    species = 'species = [{ name = "a", share = 1, lengths = { kind = "mono", length = 2 }, resistivity = 1 }]'
    Path("m.toml").write_text(species)
    said = rodperc(f"loading m.toml {FILM} --precision 0.2").stderr
    assert "lengths has no effect: each species has its own" in said and "resistivity has no effect" in said


def test_a_device_with_no_rod_is_open_and_has_no_currents_to_export(rodperc):
    done = rodperc(f"run {FILM} --device 1,1 --number-density 1e-9 --realizations 3 -o out.h5 --json")
    assert json.loads(done.stdout)[0]["open_share"] == 1 and "multiples of a junction" in done.stderr
    assert "no rod lies between" in rodperc("export out.h5 --currents -o out.xyz").stderr


def test_the_numbers_of_rows_are_no_resistances(rodperc):
    Path("r.csv").write_text("Junction\n1\n2\n3\n4\n")
    assert "which column holds the resistances" in rodperc(f"run {FILM} --junction-resistance r.csv").stderr


THIRD = STICKS | {"species": [{"name": "a", "share": 1}, {"name": "b", "share": 2}]}


@pytest.mark.long
@pytest.mark.statistical
@pytest.mark.parametrize("weak", [math.inf, 1e6])
@pytest.mark.parametrize("seed", [1, 2, 9])
def test_a_target_is_found_where_only_some_junctions_conduct(weak, seed):
    """A third of the sticks conduct among themselves, so it takes three times as many."""
    keys = {"target_sheet_resistance": 5, "seed": seed}
    pure = rp.loading(**STICKS, junction_resistance=1, **keys)
    mixed = rp.loading(study=THIRD, junction_resistance={"a/a": 1, "a/b": weak, "b/b": weak}, precision=0.03, **keys)
    error = math.hypot(3 * pure["number_density_error"], mixed["number_density_error"])
    assert abs(mixed["number_density"] - 3 * pure["number_density"]) < 3.5 * error < 0.12 * mixed["number_density"]


def test_open_junctions_are_named_as_the_reason_that_nothing_conducts(rodperc):
    Path("law.toml").write_text('junction_resistance = {kind = "discrete", values = [1, inf], weights = [1, 4]}')
    said = rodperc(f"conductivity law.toml {FILM} --number-density 8 --precision 0.2").stderr
    assert "some are open" in said and "too many of their junctions are open" in said


def test_a_few_closed_devices_give_no_quantiles_and_do_not_end_the_search():
    found = flattened(estimates_of(np.array([1430, 1460, 1526] + [math.inf] * 39)))
    assert found["device_resistance"] == 1460
    assert np.isnan([found[f"device_resistance_{key}"] for key in ("error", "low", "high")]).all()
    keys = {"device": [5, 2], "number_density": 6, "junction_resistance": 1, "precision": 0.1}
    (row,) = rp.conductivity_curve(**STICKS, **keys)
    assert row["open_share"] > 0.8 and round((1 - row["open_share"]) * row["realizations"]) >= 20


def test_rods_that_short_a_device_need_a_stated_resistance(rodperc):
    line = f"conductivity {FILM} --number-density 8 --device 0.5,2 --precision 0.2 --junction-resistance 1"
    assert "error: single rods join the electrodes" in rodperc(line).stderr
    medians = [json.loads(rodperc(f"{line} --json --resistance-per-length {x}").stdout)[0] for x in (0, 1)]
    assert medians[0]["device_resistance"] == 0 < medians[1]["device_resistance"]
