"""Drawing diameters, pairs, wavy fibres and films."""

import numpy as np
import pytest
from scipy import integrate, stats

from rodperc_mpi._kernels import draw
from rodperc_mpi.model.distributions.lognormal import LogNormal
from rodperc_mpi.physics.alignment import MaierSaupe, mean_sine, strength_for
from rodperc_mpi.physics.distribution import Discrete, Histogram, Shortened, Uniform
from rodperc_mpi.physics.rods import points_of
from rodperc_mpi.physics.sampler import Sampler
from rodperc_mpi.physics.sizes import Independent, Paired
from rodperc_mpi.physics.waviness import Waviness


def drawn(sampler, count, how="independent", seed=1):
    return getattr(sampler, how)(count, (50.0,) * sampler.dimensions, np.random.SFC64(seed))


def assert_mean(values, expected):
    assert values.mean() == pytest.approx(expected, abs=4 * stats.sem(values) + 1e-12)


@pytest.mark.parametrize("how", ["independent", "stratified"])
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("persistence", [1, 5, 100])
def test_fibres_are_worm_like_chains(persistence, dimensions, how):
    sampler = Sampler(Independent(Discrete([10], [1])), MaierSaupe(dimensions), waviness=(Waviness(persistence),))
    rods = drawn(sampler, 10_000, how)
    points = points_of(rods)[0].reshape(len(rods), -1, dimensions)
    tangents, step = np.diff(points, axis=1), 10 / (points.shape[1] - 1)
    assert np.linalg.norm(tangents, axis=2) == pytest.approx(step, rel=1e-11) and rods.lengths == pytest.approx(10)
    for lag in (1, tangents.shape[1] - 1):
        assert_mean((tangents[:, 0] * tangents[:, lag]).sum(axis=1) / step**2, np.exp(-lag * step / persistence))
    squares = ((points[:, -1] - points[:, 0]) ** 2).sum(axis=1)
    chain = 2 * persistence * (10 - persistence * (1 - np.exp(-10 / persistence)))
    assert squares.mean() == pytest.approx(chain, abs=4 * stats.sem(squares) + 0.005 * chain)
    for axis in range(dimensions):
        assert_mean((tangents[:, 0, axis] / step) ** 2, 1 / dimensions)
        assert stats.kstest(rods.centers[:, axis] / 50, "uniform").pvalue > 1e-4


def test_a_fibre_in_a_plane_matches_a_plain_twin():
    def words(state):
        while True:
            state = bits = (state + 0x9E3779B97F4A7C15) % 2**64
            for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
                bits = (bits ^ bits >> shift) * factor % 2**64
            yield bits ^ bits >> 31

    def in_disc(stream):
        points = (complex(*((half + 0.5) / 2**31 - 1 for half in divmod(word, 2**32))) for word in stream)
        return next(point for point in points if abs(point) < 1)

    centers, axes, _, seeds = draw.one_by_one(np.random.SFC64(1), 5, (50.0, 50.0), 0.0, 1, True)
    rods = drawn(Sampler(Independent(Discrete([4], [1])), MaierSaupe(2), waviness=(Waviness(3, 1),)), 5)
    for path, center, axis, seed in zip(rods.paths, centers, axes, seeds.tolist(), strict=True):
        stream = words(seed)
        pairs = [in_disc(stream) for _ in range(4)][1:]
        turns = [np.sqrt(2 / 3) * z.real * np.sqrt(-4 * np.log(abs(z))) / abs(z) for z in pairs]
        steps = np.diff(path @ [1, 1j])
        assert np.angle(steps[:-1] / steps[1:]) == pytest.approx(turns)  # mirrored onto its axis
        assert path[2] == pytest.approx(center[:2]) and (steps.sum() / complex(*axis[:2])).imag == pytest.approx(0)


@pytest.mark.parametrize("order", [-1, -0.6, 0, 0.01, 0.5, 0.9, 0.9999, 1])
def test_sticks_have_their_order_their_distribution_and_their_mean_sine(order):
    x, y = drawn(Sampler(Independent(Discrete([1], [1])), MaierSaupe(2, order)), 100_000).axes.T
    assert x * x + y * y == pytest.approx(1, abs=1e-15)
    assert_mean(x * x - y * y, order)
    assert_mean(np.abs(x[::2] * y[1::2] - y[::2] * x[1::2]), mean_sine(order, 2))
    if abs(strength := strength_for(order, 2)) < 500:
        grid = np.linspace(-np.pi, np.pi, 20_001)
        total = integrate.cumulative_trapezoid(np.exp(strength * np.cos(grid) ** 2), grid, initial=0)
        assert stats.kstest(np.arctan2(y, x), lambda a: np.interp(a, grid, total / total[-1])).pvalue > 1e-3


def test_the_ends_of_aligned_fibres_have_the_order():
    rods = drawn(Sampler(Independent(Uniform(2, 9)), MaierSaupe(3, 0.7), waviness=(Waviness(4),)), 20_000)
    assert_mean(1.5 * rods.axes[:, 2] ** 2 - 0.5, 0.7)


@pytest.mark.parametrize(
    "lengths",
    [
        Discrete([1, 4], [3, 1]),
        Histogram(*np.array([[1.0, 3], [2, 7], [1, 2]])),
        Shortened(Discrete([1, 4], [1, 1]), 2),
    ],
)
def test_any_first_rods_are_a_fair_sample_and_do_not_depend_on_the_count(lengths):
    sampler = Sampler(Independent(lengths, LogNormal.with_moments(1, 0.3)), MaierSaupe(3, 0.4), waviness=(Waviness(5),))
    many, few = drawn(sampler, 8000), drawn(sampler, 2000)
    assert points_of(few)[0].tobytes() == points_of(many)[0][: points_of(few)[1][-1]].tobytes()
    assert few.diameters.tolist() == many.diameters[:2000].tolist()
    assert_mean(few.lengths, lengths.mean)
    assert_mean(few.lengths * few.diameters**2, lengths.mean * 1.3)


def test_stratified_diameters_follow_their_distribution_and_not_the_lengths():
    rods = drawn(Sampler(Independent(Uniform(0, 9), Uniform(1, 2))), 10_000, "stratified")
    assert np.floor(10_000 * (np.sort(rods.diameters) - 1)).tolist() == list(range(10_000))
    assert abs(np.corrcoef(rods.lengths, rods.diameters)[0, 1]) < 4 / 100


@pytest.mark.parametrize("how", ["independent", "stratified"])
def test_pairs_stay_together(how):
    rods = drawn(Sampler(Paired([9, 0, 9, 5], [1, 4, 2, 3], [1, 2, 1, 0])), 4000, how)
    pairs, counts = np.unique(np.column_stack([rods.lengths, rods.diameters]), axis=0, return_counts=True)
    assert pairs.tolist() == [[0, 4], [9, 1], [9, 2]]
    assert counts == pytest.approx([2000, 1000, 1000], abs=1 if how == "stratified" else 4 * 32)
