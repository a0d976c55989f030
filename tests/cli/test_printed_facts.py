"""What a command says beside its numbers is true of them: a coating's tensor, the best row, and a run's time."""

import json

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
