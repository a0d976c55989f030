from pathlib import Path

import h5py
import pytest
from scripts import refusal

import rodperc_mpi as rp

SCRIPTS = sorted((Path(__file__).parents[2] / "analysis").rglob("*.py"))
every_script = pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")


def small_run(path, length, name):
    rp.run(None, path, name=name, lengths={"kind": "mono", "length": length}, rods=300, box=20, realizations=3)
    return path


@every_script
def test_too_few_arguments_and_help_get_the_usage(script, capsys):
    too_few = ["out.h5"] if "savefig" in script.read_text(encoding="utf-8") else []
    for arguments in ([], too_few, ["--help"], ["out.h5", "-h"]):
        assert f"python {script.name} " in refusal(capsys, script, *arguments)


@every_script
def test_a_missing_or_wrong_results_file_is_named(script, capsys, tmp_path):
    (tmp_path / "text").write_text("length\n1\n")
    h5py.File(tmp_path / "other.h5", "w").close()
    (tmp_path / "folder").mkdir()
    for name in ("absent.h5", "text", "other.h5", "folder"):
        assert name in refusal(capsys, script, tmp_path / name, tmp_path / "a.png")


@pytest.mark.long
@every_script
def test_a_file_without_the_cases_is_refused(script, capsys, tmp_path):
    files = [tmp_path / "unbegun.h5"]
    rp.run(script.stem if script.parent.name == "questions" else "fig_s1", files[0], walltime=1e-9)
    if script.stem not in ("thresholds_table", "spanning_curves"):  # these two take any case
        files += [small_run(tmp_path / f"{k}.h5", 0, name) for k, name in enumerate(["case", "bimodal-1", "mono:a"])]
    for path in files:
        assert " needs " in refusal(capsys, script, path, tmp_path / "a.png")
    assert not (tmp_path / "a.png").exists()


# The scripts of the questions are tried in test_questions.py, which has their results.
@pytest.mark.parametrize("name", ["collapse.py", "spanning_curves.py"])
def test_a_figure_that_cannot_be_written_is_named(name, capsys, tmp_path):
    script, results = next(path for path in SCRIPTS if path.name == name), small_run(tmp_path / "out.h5", 3, "case")
    assert "cannot write" in refusal(capsys, script, results, tmp_path / "absent" / "a.png")
    assert "not supported" in refusal(capsys, script, results, tmp_path / "a.doc")
