import csv
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rodperc_mpi as rp
from rodperc_mpi.analysis.claims import claim
from rodperc_mpi.analysis.comparisons import Overview
from rodperc_mpi.analysis.figures.chart import Chart, Series
from rodperc_mpi.analysis.figures.picture import Canvas
from rodperc_mpi.analysis.figures.render import figure_of
from rodperc_mpi.analysis.figures.sets import supported_charts
from rodperc_mpi.cli import paper
from rodperc_mpi.study.resolve import resolve

AWKWARD = "=$x^{ _\\ 长"
CASES = [
    {"name": AWKWARD, "lengths": {"kind": "mono", "length": 3}, "rods": [300, 900, 2700]},
    {"name": "_mixed", "lengths": {"kind": "bimodal", "long": 6, "short": 2, "long_fraction": [0.25, 0.5]}},
    {"name": "partner", "lengths": {"kind": "mono", "length": 4}},
    {"name": "hard", "lengths": {"kind": "uniform", "min": 1, "max": 3}, "core_diameter": 0.5, "replicas": 1},
]


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "out.h5"
    rp.run({"case": CASES, "rods": 2000, "number_density": 0.05, "realizations": 12}, path)
    return path


@pytest.mark.long
def test_plot_writes_each_figure_with_the_summarys_numbers(output, rodperc):
    printed = rodperc("plot", output, "-o", "figures")
    names = {Path(line).stem for line in printed.stdout.split()}
    assert {"spanning", "lengths", "ratio", "collapse", "coordination", "hard_collapse", "scaling_limit"} <= names
    assert set(os.listdir("figures")) == {f"{name}.{kind}" for name in names for kind in ("png", "csv")}
    results = rp.load(output)
    with open("figures/ratio.csv", encoding="utf-8") as file:
        point = next(csv.DictReader(file))
    mixed, mono = (results[name].summary()["delta_c"] for name in ("_mixed:long_fraction=0.25", f"{AWKWARD}:rods=2700"))
    assert (float(point["x"]), float(point["y"])) == (0.25, mixed / mono)
    assert f"'{AWKWARD}" in Path("figures/spanning.csv").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:Glyph")
def test_axes_are_labelled_and_legends_are_beside_the_data(output):
    for chart in supported_charts(rp.load(output), "span"):
        figure = figure_of(chart)
        figure.draw_without_rendering()
        (axes,) = figure.axes
        assert axes.get_xlabel() and axes.get_ylabel()
        assert not axes.get_legend().get_window_extent().overlaps(axes.get_window_extent())


def test_plot_takes_single_cases_and_names_a_misspelt_one(output, rodperc):
    assert "hard_collapse" not in rodperc("plot", output, "--case", "partner").stdout
    assert "did you mean 'partner'" in rodperc("plot", output, "--case", "partnr").stderr


@pytest.mark.long
@pytest.mark.parametrize("script", sorted((Path(__file__).parents[2] / "analysis").glob("*.py")), ids=lambda p: p.stem)
def test_the_scripts_for_users_run(script, output, tmp_path):
    figure = tmp_path / "figure.png"
    printed = subprocess.check_output([sys.executable, script, output, figure], text=True)
    assert figure.stat().st_size > 5000 if "savefig" in script.read_text() else "+-" in printed


@pytest.mark.parametrize(
    ("value", "verdict"), [(1.5, "agree"), (2.19, "agree"), (2.21, "differ"), (np.nan, "undecided")]
)
def test_a_verdict_follows_from_the_value_and_its_error(value, verdict):
    assert claim("", "", "", 1, 2, (value, 0.1))["verdict"] == verdict


def test_a_trend_needs_evidence():
    verdicts = [claim("", "", "", 0, np.inf, (slope, 0.1))["verdict"] for slope in (-0.3, -0.1, 0.1, 0.3)]
    assert verdicts == ["differ", "undecided", "undecided", "agree"]


@pytest.mark.long
def test_paper_draws_every_figure_and_judges_the_claims(rodperc, monkeypatch):
    """On two realizations of each case and short chains, which `--quick` itself would spend a minute on."""
    monkeypatch.setattr(paper, "_QUICK", {"realizations": 2, "replicas": 1, "burn_in": 5, "spacing": 5})
    printed = rodperc("paper --quick -o out --json --pdf")
    assert printed.returncode == 0, printed.stderr
    figures = ["1a", "1b", "2", "2_deviation", "2_inset", "3", "S1", "S2", "S3", "S4_uniform", "S4_weibull"]
    assert sorted(path.stem for path in Path("out").glob("*.pdf")) == [f"fig{name}" for name in figures]
    verdicts = {row["quantity"]: row["verdict"] for row in json.loads(printed.stdout)}
    assert verdicts["a of a (L_w/δc)^−β"] == verdicts["σs², Weibull λ = 3"] == "differ"
    assert verdicts["lowest Z_c, bimodal"] == verdicts["σs², uniform"] == "agree"
    overview = Overview.of(rp.load("out/paper-quick.h5"), "span")
    assert len(overview.ratios()) == len(overview.of_kind("bimodal"))


def test_the_paper_study_has_the_papers_sizes_and_counts():
    for case in resolve("paper"):
        assert case.sampling.realizations == (300 if case.material.is_hard else 500)
        if not (case.material.is_hard or case.name.startswith(("s1", "spheres"))):
            assert case.sample.rods >= 20_000 and case.sample.box[0] >= 5 * case.material.distribution.longest


FILM = {"lengths": {"kind": "uniform", "min": "1um", "max": "2um"}, "diameters": "30nm", "dimensions": 2, "unit": "um"}


def test_a_sweep_of_connected_films_is_drawn_in_its_own_terms_with_no_blank_figure(rodperc):
    sweep = {"volume_fraction": [0.3, 0.4], "junction_resistance": [20, 200], "box": 10, "realizations": 3}
    sweep["resistivity"] = 0
    charts = {chart.name: chart for chart in supported_charts(rp.run(FILM | sweep, "film.h5"), None)}
    assert set(charts) == {"lengths", "sheet_resistance"}
    assert (charts["lengths"].x_label, charts["sheet_resistance"].x_label) == ("length (µm)", "covered area")
    assert [series.label for series in charts["sheet_resistance"].series] == [
        f"junction resistance = {ohms} Ω" for ohms in (20, 200)
    ]
    assert charts["sheet_resistance"].series[0].x == pytest.approx([0.3, 0.4], rel=0.01)
    assert "4 case(s) have no curve" in rodperc("plot film.h5").stderr


def test_a_sweep_of_boxes_is_drawn_with_units_and_boxes():
    results = rp.run(FILM | {"find": "density", "box": [24, 36, 48], "realizations": 12})
    charts = {chart.name: chart for chart in supported_charts(results, None)}
    assert charts["spanning_density"].x_label == charts["scaling_crossings"].x_label == "number density (µm⁻²)"
    assert charts["scaling_crossings"].series[0].label == "box 24"


@pytest.mark.parametrize("top", [1.2e-4, 1.2e-3, 1.2e5])
def test_tick_labels_stay_apart(top):
    figure = figure_of(Chart("a", "x", "y", [Series("a", np.array([0, top]), np.ones(2))]))
    figure.draw_without_rendering()
    ticks = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    assert len(ticks) > 2 and not any(left.overlaps(right) for left, right in itertools.pairwise(ticks))


def test_aligned_rods_are_drawn_along_and_across_and_nothing_is_called_measured():
    results = rp.run(FILM, number_density=[9, 12], box=10, realizations=2, junction_resistance=1e6, nematic_order=0.4)
    (chart,) = (chart for chart in supported_charts(results, None) if chart.name == "sheet_resistance")
    assert [series.label for series in chart.series] == ["mean", "along the director", "across it"]
    mean, along, across = (series.y for series in chart.series)
    assert (along < mean).all() and (mean < across).all()


@pytest.mark.parametrize(("periodic", "marks"), [(True, ["periodic in y"]), (False, [])])
def test_a_picture_marks_periodic_edges(periodic, marks):
    stage = Canvas(rp.Rods([[1, 1]], [[1, 0]], 1, box=4, periodic=periodic), 0, "")
    dashed = [dashes for _, dashes in stage.axes.collections[0].get_linestyle() if dashes]
    assert [key.get_label() for key in stage.keys] == marks and len(dashed) == 2 * len(marks)


def test_an_error_as_large_as_its_value_does_not_stretch_a_logarithmic_axis():
    y = np.array([1.0, 1e-3, 1e-6])
    series = Series("once", np.array([1.0, 10, 100]), y, y * [0.1, 0.1, 1 - 1e-15])
    (axes,) = figure_of(Chart("sizes", "s", "n", [series], log="xy")).axes
    assert 1e-7 < axes.get_ylim()[0] < 1e-6
