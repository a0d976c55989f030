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
        assert len(os.listdir()) == 2 and all(name in done.stdout + done.stderr for name in os.listdir())
    Figure().savefig("cluster.png")  # drawn anew by the user, from our numbers
    assert "cluster.png exists" in rodperc(f"plot {output} -o . --cluster").stderr


def test_figures_of_other_scripts_are_not_replaced(output, rodperc):
    Figure().savefig("cluster.png")
    Figure().savefig("cluster.pdf", metadata={"CreationDate": None})
    assert rodperc(f"plot {output} -o . --cluster").returncode == 2


def test_a_curve_is_refused_before_it_is_computed(rodperc, monkeypatch):
    monkeypatch.setattr("rodperc_mpi.running.campaign.Campaign.run", None)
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


FILM = "--dimensions 2 --number-density 20"
MEASURED = "number density,Rs (ohm/sq)\n10,1\n20,0.2\n"


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    ("line", "name", "text"),
    [
        ("fit {} --lengths mono:length=1 --dimensions 2 -o .", "fit.csv", MEASURED),
        (f"conductivity --lengths {{}} --junction-resistance 1 {FILM} -o .", "conductivity.csv", TABLE),
        (f"conductivity --lengths mono:length=1 --junction-resistance {{}} {FILM} -o .", "conductivity.csv", "5\n6\n"),
        (
            f"conductivity {{}} --junction-resistance 1 {FILM} -o . --pdf",
            "conductivity.pdf",
            "lengths.kind = 'mono'\nlengths.length = 1",
        ),
        (f"conductivity --lengths {{}} --junction-resistance 1 {FILM} --store s.txt", "s.txt", TABLE),
        (
            "loading --lengths {} --dimensions 2 --junction-resistance 1,2 --target-sheet-resistance 1 -o .",
            "target.csv",
            TABLE,
        ),
        ("run --lengths {} -o out.txt", "out.txt", TABLE),
        ("plot RESULTS --map power --junction-resistance {} -o .", "power_map.csv", "5\n6\n"),
        ("export RESULTS --currents --junction-resistance {} -o out.xyz", "out.xyz", "5\n6\n"),
        ("analyze RESULTS --junction-resistance {} -o out.txt", "out.txt", "5\n6\n"),
    ],
)
def test_no_flag_lets_a_command_replace_its_input(line, name, text, link, output, rodperc):
    source = Path("input.txt" if link else name)
    source.write_text(text)
    if link:
        link(source, name)
    done = rodperc(line.format(source).replace("RESULTS", str(output)), "--overwrite")
    assert done.returncode == 2 and "would replace the input" in done.stderr
    assert source.read_text() == text


def test_no_figure_replaces_results_or_a_store(output, rodperc):
    Path("cluster.png").write_bytes(output.read_bytes())
    assert "would replace the input" in rodperc("plot cluster.png --cluster -o . --overwrite").stderr
    assert Path("cluster.png").read_bytes() == output.read_bytes()
    assert "would replace the input" in rodperc(f"{CURVE} -o . --store conductivity.csv --overwrite").stderr


def test_no_call_replaces_its_input_and_the_next_call_is_free_to(rodperc):
    film = {"dimensions": 2, "output": ".", "overwrite": True}
    Path("fit.csv").write_text(MEASURED)
    with pytest.raises(rp.InputError, match="would replace the input"):
        rp.fit("fit.csv", lengths={"kind": "mono", "length": 1}, **film)
    assert Path("fit.csv").read_text() == MEASURED
    Path("conductivity.csv").write_text(TABLE)
    film |= {"junction_resistance": 1, "number_density": 20, "precision": 0.2}
    with pytest.raises(rp.InputError, match="would replace the input"):
        rp.conductivity_curve("conductivity.csv", **film)
    with pytest.raises(rp.InputError, match="would replace the input"):
        rp.conductivity_curve({"kind": "mono", "length": 1}, store="conductivity.png", **film)
    rp.conductivity_curve({"kind": "mono", "length": 1}, **film)
    assert Path("conductivity.csv").read_text().startswith("series")
