"""Loadings as labs give them, fits, targets, and the error of a small table."""

import csv
import functools
import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest
from launch import launch
from studies import planned

import rodperc_mpi as rp
from rodperc_mpi.physics.optics import extinction_efficiency

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
SILVER = {"lengths": {"kind": "mono", "length": "20um"}, "diameter": "40nm", "dimensions": 2, "unit": "um"}
SILVER |= {"refractive_index": "silver", "filler_density": 10.49}
FLAGS = "--lengths mono:length=20um --diameter 40nm --dimensions 2 --unit um --refractive-index silver"
CLEAR = [0.99, 0.988, 0.985, 0.98, 0.975, 0.97]
NOISE = np.exp(0.03 * np.random.default_rng(1).normal(size=len(CLEAR)))


def parameters(keys, **more):
    return planned(keys | {"rods": 1000} | more)[0]


def test_silver_wires_have_their_known_loadings():
    found = parameters(SILVER, transmittance="90%")
    caps = 1 + 2 * 0.04 / (3 * 20)  # the known mass is that of cylinders
    assert (found["number_density"], found["areal_mass"] / caps) == pytest.approx((0.2634, 69.45), rel=2e-4)
    for keys in (
        {"areal_mass": f"{found['areal_mass'] / 10} ug/cm2"},
        {"transmittance": 0.81, "substrate_transmittance": "90%"},
    ):
        assert parameters(SILVER | keys)["number_density"] == pytest.approx(found["number_density"])
    assert parameters(SILVER, transmittance=0.9, extinction_efficiency=1)["number_density"] == pytest.approx(
        -math.log(0.9) / 0.8
    )
    coating = {key: value for key, value in SILVER.items() if key not in ("dimensions", "refractive_index")}
    assert parameters(coating, thickness=0.5, areal_mass=found["areal_mass"])["number_density"] == pytest.approx(
        2 * found["number_density"]
    )


@pytest.mark.parametrize(
    "sizes",
    [
        {
            "lengths": {"kind": "uniform", "min": 5, "max": 9},
            "diameters": {"kind": "lognormal", "mean": 0.05, "sd": 0.02},
        },
        {
            "lengths": {"kind": "discrete", "values": [3, 9], "diameters": [0.1, 0.03], "weights": [1, 2]},
            "length_factor": 2,
        },
        {
            "species": [
                {"name": str(d), "share": d, "diameter": d, "lengths": {"kind": "mono", "length": 1 / d}}
                for d in (0.03, 0.2)
            ]
        },
    ],
)
def test_each_wire_dims_by_its_own_diameter(sizes):
    optics = {"refractive_index": "0.2+3i", "wavelength": 0.6, "medium_index": 1.5, "dimensions": 2}
    (case,) = rp.run(sizes | optics, transmittance=0.8, rods=20_000, realizations=1).values()
    rods = case.rods(0)
    shaded = (
        extinction_efficiency(math.pi * 1.5 / 0.6 * rods.diameters, (0.2 + 3j) / 1.5) * rods.diameters * rods.lengths
    )
    assert shaded.sum() / rods.box.prod() == pytest.approx(-math.log(0.8), rel=5e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"transmittance": 90}, "write 90%"),
        ({"transmittance": 0.9, "substrate_transmittance": 0.88}, "clearer than its substrate"),
        ({"transmittance": 0.9, "refractive_index": None}, "needs a refractive_index"),
        ({"transmittance": 0.9, "refractive_index": "tin"}, "silver, copper, gold"),
        ({"transmittance": 0.9, "wavelength": "633nm"}, "550 nm only"),
        (
            {"transmittance": 0.9, "unit": None, "diameter": 1, "lengths": {"kind": "mono", "length": 9}},
            "lengths with units",
        ),
        ({"transmittance": 0.9, "dimensions": 3, "filler_density": None}, "is for a film"),
        ({"areal_mass": 10, "filler_density": 10490}, "g/cm3"),
        ({"areal_mass": 10, "transmittance": 0.9}, "in one way"),
    ],
)
def test_a_loading_that_cannot_be_converted_is_refused(keys, words):
    with pytest.raises(rp.InputError, match=words):
        planned({key: value for key, value in (SILVER | keys).items() if value is not None})


@functools.cache
def films(junction=300, **keys):
    rows = rp.conductivity_curve(
        **SILVER,
        transmittance=CLEAR,
        junction_resistance=junction,
        resistance_per_length=18,
        seed=9,
        precision=0.02,
        **keys,
    )
    return {"T": CLEAR, "Rs (ohm/sq)": [row["sheet_resistance"] for row in rows] * NOISE}


def fitted(table, **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = rp.fit(table, SILVER | {"resistance_per_length": 18, "precision": 0.03}, **keys)
    return rows, " ".join(str(each.message) for each in caught)


def assert_finds(row, **truth):
    for key, value in truth.items():
        assert abs(row[key] - value) < 3 * row[f"{key}_error"] < 0.9 * value, key


@pytest.mark.long
@pytest.mark.statistical
@pytest.mark.parametrize("start", [{}, {"junction_resistance": 0.1}, {"junction_resistance": 1e7}])
def test_a_fit_finds_the_junction_resistance_from_any_start(start):
    rows, said = fitted(films(), **start)
    assert_finds(rows[0], junction_resistance=300)
    assert (
        [row["measured"] for row in rows] == pytest.approx(films()["Rs (ohm/sq)"])
        and not said
        and rows[0]["is_explained"]
    )
    assert [row["predicted"] for row in rows] == pytest.approx(films()["Rs (ohm/sq)"] / NOISE, rel=0.08)


@pytest.mark.statistical
@pytest.mark.long
def test_a_fit_finds_the_rods_resistance_their_length_and_the_factor_on_a_law():
    assert_finds(
        fitted(films(), free="resistivity", junction_resistance=300, resistance_per_length=2)[0][0],
        resistance_per_length=18,
    )
    row = rp.fit(films(), SILVER, free="resistivity", junction_resistance=300, precision=0.03)[0]
    assert_finds(row, resistivity=18 * math.pi * 0.02**2 * 1e-6)
    longer = {"kind": "mono", "length": "32um"}
    assert_finds(
        fitted(films(), free="length_factor", junction_resistance=300, lengths=longer)[0][0], length_factor=20 / 32
    )
    law = {"kind": "uniform", "min": 99, "max": 101}
    assert_finds(fitted(films(), junction_resistance=law)[0][0], junction_resistance_factor=3)


@pytest.mark.statistical
def test_a_fit_of_a_composite_with_tunnelling_reads_resistivities():
    keys = {"lengths": {"kind": "mono", "length": "10nm"}, "diameter": "1nm", "hard": False, "decay_length": "0.5nm"}
    keys |= {"filler_density": 2, "matrix_density": 1, "precision": 0.05}
    rows = rp.conductivity_curve(**keys, weight_percent=[8, 12, 20], junction_resistance=1e6, seed=5)
    table = {"wt%": [8, 12, 20], "rho (ohm cm)": [100 / row["conductivity_si"] for row in rows], "error (%)": [5] * 3}
    row = rp.fit(table, keys)[0]
    assert_finds(row, junction_resistance=1e6)
    assert (row["measured"], row["quantity_unit"]) == (pytest.approx(1 / rows[0]["conductivity_si"]), "ohm m")


def test_junctions_that_lose_little_get_a_bound_and_no_value():
    (row, *_), said = fitted(films(junction=4))
    assert math.isnan(row["junction_resistance"]) and 4 < row["junction_resistance_upper_bound"] < 100
    assert "cannot fix junction_resistance, since the junctions lose at most" in said


def test_what_the_model_cannot_explain_is_said():
    table = films()
    rows, said = fitted({"T": [0.999, *CLEAR], "Rs": [1e4, *table["Rs (ohm/sq)"]]})
    assert "1 measurement(s) (row 1) that conduct below its threshold" in said
    assert (rows[0]["predicted"], rows[0]["is_used"], rows[0]["is_explained"]) == (math.inf, False, False)
    assert "have a trend" in fitted(table | {"Rs (ohm/sq)": table["Rs (ohm/sq)"] ** 2 / 100})[1]
    assert "an offset" in fitted(table, free="none", junction_resistance=3000)[1]
    rows, said = fitted({"T": [0.999, 0.998], "Rs": [1e4, 1e3]})
    assert "below its threshold, at transmittance 0.99" in said and not rows[0]["is_explained"]


def test_series_share_their_samples_and_insulators_are_bounds(tmp_path):
    table = {"ink": ["a", "a", "a", "b", "b", "c"], "x": [99.9, 98, 97, 98.5, 97.5, 99.9], "y": ["OL", 4, 2, 60, 30, 9]}
    keys = SILVER | {"precision": 0.1, "ranks": 1, "loading_unit": "transmittance %", "value_unit": "kohm/sq"}
    rows = rp.fit(table, **keys, series_column="ink", store=tmp_path / "each.h5", output=tmp_path)
    assert [(row["series"], row["insulates"], row["is_used"]) for row in rows] == [
        ("a", True, True),
        *[("a", False, True)] * 2,
        *[("b", False, True)] * 2,
        ("c", False, False),
    ]
    assert [row["predicted"] for row in rows[1:5]] == pytest.approx([4000, 2000, 60_000, 30_000], rel=0.3)
    assert math.isnan(rows[5]["junction_resistance"]) and not rows[5]["is_explained"]
    rp.fit(table, **keys, series_column="none", store=tmp_path / "one.h5")
    assert set(rp.load(tmp_path / "each.h5")) == set(rp.load(tmp_path / "one.h5"))
    assert "b, measured" in (tmp_path / "fit.csv").read_text()


def test_repeated_and_nearby_loadings_cost_no_more_samples(tmp_path):
    counts = []
    for count in (30, 600):
        clear = np.linspace(0.99, 0.97, count)
        fitted({"T": clear, "Rs": 0.2 / (0.9945 - clear) ** 1.5}, store=(path := tmp_path / f"{count}.h5"))
        counts.append(len({name.partition("density")[2].partition("#")[0] for name in rp.load(path)}))
    assert 3 < counts[1] <= counts[0] + 1


@pytest.mark.long
def test_the_command_prints_draws_resumes_and_does_not_depend_on_the_ranks(rodperc, tmp_path):
    lines = [f"{100 * clear:g},{value:.4g}" for clear, value in zip(*films().values(), strict=True)]
    Path("films.csv").write_text("\n".join(["T (%),R (ohm/sq)", *lines]))
    line = f"fit films.csv {FLAGS} --resistance-per-length 18 --precision 0.05"
    text = rodperc(f"{line} --store fit.h5").stdout
    assert "junction_resistance = " in text and "t = " in text
    series = {row["series"] for row in csv.DictReader(Path("figures/fit.csv").read_text().splitlines())}
    assert {"measured", "model", "measured over model"} < series
    assert rodperc(f"{line} --store fit.h5 --json").stdout == launch(f"{line} --json", tmp_path, 2).stdout


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"free": "junction"}, "did you mean 'junction_resistance'"),
        ({"free": "none"}, "no junction_resistance given"),
        ({"dimensions": 3, "matrix_density": 1}, "a bulk has none"),
        ({"substrate_transmittance": 0.5}, "no measurement has any filler"),
        ({"loading_column": "Rs", "value_column": "T"}, "does not say what it holds"),
        ({"value_unit": "ohm/sq or so"}, "--value-unit 'ohm/sq or so' is not understood"),
        ({"value_unit": "conductivity", "dimensions": 3, "matrix_density": 1}, "has no unit"),
    ],
)
def test_a_fit_with_no_meaning_is_refused(keys, words):
    with pytest.raises(rp.InputError, match=words):
        rp.fit({"T": [0.9, 0.8], "Rs": [20, 10]}, SILVER, **keys)


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("keys", "target"),
    [
        (SILVER | {"resistivity": 2.3e-8}, {"target_sheet_resistance": "0.1 kohm/sq"}),
        (SILVER | {"resistivity": 0}, {"target_sheet_resistance": 700}),
        (
            {"lengths": {"kind": "mono", "length": "9nm"}, "diameter": "1nm", "hard": False, "decay_length": "0.5nm"}
            | {"resistivity": 0},
            {"target_conductivity": "10 kS/cm"},
        ),
    ],
)
@pytest.mark.long
def test_the_loading_for_a_target_gives_that_value(keys, target):
    row = rp.loading(**keys, **target, junction_resistance=50, precision=0.02)
    densities = [row["number_density"] + sign * 3.5 * row["number_density_error"] for sign in (-1, 1)]
    name = "conductivity_si" if "target_conductivity" in target else "sheet_resistance"
    ends = rp.conductivity_curve(**keys, number_density=densities, junction_resistance=50, seed=3, precision=0.03)
    assert (
        min(each[name] for each in ends) < row[next(iter(target))] < max(each[name] for each in ends)
        and row["is_precise"]
    )


def test_a_target_has_its_precision_even_after_a_last_correction():
    lengths = {"kind": "lognormal", "mean": 190, "scaled_variance": 0.34}
    film = {"diameter": 1, "dimensions": 2, "junction_resistance": 1, "resistance_per_length": 0.056}
    rows = rp.loading(lengths, **film, stacked=True, sag_length=55, target_sheet_resistance=6, seed=[1, 2, 3], ranks=1)
    assert all(row["is_precise"] for row in rows)


def test_a_sweep_with_a_target_names_the_best_wires_and_draws_them(rodperc):
    line = FLAGS.replace("20um", "5um,20um").replace("40nm", "30nm,60nm")
    done = rodperc(
        f"loading {line} --junction-resistance 100 --resistivity 2.3e-8 --target-sheet-resistance 100 "
        "--precision 0.1 --json"
    )
    rows = json.loads(done.stdout)
    best = max(rows, key=lambda row: row["transmittance"])
    assert len(rows) == 4 and best["lengths.length"] == 20 and Path("figures/target.png").exists()
    assert f"the best transmittance is {best['transmittance']:.4g}, with lengths.length = 20" in done.stderr


def test_a_target_out_of_reach_gets_a_warning_and_no_loading():
    with pytest.warns(rp.StudyWarning, match="does not reach"):
        row = rp.loading(
            {"kind": "mono", "length": 2}, 1, target_conductivity=1e9, junction_resistance=1, precision=0.2
        )
    assert math.isnan(row["volume_fraction"]) and not row["is_reached"]


@pytest.mark.statistical
@pytest.mark.long
def test_the_tables_error_is_what_resampled_tables_give(rodperc):
    rng = np.random.default_rng(2)
    lengths = 50 * rng.lognormal(0, 0.4, 60)
    keys = {"diameter": 1, "dimensions": 2, "junction_resistance": 40, "resistance_per_length": 1, "precision": 0.03}

    def row_of(values):
        np.savetxt("lengths.csv", values)
        return rp.conductivity_curve("lengths.csv", **keys, volume_fraction=0.2)[0]

    rows, row = [row_of(rng.choice(lengths, 60)) for _ in range(16)], row_of(lengths)
    for key in ("sheet_resistance", "volume_fraction_c"):
        # The deviation of 16 samples is known to 18%.
        assert np.std([each[key] for each in rows], ddof=1) == pytest.approx(row[f"{key}_table_error"], rel=0.55)
    done = rodperc("loading --lengths lengths.csv --diameter 1 --precision 0.05")
    assert "table error" in done.stdout and "what 60 measured fibres leave unknown" in done.stderr
    assert "volume_fraction_table_error" not in rp.loading({"kind": "mono", "length": 9}, 1, precision=0.1)


def test_the_figures_curve_is_the_model_between_distant_measurements(rodperc):
    Path("few.csv").write_text("number density,Rs (ohm/sq)\n7,6\n9,1.3\n40,0.03\n4,1e6\n")
    film = "--lengths mono:length=1 --dimensions 2 --junction-resistance 1 --precision 0.03"
    rodperc(f"fit few.csv {film} --free none")
    with Path("figures/fit.csv").open() as file:
        rows = list(csv.DictReader(file))
    x, y = np.array([(row["x"], row["y"]) for row in rows if row["series"] == "model"], float).T
    (known,) = json.loads(rodperc(f"conductivity {film} --number-density 25 --json").stdout)
    assert np.interp(25, x, y) == pytest.approx(known["sheet_resistance"], rel=0.1)
    assert [row["x"] for row in rows if row["series"] == "measured, but not used"] == ["4.0"]


def test_a_film_that_is_clearer_than_its_substrate_is_named_as_that(rodperc):
    Path("films.csv").write_text("T (%),Rs (ohm/sq)\n98,95\n88,6.5\n")
    done = rodperc(f"fit films.csv {FLAGS} --substrate-transmittance 0.92 --resistivity 0 --precision 0.1")
    assert "no darker than the substrate_transmittance" in done.stderr and "below its threshold" not in done.stderr
    assert "check substrate_transmittance" in done.stdout


@pytest.mark.parametrize("command", ["conductivity --transmittance 0.9", "fit films.csv"])
def test_no_advice_about_a_figure_would_discard_the_store(command, rodperc):
    Path("films.csv").write_text("T (%),Rs (ohm/sq)\n90,10\n")
    Path(f"{command.split()[0]}.csv").write_text("mine\n")
    line = f"{command} {FLAGS} --junction-resistance 10 --resistivity 0 -o ."
    assert "--overwrite" in rodperc(line).stderr
    assert "move it away" in (said := rodperc(f"{line} --store work.h5").stderr) and "--overwrite" not in said
