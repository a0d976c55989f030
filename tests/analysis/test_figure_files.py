"""No figure replaces a file that someone else wrote."""

import os
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import rodperc_mpi as rp

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
TABLE = "length\n1\n2\n4\n"
CURVE = "conductivity --lengths mono:length=1 --dimensions 2 --junction-resistance 1 --number-density 20"


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "out.h5"
    lengths = {"kind": "uniform", "min": 1, "max": 2}
    rp.run(None, path, lengths=lengths, dimensions=2, number_density=4, rods=200, realizations=3, junction_resistance=1)
    return path


@pytest.mark.parametrize(
    ("flags", "name", "text"),
    [
        ("", "lengths.csv", TABLE),
        ("--cluster", "cluster.csv", "start_x,start_y,end_x,end_y\n0,0,1,1\n"),
        ("--map power", "power_map.png", "a micrograph"),
    ],
)
def test_plot_writes_nothing_while_a_users_file_is_in_the_way(flags, name, text, output, rodperc):
    Path(name).write_text(text)
    refused = rodperc(f"plot {output} -o . {flags}")
    assert refused.returncode == 2 and name in refused.stderr and "--overwrite" in refused.stderr
    assert os.listdir() == [name] and Path(name).read_text() == text


def test_figures_replace_their_own_files_and_name_them_all(output, rodperc):
    Path("cluster.csv").write_text(TABLE)
    for flags in ("--overwrite", ""):
        done = rodperc(f"plot {output} -o . --cluster {flags}")
        assert done.returncode == 0 and done.stdout == "cluster.png\n"
        assert len(os.listdir()) == 3 and all(name in done.stdout + done.stderr for name in os.listdir())
    Figure().savefig("cluster.png")  # drawn anew by the user, from our numbers
    assert "cluster.png exists" in rodperc(f"plot {output} -o . --cluster").stderr


def test_figures_of_other_scripts_are_not_replaced(output, rodperc):
    Figure().savefig("cluster.png")
    Figure().savefig("cluster.pdf", metadata={"CreationDate": None})
    assert rodperc(f"plot {output} -o . --cluster").returncode == 2


def test_a_curve_is_refused_before_it_is_computed(rodperc, monkeypatch):
    monkeypatch.setattr("rodperc_mpi.workflows.campaign.Campaign.run", None)
    Path("conductivity.csv").write_text(TABLE)
    assert "conductivity.csv exists" in rodperc(f"{CURVE} -o .").stderr
    with pytest.raises(rp.InputError, match="overwrite=True"):
        rp.conductivity_curve(
            {"kind": "mono", "length": 1}, dimensions=2, junction_resistance=1, number_density=9, output="."
        )


def test_an_export_leaves_a_file_that_is_named_like_its_draft(output, rodperc):
    Path("rods.xyz.draft").write_text(TABLE)
    assert rodperc(f"export {output} -o rods.xyz").returncode == 0
    assert sorted(os.listdir()) == ["rods.xyz", "rods.xyz.draft"] and Path("rods.xyz.draft").read_text() == TABLE
