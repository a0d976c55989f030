"""The model line, warnings about idle keys, and hints."""

import json
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure

import rodperc_mpi as rp

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
RUN = "run --lengths mono:length=3 --rods 300 --number-density 0.05 --realizations 1 --overwrite"


def test_every_command_on_results_says_its_model_once(rodperc):
    study = "--lengths mono:length=3nm --diameters 0.2nm --rods 100,200,400 --number-density 0.05 --realizations 10"
    for line in (
        f"run {study} --dry-run",
        f"run {study}",
        *(f"{command} rodperc.h5" for command in ("summary", "extrapolate", "plot --cluster", "export -o a.xyz")),
        "analyze a.xyz",
    ):
        result = rodperc(line)
        assert len(re.findall(r"(?m)^model: penetrable .* in a bulk.*; lengths in nm$", result.stderr)) == 1, line
    both = rodperc(f"{RUN} --diameters 0.2 --hard false,true --dry-run").stderr
    assert "1 case(s) of penetrable" in both and "1 case(s) of hard" in both


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--gap 1", "gap has no effect"),
        ("--gap 1 --decay-length 1", "gap has no effect"),
        ("--burn-in 5", "burn_in has no effect"),
        ("--lengths mono:length=0 --nematic-order 0.5", "nematic_order has no effect"),
        ("--diameters 0.2 --decay-length 1 --no-hard", None),
        ("--gap 1 --junction-resistance 1", None),
        ("--core-diameter 0,0.1 --replicas 1 --burn-in 300", None),
    ],
)
def test_a_key_with_no_effect_is_named(flags, warning, rodperc):
    said = re.findall(r"warning: (\w+ has no effect)", rodperc(f"{RUN} {flags}").stderr)
    assert said == [warning] * bool(warning)


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("run --periodic", "belongs to `analyze`"),
        ("run --store a.h5", "-o OUT.h5"),
        ("run --realisations 1", "did you mean '--realizations'"),
        ("loading --length 1", "give --lengths"),
        ("loading --electrode-depth 1", "belongs to `plot`, `analyze`"),
        ("analyze a --diameters 1", "give --diameter"),
        ("analyze a --no-periodic", "--help"),
        ("plot rodperc.h5 --map current --gap 1nm", "run their study with a unit"),
    ],
)
def test_advice_names_only_flags_that_the_command_has(line, hint, rodperc):
    rodperc(RUN)
    result = rodperc(line)
    advised = set(re.findall(r"--[a-z-]+", result.stderr.partition("; ")[2]))
    known = {*re.findall(r"--[a-z-]+", rodperc(f"{line.split()[0]} --help-all").stdout), "--help-all"}
    assert result.returncode == 2 and hint in result.stderr and advised <= known


@pytest.mark.long
def test_hard_and_penetrable_rods_are_never_pooled():
    diameters = {"kind": "uniform", "min": 0.2, "max": 0.4}
    keys = {"rods": [100, 200, 400], "number_density": 0.05, "realizations": 12, "replicas": 4}
    results = rp.run(keys, lengths={"kind": "mono", "length": 2}, diameters=diameters, hard=[False, True])
    assert [(row["name"], row["realizations"]) for row in rp.extrapolate(results)] == [
        ("case:hard=False", 36),
        ("case:hard=True", 36),
    ]


def test_rods_past_their_ordering_density_store_a_warning_or_name_it_as_the_cause(rodperc):
    line = "run --lengths mono:length=20 --core-diameter 1 --rods 300 --replicas 1 --realizations 1 --burn-in 1"
    line += " --start isotropic"
    assert rodperc(f"{line} --volume-fraction 0.15").returncode == 0
    with h5py.File("rodperc.h5") as file:
        assert any("metastable" in warning for warning in json.loads(file.attrs["warnings"]))
    assert "metastable" in rodperc("summary rodperc.h5").stderr
    assert "these rods are nematic" in rodperc(f"{line} --volume-fraction 0.4 --overwrite").stderr


def test_loading_calls_its_answer_a_threshold_and_explains_the_rest(rodperc):
    Path("lengths.csv").write_text("Length (nm)\n412\n655\n910\n")
    done = rodperc("loading --lengths lengths.csv,subtract=5nm --diameter 60nm --tip-to-tip --precision 0.2")
    assert "threshold: volume fraction" in done.stdout and "2nd virial" in done.stdout
    assert "\n2nd virial: the estimate of" in done.stderr and "\nL_w: the mean length weighted" in done.stderr
    assert "after taking 5 nm off each and taking the two caps, of 60 nm together, off each" in done.stderr


def test_a_table_error_follows_the_loading_that_it_belongs_to(rodperc):
    Path("lengths.csv").write_text("Length (nm)\n412\n655\n910\n")
    line = "loading --lengths lengths.csv --diameter 60nm --filler-density 2 --matrix-density 1 --precision 0.2"
    headings = re.split(r"  +", rodperc(line).stdout.splitlines()[0])
    assert headings[1:5] == ["threshold: volume fraction", "table error", "threshold: weight %", "table error"]


def test_a_dry_run_shows_the_diameter_of_hard_rods(rodperc):
    headings, values = rodperc(
        "run --lengths 9 --diameter 2 --hard --volume-fraction 0.1 --dry-run"
    ).stdout.splitlines()
    assert values[headings.index("<D>") :].split()[0] == "2"


def test_resistances_are_in_ohms_only_if_that_of_a_junction_is_given(rodperc):
    device = "run --dimensions 2 --number-density 12 --realizations 3 --overwrite"
    assert "median resistance (Ω)" in rodperc(f"{device} --lengths 1 --device 2,2 --junction-resistance 1").stdout
    assert "no junction_resistance is given" in rodperc(f"{device} --lengths 1um --device 2um,2um").stderr
    done = rodperc(f"{device} --lengths 1 --device 2,2")
    assert "median resistance (R_j)" in done.stdout and "warning" not in done.stderr
    results = rp.load("rodperc.h5")
    assert results.summary()[0]["resistance_unit"] == "R_j"
    assert rp.plot(results, Figure().add_subplot(), figure="devices").get_xlabel() == "resistance (R_j)"
    tunnelling = rodperc(
        "conductivity --lengths 1 --dimensions 2 --decay-length 0.01 --number-density 12 --precision 0.3"
    )
    assert "sheet resistance (R_j/sq)" in tunnelling.stdout


def test_a_sweep_is_drawn_in_the_unit_that_it_was_typed_in():
    keys = {"lengths": ["1um", "2um"], "diameter": "100nm"}
    rows = rp.loading(**keys, precision=0.2)
    assert [row["lengths.length"] for row in rows] == [1000, 2000] and rows[0]["unit"] == "nm"
    for result in (rows, rp.run(**keys, find="density", rods=200, realizations=3)):
        axes = rp.plot(result, Figure().add_subplot())
        assert axes.get_xlabel() == "length (µm)" and list(axes.lines[0].get_xdata()) == [1, 2]
    mixed = rp.loading(["500nm", "2um"], "100nm", precision=0.2)
    assert rp.plot(mixed, Figure().add_subplot()).get_xlabel() == "length (nm)"


@pytest.mark.parametrize("flag", ["--diameter", "--core-diameter"])
def test_an_error_about_diameters_names_the_flag_that_was_typed(flag, rodperc):
    np.savez("a.npz", centers=[[1, 1, 1], [4, 4, 4]], axes=np.eye(3)[:2], lengths=2, box=9, types=["A", "B"])
    assert f"{flag} gives none for type 'B'" in rodperc(f"analyze a.npz {flag} A=1").stderr
