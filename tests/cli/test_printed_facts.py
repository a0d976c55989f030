"""What a command says beside its numbers is true of them: a coating's tensor, the best row, and a run's time."""

import json
import re
from pathlib import Path

import pytest

import rodperc_mpi as rp
from rodperc_mpi.physics.hard.chain import Engine

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")


@pytest.mark.parametrize("law", ["--orientation-tensor 1,1,4", "--nematic-order 0.5"])
def test_a_coating_prints_the_tensor_that_its_rods_have(law, rodperc):
    done = rodperc(f"run --lengths mono:length=5 --thickness 2 --rods 20000 --box 200 --realizations 1 --json {law}")
    (row,) = json.loads(done.stdout)
    squares = (rp.load("rodperc.h5")["case"].rods(0).axes ** 2).mean(axis=0)
    assert row["orientation_tensor"] == pytest.approx(squares, rel=0.04) and squares[2] < (2 / 5) ** 2
    assert f"tensor {', '.join(map(str, row['orientation_tensor']))} between the walls" in done.stderr


@pytest.mark.long
def test_the_best_row_has_the_fewest_rods_in_any_unit(rodperc):
    line = "loading --dimensions 2 --junction-resistance 1 --target-sheet-resistance 1 --precision 0.1 --json"
    done = rodperc(f"{line} --resistivity 0 --lengths mono:length=[500nm,2um]")
    short, long = json.loads(done.stdout)
    assert (short["unit"], long["unit"]) == ("nm", "um") and short["number_density"] < long["number_density"]
    assert "with lengths.length = 2.0 (lengths in um)" in done.stderr


@pytest.mark.long
def test_a_dry_run_foresees_the_long_burn_in_of_a_dense_coating(rodperc, monkeypatch):
    moves = [0]
    try_moves = Engine.try_moves

    def counted(engine, count):
        moves[0] += count
        return try_moves(engine, count)

    # Time is counted in moves, so that the test does not depend on the machine's load.
    monkeypatch.setattr(Engine, "try_moves", counted)
    monkeypatch.setattr("time.process_time", lambda: moves[0] * 3e-6)
    line = "run --lengths mono:length=20 --core-diameter 1 --thickness 1.5 --volume-fraction 0.13 --rods 400"
    line += " --replicas 1 --realizations 2 --json"
    (row,) = json.loads(rodperc(f"{line} --dry-run").stdout)
    moves[0] = 0
    assert rodperc(line).returncode == 0
    assert 1 / 3 < row["cpu_seconds"] / (moves[0] * 3e-6) < 3  # the manual says to ask for 3 times the estimate


@pytest.mark.parametrize(
    ("header", "overload", "shown"), [("sigma (S/m)", "<1E-14", "< 1e-08"), ("rho (ohm m)", "OL", "> 1e+08")]
)
def test_a_fit_prints_an_overload_as_its_bound_and_its_findings_with_units(header, overload, shown, rodperc):
    values = [x if "sigma" in header else 1 / x for x in (0.9, 3.4, 7.4, 13)]
    lines = [f"{loading},{value}" for loading, value in zip((0.5, 8, 11, 14, 17), (overload, *values), strict=True)]
    Path("a.csv").write_text("\n".join([f"vol%,{header}", *lines]))
    printed = rodperc("fit a.csv --lengths 200nm --diameter 10nm --resistivity 1e-6 --precision 0.1").stdout
    assert re.search(rf"(?m)^0\.005 +{re.escape(shown)} ", printed)
    assert re.search(r"junction_resistance = .* Ω", printed) and re.search(r"sigma0 = [^,]* S/m,", printed)


@pytest.mark.parametrize("reading", ["<1E-14", "OL", "n/a"])
def test_a_first_sample_with_no_number_is_not_taken_for_the_header(reading, rodperc):
    Path("a.csv").write_text(f"vol%,sigma (S/m)\nneat,{reading}\n8,0.9\n11,3.4\n14,7.4\n")
    result = rodperc("fit a.csv --lengths 200nm --diameter 10nm --resistivity 1e-6 --precision 0.1")
    assert "needs a column" not in result.stderr and "row 2" in result.stderr
    assert result.returncode == (0 if reading == "n/a" else 2)
