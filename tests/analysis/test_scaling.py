import json

import numpy as np
import pytest
from scipy.stats import norm

import rodperc_mpi as rp
from rodperc_mpi.analysis.fits import Term, fit_limit
from rodperc_mpi.analysis.results import ledger_of
from rodperc_mpi.analysis.scaling import size_groups
from rodperc_mpi.analysis.wrapping import gap_meeting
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


@pytest.mark.statistical
def test_a_fit_has_the_error_that_its_data_and_priors_give():
    rng, sizes, errors = np.random.default_rng(1), np.array([0.1, 0.2, 0.5, 1]), np.array([0.03, 0.02, 0.02, 0.01])
    fits = []
    for steep, common in rng.normal(size=(2000, 2)):
        values = 5 + 0.1 / sizes + 0.5 * steep * (0.1 / sizes) ** 2 + errors * rng.normal(size=4) + 0.02 * common
        fits.append(fit_limit(sizes, values, errors, [Term(1), Term(2, 0.5)], 0.02))
    scores = np.array([(fit.value - 5) / fit.error for fit in fits])
    assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=3 / np.sqrt(2000))
    assert np.mean([fit.p_value for fit in fits]) == pytest.approx(0.5, abs=3 / np.sqrt(12 * 2000))


@pytest.mark.statistical
@pytest.mark.parametrize("units", [np.arange(120), np.arange(120) % 20], ids=["realizations", "replicas"])
def test_the_gap_at_a_probability_has_an_honest_error_for_correlated_axes_and_samples(units):
    rng, scores = np.random.default_rng(2), []
    for _ in range(300):
        found = gap_meeting(0.6 * rng.normal(size=(120, 1))[units] + 0.8 * rng.normal(size=(120, 3)), units, 0.2578)
        scores.append((found.value - norm.ppf(0.2578)) / found.error)
    assert np.mean(np.abs(scores) < 1) == pytest.approx(0.68, abs=0.08)
    assert np.mean(scores) == pytest.approx(0, abs=3 / np.sqrt(300))


@pytest.mark.statistical
def test_gaps_are_extrapolated_by_the_universal_probability_unless_span_is_asked_for():
    results = rp.run(SPHERES, rods=[250, 1000, 4000], realizations=300)
    (best,), (span,), (other_nu,) = (rp.extrapolate(results, *how) for how in ((), ("span",), (None, 0.7)))
    assert (best["criterion"], best["method"]) == ("wrap-axis", "universal wrapping probability")
    assert (span["criterion"], span["method"]) == ("span", "scaling of the mean")
    assert other_nu["method"] == span["method"]
    assert best.keys() == span.keys() and other_nu["eta_c_error"] < span["eta_c_error"] > 3 * best["eta_c_error"]
    for row in best, span:
        assert row["eta_c"] == pytest.approx(0.341889, abs=3 * row["eta_c_error"])


@pytest.mark.parametrize(("dimensions", "diameter"), [(3, 0), (3, 1), (2, 0.5)])
def test_the_rounding_of_a_boxs_density_is_undone(dimensions, diameter):
    rng, ledgers = np.random.default_rng(4), []
    keys = {"number_density": 0.3, "dimensions": dimensions, "diameters": diameter}
    for case in resolve(SPHERES | keys | {"box": [9.05, 11.1, 20] if dimensions == 2 else [5, 7, 10]}):
        ledgers.append(ledger := Ledger.empty(case))
        contact = 1.3 * (0.3 / case.sample.number_density) ** (1 / dimensions)  # of spheres, by similarity
        ledger.rows["span"] = contact - diameter + 1e-5 * rng.normal(size=(100, dimensions))
    assert ledgers[0].case.sample.number_density != pytest.approx(0.3, rel=0.01)
    assert rp.extrapolate(rp.Results(ledgers))[0]["delta_c"] == pytest.approx(1.3 - diameter, abs=2e-4)


@pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
def test_thresholds_that_cannot_be_scaled_get_the_right_advice():
    sticks = {"lengths": {"kind": "mono", "length": 1}, "dimensions": 2, "number_density": 7}
    results = rp.run(sticks, rods=[100, 200, 400], realizations=10)
    with pytest.raises(rp.InputError, match='find = "density"'):
        rp.extrapolate(results)


def test_a_fluid_that_has_ordered_gets_no_universal_probability():
    rng, ledgers = np.random.default_rng(3), []
    hard = {"lengths": {"kind": "mono", "length": 5}, "core_diameter": 1, "volume_fraction": 0.2}
    for case in resolve(hard | {"rods": [500, 1000, 2000], "realizations": 16}):
        ledgers.append(ledger := Ledger.empty(case))
        ledger.rows["span"], ledger.rows["wrap"] = rng.normal(1, 0.05, (2, 16, 3))
    for order, criterion in (0.02, "wrap-axis"), (0.6, "span"):
        ledgers[-1].rows["nematic_order"] = order
        assert rp.extrapolate(rp.Results(ledgers))[0]["criterion"] == criterion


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
    assert row["eta_c_error"] < 0.0006 and len(row["crossings"]) == 4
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
