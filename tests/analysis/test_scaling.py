import json

import numpy as np
import pytest

import rodperc_mpi as rp
from rodperc_mpi.analysis.results import ledger_of
from rodperc_mpi.analysis.scaling import size_groups
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.resolve import resolve

SPHERES = {"lengths": {"kind": "mono", "length": 0}, "number_density": 1}


def synthetic(seed, bend=0.3):
    """Thresholds with limit 0.9, ν = 0.8, a correction to scaling, and curves that cross at the limit."""
    rng, ledgers = np.random.default_rng(seed), []
    for case in resolve(SPHERES | {"rods": [125, 512, 2197, 8000, 32768, 125_000], "realizations": 1000}):
        ledgers.append(ledger := Ledger.empty(case))
        width = 0.5 * case.sample.box[0] ** -1.25
        ledger.rows["span"] = 0.9 + width * (rng.normal(size=(1000, 3)) + 0.5 + bend * 5 / case.sample.box[0])
    return rp.Results(ledgers)


@pytest.mark.statistical
@pytest.mark.long
def test_a_known_limit_and_exponent_come_back_with_honest_errors():
    rows = [rp.extrapolate(synthetic(seed))[0] for seed in range(12)]
    for key, truth in (("delta_c", 0.9), ("nu", 0.8)):
        scores = np.array([(row[key] - truth) / row[f"{key}_error"] for row in rows])
        assert np.abs(scores).max() < 3.5
        assert 0.25 < np.sqrt(np.mean(scores**2)) < 1.6
    assert min(row["p_value"] for row in rows) > 1e-3


def test_curves_cross_where_they_were_made_to():
    for crossing in rp.extrapolate(synthetic(0, bend=0))[0]["crossings"]:
        assert crossing["delta"] == pytest.approx(0.9, abs=3.5 * crossing["delta_error"])
        assert crossing["probability"] == pytest.approx(0.309, abs=0.08)


def test_data_that_do_not_scale_get_a_poor_fit():
    results = synthetic(0)
    ledger = ledger_of(results["case:rods=32768"])
    ledger.rows["span"] += 0.01
    assert rp.extrapolate(rp.Results(ledger_of(case) for case in results.values()))[0]["p_value"] < 1e-6


def test_only_cases_that_differ_in_size_alone_are_grouped():
    others = [{"number_density": 1.01}, {"box_shape": [1, 1, 2]}, {"lengths": {"kind": "mono", "length": 1}}]
    tables = [{"name": "a", "box": [7.3, 11.1]}, {"name": "b", "rods": 9000, "seed": 2}]
    cases = resolve(SPHERES | {"case": tables + [other | {"rods": 5000} for other in others]})
    groups = size_groups(rp.Results(map(Ledger.empty, cases)).values())
    assert [len(group) for group in groups] == [3, 1, 1, 1]
    assert [case.name for case in groups[0]] == ["a:box=7.3", "a:box=11.1", "b"]


def test_too_few_sizes_get_a_clear_message(rodperc):
    rodperc("run --lengths mono:length=1 --rods 200,400 --realizations 10")
    result = rodperc("extrapolate rodperc.h5")
    assert result.returncode == 2 and "at least 3 sizes" in result.stderr and "at most 2" in result.stderr


@pytest.mark.statistical
@pytest.mark.long
def test_spheres_extrapolate_to_the_known_threshold(rodperc):
    rodperc("run --lengths mono:length=0 --number-density 1 --rods 250,1000,3000,8000,20000 --realizations 500")
    (row,) = json.loads(rodperc("extrapolate rodperc.h5 --json").stdout)
    assert row["eta_c_error"] < 0.003 and len(row["crossings"]) == 4
    assert row["eta_c"] == pytest.approx(0.341889, abs=3 * row["eta_c_error"])
    assert row["nu"] == pytest.approx(0.876, abs=3 * row["nu_error"])
    assert "crossings of" in rodperc("extrapolate rodperc.h5").stdout
    assert rodperc("extrapolate rodperc.h5 --csv").stdout.count("\n") == 2


@pytest.mark.statistical
@pytest.mark.long
def test_span_and_wrap_meet_at_infinite_size_for_rods():
    results = rp.run(lengths={"kind": "mono", "length": 5}, rods=[500, 1500, 4000, 10_000, 25_000], realizations=400)
    span, wrap = (rp.extrapolate(results, criterion)[0] for criterion in ("span", "wrap-all"))
    error = np.hypot(span["delta_c_error"], wrap["delta_c_error"])
    assert span["delta_c"] == pytest.approx(wrap["delta_c"], abs=3 * error)
    smallest = results["case:rods=500"]
    assert smallest.summary("wrap-all")["delta_c"] - smallest.summary("span")["delta_c"] > 6 * error
