import numpy as np
import pytest
from configurations import random_rods
from scipy import stats

from rodperc_mpi._kernels import seeding
from rodperc_mpi.model.distributions.lognormal import LogNormal
from rodperc_mpi.model.distributions.weibull import Weibull, discretized_weibull
from rodperc_mpi.physics.distribution import Discrete, Uniform
from rodperc_mpi.physics.streams import Purpose, stream

LOGNORMAL = stats.lognorm(np.sqrt(np.log(3)), scale=10 / np.sqrt(3))
CONTINUOUS = [
    (Uniform(5, 20), stats.uniform(5, 15), np.inf),
    (Weibull(6, 15), stats.weibull_min(6, scale=15), np.inf),
    (Weibull(0.8, 15, 30), stats.weibull_min(0.8, scale=15), 30),
    (LogNormal.with_moments(10, 2), LOGNORMAL, np.inf),
    (LogNormal.with_moments(10, 2, 25), LOGNORMAL, 25),
]


def source(index=0):
    return stream(1, "test", Purpose.RODS, index)


@pytest.mark.parametrize(("lengths", "twin", "cutoff"), CONTINUOUS)
def test_moments_and_strata_match_scipy(lengths, twin, cutoff):
    for order in (1, 2):
        expected = twin.expect(lambda x, order=order: x**order, ub=min(cutoff, twin.support()[1]), conditional=True)
        assert lengths.moment(order) == pytest.approx(expected, rel=1e-7)
    position = twin.cdf(lengths.sample(1000, source())) / twin.cdf(cutoff) * 1000
    assert position == pytest.approx(np.arange(1000) + np.random.Generator(source()).random(1000), abs=1e-8)


def test_the_longest_rod_is_the_bound_or_a_high_quantile():
    assert LogNormal.with_moments(10, 2).longest == pytest.approx(LOGNORMAL.ppf(0.999))
    assert Weibull(6, 15).longest == pytest.approx(stats.weibull_min(6, scale=15).ppf(0.999))
    assert LogNormal.with_moments(10, 2, 500).longest == 500
    assert Discrete([60, 20], [0, 1]).longest == 20


def test_a_discrete_sample_has_the_composition_to_one_rod_and_no_bias():
    counts = [(Discrete([60, 20], [0.21, 0.79]).sample(110, source(k)) == 60).sum() for k in range(2000)]
    assert set(counts) == {23, 24}
    assert np.mean(counts) == pytest.approx(23.1, abs=4 * 0.3 / np.sqrt(2000))


@pytest.mark.parametrize("scale", [3, 15, 60, 110])
def test_the_discretized_weibull_is_the_papers(scale):
    values = np.arange(1, 400)
    weights = np.exp(-((values / scale) ** 6)) - np.exp(-(((values + 1) / scale) ** 6))
    kept = weights >= 0.01 * weights.max()
    lengths = discretized_weibull(6, scale)
    assert lengths.values.tolist() == values[kept].tolist()
    assert lengths.weights == pytest.approx(weights[kept] / weights[kept].sum())
    assert lengths.scaled_variance == pytest.approx(0.07 if scale == 3 else 0.04, abs=0.01)


@pytest.mark.parametrize(("shape", "scale"), [(6, 3000), (10, 500), (20, 200), (200, 1e4), (2, 1e4)])
def test_a_discretized_weibull_of_long_rods_is_nearly_the_continuous_one(shape, scale):
    assert discretized_weibull(shape, scale).mean == pytest.approx(Weibull(shape, scale).mean, rel=0.01)


def test_drawn_rods_are_uniform_and_isotropic():
    rods = random_rods(Uniform(0, 1), 500_000, (1.0, 2.0, 3.0), source())
    assert np.abs((rods.axes**2).sum(axis=1) - 1).max() < 1e-15
    azimuth = np.arctan2(rods.axes[:, 1], rods.axes[:, 0]) / (2 * np.pi) + 0.5
    samples = np.column_stack([rods.centers / rods.box, (rods.axes + 1) / 2, azimuth])
    assert min(stats.kstest(column, "uniform").pvalue for column in samples.T) > 1e-3
    correlation = np.corrcoef(np.column_stack([samples[:, :6], rods.lengths]).T) - np.eye(7)
    assert np.abs(correlation).max() < 4 / np.sqrt(len(rods))


def test_placement_matches_a_plain_twin():
    rods = random_rods(Discrete([1], [1]), 50, (1.0, 2.0, 3.0), source())
    words = iter(source().random_raw(1000).tolist())
    for center, axis in zip(rods.centers, rods.axes, strict=True):
        assert center.tolist() == [(next(words) >> 11) / 2**53 * side for side in (1, 2, 3)]
        squared = 1
        while squared >= 1:
            x, y = ((half + 0.5) / 2**31 - 1 for half in divmod(next(words), 2**32))
            squared = x * x + y * y
        assert axis.tolist() == [2 * x * np.sqrt(1 - squared), 2 * y * np.sqrt(1 - squared), 1 - 2 * squared]


def test_streams_are_seeded_as_numpy_would():
    rng = np.random.default_rng(1)
    for size in range(33):  # NumPy drops the zero words at the top of an integer
        digest = rng.bytes(size).ljust(32, b"\0")
        expected = np.random.SeedSequence(int.from_bytes(digest, "little")).generate_state(3, np.uint64)
        assert seeding.state_from(digest, 3).tolist() == expected.tolist()


def test_streams_differ_by_every_part_of_their_key():
    keys = [(1, "a", 0), (2, "a", 0), (1, "b", 0), (1, "a", 1), (1, "1a", 1), (1, "a", 11)]
    assert len({stream(seed, case, Purpose.RODS, index).random_raw() for seed, case, index in keys}) == len(keys)
