import math

import numpy as np
import pytest
from studies import planned, warnings_of

import rodperc_mpi as rp

MONO = {"kind": "mono", "length": 10}
TOML = """# Längen in µm
rods = 500
[[case]]
name = "dünn"
lengths = { kind = "bimodal", long = 6.5, short = 2, long_fraction = 0.2 }
"""


def one(**keys):
    (case,) = planned({"lengths": MONO} | keys)
    return case


def notes(**keys):
    return warnings_of({"lengths": MONO} | keys)


@pytest.mark.parametrize("left_out", ["rods", "box", "number_density", None])
def test_any_two_sizes_give_the_third(left_out):
    case = one(**{k: v for k, v in {"rods": 2000, "box": 100, "number_density": 0.002}.items() if k != left_out})
    assert case["rods"] == 2000
    assert case["box"] == pytest.approx((100, 100, 100))


def test_the_defaults_are_the_papers_unit_and_size_rule():
    assert one()["rods"] == 20_000
    assert one()["number_density"] == pytest.approx(2 / (math.pi * 100))
    keys = {"lengths": {"kind": "bimodal", "long": 450, "short": 150, "long_fraction": 0.2}, "box_shape": [1, 1, 2]}
    long = one(**keys)
    assert long["number_density"] == pytest.approx(2 / (math.pi * 210**2))
    assert long["box"] == pytest.approx((2250, 2250, 4500), rel=1e-5)
    assert long["box"][0] >= 2250
    assert notes(**keys) == notes(box=49) == []
    assert "finite-size" in notes(box=49, criterion="span")[0]


def test_a_tail_that_spans_the_box_is_warned_of():
    lengths = {"kind": "lognormal", "mean": 10, "scaled_variance": 2}
    assert "biases `span` low" in notes(lengths=lengths, criterion="span")[0]
    assert notes(lengths=lengths | {"max": 200}, criterion="span") == notes(lengths=lengths) == []


def test_box_shape_keeps_the_volume():
    assert one(box=20, box_shape=[1, 1, 8])["box"] == pytest.approx((10, 10, 80))


def test_flags_beat_cases_and_cases_beat_the_top_level():
    study = {"lengths": MONO, "seed": 1, "rods": 10, "case": [{"name": "a", "seed": 2, "rods": 20}, {"name": "b"}]}
    assert [(case["seed"], case["rods"]) for case in planned(study, rods=30)] == [(2, 30), (1, 30)]


def test_lists_sweep_except_where_they_are_values():
    cases = planned({"rods": np.array([100, 200]), "lengths": {"kind": "mono", "length": [1, 2.5]}})
    assert [(case["name"], case["lengths"]["length"], case["rods"]) for case in cases] == [
        ("case:length=1,rods=100", 1, 100),
        ("case:length=1,rods=200", 1, 200),
        ("case:length=2.5,rods=100", 2.5, 100),
        ("case:length=2.5,rods=200", 2.5, 200),
    ]
    lengths = {"kind": "discrete", "values": (1, 2, 9), "weights": [3, 1, 1], "max": 5}
    assert one(lengths=lengths, box_shape=(1, 1, 2))["mean_length"] == 1.25


def test_a_case_without_a_name_is_not_named_by_its_place():
    first, second = {"lengths": MONO}, {"lengths": MONO, "rods": 50}
    assert planned({"case": [first, second]}) == planned({"case": [second, first]})[::-1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_study_saved_on_windows_reads_the_same(encoding, tmp_path):
    (tmp_path / "study.toml").write_bytes(TOML.replace("\n", "\r\n").encode(encoding))
    (case,) = planned(tmp_path / "study.toml")
    assert (case["name"], case["rods"], case["lengths"]["long"]) == ("dünn", 500, 6.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"realisations": 5}, "did you mean 'realizations'"),
        ({"lengths": {"kind": "mono", "lenght": 1}}, "did you mean 'length'"),
        ({"lengths": {"kind": "log-normal"}}, "did you mean 'lognormal'"),
        ({"lengths": {"kind": "bimodal", "long": 2}}, "need short and long_fraction"),
        ({"lengths": None}, "must be a table"),
        ({"lengths": MONO | {"length": -1}}, "lengths.length must be from 0"),
        ({"lengths": MONO | {"length": math.nan}}, "not nan"),
        ({"lengths": MONO | {"length": 0}}, "spheres have no default density"),
        ({"lengths": MONO | {"max": 5}}, "below every length"),
        ({"lengths": {"kind": "bimodal", "long": 2, "short": 1, "long_fraction": 1.2}}, "from 0 to 1, not 1.2"),
        ({"lengths": {"kind": "uniform", "min": 2, "max": 1}}, "swap them"),
        ({"lengths": {"kind": "discrete", "values": [1, 2], "weights": [1]}}, "one weight for each"),
        ({"lengths": {"kind": "weibull", "shape": 6, "scale": 0.01, "discrete": True}}, "leaves none"),
        ({"lengths": {"kind": "lognormal", "mean": 9, "scaled_variance": 0.01, "max": 1}}, "whole distribution"),
        ({"rods": 1000, "box": 10, "number_density": 2}, "three sizes disagree"),
        ({"rods": 2.5}, "whole number"),
        ({"rods": True}, "whole number"),
        ({"rods": []}, "one or more values"),
        ({"rods": [5, 5.0]}, "each once"),
        ({"box": math.inf}, "not inf"),
        ({"box": 1e9}, "in one unit"),
        ({"box": 0.01, "rods": 5}, "cross the box"),
        ({"box_shape": [1, 1]}, "list of 3"),
        ({"name": "a\nb"}, "one line"),
        ({"case": [{"name": "a"}, {"name": "a"}]}, "2 cases are named 'a'"),
        ({"case": [{"name": "a", "seed": -1}]}, "case 'a': seed"),
        ({"case": 3}, "list of tables"),
        ({"seed": range(200), "rods": range(1, 200)}, "more than 10,000 cases"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(rp.InputError, match=message):
        planned({"lengths": MONO} | keys)


def test_the_penetrable_cases_of_a_sweep_over_cores_have_no_chains():
    cases = planned({"lengths": MONO, "number_density": 0.001, "core_diameter": [0, 1], "replicas": 2})
    assert [case["replicas"] for case in cases] == [0, 2]
