import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import rodperc_mpi as rp
from rodperc_mpi.analysis.estimators import ESTIMATORS, estimate, probability
from rodperc_mpi.physics.directions import Directions
from rodperc_mpi.physics.sampler import Sampler
from rodperc_mpi.physics.sizes import Paired

GROUPS, SIZE = 250, 40


@pytest.fixture(scope="module")
def spans():
    return rp.run(lengths={"kind": "mono", "length": 1}, rods=150, box=6, realizations=GROUPS * SIZE)["case"].span


def assert_covers_68_percent(hits):
    assert np.mean(hits) == pytest.approx(0.683, abs=3 * np.sqrt(0.683 * 0.317 / GROUPS))


@pytest.mark.long
@pytest.mark.statistical
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_one_error_bar_covers_68_percent_of_real_runs(estimator, spans):
    truth = estimate(estimator, spans, np.arange(len(spans)))
    parts = [estimate(estimator, part, np.arange(SIZE)) for part in np.split(spans, GROUPS)]
    assert_covers_68_percent([abs(part.value - truth.value) < part.error for part in parts])
    cubes = [part.map(lambda x: x**3) for part in parts]
    assert_covers_68_percent([abs(cube.value - truth.value**3) < cube.error for cube in cubes])


@pytest.mark.statistical
def test_the_band_of_p_covers_68_percent(spans):
    at, hits = np.quantile(spans, 0.3), []
    for part in np.split(spans, GROUPS):
        curve = probability(part, np.arange(SIZE))
        place = np.searchsorted(curve["delta"], at) - 1
        hits.append(abs(curve["probability"][place] - 0.3) < curve["probability_error"][place])
    assert_covers_68_percent(hits)


def test_the_sigmoid_is_a_plain_least_squares_fit():
    values = np.sort(np.random.default_rng(0).gamma(4, size=300))
    fit, _ = curve_fit(lambda x, c, w: 1 / (1 + np.exp((c - x) / w)), values, (np.arange(300) + 0.5) / 300, [4, 1])
    assert estimate("sigmoid", values, np.arange(300)).value == pytest.approx(fit[0], rel=1e-5)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_thresholds_that_are_all_zero_give_zero(estimator):
    found = estimate(estimator, np.zeros((9, 3)), np.arange(9))
    assert (found.value, found.error) == (0, 0)


@pytest.mark.parametrize("diameters", [[0, 0, 0, 0], [0.7] * 4, [3, 0.1, 0.5, 0.2]])
@pytest.mark.parametrize(("dimensions", "hard"), [(3, True), (3, False), (2, False)])
def test_the_second_virial_threshold_is_where_the_branching_matrix_has_eigenvalue_one(diameters, dimensions, hard):
    lengths, weights = np.array([0.0, 2, 9, 40]), np.array([0.4, 0.3, 0.2, 0.1])
    cores, products, sums = (
        np.add.outer(diameters, diameters) / 2,
        np.outer(lengths, lengths),
        np.add.outer(lengths, lengths),
    )

    def excluded(d):
        if dimensions == 2:
            return 2 / np.pi * products + 2 * d * sums + np.pi * d * d
        return np.pi * d * (products / 2 + d * sums + 4 * d * d / 3)

    theory = Sampler(Paired(lengths, diameters, weights), Directions(dimensions), hard).theory
    gap = theory.second_virial_gap(0.002)
    branching = 0.002 * (excluded(cores + gap) - hard * excluded(cores)) * weights
    assert np.linalg.eigvals(branching).real.max() == pytest.approx(1)
    assert theory.second_virial_density(gap) == pytest.approx(0.002)
    assert theory.excluded(gap) == pytest.approx(weights @ excluded(cores + gap) @ weights)


@pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
def test_theory_stands_beside_the_data_and_results_go_into_pandas():
    lengths = {"kind": "bimodal", "long": 6, "short": 2, "long_fraction": 0.25}
    results = rp.run(lengths=lengths, rods=300, number_density=0.02, core_diameter=[0, 0.5], realizations=3)
    row = pd.DataFrame(results.summary()).iloc[0]
    assert row.theory_r0 == row.theory_bethe_z_c == pytest.approx((0.25 * 3 + 0.75) ** 2 / (0.25 * 9 + 0.75))
    assert row.theory_slender_delta_c == pytest.approx(2 / (np.pi * 0.02 * 12))
    assert row.theory_slender_eta_c == pytest.approx(row.delta_c / 8)
    assert row.theory_excluded_volume * 0.02 == pytest.approx(row.z_c)
    table = pd.DataFrame(results.table())
    assert table.groupby("name").wrap_z.max().tolist() == [case.wrap[:, 2].max() for case in results.values()]
    assert table.compressibility_factor.isna().tolist() == [True] * 3 + [False] * 3
