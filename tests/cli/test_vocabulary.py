"""Every command takes the same keys, from flags or a file, and sweeps, stores and stops in the same way."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from launch import launch

import rodperc_mpi as rp
from rodperc_mpi.cli.row_printer import RowPrinter
from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.questions.conduction import ConductionGoal
from rodperc_mpi.running.precision import Size
from rodperc_mpi.study.resolve import resolve

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
FILM = "--lengths mono:length=1 --dimensions 2 --precision 5%"
WIRES = """
lengths = { kind = "gamma", mean = "2 um", sd = "500 nm" }
diameter = "100 nm"
tip_to_tip = true
filler_density = "2 g/cm3"
matrix_density = 1
"""


def rows(result):
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_one_file_describes_one_material_to_every_command(rodperc):
    Path("wires.toml").write_text(WIRES)
    (critical,) = rows(rodperc("loading wires.toml --precision 3% --json"))
    loaded = "wires.toml --weight-percent 15wt% --junction-resistance 1kohm --json"
    (curve,) = rows(rodperc(f"conductivity {loaded} --precision 0.03"))
    (run,) = rows(rodperc(f"run {loaded} --rods 2000 --realizations 8"))
    assert critical["mean_length"] == run["mean_length"] == pytest.approx(1900, rel=1e-3)
    assert curve["weight_percent_c"] == critical["weight_percent"]
    assert (run["weight_percent"], run["volume_fraction"]) == pytest.approx((15, curve["volume_fraction"]))
    error = np.hypot(run["conductivity_si_error"], curve["conductivity_si_error"])
    assert run["conductivity_si"] == pytest.approx(curve["conductivity_si"], abs=4 * error)
    assert rp.loading("wires.toml", precision=0.03)["volume_fraction"] == critical["volume_fraction"]


def test_flags_override_the_file(rodperc):
    Path("film.toml").write_text('lengths = { kind = "mono", length = 5 }\ndimensions = 2\nprecision = 0.05')
    assert rows(rodperc("loading film.toml --lengths mono:length=1 --json")) == rows(rodperc(f"loading {FILM} --json"))


@pytest.mark.parametrize(
    "line",
    [
        "loading --precision 0.05",
        "conductivity --precision 0.05 --number-density 12 --junction-resistance 1",
        "run --find density --rods 300 --realizations 2",
    ],
)
def test_swept_keys_are_columns_and_a_row_does_not_depend_on_the_others(line, rodperc):
    line += " --dimensions 2 --overwrite"
    swept = rows(rodperc(f"{line} --lengths uniform:min=0.5,max=1.5,2 --diameter 0,0.01 --json"))
    assert [(row["lengths.max"], row["diameter"]) for row in swept] == [(1.5, 0), (1.5, 0.01), (2, 0), (2, 0.01)]
    table = csv.DictReader(io.StringIO(rodperc(f"{line} --lengths uniform:min=0.5,max=1.5,2 --csv").stdout))
    assert [float(row["lengths.max"]) for row in table] == [1.5, 2]
    if not line.startswith("run"):
        (alone,) = rows(rodperc(f"{line} --lengths uniform:min=0.5,max=2 --diameter 0.01 --json"))
        assert alone.items() <= swept[-1].items()


def test_a_sweep_of_resistances_shares_its_samples_and_agrees_with_single_solves(rodperc):
    line = f"conductivity {FILM} --number-density 30 --resistance-per-length 2 --json --junction-resistance"
    swept = rows(rodperc(f"{line} 0.1,0.3,1,3,10 --store swept.h5"))
    assert sum("conductivity" in case.data for case in rp.load("swept.h5").values()) == 1
    for row in swept[1::2]:
        (alone,) = rows(rodperc(f"{line} {row['junction_resistance']}"))
        assert (alone["rods"], alone["realizations"]) == (row["rods"], row["realizations"])
        assert row["conductivity"] == pytest.approx(alone["conductivity"], rel=5e-3)
        assert row["junction_share"] == pytest.approx(alone["junction_share"], abs=0.02)


@pytest.mark.parametrize("precision", [0.03, 0.004])
def test_the_precision_is_reached_and_not_far_exceeded(precision):
    sticks = {"lengths": {"kind": "mono", "length": 1}, "dimensions": 2, "precision": precision}
    critical = rp.loading(**sticks)
    (row,) = rp.conductivity_curve(**sticks, number_density=14, junction_resistance=1)
    for found, key in ((critical, "number_density"), (row, "conductivity")):
        assert found["is_precise"] and precision / 5 < found[f"{key}_error"] / found[key] <= precision


def test_a_box_that_proves_too_small_is_given_up(monkeypatch):
    monkeypatch.setattr(ConductionGoal, "first_size", lambda self: Size(500, 8))
    keys = {"dimensions": 2, "number_density": 9, "junction_resistance": 1, "precision": 0.02}
    (row,) = rp.conductivity_curve({"kind": "mono", "length": 1}, **keys)
    assert row["is_precise"] and row["rods"] > 1000


@pytest.mark.parametrize("line", ["loading --seed 1,2", "conductivity --junction-resistance 1 --number-density 12,20"])
def test_a_stopped_store_goes_on_to_the_same_rows_and_a_whole_one_computes_nothing(line, rodperc, monkeypatch):
    line = f"{line} {FILM} --json"
    measured, measure = [], Case.measure
    monkeypatch.setattr(Case, "measure", lambda *given: measured.append(1) or measure(*given))
    whole, total = rows(rodperc(line)), len(measured)
    with monkeypatch.context() as patch:
        patch.setattr(Stop, "signalled", lambda _: len(measured) > total + total // 2)
        stopped = rodperc(f"{line} --store work.h5")
    assert stopped.returncode == 75 and "run the same command" in stopped.stderr
    assert len(some := json.loads(stopped.stdout)) < 2 and some == whole[: len(some)]
    assert rows(rodperc(f"{line} --store work.h5")) == whole and len(measured) == 2 * total
    assert rows(rodperc(f"{line} --store work.h5")) == whole and len(measured) == 2 * total
    assert rodperc("summary work.h5").returncode == 0


def test_a_walltime_stops_in_good_order_on_several_ranks(tmp_path):
    line = "loading --lengths mono:length=1 --dimensions 2 --precision 0.0005 --walltime 1 --store work.h5 --json"
    result = launch(line, tmp_path, 2)
    assert result.returncode == 75 and json.loads(result.stdout) == [] and "stopped after 0 of 1 rows" in result.stderr
    assert not rp.load(tmp_path / "work.h5").complete


def test_a_map_is_drawn_from_a_store(rodperc):
    rodperc(f"conductivity {FILM} --junction-resistance 1 --number-density 12 --store work.h5")
    assert rodperc("plot work.h5 --map current").stdout == "figures/current_map.png\n"


@pytest.mark.parametrize("style", ["", "--csv", "--json"])
def test_a_row_is_printed_before_the_next_is_begun(style, rodperc, monkeypatch, capsys):
    printed, add = [], RowPrinter.add
    monkeypatch.setattr(RowPrinter, "add", lambda *given: add(*given) or printed.append(capsys.readouterr().out))
    rodperc(f"loading {FILM} --seed 7001,7002 {style}")
    assert "7001" in printed[0] and "7002" not in printed[0] and "7002" in printed[1]


@pytest.mark.parametrize("kind", ["gamma", "normal", "lognormal"])
def test_a_standard_deviation_stands_for_a_scaled_variance(kind):
    by_sd, by_variance = (
        rp.run(lengths={"kind": kind, "mean": 10} | width, rods=100_000, realizations=1)["case"]
        for width in ({"sd": 2}, {"scaled_variance": 0.04})
    )
    lengths = by_sd.rods(0).lengths
    assert (lengths.mean(), lengths.std()) == pytest.approx((10, 2), rel=1e-3)
    assert by_variance.parameters["weight_mean_length"] == pytest.approx(by_sd.parameters["weight_mean_length"])


@pytest.mark.parametrize("width", [0.01, 0.3, 1, 3])
def test_gamma_and_normal_lengths_have_the_quantiles_of_scipy(width):
    from scipy import stats

    chances, sd = np.linspace(1e-4, 1 - 1e-4, 3001), 5 * width**0.5
    laws = {"gamma": stats.gamma(1 / width, scale=5 * width), "normal": stats.truncnorm(-5 / sd, np.inf, 5, sd)}
    for kind, law in laws.items():
        (case,) = resolve({"lengths": {"kind": kind, "mean": 5, "sd": sd}, "rods": 1000, "box": 500})
        ours = case.material.distribution
        assert ours.quantiles(chances.copy()) == pytest.approx(law.ppf(chances), abs=1e-5 * law.mean())
        assert (ours.mean, ours.moment(2)) == pytest.approx((law.mean(), law.moment(2)), rel=1e-5)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        (f"loading {FILM} --rods 100", 0, "chooses its own samples"),
        (f"loading {FILM} --number-density 3", 0, "the loading is what this command finds"),
        (f"run {FILM} --number-density 9 --rods 99 --realizations 1", 0, "no threshold above 0"),
        ("loading --lengths gamma:mean=1,sd=1,scaled_variance=1 --diameter 0.1", 2, "either sd or"),
        ("loading --lengths normal:mean=1 --diameter 0.1", 2, "sd"),
        (f"conductivity {FILM} --diameter 0.1 --junction-resistance 1 --volume-fraction 20", 2, "write 20%"),
        (f"loading {FILM} --store missing/work.h5", 2, "missing"),
        ("loading lengths.csv", 2, "use --lengths"),
    ],
)
def test_keys_that_cannot_serve_get_a_word(line, status, message, rodperc):
    result = rodperc(line)
    assert result.returncode == status and message in result.stderr, result.stderr


@pytest.mark.parametrize("keys", [{"box": 60}, {"find": "density"}])
def test_a_length_factor_stretches_the_same_draws(keys):
    keys = {"lengths": {"kind": "lognormal", "mean": 4, "sd": 2, "max": 15}, "diameter": 1, "rods": 300} | keys
    plain, longer = (rp.run(keys, length_factor=factor, realizations=1)["case"] for factor in (1, 1.5))
    assert longer.rods(0).lengths[:100].tolist() == (1.5 * plain.rods(0).lengths[:100]).tolist()
    assert longer.parameters["weight_mean_length"] == pytest.approx(1.5 * plain.parameters["weight_mean_length"])
