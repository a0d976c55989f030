"""Studies of diameters, fibres and films, and of critical densities."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from launch import content, launch

import rodperc_mpi as rp

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
DATA = Path(__file__).parents[1] / "data"
STUDY = DATA / "materials.toml"
SPREAD = {"kind": "lognormal", "mean": 1, "scaled_variance": 0.25}


def mono(length, **keys):
    return {"lengths": {"kind": "mono", "length": length}, "find": "density", **keys}


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("keys", "known", "error"),
    [
        (mono(30, diameters=1, box=100), 9.60e-4, 6e-6),
        (mono(30, diameters=1, box=100, persistence_length=10, segment_length=1), 1.157e-3, 7e-6),
        (mono(30, diameters=SPREAD, box=100), 9.29e-4, 6e-6),
        (mono(1, dimensions=2, box=30) | {"lengths": SPREAD}, 4.83, 0.07),
    ],
)
def test_critical_counts_meet_an_independent_code(keys, known, error):
    row = rp.run(keys, realizations=100)["case"].summary("wrap-axis", "mean")
    assert row["number_density_c"] == pytest.approx(known, abs=3 * np.hypot(error, row["number_density_c_error"]))


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("keys", "key", "known"),
    [
        (mono(1, dimensions=2), "number_density_c", 5.6372858),
        (mono(0, dimensions=2, gap=0.5), "eta_c", 1.12808737),
        (mono(0, diameters=1), "eta_c", 0.341889),
    ],
)
def test_sticks_discs_and_spheres_extrapolate_to_their_known_thresholds(keys, key, known):
    (row,) = rp.extrapolate(rp.run(keys, box=[6, 9, 13], realizations=800))
    assert (row["method"], row["criterion"]) == ("universal wrapping probability", "wrap-axis")
    assert row[key] == pytest.approx(known, abs=3 * row[f"{key}_error"]) and row[f"{key}_error"] < 0.005 * known


def test_aligned_rods_and_oblong_boxes_get_the_scaling_fit(rodperc):
    rodperc(
        "run --lengths mono:length=1 --dimensions 2 --find density --box 6,9,13 --nematic-order 0.5 --box-shape 1,1"
    )
    (row,) = json.loads(rodperc("extrapolate rodperc.h5 --json").stdout)
    assert row["method"] == "scaling of the mean" and row["number_density_c_error"] > 0
    (row, *_) = rp.load("rodperc.h5").summary("span")
    assert row["number_density_c_along"] < row["number_density_c_across"]
    oblong = rp.run(mono(1, dimensions=2, box=[6, 9, 13], box_shape=[1, 2]), realizations=20)
    assert rp.extrapolate(oblong)[0]["method"] == "scaling of the mean"


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_row_follows_the_definitions(dimensions, rodperc):
    lengths = {"kind": "discrete", "values": [6, 0], "diameters": [0.2, 1], "weights": [1, 3]}

    def filled(gap):
        d, length = np.array([0.2, 1]) + gap, np.array([6, 0])
        each = np.pi * d**3 / 6 + np.pi * d * d * length / 4 if dimensions == 3 else np.pi * d * d / 4 + d * length
        return each @ [0.25, 0.75]

    keys = {"lengths": lengths, "dimensions": dimensions, "box": 20, "realizations": 5}
    (row,) = rp.run(keys, "out.h5", find="density", gap=0.1, hard=False).summary("span")
    with h5py.File("out.h5") as file:
        group = file["cases/case"]
        assert set(group) == {"span_count", "wrap_count", "realization", "axis"}
        assert group["span_count"].shape == (5, dimensions)
        assert row["number_density_c"] == pytest.approx(density := np.median(group["span_count"]) / 20**dimensions)
    assert (row["eta_c"], row["volume_fraction_c"]) == pytest.approx(
        (density * filled(0.1), 1 - np.exp(-density * filled(0)))
    )
    assert row["theory_number_density_c"] < density and "critical density" in rodperc("summary out.h5").stdout
    (row,) = rp.run(keys, volume_fraction=0.05).summary()
    assert (
        row["volume_fraction"]
        == pytest.approx(1 - np.exp(-row["number_density"] * filled(0)))
        == pytest.approx(0.05, rel=0.02)
    )
    assert row["eta_c"] == pytest.approx(row["number_density"] * filled(row["delta_c"]))


@pytest.mark.statistical
@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_theory_counts_the_contacts_of_many_diameters(dimensions):
    keys = {"diameters": SPREAD, "volume_fraction": 0.03, "dimensions": dimensions, "nematic_order": 0.4}
    (row,) = rp.run(lengths={"kind": "uniform", "min": 0, "max": 9}, rods=3000, realizations=40, **keys).summary()
    assert row["z_c_counted"] == pytest.approx(row["z_c"], abs=3 * row["z_c_error"])


def test_a_wrong_guess_at_the_count_changes_nothing(monkeypatch):
    keys = mono(3, diameters=SPREAD, persistence_length=2, box=15, realizations=3)
    expected = rp.run(keys)["case"].data
    for guess in ((1, 2), (900, 1000)):
        monkeypatch.setattr("rodperc_mpi.model.setup.Setup.likely_counts", guess)
        np.testing.assert_equal(rp.run(keys)["case"].data, expected)


def test_ranks_paths_and_restarts_change_no_bit(tmp_path):
    assert launch(f"run {STUDY} -o ranks.h5 --realizations 6", tmp_path, 2, RODPERC_VECTOR="portable").returncode == 0
    for count in (2, 6):
        rp.run(STUDY, tmp_path / "grown.h5", realizations=count)
    assert content(tmp_path / "grown.h5") == content(tmp_path / "ranks.h5")


def test_saved_rods_give_their_stored_values():
    for case in rp.load(DATA / "version-2.h5").values():
        for index in range(2):
            rods, adds = case.rods(index), "wrap_count" in case.data
            found = rp.critical_counts(rods, case.parameters.get("gap", 0)) if adds else rp.thresholds(rods)
            assert found.wrap.tolist() == case.data["wrap_count" if adds else "wrap"][index].tolist()


@pytest.mark.statistical
@pytest.mark.long
def test_the_pressure_of_many_diameters_meets_the_mixtures_second_virial_coefficient():
    lengths, diameters, shares = np.array([10, 0]), np.array([0.5, 3]), np.array([0.75, 0.25])
    d, (first, second) = (diameters + diameters[:, None]) / 2, np.meshgrid(lengths, lengths)
    b2 = (
        shares @ (4 * np.pi / 3 * d**3 + np.pi * d * d * (first + second) + np.pi / 2 * d * first * second) @ shares / 2
    )
    table = {"kind": "discrete", "values": [10, 0], "diameters": [0.5, 3], "weights": [3, 1]}
    keys = {"rods": 8000, "replicas": 4, "burn_in": 20, "spacing": 3, "realizations": 200}
    (row,) = rp.run(keys, lengths=table, hard=True, number_density=0.05 / b2).summary()
    # B3 is under 0.6 B2², and so adds under 0.0015.
    assert row["compressibility_factor"] == pytest.approx(
        1.05075, abs=0.00075 + 3 * row["compressibility_factor_error"]
    )
    assert row["compressibility_factor_error"] < 0.002


def test_hard_rods_of_one_diameter_have_one_spelling():
    keys = {"lengths": {"kind": "mono", "length": 2}, "rods": 50, "box": 12, "realizations": 1, "replicas": 1}
    assert rp.run(keys, diameters=1, hard=True)["case"].parameters == rp.run(keys, core_diameter=1)["case"].parameters


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--core-diameter 1 --persistence-length 5 --number-density 0.01", "hard rods cannot be wavy"),
        ("--diameters 1 --hard --dimensions 2 --number-density 0.01", "hard rods cannot be in a plane"),
        ("--core-diameter 1 --find density", "is for penetrable rods"),
        ("--hard --number-density 0.01", "needs diameters"),
        ("--core-diameter 1 --diameters 1", "not both"),
        ("--find density", "never touch"),
        ("--find density --dimensions 2 --nematic-order 1", "never touch"),
        ("--find density --diameters 1 --number-density 0.1", "no density"),
        ("--find density --diameters 1 --remove-volume 0.1", "needs a given density"),
        ("--dimensions 2", "a film has no default density"),
        ("--dimensions 2 --rods 9 --box 9 --box-shape 1,1,2", "list of 2"),
        ("--nematic-order -0.7", "in a bulk"),
        ("--segment-length 1", "give persistence_length"),
        ("--persistence-length 1e-6", "segments"),
        ("--diameters 1 --volume-fraction 5", "write 5%"),
        ("--diameters lognormal:mean=1,scaled_variance=50 --box 20", "set diameters.max"),
        ("--lengths discrete:values=[1,2],weights=[1,1],diameters=[1]", "one for each"),
    ],
)
def test_what_cannot_be_sampled_is_refused(flags, message, rodperc):
    result = rodperc(f"run --lengths mono:length=3 {flags}")
    assert result.returncode == 2 and message in result.stderr, result.stderr


@pytest.mark.long
def test_every_stored_material_has_figures_and_a_picture(rodperc):
    drawn = rodperc("plot", DATA / "version-2.h5").stdout
    assert "spanning_density.png" in drawn and "removal.png" in drawn and "collapse" not in drawn
    for name, case in rp.load(DATA / "version-2.h5").items():
        assert rodperc("plot --cluster --axis y --case", name, DATA / "version-2.h5").returncode == 0
        table = np.genfromtxt("figures/cluster.csv", delimiter=",", names=True)
        heights, side = np.append(table["start_y"], table["end_y"]), case.parameters["box"][1]
        assert np.ptp(heights) > side / 2 and len(table.dtype) == 2 * len(case.parameters["box"])
    assert "no axis z" in rodperc("plot --cluster --axis z", DATA / "version-2.h5").stderr


def test_an_export_of_a_critical_density_ends_at_the_rod_that_spans(rodperc):
    rodperc("run --lengths mono:length=1 --dimensions 2 --find density --box 6 --realizations 1")
    rodperc("export rodperc.h5 --axis y -o film.xyz")
    spanning = np.loadtxt("film.xyz", skiprows=2, usecols=-1)
    assert len(spanning) == rp.load("rodperc.h5")["case"].data["span_count"][0, 1] and spanning[-1] == 1


@pytest.mark.long
def test_a_sweep_of_critical_densities_is_drawn_against_what_varies(rodperc):
    flags = "--lengths mono:length=1 --dimensions 2 --find density --box 4,6,8 --realizations 20"
    rows = json.loads(rodperc(f"run {flags} --persistence-length 1,3 --json").stdout)
    assert "scaling_limit.png" in rodperc("plot rodperc.h5").stdout
    table = np.loadtxt("figures/critical_density_film.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    assert table[:, 0].tolist() == [1, 3, 1, 3]
    assert table[:, 1].tolist() == [
        row[key] for key in ("number_density_c", "theory_number_density_c") for row in rows[-2:]
    ]
