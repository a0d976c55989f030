import csv
import io
import json
import os
import pty
import select
import subprocess
import sys
from types import SimpleNamespace

import h5py
import pytest
from launch import command, content, launch

import rodperc_mpi as rp
from rodperc_mpi.parallel import stopping
from rodperc_mpi.running.coordinator import Coordinator
from rodperc_mpi.text import with_error

SMALL = "run --lengths mono:length=2 --rods 400 --realizations 5"


def test_a_run_writes_the_documented_file_and_prints_its_summary(rodperc):
    printed = rodperc(f"{SMALL} -o out.h5 --json")
    assert printed.returncode == 0
    assert printed.stdout == rodperc("summary out.h5 --json").stdout
    assert json.loads(printed.stdout)[0]["delta_c"] == rp.load("out.h5")["case"].summary()["delta_c"]
    assert os.listdir() == ["out.h5"]
    with h5py.File("out.h5") as file:
        assert file.attrs["format_version"] == 4
        assert json.loads(file.attrs["study"])["cases"][0]["lengths"] == {"kind": "mono", "length": 2}
        assert (file["cases/case/span"].shape, file["cases/case/wrap"].dtype) == ((5, 3), "float64")
        assert file["cases/case"].attrs["rods"] == 400


def test_adding_a_case_or_realizations_changes_no_other():
    keys = {"lengths": {"kind": "mono", "length": 2}, "rods": 400}
    alone = rp.run({"case": [{"name": "b"}]}, realizations=3, **keys)
    both = rp.run({"case": [{"name": "a"}, {"name": "b"}]}, realizations=6, **keys)
    assert both["b"].span[:3].tolist() == alone["b"].span.tolist()
    assert len({*both["a"].span[:, 0], *both["b"].span[:, 0]}) == 12


def test_a_dry_run_prints_sizes_and_writes_nothing(rodperc):
    lengths = "bimodal:long=[40,60],short=20,long_fraction=0.1,0.2"
    rows = json.loads(rodperc(f"run --lengths {lengths} --rods 1e5 --box-shape 1,1,2 --dry-run --json").stdout)
    assert [row["mean_length"] for row in rows] == pytest.approx([22, 24, 24, 28])
    assert all(1e7 < row["memory_bytes"] < 3e7 and row["box"][2] == 2 * row["box"][0] for row in rows)
    assert os.listdir() == []


def test_the_main_job_is_the_fig_s1_pair(rodperc):
    rows = json.loads(rodperc("--dry-run --json").stdout)
    assert [(row["name"], row["realizations"]) for row in rows] == [("mono", 500), ("bimodal", 500)]


@pytest.mark.parametrize("name", ["L/D = 10", ".", "..", "50%2F", "=1+1", 'é, "$x$"'])
def test_names_stay_text(name, rodperc):
    printed = rodperc(f"{SMALL} -o out.h5 --csv --name", name).stdout
    assert next(csv.DictReader(io.StringIO(printed)))["name"] == ("'" if name[0] == "=" else "") + name
    assert list(rp.load("out.h5")) == [name]
    with h5py.File("out.h5") as file:
        assert [group.attrs["name"] for group in file["cases"].values()] == [name]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{SMALL} --seed -1", "seed must be"),
        (f"{SMALL} --box nan", "not nan"),
        (f"{SMALL} --box ten", "must be a number"),
        (f"{SMALL} --rods 20,000", "no commas"),
        (f"{SMALL} --realisations 3", "did you mean '--realizations'"),
        (f"{SMALL} --lengths mono:10", "as in mono:length=10"),
        (f"{SMALL} -o missing/out.h5", "cannot write"),
        (f"{SMALL} -o .", "is a folder"),
        (f"{SMALL} --lengths mono:length=1e5 --rods 9e8", "of memory"),
        ("run missing.toml", "cannot read the study file"),
        ("summary missing.h5", "cannot read"),
        (f"{SMALL} --rods 1,500", "no commas"),
        (f"{SMALL} --box 9,9,20", "use box_shape"),
        ("run out.h5", "to resume it"),
        ("plot out.h5 --delta 1", "add --cluster"),
        ("summary", "required"),
        ("sumary", "did you mean 'summary'"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(line, message, rodperc):
    result = rodperc(line)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr
    assert os.listdir() == []


def test_an_unknown_vector_path_is_refused(rodperc, monkeypatch):
    monkeypatch.setenv("RODPERC_VECTOR", "sse9")
    assert "portable" in rodperc(SMALL).stderr


@pytest.mark.parametrize("kind", ["text", "hdf5", "truncated", "other study"])
def test_an_existing_file_is_left_alone_unless_asked(kind, rodperc, tmp_path):
    path = tmp_path / "out.h5"
    rodperc(f"{SMALL} --seed 9 -o out.h5")
    if kind == "hdf5":
        h5py.File(path, "w").close()
    elif kind != "other study":
        path.write_bytes(b"notes" if kind == "text" else path.read_bytes()[:3000])
    before = path.read_bytes()
    assert rodperc(f"{SMALL} -o out.h5").returncode == 2
    assert (path.read_bytes(), os.listdir()) == (before, ["out.h5"])
    assert rodperc("summary out.h5").returncode == (0 if kind == "other study" else 2)
    assert rodperc(f"{SMALL} -o out.h5 --overwrite").returncode == 0
    assert rp.load(path)["case"].parameters["seed"] == 1


def test_one_realization_has_no_error_bar_and_valid_json(rodperc):
    assert json.loads(rodperc(f"{SMALL} --realizations 1 --json").stdout)[0]["delta_c_error"] is None


def test_a_threshold_of_zero_is_warned_of(rodperc):
    assert "means nothing" in rodperc(f"{SMALL} --lengths mono:length=50 --box 20 --criterion span").stderr


def test_errors_are_printed_to_two_figures():
    assert with_error(1.30423, 0.00412) == "1.3042 +- 0.0041"
    assert with_error(1.30423e-9, 4.12e-12) == "(1.3042 +- 0.0041)e-9"


def test_any_number_of_ranks_stores_the_same_bits(tmp_path):
    study = "run --lengths lognormal:mean=2,scaled_variance=0.1,0.5 --rods 3000 --realizations 3"
    for ranks in (None, 2, 8):
        result = launch(f"{study} -o {ranks}.h5", tmp_path, ranks, RODPERC_VECTOR="auto" if ranks else "portable")
        assert (result.returncode, result.stdout.count("delta_c ")) == (0, 1), result.stderr
        assert "\r" not in result.stderr
    assert content(tmp_path / "None.h5") == content(tmp_path / "2.h5") == content(tmp_path / "8.h5")


def test_bad_input_on_many_ranks_gets_one_message(tmp_path):
    result = launch(f"{SMALL} --box -1", tmp_path, ranks=3)
    assert (result.returncode, result.stderr.count("error:")) == (2, 1)


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_terminal_gets_a_bar_with_the_time_left(ranks, tmp_path):
    screen, terminal = pty.openpty()
    line = command(f"{SMALL} --rods 20000 --realizations 200", ranks)
    shown = b""
    with subprocess.Popen(line, cwd=tmp_path, stdin=subprocess.DEVNULL, stdout=terminal, stderr=terminal) as process:
        while process.poll() is None:
            shown += os.read(screen, 4096) if select.select([screen], [], [], 0.05)[0] else b""
    assert process.returncode == 0
    assert b"%|" in shown and b" s left" in shown


def test_doctor_passes_with_and_without_mpi(tmp_path):
    facts = {row["name"]: row["value"] for row in json.loads(launch("doctor --json", tmp_path, ranks=2).stdout)}
    assert (facts["ranks"], facts["self_test"]) == ("2 on 1 node(s)", "passed")
    (tmp_path / "mpi4py.py").write_text("raise ImportError")
    assert "none, so runs use one process" in launch("doctor", tmp_path).stdout
    assert launch(SMALL, tmp_path).returncode == 0


def test_the_library_starts_no_mpi_and_ranks_load_nothing_heavy():
    code = (
        "import sys, rodperc_mpi as rp, rodperc_mpi.cli.run\n"
        "rp.run(lengths={'kind': 'mono', 'length': 1}, rods=200, realizations=1)\n"
        "print({'mpi4py.MPI', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_walltime_in_which_nothing_ends_is_named(rodperc, monkeypatch):
    line = "run --lengths mono:length=1 --rods 300 --realizations 1e4 --walltime"
    assert "no progress was made" in rodperc(f"{line} 1e-9").stderr
    # A clock that counts finished realizations, so that the speed of the machine does not matter.
    finished, accept = [], Coordinator.accept
    monkeypatch.setattr(Coordinator, "accept", lambda *given: finished.append(accept(*given)))
    monkeypatch.setattr(stopping, "time", SimpleNamespace(monotonic=finished.__len__))
    result = rodperc(f"{line} 0.5")
    assert result.returncode == 75 and "no progress" not in result.stderr
