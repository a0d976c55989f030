"""Lengths and loadings as people type them, and long tables."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rodperc_mpi as rp
from rodperc_mpi.formats.tables import long_tables, measured

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
SAMPLE = np.array([412.0, 655, 380, 910, 525, 1240])
TABLE = pd.DataFrame({"Length (nm)": SAMPLE, "Diameter (nm)": [20, 22, 18, 25, 19, 28]})


def sizes(rodperc, flags):
    done = rodperc(f"run --dry-run --json --rods 1000 {flags}")
    assert done.returncode == 0, done.stderr
    return [row | {"cpu_seconds": None} for row in json.loads(done.stdout)]


def test_lengths_alone_are_those_of_equal_rods(rodperc):
    assert sizes(rodperc, "--lengths 25um,30um") == sizes(rodperc, "--lengths mono:length=25um,30um")
    assert sizes(rodperc, "--lengths 25") == sizes(rodperc, "--lengths mono:length=25")
    Path("study.toml").write_text('lengths = "25 um"')
    assert sizes(rodperc, "study.toml") == sizes(rodperc, "--lengths 25um")
    with pytest.raises(rp.InputError, match="a sweep or a sample"):
        rp.loading([10, 20], 1)


@pytest.mark.parametrize("width", ["sigma=0.5", f"scaled_variance={math.expm1(0.25)}", "sd=6.0390053"])
def test_a_lognormal_is_given_by_its_median(width, rodperc):
    (row,) = sizes(rodperc, f"--lengths lognormal:median=10,{width}")
    assert (row["mean_length"], row["weight_mean_length"]) == pytest.approx(
        (10 * math.exp(0.125), 10 * math.exp(0.375))
    )


@pytest.mark.parametrize("keys", ["median=1", "sigma=1", "mean=1,median=1,sd=1", "median=1,sd=1,sigma=1"])
def test_a_lognormal_needs_one_middle_and_one_width(keys, rodperc):
    assert "need either" in rodperc(f"run --dry-run --lengths lognormal:{keys}").stderr


def test_arrays_and_columns_are_read_like_a_file_with_its_own_diameters(rodperc):
    TABLE.to_csv("rods.csv", index=False)
    film = {"dimensions": 2, "precision": 0.2}
    paired = rp.loading("rods.csv", **film)
    assert paired["diameter"] == pytest.approx(22) and rp.loading(TABLE, **film) == pytest.approx(paired, nan_ok=True)
    given = pytest.approx(rp.loading("rods.csv", "10nm", **film), nan_ok=True)
    assert rp.loading(TABLE["Length (nm)"], "10nm", **film) == given == rp.loading(SAMPLE, 10, unit="nm", **film)
    assert not sizes(rodperc, "--lengths rods.csv --diameters 0")[0].get("mean_diameter")
    rodperc("run --lengths rods.csv --diameters 0 --rods 200 --realizations 2")
    assert "state diameters = 0" in rodperc("run --lengths rods.csv --rods 200 --realizations 2").stderr
    TABLE.rename(columns={"Diameter (nm)": "Feret diameter (nm)"}).to_csv("rods.csv", index=False)
    assert "no diameter given" in rodperc("loading --lengths rods.csv").stderr


@pytest.mark.parametrize(
    ("array", "cause"), [(SAMPLE, "has no unit"), (SAMPLE.reshape(2, 3), "one dimension"), (-SAMPLE, "at least 0")]
)
def test_a_bad_array_is_refused(array, cause):
    with pytest.raises(rp.InputError, match=cause):
        rp.loading(array, "10nm")


def test_a_curve_may_begin_with_no_filler(rodperc):
    material = "--lengths 10 --diameter 1 --filler-density 2 --matrix-density 1 --junction-resistance 1 --precision 0.2"
    none, some = json.loads(rodperc(f"conductivity {material} --weight-percent 0,30 --json").stdout)
    assert none["conductivity"] == none["number_density"] == 0 < some["conductivity"]


LONG = np.random.default_rng(1).lognormal(3, 0.5, 3000).round(3)
ROWS = [str(value) for value in LONG]


@pytest.mark.parametrize(
    ("lines", "is_quick"),
    [
        (["length (nm)", *ROWS], True),
        (["id;Length;Diameter", *(f"{k};{x};{k % 7 + 1}" for k, x in enumerate(ROWS))], True),
        (["id,Length", *(f"{min(k, 2900)},{x}" for k, x in enumerate(ROWS[:2901] + ROWS[2900:2901]))], False),
        (["length", *(row.replace(".", ",") for row in ROWS)], False),
        (["length", *ROWS, f"{LONG.mean():.4f}"], False),
        (["length", *ROWS, "0"], False),
        (["length", *ROWS, "-4"], False),
        (["length", *ROWS, "4,5"], False),
        (["length", *(f"{10 * value:.0f}" for value in LONG), "1.240"], False),
    ],
)
def test_a_long_table_reads_as_it_does_row_by_row(lines, is_quick, tmp_path, monkeypatch):
    path = tmp_path / "long.csv"
    path.write_text("\r\n".join(lines))

    def outcome():
        try:
            return measured.read_lengths(path, {"finds_diameters": True})
        except rp.InputError as error:
            return str(error)

    slow = outcome()
    monkeypatch.setattr(long_tables, "_HEAD_BYTES", 2000)
    monkeypatch.setattr(long_tables, "_LEAST_BYTES", 2000)
    if is_quick:
        monkeypatch.setattr(measured, "measure", None)
    assert outcome() == slow
