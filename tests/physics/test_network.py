import brute_force
import numpy as np
import pytest
from configurations import make, random_rods
from scipy import integrate, stats
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import rodperc_mpi as rp
from rodperc_mpi.model.distributions.lognormal import LogNormal
from rodperc_mpi.physics.alignment import mean_sine, strength_for
from rodperc_mpi.physics.distribution import Discrete, Shortened
from rodperc_mpi.physics.network import spanning_rods


@pytest.mark.parametrize("kind", ["mono", "cores", "heavy_tail", "longer_than_box"])
def test_contacts_and_clusters_match_the_twin(kind):
    rods = make(kind, 1)
    gaps, first, second, _ = zip(*brute_force.contacts(rods, 0.5), strict=True)
    found = rp.contacts(rods, 0.5)
    assert found.gap == pytest.approx(gaps, abs=1e-13)
    assert sorted(zip(found.first, found.second, strict=True)) == sorted(zip(first, second, strict=True))
    _, expected = connected_components(coo_array((np.ones(len(gaps)), (first, second)), (len(rods),) * 2), False)
    labels = rp.clusters(rods, 0.5)
    assert (np.equal.outer(labels, labels) == np.equal.outer(expected, expected)).all()
    assert (np.diff(np.bincount(labels)) <= 0).all()


def test_a_cluster_spans_from_its_threshold_on():
    rods = make("mono", 2)
    for axis, delta in enumerate(rp.thresholds(rods).span):
        assert spanning_rods(rods, delta, axis).any()
        assert not spanning_rods(rods, np.nextafter(delta, 0), axis).any()


@pytest.mark.parametrize("order", [-0.5, -0.499, -0.3, -0.01, 0.01, 0.5, 0.9, 0.9999, 1])
def test_aligned_axes_have_their_order_their_distribution_and_their_mean_sine(order):
    axes = random_rods(Discrete([1], [1]), 200_000, (9.0, 9.0, 9.0), np.random.SFC64(1), order=order).axes
    assert np.abs((axes**2).sum(axis=1) - 1).max() < 2e-15
    sines = np.linalg.norm(np.cross(axes[::2], axes[1::2]), axis=1)
    checks = (1.5 * axes[:, 2] ** 2 - 0.5, order), (sines, mean_sine(order)), (axes[:, 0] ** 2 - axes[:, 1] ** 2, 0)
    for values, expected in checks:
        assert values.mean() == pytest.approx(expected, abs=4 * stats.sem(values) + 1e-15)
    if abs(strength := strength_for(order)) < 500:
        grid = np.linspace(0, 1, 20_001)
        total = integrate.cumulative_trapezoid(np.exp(strength * grid**2), grid, initial=0)
        assert stats.kstest(np.abs(axes[:, 2]), lambda x: np.interp(x, grid, total / total[-1])).pvalue > 1e-3


@pytest.mark.parametrize("order", [-0.5, 0.9, 1])
def test_the_search_is_exact_for_aligned_rods(order, vector_path):
    rods = random_rods(Discrete([40], [1]), 250, (30.0, 30.0, 45.0), np.random.SFC64(2), order=order)
    assert brute_force.six(rods) == pytest.approx(brute_force.thresholds(rods), abs=1e-12)


def test_subtracting_the_caps_has_the_moments_of_its_samples():
    lengths = Shortened(LogNormal.with_moments(5, 0.5), 3)
    sample = lengths.sample(400_000, np.random.SFC64(1))
    assert (sample == 0).mean() > 0.2
    assert (lengths.mean, lengths.moment(2)) == pytest.approx((sample.mean(), (sample**2).mean()), rel=2e-3)
