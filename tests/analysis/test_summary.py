import numpy as np
import pytest

import rodperc_mpi as rp
from rodperc_mpi.analysis.estimators import estimate


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("length", "density", "span", "wrap_any"),
    [
        ({"kind": "mono", "length": 28.4}, 7.89e-4, (1.304, 0.004), (1.318, 0.003)),
        ({"kind": "bimodal", "long": 60, "short": 20, "long_fraction": 0.21}, 7.89e-4, (0.913, 0.006), (0.940, 0.004)),
        ({"kind": "mono", "length": 0}, 1, (0.8675, 0.0007), (0.8688, 0.0005)),
        ({"kind": "mono", "length": 150}, 2 / (np.pi * 150**2), (1.138, 0.008), (1.179, 0.004)),
    ],
)
@pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
def test_thresholds_meet_an_independent_code(length, density, span, wrap_any):
    case = rp.run(lengths=length, number_density=density, rods=20_000, realizations=100)["case"]
    for criterion, (value, error) in {"span": span, "wrap-any": wrap_any}.items():
        row = case.summary(criterion)
        assert row["delta_c"] == pytest.approx(value, abs=3 * np.hypot(error, row["delta_c_error"]))
        assert row["z_c_counted"] == pytest.approx(row["z_c"], abs=3 * row["z_c_error"])


def test_each_criterion_pools_what_it_says():
    case = rp.run(lengths={"kind": "mono", "length": 2}, rods=500, box=11, realizations=21)["case"]
    pools = {"span": case.span, "wrap-axis": case.wrap, "wrap-any": case.wrap.min(1), "wrap-all": case.wrap.max(1)}
    for criterion, values in pools.items():
        row, delta = case.summary(criterion), np.median(values)
        assert row["delta_c"] == delta
        assert row["eta_c"] == pytest.approx(500 / 11**3 * (np.pi * delta**3 / 6 + np.pi * delta**2 * 2 / 4))
        assert row["z_c"] == pytest.approx(row["eta_c"] * (8 + 3 * (2 / delta) ** 2 / (1 + 1.5 * 2 / delta)))


@pytest.mark.parametrize("count", [400, 30_000])
def test_the_error_does_not_count_the_axes_of_a_realization_as_independent(count):
    errors = []
    for seed in range(6):
        values = np.repeat(np.random.default_rng(seed).normal(size=(count, 1)), 3, axis=1)
        errors.append(estimate("median", values, np.arange(count)).error)
    assert np.mean(errors) == pytest.approx(np.sqrt(np.pi / 2 / count), rel=0.2)
